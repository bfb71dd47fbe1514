"""Bodies that are a row of an import, so that the API has the checks of the files and the desk."""

from collections.abc import Container
from typing import Any

from django.utils import timezone
from pydantic import Field, create_model

from api.problems import Problem
from api.values import Confirmable, Day, Number, Text
from billing.imports.base import Importer
from billing.supply_checks import Advice
from revma.tables import values
from revma.tables.read import Column, Row
from revma.tables.values import BadValue

_TYPES: dict[Any, Any] = {values.number: Number, values.day: Day, values.flag: bool, values.integer: int}


def body_of(importer: type[Importer], name: str, *, without: Container[str] = (), **more: Any) -> Any:
    fields: dict[str, Any] = {each.key: _field(each) for each in importer.columns if each.key not in without}
    return create_model(name, __base__=Confirmable, **fields | more)


def _field(column: Column) -> tuple[Any, Any]:
    kind = _TYPES.get(column.read, Text)
    described: dict[str, Any] = {"description": column.names[0]}
    described |= {"examples": [column.example]} if column.example and kind is not Day else {}
    return (kind, Field(**described)) if column.required else (kind | None, Field(None, **described))


def row_of(importer: type[Importer], given: dict[str, Any]) -> Row:
    """Texts are tidied as a file's are. A blank is a value that was left out."""
    row = Row(0, [])
    for column in importer.columns:
        if (value := given.get(column.key)) in (None, ""):
            if column.required and column.key in given:
                row.fault(column.key, "Η τιμή λείπει.")
            continue
        try:
            row.values[column.key] = value if column.read in _TYPES else column.read(value)
        except BadValue as error:
            row.fault(column.key, str(error))
    return row


def take(request: Any, importer: type[Importer], row: Row, *, confirm: bool, doubts: Any = ()) -> Importer:
    """Call it in the write's transaction, which a refusal rolls back."""
    taking = importer(timezone.localdate())
    taking.user = request.user
    if not row.faults:
        taking.take_one(row)
    if row.faults:
        raise Problem(422, "invalid", row.faults)
    taking.warnings += doubts if taking.added else ()
    taking.notes += [each for each in taking.warnings if isinstance(each, Advice)]
    ask_about([each for each in taking.warnings if not isinstance(each, Advice)], confirm=confirm)
    return taking


def ask_about(doubts: list[str], *, confirm: bool) -> None:
    if doubts and not confirm:
        raise Problem(422, "doubt", (("", doubt) for doubt in doubts))


def refuse_future(row: Row, key: str) -> None:
    if key in row.values and row.values[key] > timezone.localdate():
        row.fault(key, "Η ημερομηνία είναι στο μέλλον.")
