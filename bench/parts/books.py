from bench.harness import measure, portfolio, row


def size() -> None:
    with portfolio(1000, 1) as small, portfolio(10_000, 1) as medium, portfolio(100_000, 1) as large:
        _, short, long = (measure(office, "running.run", 1) for office in (small, medium, large))
        figures = f"{short['seconds']:.0f} and {long['seconds']:.0f}"
        row("Seconds for 10,000 and 100,000 contracts", figures, f"{long['seconds'] / short['seconds']:.1f} times")
        row("Peak memory of those runs", f"{short['megabytes']} and {long['megabytes']} MB", "")
        bills = [measure(office, "browsing.multiply_bills") for office in (small, large)]
        few, many = (measure(office, "browsing.admin_pages") for office in (small, large))
        for name in few:
            figures = f"{few[name] * 1000:.0f} and {many[name] * 1000:.0f} ms"
            row(f"{name}, with {bills[0]:,} and {bills[1]:,} bills", figures, f"{many[name] / few[name]:.2f} times")
