"""Prints one table row for each figure. `python -m bench rate pdf` runs only those parts."""

import sys

from bench.parts.books import size
from bench.parts.imports import imports, intervals
from bench.parts.pdfs import pdf
from bench.parts.runs import age, queries, rate, workers

PARTS = {part.__name__: part for part in (rate, queries, pdf, workers, age, size, imports, intervals)}
if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"No such part: {', '.join(sorted(unknown))}. The parts are {', '.join(PARTS)}.")
for name in sys.argv[1:] or PARTS:
    PARTS[name]()
