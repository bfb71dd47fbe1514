from dataclasses import dataclass

from tariffs.pricing.options import OPTION
from tariffs.pricing.params import (
    param,
)
from tariffs.pricing.rule import Rule
from tariffs.pricing.wording import gettext_noop as _


@dataclass(frozen=True)
class RequiredOption(Rule):
    key, title, many, prices = "required_options", _("Απαιτούμενη επιλογή"), True, False
    help = _("Το τιμολόγιο δίνεται μόνο σε πελάτη που έχει αυτή την επιλογή.")
    example = _("Μόνο με πάγια εντολή.")

    option: str = param(_("επιλογή"), OPTION)
