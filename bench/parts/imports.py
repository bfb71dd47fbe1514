from bench.harness import LARGE, PAIRS, compare, compare_sizes, installation, measure, portfolio, row


def imports() -> None:
    for database, postgres in (("PostgreSQL", True), ("SQLite", False)):
        with portfolio(10_000, 1, postgres=postgres) as office:
            measure(office, "running.run", 1)
            for kind in ("readings", "payments"):
                trials = [measure(office, f"importing.{kind}") for _each in range(PAIRS)]
                what = f"Seconds to import 10,000 {kind} on {database}, and to insert them"
                compare(what, [(each["seconds"], each["bare"]) for each in trials], ".2f")


def many_readings() -> None:
    with portfolio(LARGE // 5, 0, postgres=False) as large, portfolio(LARGE // 50, 0, postgres=False) as small:
        compare_sizes(f"Seconds to import {LARGE * 10:,} readings, and a tenth", large, small, "importing.readings", 50)


def intervals() -> None:
    def trial() -> dict[str, tuple[float, float]]:
        with installation() as small, installation() as large, portfolio(500, 1) as plain:
            few, many = (measure(o, "importing.interval_import", count) for o, count in ((small, 50), (large, 500)))
            runs = [measure(office, "running.run", 1) for office in (large, plain)]
        dynamic, ordinary = (1000 * run["seconds"] / run["bills"] for run in runs)
        sizes.append("{megabytes} MB and {bytes:.1f}".format(**many))
        return {
            "Seconds to import a month of 500 supplies, and for a bare loop": (many["seconds"], many["bare"]),
            "Seconds for 500 supplies, and 50": (many["seconds"], few["seconds"]),
            "Milliseconds for a dynamic bill, and an ordinary one": (dynamic, ordinary),
        }

    sizes: list[str] = []
    trials = [trial() for _each in range(PAIRS)]
    for what in trials[0]:
        compare(what, [each[what] for each in trials])
    row("Peak memory of that import, and bytes stored for a value", sizes[-1])
