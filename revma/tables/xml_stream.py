"""The parts of an XML document, one at a time, without keeping what has been read."""

from collections.abc import Iterator
from typing import IO, Any

from lxml import etree

MOST_TAGS_HELD = 1_000_000


class _Metered:
    """The parser holds all that it reads between two wanted elements, at over a hundred bytes a tag."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.tags = file, 0

    def read(self, size: int) -> bytes:
        block = self._file.read(size)
        self.tags += block.count(b"<")
        if self.tags > MOST_TAGS_HELD:
            raise ValueError(f"<…> × {self.tags}")
        return block


def elements(file: IO[bytes], *names: str) -> Iterator[Any]:
    """The complete elements of these names, in any namespace. Each is emptied when the next is asked for."""
    tags = ["{*}" + name for name in names]
    source = _Metered(file)
    parser = etree.iterparse(source, tag=tags, resolve_entities=False, remove_comments=True, remove_pis=True)
    for position, (_event, element) in enumerate(parser):
        if not position and element.getroottree().docinfo.doctype:
            raise ValueError("DTD")
        source.tags = 0
        yield element
        element.clear()
        while element.getprevious() is not None and (parent := element.getparent()) is not None:
            del parent[0]


def name_of(element: Any) -> str:
    return element.tag.rpartition("}")[2]


def attributes(element: Any) -> dict[str, str]:
    """By name alone, since writers differ in their namespaces."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def grouped(file: IO[bytes], sheet: str, row: str) -> Iterator[tuple[Any, Iterator[Any]]]:
    """Each sheet of a document that holds them all, with its rows."""
    stream = elements(file, sheet, row)

    def rows_from(element: Any) -> Iterator[Any]:
        while name_of(element) == row:
            yield element
            element = next(stream, None)
            if element is None:
                return

    for first in stream:
        if (owner := next(first.iterancestors("{*}" + sheet), None)) is not None:
            yield owner, (rows := rows_from(first))
            for _unread in rows:
                pass
