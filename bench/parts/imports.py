from contextlib import ExitStack

from bench.harness import installation, measure, portfolio, row


def imports() -> None:
    results = []
    for contracts in (2000, 20_000):
        with portfolio(contracts, 0, postgres=False) as office:
            results.append(measure(office, "importing.readings", 50))
    few, many = results
    figures = f"{few['seconds']:.0f} and {many['seconds']:.0f}"
    row(
        "CPU seconds to import 100,000 and a million readings", figures, f"{many['seconds'] / few['seconds']:.1f} times"
    )
    row("Peak memory of those imports", f"{few['megabytes']} and {many['megabytes']} MB", "")


def intervals() -> None:
    with ExitStack() as stack:
        small, large = (stack.enter_context(installation()) for _each in range(2))
        few, many = measure(small, "importing.interval_import", 50), measure(large, "importing.interval_import", 500)
        figures = "{seconds:.1f} and {bare:.1f}".format(**many)
        ratio = f"{many['seconds'] / many['bare']:.1f} times"
        row("Seconds to import a month of 500 supplies, and for a bare loop", figures, ratio)
        row("Peak memory, and bytes stored for a value", "{megabytes} MB and {bytes:.1f}".format(**many), "")
        figures = f"{few['seconds']:.1f} and {many['seconds']:.1f}"
        row("Seconds for 50 supplies and 500", figures, f"{many['seconds'] / few['seconds']:.1f} times")
        plain = stack.enter_context(portfolio(500, 1))
        dynamic, ordinary = (
            run["seconds"] / run["bills"] for run in (measure(o, "running.run", 1) for o in (large, plain))
        )
        figures = f"{dynamic * 1000:.1f} and {ordinary * 1000:.1f}"
        row("Milliseconds for a dynamic bill and an ordinary one", figures, f"{dynamic / ordinary:.1f} times")
