"""PDFs."""

import statistics
import time
from pathlib import Path

from bench.meters import peak_megabytes, seconds
from billing.documents import pages, store
from billing.models import Invoice


def pdf_time(plain_page: str) -> dict[str, float]:
    """Turn and turn about with the baseline's page, so that both meet the same machine."""
    from weasyprint import HTML

    html, own, plain = Path(plain_page).read_text(encoding="utf-8"), [], []
    for invoice in Invoice.objects.order_by("-pk")[:410:10]:
        own.append(seconds(lambda invoice=invoice: pages.render(invoice), time.process_time))
        plain.append(seconds(lambda: HTML(string=html).write_pdf(), time.process_time))
    return {"own": statistics.mean(own[1:]), "plain": statistics.mean(plain[1:])}


def pdf_memory() -> list[int]:
    ids, peaks = list(Invoice.objects.order_by("pk").values_list("pk", flat=True)[:1000]), []
    for part in (ids[:100], ids[100:]):
        store.render_missing(Invoice.objects.filter(pk__in=part))
        peaks.append(peak_megabytes())
    return peaks
