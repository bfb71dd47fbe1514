from collections import defaultdict
from copy import copy
from dataclasses import replace
from datetime import date
from typing import IO, Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing import checks, supply_checks
from billing.imports.base import (
    SUPPLY_NUMBER,
    USE,
    Importer,
    Source,
    add_faults,
    check,
    choice,
    identifier,
    pick,
    words,
)
from billing.services import eligibility
from billing.services.signup import check_supply_is_free, open_contracts
from contracts import details, identifiers
from contracts.addresses import FORWARDING, POSTAL
from contracts.models import (
    Contract,
    Customer,
    EarlierDetails,
    EarlierStatus,
    EndReason,
    Option,
    SocialTariff,
    SupplyPoint,
)
from contracts.models.contracts import NOT_FOR_BUSINESS, SOLAR_OPENING, options_on
from contracts.models.customers import usual_phases
from revma import dated, greek
from revma.errors import Refused
from revma.period import DAY
from revma.tables.headings import plain
from revma.tables.read import MONEY, Column, Row
from revma.tables.values import BadValue, Cell, day, flag, integer, number, text
from tariffs.catalogue import Catalogue
from tariffs.models import Category, Municipality, Tariff, Use
from tariffs.pricing.options import OPTION_NAMES
from tariffs.pricing.statutory import ERT_REASONS
from tariffs.pricing.term_ends import term_end

# A balance or a deposit that is brought in is money on the customer's account with no bill or payment behind it.
MOVE_MONEY = "billing.add_movement"
CUSTOMER = ("tax_id", "name", "email", "phone", *POSTAL, "refund_iban")
ADDRESS = ("address", "postcode", "city")
DETAILS = (
    "kva",
    "phases",
    "hourly_meter",
    "ert_exempt",
    "area_m2",
    "zone_price",
    "age_factor",
    "multiplier",
    "ert_reason",
)
SUPPLY = (*ADDRESS, "meter_number", "smart_meter", *DETAILS)
CONTRACT = (
    "start", "end", "yearly_kwh", "opening_day", "opening_night", "new_customer", "vulnerable", "life_support",
    "deposit", "billed_until", "opening_balance", "opening_savings", "declared_kw", *FORWARDING,
    "net_metering", "net_metering_start", *SOLAR_OPENING,
)  # fmt: skip
SOCIAL = {"category": "social_tariff", "limit_kwh": "social_limit_kwh", "start": "social_from", "end": "social_until"}


def as_row(contract: Contract) -> dict[str, Any]:
    """The contract under the import's keys. Its tariff is the one it started on."""
    supply, first = contract.supply, contract.subscriptions.all()[0]
    tariff, social = first.tariff, list(contract.social_tariffs.all())
    return {
        **{key: getattr(contract.customer, key) for key in CUSTOMER},
        "supply_number": supply.number,
        **{key: getattr(supply, key) for key in SUPPLY},
        "municipality": supply.municipality and supply.municipality.name,
        "use": tariff.use,
        "category": supply.category_id or tariff.use,
        "tariff": tariff.code,
        "tariff_start": first.term_start if first.term_start != contract.start else None,
        **{key: getattr(contract, key) for key in CONTRACT},
        **{key: getattr(social[-1], name) if social else None for name, key in SOCIAL.items()},
        "options": " ".join(options_on(contract.options.all(), contract.opening_date + DAY)),
    }


def _as_signed(contract: Contract) -> dict[str, Any]:
    """The dated facts of its first day here."""
    day = contract.opening_date + DAY
    supply, status = (dated.on(each, each.earlier.all(), day) for each in (contract.supply, contract))
    facts = {key: getattr(supply, key) for key in DETAILS} | {key: getattr(status, key) for key in EarlierStatus.FACTS}
    category = supply.category_id or contract.subscriptions.all()[0].tariff.use
    return facts | {"municipality": supply.municipality and supply.municipality.name, "category": category}


