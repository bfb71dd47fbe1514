"""Reads a PDF as a screen reader does: by its structure tree."""

import io
from collections import defaultdict
from dataclasses import dataclass

from pypdf import PdfReader


@dataclass
class Element:
    tag: str
    text: str
    alt: str
    children: list
    # Of a cell: the scope and the text of each of its headings.
    headings: list

    def all(self, *tags):
        return [self] * (self.tag in tags) + [each for child in self.children for each in child.all(*tags)]


def structure(data):
    """Also checks what every document must have."""
    reader = PdfReader(io.BytesIO(data))
    root = reader.trailer["/Root"]
    assert (root["/Lang"], root["/MarkInfo"]["/Marked"].value, reader.xmp_metadata.pdfaid_conformance) == (
        "el",
        True,
        "A",
    )
    assert reader.metadata.title
    texts = {page.indirect_reference.idnum: _marked_texts(page) for page in reader.pages}
    names = root["/StructTreeRoot"].get("/IDTree", {}).get("/Names", [])
    assert names[::2] == sorted(names[::2])
    by_id = {key: each.get_object() for key, each in zip(names[::2], names[1::2], strict=True)}

    def read(node):
        marked = [texts[node.raw_get("/Pg").idnum][kid] for kid in node["/K"] if isinstance(kid, int)]
        children = [read(kid.get_object()) for kid in node["/K"] if not isinstance(kid, int)]
        text = " ".join(" ".join([*marked, *(child.text for child in children)]).split())
        headings = [by_id[key] for key in node.get("/A", {}).get("/Headers", [])]
        headings = [(each["/A"]["/Scope"][1:], read(each).text) for each in headings]
        return Element(node["/S"][1:], text, node.get("/Alt", ""), children, headings)

    tree = read(root["/StructTreeRoot"]["/K"][0].get_object())
    assert len(tree.all("H1")) == 1
    assert all(figure.alt for figure in tree.all("Figure"))
    assert all(cell.headings for cell in tree.all("TD"))
    return tree


def _marked_texts(page):
    texts, marks = defaultdict(str), [None]

    def note_mark(operator, operands, *_matrices):
        if operator in (b"BDC", b"BMC"):
            marks.append(operands[1]["/MCID"] if operator == b"BDC" else None)
        elif operator == b"EMC":
            marks.pop()

    def note_text(text, *_position):
        texts[marks[-1]] += text

    page.extract_text(visitor_operand_before=note_mark, visitor_text=note_text)
    assert not texts[None].strip(), "all text is tagged"
    return texts
