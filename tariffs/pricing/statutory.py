"""What the law puts on a bill: one record for each regulated charge, tax and third-party charge."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from revma.period import Period
from tariffs.pricing.lines import Section
from tariffs.pricing.wording import gettext_noop as _


class Base(StrEnum):
    """What a charge's rate is multiplied by."""

    KWH = "kwh"
    KVA = "kva"
    DAYS = "days"
    MONTHS = "months"
    AREA = "area"
    VALUE = "value"
    # Both kVA and kWh or, on an hourly meter, the peak demand.
    NETWORK = "network"
    # The bill's other lines: VAT and the 5‰.
    AMOUNT = "amount"


BASE_NAMES = {
    Base.KWH: _("ανά kWh"),
    Base.KVA: _("ανά kVA τον χρόνο"),
    Base.DAYS: _("ανά παροχή τον χρόνο"),
    Base.MONTHS: _("ανά παροχή για 30 ημέρες"),
    Base.AREA: _("ανά m² τον χρόνο"),
    Base.VALUE: _("στην αξία του ακινήτου τον χρόνο"),
    Base.NETWORK: _("ανά kVA και ανά kWh, ή στην αιχμή"),
    Base.AMOUNT: _("ποσοστό στις άλλες χρεώσεις"),
}
# The units that the rates of each base are given in.
UNITS = {
    Base.KWH: ("kwh",),
    Base.KVA: ("kva_year",),
    Base.DAYS: ("year",),
    Base.MONTHS: ("month",),
    Base.AREA: ("m2_year",),
    Base.VALUE: ("value_year",),
    Base.NETWORK: ("kva_year", "kwh"),
    Base.AMOUNT: ("percent",),
}
ERT = "ert"
# Law 4173/2013, article 6Α. Its exemption for low use needs no reason on the supply: each bill works it out.
ERT_REASONS = {
    "state": _("Δημόσιο"),
    "public_body": _("νομικό πρόσωπο δημοσίου δικαίου"),
    "local_authority": _("τοπική αυτοδιοίκηση"),
    "irrigation": _("άρδευση"),
    "livestock": _("κτηνοτροφία"),
    "worship": _("χώρος λατρείας"),
    "cemetery": _("κοιμητήριο"),
    "common_areas": _("κοινόχρηστοι χώροι"),
}


@dataclass(frozen=True, slots=True)
class Statutory:
    """A charge, apart from its rates. Its code is that of its lines, its rates and its ledger account."""

    code: str
    label: str
    section: Section
    base: Base
    beneficiary: str
    # The name of its ledger account.
    account: str
    source: str
    explanation: str
    vat: bool = False
    special_duty: bool = False
    # None: since before any bill, and until further notice.
    first_day: date | None = None
    last_day: date | None = None
    # It is owed to the supply's municipality, which may set its own rate.
    municipal: bool = False
    # The classes of the social tariff that do not pay it on their covered kWh.
    social_waiver: str = ""
    # Under net metering it is charged on all that the premises used, and not only on what they took from the grid.
    on_own_production: bool = False
    # While its rate is unknown, an estimate goes out without it. A settlement waits all the same.
    estimate_may_omit: bool = False

    def days_in(self, period: Period) -> Period | None:
        """Returns the days of the period on which the charge is in force."""
        if not self.first_day and not self.last_day:
            return period
        return period.overlap(Period(self.first_day or date.min, self.last_day or date.max))


