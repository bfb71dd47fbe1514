"""HTML to PDF/A. The stylesheet and fonts are parsed once per thread, and nothing else is ever fetched."""

import atexit
import gc
import threading
from pathlib import Path
from typing import Any

import font_source_sans_pro
from django.template.loader import render_to_string
from django.utils import translation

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
    if not hasattr(_local, "printer"):
        _local.printer = Printer()
    with translation.override("el"):
        return _local.printer.print(render_to_string(template, context))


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

        self.html, self.fetcher, self.fonts = PlainPage, OnlyFonts(), FontConfiguration()
        css = render_to_string("documents/document.css", {"fonts": FONTS})
        self.stylesheet = weasyprint.CSS(string=css, font_config=self.fonts, url_fetcher=self.fetcher)

    def print(self, html: str) -> bytes:
        # Layout makes many objects that all live until the end, so one sweep afterwards does the work of hundreds.
        gc.disable()
        try:
            page = self.html(string=html, url_fetcher=self.fetcher)
            return page.write_pdf(stylesheets=[self.stylesheet], font_config=self.fonts, pdf_variant="pdf/a-3b")
        finally:
            gc.enable()
