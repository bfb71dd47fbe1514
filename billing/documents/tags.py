"""Completes the structure tree that WeasyPrint writes, so that a screen reader finds each cell's headings."""

from typing import Any

import pydyf


def finish(_document: Any, pdf: pydyf.PDF) -> None:
    objects = [each for each in pdf.objects if isinstance(each, pydyf.Dictionary)]
    by_reference = {each.reference: each for each in objects}
    headings = [each for each in objects if each.get("S") == "/TH" and "ID" in each]
    for heading in headings:
        rows = by_reference[by_reference[heading["P"]]["P"]]
        heading["A"]["Scope"] = "/Column" if rows["S"] == "/THead" else "/Row"
    # Cells name their headings by id, and ids are looked up in a sorted index.
    headings.sort(key=lambda heading: heading["ID"].string)
    index = pydyf.Array(part for heading in headings for part in (heading["ID"], heading.reference))
    if index:
        by_reference[pdf.catalog["StructTreeRoot"]]["IDTree"] = pydyf.Dictionary({"Names": index})