_REGULATOR = _("Αποφάσεις της ΡΑΑΕΥ: βλ. την τεκμηρίωση κάθε τιμής.")
_OLD_MUNICIPAL = _("Καταργείται με τον ν. 5314/2026, άρθρα 392 έως 396, κατά δευτερογενείς πηγές.")
_BILLS = _("Δημοσιευμένοι λογαριασμοί: βλ. την τεκμηρίωση κάθε τιμής.")
_STATE, _MUNICIPALITIES = _("Δημόσιο"), _("Δήμοι")
# In the order of a bill's lines. `setup` stores each once, and from then on the stored record counts.
_SHIPPED = (
    Statutory(
        "transmission",
        _("Σύστημα μεταφοράς (ΧΧΣ)"),
        Section.REGULATED,
        Base.NETWORK,
        _("ΑΔΜΗΕ"),
        _("ΑΔΜΗΕ: σύστημα μεταφοράς"),
        _REGULATOR,
        _("Για το σύστημα υψηλής τάσης (ΑΔΜΗΕ). Ίδια σε όλους τους προμηθευτές."),
        vat=True,
        special_duty=True,
        social_waiver="a",
    ),
    Statutory(
        "distribution",
        _("Δίκτυο διανομής (ΧΧΔ)"),
        Section.REGULATED,
        Base.NETWORK,
        _("ΔΕΔΔΗΕ"),
        _("ΔΕΔΔΗΕ: δίκτυο διανομής"),
        _REGULATOR,
        _("Για το δίκτυο διανομής (ΔΕΔΔΗΕ), ανά kVA και ανά kWh. Ίδια σε όλους τους προμηθευτές."),
        vat=True,
        special_duty=True,
        social_waiver="a",
    ),
    Statutory(
        "public_service",
        _("Υπηρεσίες Κοινής Ωφέλειας (ΥΚΩ)"),
        Section.REGULATED,
        Base.KWH,
        _("ΔΕΔΔΗΕ"),
        _("ΔΕΔΔΗΕ: ΥΚΩ"),
        _BILLS,
        _("Για τα νησιά και τους ευάλωτους. Στα σπίτια ανεβαίνει κλιμακωτά με την κατανάλωση."),
        vat=True,
        special_duty=True,
        social_waiver="abc",
        on_own_production=True,
    ),
    Statutory(
        "etmear",
        _("ΕΤΜΕΑΡ"),
        Section.REGULATED,
        Base.KWH,
        _("ΔΑΠΕΕΠ"),
        _("ΔΑΠΕΕΠ: ΕΤΜΕΑΡ"),
        _BILLS,
        _("Για τις ανανεώσιμες πηγές (ΔΑΠΕΕΠ), ανά kWh."),
        vat=True,
    ),
    Statutory(
        "other_regulated",
        _("Λοιπές ρυθμιζόμενες χρεώσεις"),
        Section.REGULATED,
        Base.KWH,
        _("ΡΑΑΕΥ"),
        _("ΡΑΑΕΥ: λοιπές χρεώσεις"),
        _REGULATOR,
        _("Τέλη υπέρ της ΡΑΑΕΥ, ανά kWh."),
        vat=True,
        special_duty=True,
    ),
    Statutory(
        "excise",
        _("Ειδικός Φόρος Κατανάλωσης (ΕΦΚ)"),
        Section.EXCISE,
        Base.KWH,
        _STATE,
        _("Δημόσιο: ΕΦΚ"),
        _("Ν. 5222/2025, άρθρα 76 και 117."),
        _("Φόρος του κράτους, ανά kWh."),
        vat=True,
        special_duty=True,
    ),
    Statutory(
        "special_duty",
        _("Ειδικό τέλος 5‰"),
        Section.SPECIAL_DUTY,
        Base.AMOUNT,
        _STATE,
        _("Δημόσιο: ειδικό τέλος 5‰"),
        _BILLS,
        _("5‰ στην προμήθεια, τις ρυθμιζόμενες χρεώσεις χωρίς το ΕΤΜΕΑΡ, και τον ΕΦΚ."),
    ),
    Statutory(
        "vat",
        _("ΦΠΑ"),
        Section.VAT,
        Base.AMOUNT,
        _STATE,
        _("Δημόσιο: ΦΠΑ"),
        _BILLS,
        _("Στην προμήθεια, τις ρυθμιζόμενες χρεώσεις και τον ΕΦΚ."),
    ),
    Statutory(
        ERT,
        _("Τέλος ΕΡΤ"),
        Section.THIRD_PARTY,
        Base.DAYS,
        _("ΕΡΤ"),
        _("ΕΡΤ"),
        _("Ν. 4173/2013· οι απαλλαγές είναι στο άρθρο 6Α, σε ισχύ από 01/09/2026."),
        _("Ετήσιο τέλος υπέρ της ΕΡΤ, ανηγμένο στις ημέρες."),
    ),
    Statutory(
        "municipal_fee",
        _("Δημοτικά τέλη"),
        Section.THIRD_PARTY,
        Base.AREA,
        _MUNICIPALITIES,
        _("Δήμοι: δημοτικά τέλη"),
        _("Αποφάσεις κάθε δήμου· η απόδοση ορίζεται στον ν. 3979/2011, άρθρο 43."),
        _("Ορίζονται από τον δήμο, ανά τετραγωνικό μέτρο."),
        municipal=True,
    ),
    Statutory(
        "municipal_tax",
        _("Δημοτικός φόρος"),
        Section.THIRD_PARTY,
        Base.AREA,
        _MUNICIPALITIES,
        _("Δήμοι: δημοτικός φόρος"),
        _OLD_MUNICIPAL,
        _("Ορίζεται από τον δήμο, ανά τετραγωνικό μέτρο."),
        last_day=date(2026, 12, 31),
        municipal=True,
    ),
    Statutory(
        "property_levy",
        _("Τέλος Ακίνητης Περιουσίας (ΤΑΠ)"),
        Section.THIRD_PARTY,
        Base.VALUE,
        _MUNICIPALITIES,
        _("Δήμοι: ΤΑΠ"),
        _OLD_MUNICIPAL,
        _("Τέλος υπέρ του δήμου, στην αξία του ακινήτου."),
        last_day=date(2026, 12, 31),
        municipal=True,
    ),
    Statutory(
        "development_levy",
        _("Τέλος Τοπικής Ανάπτυξης (ΤΤΑ)"),
        Section.THIRD_PARTY,
        Base.VALUE,
        _MUNICIPALITIES,
        _("Δήμοι: ΤΤΑ"),
        _("Ν. 5314/2026, άρθρα 392 έως 396, κατά δευτερογενείς πηγές."),
        _("Τέλος υπέρ του δήμου, στην αξία του ακινήτου. Αντικαθιστά το ΤΑΠ και τον δημοτικό φόρο."),
        first_day=date(2027, 1, 1),
        municipal=True,
        estimate_may_omit=True,
    ),
)
SHIPPED = {charge.code: charge for charge in _SHIPPED}
