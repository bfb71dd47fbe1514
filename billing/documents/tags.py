"""Completes the structure tree that WeasyPrint writes for screen readers."""

from typing import Any

import pydyf

Elements = dict[bytes, pydyf.Dictionary]


class _Written(pydyf.Object):
    """An object that is spelt out once. pydyf would do it again for the file's identifier."""

    data = b""

    def __init__(self, original: pydyf.Object) -> None:
        super().__init__()
        self.number, self.data = original.number, original.data


def finish(_document: Any, pdf: pydyf.PDF) -> None:
    objects = [each for each in pdf.objects if isinstance(each, pydyf.Dictionary)]
    root = next(each for each in objects if each.get("Type") == "/StructTreeRoot")
    elements = {each.reference: each for each in objects if each.get("Type") == "/StructElem"}
    _index_headings(root, elements)
    _adopt_labels(elements)
    for each in elements.values():
        pdf.objects[each.number] = _Written(each)


def _index_headings(root: pydyf.Dictionary, elements: Elements) -> None:
    """Cells name their headings by id, and ids are looked up in a sorted index."""
    headings = [each for each in elements.values() if each["S"] == "/TH" and "ID" in each]
    for heading in headings:
        rows = elements[elements[heading["P"]]["P"]]
        heading["A"]["Scope"] = "/Column" if rows["S"] == "/THead" else "/Row"
    headings.sort(key=lambda heading: heading["ID"].string)
    if index := pydyf.Array(part for heading in headings for part in (heading["ID"], heading.reference)):
        root["IDTree"] = pydyf.Dictionary({"Names": index})


def _adopt_labels(elements: Elements) -> None:
    """A caption right after a picture becomes part of it, so that the picture's own text is read in its place."""
    for reference, caption in elements.items():
        if caption["S"] == "/Caption":
            siblings = elements[caption["P"]]["K"]
            place = siblings.index(reference)
            if place and (figure := elements.get(siblings[place - 1])) and figure["S"] == "/Figure":
                figure["K"].append(siblings.pop(place))
                caption["P"] = figure.reference