def _use(cell: Cell) -> str:
    try:
        return USE.read(cell)
    except BadValue as error:
        advice = _(
            "Για αγροτική ή άλλη παροχή, δώστε εδώ τη χρήση του τιμολογίου της, και την κατηγορία στη στήλη category."
        )
        raise BadValue(f"{error} {advice}") from None


def check_details(row: Row, categories: dict[str, Category]) -> None:
    """Turns the row's category into its code, and refuses a reason for an exemption that the row denies."""
    given = row.values
    if category := categories.get(greek.fold(given.get("category", ""))):
        given["category"] = category.code
    elif "category" in given:
        known = ", ".join(f"{each.code} ({each.name})" for each in dict.fromkeys(categories.values()))
        message = _("Άγνωστη κατηγορία «%(name).100s». Υπάρχουν οι: %(known)s.")
        row.fault("category", message % {"name": given["category"], "known": known})
    if given.get("ert_reason") and not given.get("ert_exempt", True):
        row.fault(
            "ert_reason", _("Δόθηκε λόγος απαλλαγής από την ΕΡΤ, ενώ το ert_exempt λέει ότι δεν υπάρχει απαλλαγή.")
        )


def with_details() -> QuerySet[Contract]:
    contracts = Contract.objects.filter(voided=None).select_related("customer", "supply__municipality")
    return contracts.prefetch_related("subscriptions__tariff", "social_tariffs", "options")


