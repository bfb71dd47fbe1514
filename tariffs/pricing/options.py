"""The choices that a customer can make and take back, and that tariffs reward, charge for or demand."""

from tariffs.pricing.params import Choice
from tariffs.pricing.wording import gettext_noop as _

OPTION_NAMES = {
    "direct_debit": _("πάγια εντολή"),
    "e_bill": _("ηλεκτρονικός λογαριασμός"),
    "dual_fuel": _("ρεύμα και φυσικό αέριο"),
    "green_pass": _("πράσινη ενέργεια"),
}
OPTION = Choice(OPTION_NAMES)
