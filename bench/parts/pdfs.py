import os
from pathlib import Path

from bench.harness import measure, portfolio, row
from tests.servers import ROOT

BASELINES = Path(os.environ.get("BENCH_BASELINES", ROOT.parent / "shared/bench"))


def pdf() -> None:
    with portfolio(1000, 1, postgres=False) as office:
        measure(office, "running.run", 1)
        times = measure(office, "printing.pdf_time", BASELINES / "plain-bill.html")
        row(
            "CPU seconds per PDF against the plain page",
            "{own:.3f} and {plain:.3f}".format(**times),
            f"{times['own'] / times['plain']:.2f}",
        )
        row("Peak memory after 100 and 1,000 PDFs", "{} and {} MB".format(*measure(office, "printing.pdf_memory")), "")