class ContractImporter(Importer):
    label, permission = gettext_lazy("Συμβάσεις"), "contracts.add_contract"
    other_permission = MOVE_MONEY
    dated = ("start", "billed_until", "end", "social_from")
    ignored = ("current_tariff", "payment_code", "balance")
    columns = (
        Column("tax_id", identifier(identifiers.tax_id), ("ΑΦΜ", "afm", "vat number"), True, "990000002"),
        Column("name", text, ("Ονοματεπώνυμο", "Όνομα", "Επωνυμία", "Πελάτης", "customer"), True, "Ελένη Δοκιμαστική"),
        SUPPLY_NUMBER,
        Column("address", text, ("Διεύθυνση",), True, "Οδός Δοκιμής 1"),
        Column(
            "postcode", identifier(identifiers.postcode), ("Τ.Κ.", "Ταχυδρομικός κώδικας", "postal code"), True, "11526"
        ),
        Column("city", text, ("Πόλη",), True, "Αθήνα"),
        replace(USE, read=_use),
        Column("kva", number, ("Ισχύς (kVA)", "Συμφωνημένη ισχύς", "Ισχύς kVA"), True, "8"),
        Column("tariff", text, ("Τιμολόγιο", "Πρόγραμμα"), True, "maxi-home-energy-reward"),
        Column("start", day, ("Έναρξη", "Ημερομηνία έναρξης", "start date"), True, "01/01/2025"),
        Column("yearly_kwh", number, ("Ετήσια κατανάλωση", "Ετήσιες kWh", "Ετήσια kWh"), True, "3000", unit="kwh"),
        Column(
            "opening_day",
            number,
            ("Αρχική ένδειξη ημέρας", "Αρχική ένδειξη", "Ένδειξη ημέρας"),
            True,
            "10000",
            unit="kwh",
        ),
        Column("opening_night", number, ("Αρχική ένδειξη νύχτας", "Ένδειξη νύχτας"), unit="kwh"),
        Column("email", text, ("E-mail", "Ηλεκτρονικό ταχυδρομείο")),
        Column("phone", text, ("Τηλέφωνο", "Κινητό")),
        Column("phases", integer, ("Φάσεις",)),
        Column("area_m2", number, ("Εμβαδόν", "Τετραγωνικά", "τ.μ.")),
        Column("municipality", text, ("Δήμος",)),
        Column("zone_price", number, ("Τιμή ζώνης",), unit=MONEY),
        Column("age_factor", number, ("Συντελεστής παλαιότητας",)),
        Column("ert_exempt", flag, ("Απαλλαγή ΕΡΤ",)),
        Column("hourly_meter", flag, ("Ωριαίος μετρητής",)),
        Column("vulnerable", flag, ("Ευάλωτος", "Ευάλωτος πελάτης")),
        Column("life_support", flag, ("Μηχανική υποστήριξη",)),
        Column("social_tariff", choice(a=("Α",), b=("Β",), c=("Γ",)), ("ΚΟΤ",)),
        Column("social_limit_kwh", integer, ("Όριο ΚΟΤ",)),
        Column("social_from", day, ("ΚΟΤ από",)),
        Column("social_until", day, ("ΚΟΤ έως",)),
        Column("new_customer", flag, ("Νέος πελάτης",)),
        Column("deposit", number, ("Εγγύηση",), unit=MONEY),
        Column("billed_until", day, ("Τιμολογημένη έως",)),
        Column("opening_balance", number, ("Αρχικό υπόλοιπο",), unit=MONEY),
        Column("opening_savings", number, ("Όφελος προωθητικής ενέργειας",), unit=MONEY),
        Column("end", day, ("Λήξη", "Ημερομηνία λήξης")),
        Column("tariff_start", day, ("Έναρξη τιμολογίου", "Αρχή διάρκειας")),
        Column("declared_kw", number, ("Δηλωμένη ζήτηση (kW)", "Μέγιστη ζήτηση", "max_kw")),
        Column("postal_address", text, ("Διεύθυνση αλληλογραφίας",)),
        Column("postal_postcode", identifier(identifiers.postcode), ("Τ.Κ. αλληλογραφίας",)),
        Column("postal_city", text, ("Πόλη αλληλογραφίας",)),
        Column("forwarding_address", text, ("Διεύθυνση μετά τη λήξη",)),
        Column("forwarding_postcode", identifier(identifiers.postcode), ("Τ.Κ. μετά τη λήξη",)),
        Column("forwarding_city", text, ("Πόλη μετά τη λήξη",)),
        Column("refund_iban", identifier(identifiers.iban), ("IBAN για επιστροφές", "IBAN")),
        Column("meter_number", text, ("Αριθμός μετρητή", "Αρ. μετρητή")),
        Column("options", words(**dict.fromkeys(OPTION_NAMES, ())), ("Επιλογές",)),
        Column("net_metering", flag, ("Ενεργειακός συμψηφισμός", "Συμψηφισμός")),
        Column("net_metering_start", day, ("Συμψηφισμός από",)),
        Column("opening_injected", number, ("Αρχική ένδειξη έγχυσης",), unit="kwh"),
        Column("opening_produced", number, ("Αρχική ένδειξη παραγωγής",), unit="kwh"),
        Column("opening_surplus", number, ("Αρχικό πλεόνασμα",), unit="kwh"),
        Column("smart_meter", flag, ("Έξυπνος μετρητής",)),
        Column("category", text, ("Κατηγορία χρεώσεων", "Κατηγορία")),
        Column("multiplier", number, ("Πολλαπλασιαστής", "Πολλαπλασιαστής μετρητή", "Συντελεστής μετρητή")),
        Column(
            "ert_reason",
            choice(**{code: (name,) for code, name in ERT_REASONS.items()}),
            ("Λόγος απαλλαγής ΕΡΤ", "Λόγος απαλλαγής από την ΕΡΤ"),
        ),
    )

    def __init__(self, today: date) -> None:
        super().__init__(today)
        self.catalogue, self.without_area = Catalogue(), 0
        self.tariffs = {greek.fold(name): t for t in self.catalogue.tariffs.values() for name in (t.name, t.code)}
        self.municipalities = {greek.fold(each.name): each for each in self.catalogue.municipalities.values()}
        self._categories, self._without_zone_price, self._exported = Category.by_spelling(), 0, False

    def open(self, file: IO[bytes]) -> Source:
        source = super().open(file)
        # Our export gives every contract its supply's latest details, which say nothing of the day that it began.
        self._exported = plain("current_tariff") in map(plain, source.headings)
        return source

    def take(self, rows: list[Row]) -> None:
        self.customers = Customer.objects.in_bulk({row.values["tax_id"] for row in rows}, field_name="tax_id")
        self.supplies = SupplyPoint.objects.in_bulk({row.values["supply_number"] for row in rows}, field_name="number")
        self.on_supply: dict[str, list[tuple[Contract, dict[str, Any]]]] = defaultdict(list)
        for stored in (
            with_details().prefetch_related("earlier", "supply__earlier").filter(supply__in=self.supplies.values())
        ):
            self.on_supply[stored.supply.number].append((stored, as_row(stored)))
        self._voided: dict[str, list[Contract]] = defaultdict(list)
        for stored in Contract.objects.filter(supply__in=self.supplies.values()).exclude(voided=None):
            self._voided[stored.supply.number].append(stored)
        contracts = Contract.objects.filter(customer__in=self.customers.values(), voided=None)
        self.have_contracts = set(contracts.values_list("customer__tax_id", flat=True))
        self.new: list[tuple[Contract, Tariff]] = []
        self.term_starts: list[date | None] = []
        self.social: list[SocialTariff] = []
        self.options: list[Option] = []
        for row in sorted(rows, key=lambda row: row.values["start"]):
            self._take(row)
        Customer.objects.bulk_create(customer for customer in self.customers.values() if not customer.pk)
        SupplyPoint.objects.bulk_create(supply for supply in self.supplies.values() if not supply.pk)
        open_contracts(self.new, self.catalogue, self.term_starts)
        SocialTariff.objects.bulk_create(self.social)
        Option.objects.bulk_create(self.options)
        self.added += len(self.new)

    def _take(self, row: Row) -> None:
        tariff, given = self._tariff(row), row.values
        if municipality := self.municipalities.get(greek.fold(given.get("municipality", ""))):
            given["municipality"] = municipality.name
        check_details(row, self._categories)
        others = self.on_supply[given["supply_number"]]
        if given.get("tariff_start") == given["start"]:
            del given["tariff_start"]
        for other, same in ((other, stored) for other, stored in others if other.start == given["start"]):
            # The file that opened the contract still agrees with it after a dated change.
            same = same | {
                key: was for key, was in (_as_signed(other) if other.pk else {}).items() if given.get(key) == was
            }
            self.repeats(
                row, same, _("Μια σύμβαση της παροχής αρχίζει ήδη αυτή την ημέρα· διορθώνεται από τη σελίδα της.")
            )
            return
        customer = Customer(**pick(row, *CUSTOMER))
        supply = SupplyPoint(
            number=given["supply_number"], **{"phases": usual_phases(given["kva"])} | pick(row, *SUPPLY)
        )
        contract = Contract(**{"new_customer": given["tax_id"] not in self.have_contracts} | pick(row, *CONTRACT))
        contract.end_reason = EndReason.CUSTOMER if contract.end else ""
        for instance in (customer, supply, contract, Municipality(name=given.get("municipality", ""))):
            check(instance, row, {"name": "municipality"} if isinstance(instance, Municipality) else None)
        social = self._social(row, contract)
        self._check_as_the_desk(row, contract, tariff)
        if tariff and "tariff_start" in given and not row.faults:
            self._check_term(row, contract, tariff, given["tariff_start"])
        if not row.faults:
            try:
                check_supply_is_free(contract, (other for other, _stored in others))
            except ValidationError as error:
                add_faults(row, error)
        if row.faults or not tariff:
            return
        live, voided = [other for other, _stored in others], self._voided[supply.number]
        known = checks.Known(self.catalogue, self.customers.get(customer.tax_id), live, voided)
        contract.supply, contract.customer = self._supply(row, supply, contract), self._customer(row, customer)
        others.append((contract, {column.key: given.get(column.key) for column in self.columns}))
        self.have_contracts.add(customer.tax_id)
        self.new.append((contract, tariff))
        self.term_starts.append(given.get("tariff_start"))
        self.social += social
        options = [
            Option(contract=contract, name=name, start=contract.start) for name in given.get("options", "").split()
        ]
        self.options += options
        for record in (contract, *social, *options):
            self.journal.added(row.number, record, supply.number)
        for doubt in checks.contract_doubts(given, tariff, known):
            self.warn(row, doubt)
        then = details.on(contract.supply, contract.start) if others[:-1] else contract.supply
        self.without_area += not then.area_m2
        self._without_zone_price += details.lacks_zone_price(then)

    def finish(self) -> list[Row]:
        if self._without_zone_price:
            message = _("Νέες συμβάσεις χωρίς τιμή ζώνης: %s. Οι λογαριασμοί τους δεν θα έχουν ΤΑΠ ή ΤΤΑ.")
            self.notes.append(message % self._without_zone_price)
        if self.without_area:
            message = _("Νέες συμβάσεις χωρίς εμβαδόν: %s. Οι λογαριασμοί τους δεν θα έχουν δημοτικά τέλη.")
            self.notes.append(message % self.without_area)
        self.without_area = self._without_zone_price = 0
        return []

    def _check_as_the_desk(self, row: Row, contract: Contract, tariff: Tariff | None) -> None:
        for key, brought in (("opening_balance", contract.opening_balance), ("deposit", contract.opening_deposit)):
            if brought and not self.may(MOVE_MONEY):
                row.fault(key, _("Σύμβαση με υπόλοιπο ή με εγγύηση που έχει καταβληθεί μεταφέρει μόνο το λογιστήριο."))
            elif abs(row.values.get(key, 0)) > checks.LARGEST_PAYMENT:
                row.fault(key, _("Το ποσό ξεπερνά το όριο των %s.") % greek.euros(checks.LARGEST_PAYMENT))
        if checks.lacks_municipality(row.values):
            self.warn(row, _("η παροχή έχει εμβαδόν αλλά όχι δήμο, και οι λογαριασμοί της θα κρατηθούν."))
        # A contract that is moved in, or is over, was signed while its tariff was still sold.
        if tariff and not contract.billed_until and not contract.end:
            try:
                checks.on_sale(tariff)
            except ValidationError as error:
                row.fault("tariff", error.messages[0])
        if tariff and not row.faults:
            terms = self.catalogue.terms(self.catalogue.version_for(tariff.code, contract.start))
            if lacking := terms.options_lacking(row.values.get("options", "").split()):
                row.fault("options", _("Το τιμολόγιο δίνεται μόνο με: %s.") % lacking)
            supply = copy(self.supplies.get(row.values["supply_number"])) or SupplyPoint()
            vars(supply).update(pick(row, "smart_meter", "hourly_meter"))
            for key, reason in eligibility.unmet(terms, supply, net_metering=contract.net_metering):
                row.fault(key, reason)

    def _check_term(self, row: Row, contract: Contract, tariff: Tariff, begun: date) -> None:
        end = term_end(self.catalogue.terms(self.catalogue.version_for(tariff.code, begun)), begun)
        if begun > (first := contract.opening_date + DAY):
            message = _("Είναι μετά την πρώτη ημέρα που τιμολογείται εδώ (%s). Δώστε το τιμολόγιο εκείνης της ημέρας.")
            row.fault("tariff_start", message % greek.day(first))
        elif end and end < contract.start:
            row.fault("tariff_start", _("Η διάρκεια έληξε στις %s, πριν από την έναρξη της σύμβασης.") % greek.day(end))

    def _tariff(self, row: Row) -> Tariff | None:
        tariff = self.tariffs.get(greek.fold(row.values["tariff"]))
        if not tariff:
            row.fault("tariff", _("Άγνωστο τιμολόγιο «%s».") % row.values["tariff"])
            return None
        row.values["tariff"] = tariff.code
        if tariff.use != row.values["use"]:
            row.fault(
                "use",
                _("Το τιμολόγιο %(tariff)s είναι για χρήση %(use)s.") % {"tariff": tariff.code, "use": tariff.use},
            )
        try:
            self.catalogue.version_for(tariff.code, row.values["start"])
        except Refused as error:
            row.fault("tariff", str(error))
        return tariff

    def _social(self, row: Row, contract: Contract) -> list[SocialTariff]:
        given = {name: row.values[key] for name, key in SOCIAL.items() if key in row.values}
        if not given:
            return []
        if row.values["use"] != Use.HOUSEHOLD:
            row.fault("social_tariff", str(NOT_FOR_BUSINESS))
        for name in {"category", "limit_kwh"} - set(given):
            row.fault(SOCIAL[name], _("Απαιτείται για το κοινωνικό τιμολόγιο."))
        social = SocialTariff(contract=contract, **{"start": contract.start} | given)
        check(social, row, SOCIAL)
        return [social]

    def _customer(self, row: Row, given: Customer) -> Customer:
        customer = self.customers.setdefault(given.tax_id, given)
        if customer is given:
            self.journal.added(row.number, customer, customer.tax_id)
        for key in pick(row, "name", "email", "phone", *POSTAL, "refund_iban"):
            value = getattr(given, key)
            if not getattr(customer, key):
                setattr(customer, key, value)
                if customer.pk:
                    customer.save()
                    self.journal.changed(row.number, customer, customer.tax_id, {key: ""})
            elif greek.fold(getattr(customer, key)) != greek.fold(value):
                message = _("το ΑΦΜ %(tax_id)s έχει ήδη %(key)s «%(kept)s», που δεν άλλαξε.")
                self.note(row, message % {"tax_id": given.tax_id, "key": key, "kept": getattr(customer, key)})
        return customer

    def _supply(self, row: Row, given: SupplyPoint, contract: Contract) -> SupplyPoint:
        """On a known supply, details that differ hold from the new contract's first day."""
        supply = self.supplies.setdefault(given.number, given)
        facts = details.facts(pick(row, *DETAILS, "category"), row.values["use"])
        if name := row.values.get("municipality"):
            facts["municipality_id"] = self._municipality(row, name).pk
        vars(given).update(facts, opening_facts="" if self._exported else " ".join(sorted(facts)))
        if supply is given:
            self.journal.added(row.number, supply, supply.number)
            return supply
        address = {
            key: value
            for key, value in pick(row, *ADDRESS, "meter_number", "smart_meter").items()
            if getattr(supply, key) != value
        }
        old = {key: getattr(supply, key) for key in address}
        for key, value in address.items():
            setattr(supply, key, value)
        supply.save(update_fields=[*address, "sound_key"] if supply.pk else None)
        others = [other for other, _stored in self.on_supply[supply.number]]
        first = min((other.start for other in others), default=date.min)
        if given.phases > 1:
            # A supply beyond what one phase carries has three, as a new one of that size would.
            facts.setdefault("phases", given.phases)
        if self._exported:
            facts = dated.differing(supply, contract.start, facts)
        else:
            # What was recorded beside a voided contract may have gone by its use, so nothing is read into it.
            stored = [] if self._voided[supply.number] else [other for other in others if other.pk]
            use_before = details.use_on(stored, contract.start)
            old |= details.follow_the_use(supply, contract.span, row.values["use"], use_before)
            if "category_id" in old and not old["category_id"]:
                self.warn(row, supply_checks.other_use(use_before))
        if contract.start < first and not self._exported:
            facts = {name: getattr(given, name) for name in EarlierDetails.FACTS}
            old |= details.begin_earlier(supply, first, given)
        else:
            old |= dated.change(supply, contract.start, **facts)
        if old:
            new = {"category_id": None} | address | EarlierDetails.implied(facts)
            self.journal.changed(row.number, supply, supply.number, old, new)
        later = [other for other in others if other.start > contract.start]
        for doubt in supply_checks.passed_on(supply, contract.start, old, row.values["tax_id"], later):
            self.warn(row, doubt)
        return supply

    def _municipality(self, row: Row, name: str) -> Municipality:
        if greek.fold(name) not in self.municipalities:
            self.municipalities[greek.fold(name)] = Municipality.objects.create(name=name)
            self.journal.added(row.number, self.municipalities[greek.fold(name)], name)
            self.notes.append(
                _("Νέος δήμος «%s»: χωρίς τους συντελεστές του, κρατούνται όσοι λογαριασμοί έχουν εμβαδόν.") % name
            )
        return self.municipalities[greek.fold(name)]
