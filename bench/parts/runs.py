import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from bench.harness import measure, portfolio, row
from tests.servers import ROOT, Redis

BASELINES = Path(os.environ.get("BENCH_BASELINES", ROOT.parent / "shared/bench"))
TRYTON = Path(os.environ.get("BENCH_TRYTON", ROOT / "var/tryton"))


def baseline(script: str, python: object = sys.executable) -> float:
    output = subprocess.run([str(python), BASELINES / script], capture_output=True, text=True, check=True).stdout
    return float(output.splitlines()[-1].split()[0])


def rate() -> None:
    with portfolio(2000, 2, postgres=False) as office:
        floors = [baseline("insert_floor.py")]
        run = measure(office, "running.run", 2)
        floors.append(baseline("insert_floor.py"))
        own, floor = run["bills"] / run["seconds"], statistics.mean(floors)
        row("Bills a second against the insert floor", f"{own:.0f} and {floor:.0f}", f"{own / floor:.0%}")
        if not TRYTON.exists():
            subprocess.run([sys.executable, "-m", "venv", TRYTON], check=True)
            packages = ["trytond==8.2.1", "trytond-account-invoice==8.2.0"]
            subprocess.run([TRYTON / "bin/pip", "install", "--quiet", *packages], check=True)
        peer = baseline("tryton_peer.py", TRYTON / "bin/python")
        row("Bills a second against Tryton", f"{own:.0f} and {peer:.1f}", f"{own / peer:.0f} times")


def queries() -> None:
    with portfolio(140, 2) as office:
        row(
            "Queries for a chunk of 40 and of 100 contracts",
            "{} and {}".format(*measure(office, "running.queries", 2)),
            "",
        )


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


def age() -> None:
    with portfolio(272, 0, postgres=False) as young, portfolio(272, 0, postgres=False) as old:
        measure(old, "portfolio.live", 24)
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": ROOT}
        years = [
            subprocess.Popen(
                [sys.executable, "-m", "bench.measure", "running.months", *span], env=office.environment, **pipes
            )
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
