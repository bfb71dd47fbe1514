"""PDFs."""

import gc
import statistics
import time
from pathlib import Path

from bench.meters import peak_megabytes, seconds
from billing.documents import pages, store
from billing.models import Invoice


def pdf_time() -> tuple[float, float]:
    """Turn and turn about with the baseline's page, so that both meet the same machine."""
    from weasyprint import HTML

    html, own, plain = (Path(__file__).parent / "baselines/plain-bill.html").read_text(encoding="utf-8"), [], []
    for invoice in Invoice.objects.order_by("-pk")[:410:10]:
        own.append(seconds(lambda invoice=invoice: pages.render(invoice), time.process_time))
        # The baseline is untuned, so it gets Python's own threshold and not that of our settings.
        ours = gc.get_threshold()
        gc.set_threshold(700)
        plain.append(seconds(lambda: HTML(string=html).write_pdf(), time.process_time))
        gc.set_threshold(*ours)
    return statistics.mean(own[1:]), statistics.mean(plain[1:])


def pdf_memory() -> dict[int, int]:
    """In one process, by the number of PDFs made so far."""
    peaks = {}
    for count in (100, 1000, 2000, 3000, 4000, 5000):
        store.render_missing(Invoice.objects.filter(sequence__lte=count, sequence__gt=max(peaks, default=0)))
        peaks[count] = peak_megabytes()
    return peaks
