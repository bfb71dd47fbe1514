"""The tables of an HTML page, closed where a browser would close them.

Python's parser and libxml2's take quadratic time on broken markup, and libxml2 ends a table at a stray `</form>`.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

DEEPEST = 30
# Every branch that starts also ends, at the end of the page if need be, so no text is scanned twice.
_TOKEN = re.compile(
    r"""<!\[CDATA\[(?P<literal>.*?)(?:\]\]>|\Z)
    | <!--.*?(?:-->|(?P<open_comment>\Z))
    | <(?P<end>/?)(?P<tag>[a-z][^\s/>]*+)(?P<attributes>(?:=\s*+"[^"]*+"|=\s*+'[^']*+'|[^>])*+)(?P<closed>>)?
    | <[!?/][^>]*+>?
    | (?P<text>.[^<]*+)""",
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)
_UNSEEN = {tag: re.compile(f"</{tag}", re.IGNORECASE) for tag in ("script", "style", "title")}
_SPAN = re.compile(r"""(col|row)span\s*+=[\s"']*+([0-9]{1,9})""", re.IGNORECASE)
_BREAKS = {"br", "p", "div", "li", "hr", "h1", "h2", "h3", "h4", "h5", "h6"}


@dataclass(slots=True)
class Box:
    """A cell: its text, and the tables inside it."""

    parts: list["str | Grid"] = field(default_factory=list)
    columns: int = 1
    rows: int = 1


@dataclass(slots=True)
class Grid:
    rows: list[list[Box]] = field(default_factory=list)
    open_row: list[Box] | None = None
    open_box: Box | None = None

    def take(self, tag: str, attributes: str) -> None:
        """Any tag of a table's structure ends the open cell, and all but a cell's end the open row."""
        self.open_box = None
        if tag not in ("td", "th", "/td", "/th"):
            self.open_row = None
        if tag in ("tr", "td", "th", "caption") and self.open_row is None:
            self.open_row = []
            self.rows.append(self.open_row)
        if tag in ("td", "th", "caption") and self.open_row is not None:
            spans = {kind.lower(): max(int(size), 1) for kind, size in _SPAN.findall(attributes)}
            self.open_box = Box([], spans.get("col", 1), spans.get("row", 1))
            self.open_row.append(self.open_box)


def parse(markup: str) -> Box:
    """The page as one cell. Raises `ValueError` if it was cut short or is nested beyond reason."""
    page = Box()
    grids: list[Grid] = []
    closes_cells = is_cut = False
    for tag, text in _tokens(markup):
        # Rows after a stray `</table>` are still rows.
        if tag in ("tr", "td", "th") and not grids:
            grids.append(Grid())
            page.parts.append(grids[-1])
        box = grids[-1].open_box if grids else page
        if not tag or tag.lstrip("/") in _BREAKS:
            if box:
                box.parts.append(" " if tag else text)
        elif tag == "table":
            # A table that starts between cells follows the open one, which was left unclosed.
            while box is None:
                grids.pop()
                box = grids[-1].open_box if grids else page
            grids.append(Grid())
            box.parts.append(grids[-1])
            if len(grids) > DEEPEST:
                raise ValueError("<table> × " + str(len(grids)))
        elif tag in ("/table", "/body", "/html"):
            is_cut = False
            if tag == "/table" and grids:
                grids.pop()
        elif grids and tag.lstrip("/") in ("td", "th", "tr", "thead", "tbody", "tfoot", "caption"):
            grids[-1].take(tag, text)
            closes_cells |= tag == "/td"
            is_cut = closes_cells and tag == "td"
    if is_cut:
        raise ValueError("<td> … </td>")
    return page


def _tokens(markup: str) -> Iterator[tuple[str, str]]:
    """A tag with its attributes, or no tag and some text."""
    position = 0
    while token := _TOKEN.match(markup, position):
        position = token.end()
        if token["open_comment"] is not None:
            raise ValueError("<!-- … -->")
        if token["text"] or token["literal"]:
            yield "", token["literal"] or html.unescape(token["text"])
        elif token["tag"]:
            tag = token["end"] + token["tag"].lower()
            # A quote or a bracket that is left open would swallow the rows after it.
            if not token["closed"] or "</tr" in token["attributes"].lower():
                raise ValueError(f"<{tag} … >")
            if tag in _UNSEEN and not token["attributes"].endswith("/"):
                if not (end := _UNSEEN[tag].search(markup, position)):
                    raise ValueError(f"<{tag}> … </{tag}>")
                position = end.start()
            yield tag, token["attributes"]
