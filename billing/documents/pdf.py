"""HTML to tagged PDF/A. Stylesheets and fonts are parsed once per thread, and nothing else is ever fetched."""

import atexit
import gc
import threading
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

import font_source_sans_pro

from billing.documents import tags
from billing.documents.colours import palette
from billing.documents.templates import fill
from billing.models import BillDesign
from revma.errors import Refused

FONT_FILES = {
    weight: Path(font_source_sans_pro.font_directory) / f"SourceSansPro-{name}.ttf"
    for weight, name in ((400, "Regular"), (600, "Semibold"))
}
FONTS = {weight: path.as_uri() for weight, path in FONT_FILES.items()}
_local = threading.local()
# WeasyPrint removes its temporary fonts when the printer goes, which must be before Python shuts down.
atexit.register(lambda: _local.__dict__.clear())


def render(template: str, context: dict[str, Any]) -> bytes:
    """The context's `design` gives the logo, the colour and the texts."""
    if not hasattr(_local, "printer"):
        _local.printer = Printer()
    design = context.get("design") or BillDesign()
    html = fill(template, context | {"design": design, "colours": palette(design.colour)})
    return _local.printer.print(html, design.colour)


class Printer:
    def __init__(self) -> None:
        # Imported here, so that a machine without Pango can still do everything but print.
        try:
            import weasyprint
            from weasyprint.text.fonts import FontConfiguration
        except OSError as error:
            raise Refused(f"Λείπουν οι βιβλιοθήκες του WeasyPrint (Pango). Τρέξτε make install. {error}") from error

        class OnlyFonts(weasyprint.URLFetcher):
            def fetch(self, url: str, headers: dict[str, str] | None = None) -> Any:
                if url not in FONTS.values() and not url.startswith("data:image/png;base64,"):
                    raise ValueError(f"Documents may not load {url}")
                return super().fetch(url, headers)

        class PlainPage(weasyprint.HTML):
            def _ua_stylesheets(self, forms: bool = False) -> list[Any]:
                """Matching a browser's hundreds of default rules costs more than the few that document.css sets."""
                return []

        fetcher, fonts = OnlyFonts(), FontConfiguration()
        self.html, self.fetcher, self.fonts = PlainPage, fetcher, fonts
        self.printed = count(1)
        self.parse = lru_cache(maxsize=8)(
            lambda css: weasyprint.CSS(string=css, font_config=fonts, url_fetcher=fetcher)
        )
        face = '@font-face {{ font-family: Revma; font-weight: {}; src: url("{}") }}'
        self.parse("".join(face.format(*each) for each in FONTS.items()))

    def print(self, html: str, colour: str = "") -> bytes:
        stylesheet = self.parse(fill("documents/document.css", {"colours": palette(colour or BillDesign().colour)}))
        # Layout makes many objects that all live until the end, so one sweep afterwards does the work of hundreds.
        gc.disable()
        try:
            return self.html(string=html, url_fetcher=self.fetcher).write_pdf(
                stylesheets=[stylesheet], font_config=self.fonts, pdf_variant="pdf/a-3a", finisher=tags.finish
            )
        finally:
            gc.enable()
            # What outlived a sweep waits for a full one, which Python itself would put off for thousands of documents.
            gc.collect(2 if next(self.printed) % 50 == 0 else 0)
