from collections.abc import Iterator
from dataclasses import dataclass

from tariffs.pricing.params import FLAG, param
from tariffs.pricing.rule import Rule
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True)
class Eligibility(Rule):
    key, title, prices = "eligibility", _("Ποιοι μπορούν να το έχουν"), False
    help = _("Ελέγχεται σε κάθε νέα σύμβαση, αλλαγή τιμολογίου και μετακόμιση. Όποιος το έχει ήδη, το κρατά.")
    example = _("Όχι με ενεργειακό συμψηφισμό· μόνο με έξυπνο μετρητή.")

    no_net_metering: bool = param(_("όχι με ενεργειακό συμψηφισμό"), FLAG, False)
    smart_meter: bool = param(_("μόνο με έξυπνο μετρητή"), FLAG, False)

    def demands(self) -> Iterator[tuple[str, str]]:
        """Each with the fact of the contract or its supply that it is about."""
        if self.no_net_metering:
            yield "net_metering", _("Το τιμολόγιο δεν δίνεται με ενεργειακό συμψηφισμό.")
        if self.smart_meter:
            yield "smart_meter", _("Το τιμολόγιο δίνεται μόνο σε παροχή με έξυπνο μετρητή.")
