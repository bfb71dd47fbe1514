"""Prints one table row for each figure. `python -m bench rate pdf` runs only those parts."""

import sys

from bench.parts.books import books, search
from bench.parts.imports import imports, intervals, many_readings
from bench.parts.pdfs import pdf, pdf_memory
from bench.parts.runs import age, month, queries, rate, size, small_month, workers

QUICK = (rate, queries, small_month, imports, search, pdf, workers, age, intervals)
PARTS = {part.__name__: part for part in (*QUICK, month, books, size, many_readings, pdf_memory)}
if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"No such part: {', '.join(sorted(unknown))}. The parts are {', '.join(PARTS)}.")
for name in sys.argv[1:] or PARTS:
    PARTS[name]()
