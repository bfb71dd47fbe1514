from bench.harness import PAIRS, compare, measure, portfolio, row


def pdf() -> None:
    with portfolio(410, 1, postgres=False) as office:
        measure(office, "running.run", 1)
        pairs = [measure(office, "printing.pdf_time") for _each in range(PAIRS)]
    compare("CPU seconds for a PDF, and the plain page", pairs, ".3f")


def pdf_memory() -> None:
    with portfolio(5000, 1, postgres=False) as office:
        measure(office, "running.run", 1)
        peaks = measure(office, "printing.pdf_memory")
    row(f"Peak MB after {', '.join(peaks)} PDFs", ", ".join(map(str, peaks.values())))
