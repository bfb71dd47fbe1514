"""Whether `1.200` in a column is twelve hundred or one point two."""

import re
from dataclasses import dataclass, field

from django.utils.translation import gettext as _

from revma.tables import values
from revma.tables.values import BadValue, Cell

DECLARED = {"comma": ",", "point": "."}
_OTHER = {",": ".", ".": ","}


@dataclass
class Evidence:
    """What one column's numbers show."""

    money: bool
    # For each decimal mark, a number that can only be read with it.
    proofs: dict[str, str] = field(default_factory=dict)
    has_whole: bool = False

    def add(self, cell: str) -> None:
        if cell.isdigit():
            self.has_whole = True
        elif mark := values.decimal_mark(cell):
            self.proofs.setdefault(mark, cell)


@dataclass
class Marks:
    """A Greek file, with semicolons or Greek headings, writes a dot for thousands. People still type `0.8` in it, so
    there a dot never proves that `3.000` is three."""

    greek: bool
    declared: str | None = None
    columns: dict[int, Evidence] = field(default_factory=dict)

    def mark_for(self, position: int, cell: Cell) -> str | None:
        """The decimal mark to read the cell with, if it is known."""
        if not isinstance(cell, str) or not (written := re.search("[.,]", cell)):
            return None
        column, own = self.columns[position], values.decimal_mark(cell)
        if self.declared:
            if own not in (None, self.declared):
                raise BadValue(_("Το «%s» δεν έχει την υποδιαστολή που δηλώθηκε.") % cell)
            return self.declared
        if len(column.proofs) > 1:
            raise _mixed(*column.proofs.values())
        if own or not re.search("[0-9][.,][0-9]{3}", cell):
            return own
        # From here on the cell has one mark with three digits after it.
        sign, proven = written[0], next(iter(column.proofs), None)
        if (proven == sign and column.money) or (proven == "." and self.greek):
            raise _mixed(cell, column.proofs[proven])
        if proven:
            return proven
        elsewhere = {mark for each in self.columns.values() for mark in each.proofs} - ({"."} if self.greek else set())
        proven = elsewhere.pop() if len(elsewhere) == 1 else None
        if not column.money:
            return proven
        # Money has no three decimals.
        usual = "," if self.greek else "."
        return _OTHER[sign] if column.has_whole or sign != (proven or usual) else None


def _mixed(one: str, other: str) -> BadValue:
    message = _(
        "Η στήλη έχει και «%(one)s» και «%(other)s», που δεν διαβάζονται με τον ίδιο τρόπο. Γράψτε όλους τους αριθμούς "
        "της με κόμμα για τα δεκαδικά και χωρίς τελείες."
    )
    return BadValue(message % {"one": one, "other": other})
