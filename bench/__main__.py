"""Prints one table row for each figure. `python -m bench rate pdf` runs only those parts."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tests.servers import ROOT, Installation, Redis, postgres_database

BASELINES = Path(os.environ.get("BENCH_BASELINES", ROOT.parent / "shared/bench"))
TRYTON = Path(os.environ.get("BENCH_TRYTON", ROOT / "var/tryton"))


def measure(office: Installation, *arguments: object) -> Any:
    return json.loads(office.python("-m", "bench.measure", *arguments).stdout)


@contextmanager
def installation(*, postgres: bool = True, **environment: str) -> Iterator[Installation]:
    with ExitStack() as stack:
        environment |= {"DATABASE_URL": stack.enter_context(postgres_database())} if postgres else {}
        office = stack.enter_context(Installation(stack.enter_context(TemporaryDirectory()), **environment))
        office.run("setup")
        yield office


@contextmanager
def portfolio(contracts: int, month: int, *, postgres: bool = True, **environment: str) -> Iterator[Installation]:
    with installation(postgres=postgres, **environment) as office:
        measure(office, "prepare", contracts, month)
        yield office


def baseline(script: str, python: object = sys.executable) -> float:
    output = subprocess.run([str(python), BASELINES / script], capture_output=True, text=True, check=True).stdout
    return float(output.splitlines()[-1].split()[0])


def row(what: str, figures: str, result: str) -> None:
    print(f"| {what} | {figures} | {result} |", flush=True)


def rate() -> None:
    with portfolio(2000, 2, postgres=False) as office:
        floors = [baseline("insert_floor.py")]
        run = measure(office, "run", 2)
        floors.append(baseline("insert_floor.py"))
        own, floor = run["bills"] / run["seconds"], statistics.mean(floors)
        row("Bills a second against the insert floor", f"{own:.0f} and {floor:.0f}", f"{own / floor:.0%}")
        if not TRYTON.exists():
            subprocess.run([sys.executable, "-m", "venv", TRYTON], check=True)
            packages = ["trytond==8.2.1", "trytond-account-invoice==8.2.0"]
            subprocess.run([TRYTON / "bin/pip", "install", "--quiet", *packages], check=True)
        peer = baseline("tryton_peer.py", TRYTON / "bin/python")
        row("Bills a second against Tryton", f"{own:.0f} and {peer:.1f}", f"{own / peer:.0f} times")


def pdf() -> None:
    with portfolio(1000, 1, postgres=False) as office:
        measure(office, "run", 1)
        times = measure(office, "pdf_time", BASELINES / "plain-bill.html")
        row(
            "CPU seconds per PDF against the plain page",
            "{own:.3f} and {plain:.3f}".format(**times),
            f"{times['own'] / times['plain']:.2f}",
        )
        row("Peak memory after 100 and 1,000 PDFs", "{} and {} MB".format(*measure(office, "pdf_memory")), "")


def queries() -> None:
    with portfolio(140, 2) as office:
        row("Queries for a chunk of 40 and of 100 contracts", "{} and {}".format(*measure(office, "queries", 2)), "")


def workers() -> None:
    taken = []
    for count in (1, 2):
        with Redis() as redis, portfolio(400, 1, REDIS_URL=redis.url, REVMA_CHUNK_SIZE="50") as office:
            for _worker in range(count):
                office.worker()
            started = time.perf_counter()
            office.run("bill", "--date", "2025-02-01")
            taken.append(time.perf_counter() - started)
    row(
        "Seconds for 400 bills with PDFs, one worker and two",
        "{:.0f} and {:.0f}".format(*taken),
        f"{taken[0] / taken[1]:.2f} times",
    )


def size() -> None:
    with portfolio(1000, 1) as small, portfolio(10_000, 1) as medium, portfolio(100_000, 1) as large:
        _, short, long = (measure(office, "run", 1) for office in (small, medium, large))
        figures = f"{short['seconds']:.0f} and {long['seconds']:.0f}"
        row("Seconds for 10,000 and 100,000 contracts", figures, f"{long['seconds'] / short['seconds']:.1f} times")
        row("Peak memory of those runs", f"{short['megabytes']} and {long['megabytes']} MB", "")
        bills = [measure(office, "multiply_bills") for office in (small, large)]
        few, many = (measure(office, "admin_pages") for office in (small, large))
        for name in few:
            figures = f"{few[name] * 1000:.0f} and {many[name] * 1000:.0f} ms"
            row(f"{name}, with {bills[0]:,} and {bills[1]:,} bills", figures, f"{many[name] / few[name]:.2f} times")


def age() -> None:
    with portfolio(272, 0, postgres=False) as young, portfolio(272, 0, postgres=False) as old:
        measure(old, "live", 24)
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": ROOT}
        years = [
            subprocess.Popen([sys.executable, "-m", "bench.measure", "months", *span], env=office.environment, **pipes)
            for office, span in ((young, ("1", "12")), (old, ("25", "36")))
        ]
        answers = [year.stdout.readline() for year in years]
        for _month in range(12):
            for position, year in enumerate(years):
                print(file=year.stdin, flush=True)
                answers[position] = year.stdout.readline()
        first, third = (sum(json.loads(answer)) for answer in answers)
        row(
            "CPU seconds for the runs of the first and the third year",
            f"{first:.1f} and {third:.1f}",
            f"{third / first:.2f} times",
        )


def imports() -> None:
    results = []
    for contracts in (2000, 20_000):
        with portfolio(contracts, 0, postgres=False) as office:
            results.append(measure(office, "readings", 50))
    few, many = results
    figures = f"{few['seconds']:.0f} and {many['seconds']:.0f}"
    row(
        "CPU seconds to import 100,000 and a million readings", figures, f"{many['seconds'] / few['seconds']:.1f} times"
    )
    row("Peak memory of those imports", f"{few['megabytes']} and {many['megabytes']} MB", "")


def intervals() -> None:
    with ExitStack() as stack:
        small, large = (stack.enter_context(installation()) for _each in range(2))
        few, many = measure(small, "interval_import", 50), measure(large, "interval_import", 500)
        figures = "{seconds:.1f} and {bare:.1f}".format(**many)
        ratio = f"{many['seconds'] / many['bare']:.1f} times"
        row("Seconds to import a month of 500 supplies, and for a bare loop", figures, ratio)
        row("Peak memory, and bytes stored for a value", "{megabytes} MB and {bytes:.1f}".format(**many), "")
        figures = f"{few['seconds']:.1f} and {many['seconds']:.1f}"
        row("Seconds for 50 supplies and 500", figures, f"{many['seconds'] / few['seconds']:.1f} times")
        plain = stack.enter_context(portfolio(500, 1))
        dynamic, ordinary = (run["seconds"] / run["bills"] for run in (measure(o, "run", 1) for o in (large, plain)))
        figures = f"{dynamic * 1000:.1f} and {ordinary * 1000:.1f}"
        row("Milliseconds for a dynamic bill and an ordinary one", figures, f"{dynamic / ordinary:.1f} times")


PARTS = {part.__name__: part for part in (rate, queries, pdf, workers, age, size, imports, intervals)}
if not BASELINES.is_dir():
    sys.exit(f"The baselines are not in {BASELINES}. Set BENCH_BASELINES.")
for name in sys.argv[1:] or PARTS:
    PARTS[name]()
