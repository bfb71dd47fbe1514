import datetime
from contextlib import suppress
from typing import Any
from uuid import uuid4

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing import checks, ledger
from billing.cycle.load import load_account
from billing.models import ChangeRequest, Charge, Dispute, Invoice, Movement, Payment
from billing.services import adjustments, leaving
from contracts import details, identifiers
from contracts.meter import REGISTERS
from contracts.models import Contract, Customer, EndReason, Reading, Subscription, SupplyPoint
from contracts.models.readings import CHANGES_NIGHT, has_night
from office.admin.supply_fields import PROPERTY, STANDING, SupplyFields
from office.fields import Form, euros, like, not_in_the_future, options_field
from office.forwarding import ForwardingFields
from revma import greek
from revma.errors import Refused
from revma.money import total
from revma.period import DAY, add_months


class SignUpForm(SupplyFields):
    """Its fields are the columns of a contracts import, which then checks and stores it."""

    tax_id = like(Customer, "tax_id", help_text=_("Αν ο πελάτης υπάρχει ήδη, η σύμβαση προστίθεται σε αυτόν."))
    name = like(Customer, "name")
    phone = like(Customer, "phone")
    email = like(Customer, "email", help_text=_("Χωρίς e-mail, οι λογαριασμοί στέλνονται ταχυδρομικά."))
    postal_address = like(Customer, "postal_address")
    postal_postcode = like(Customer, "postal_postcode")
    postal_city = like(Customer, "postal_city")
    refund_iban = like(Customer, "refund_iban")
    supply_number = like(SupplyPoint, "number", help_text=_("Όπως είναι τυπωμένος στον προηγούμενο λογαριασμό."))
    address = like(SupplyPoint, "address")
    postcode = like(SupplyPoint, "postcode")
    city = like(SupplyPoint, "city")
    kva = like(SupplyPoint, "kva", initial=8)
    phases = like(SupplyPoint, "phases")
    tariff = like(Subscription, "tariff")
    start = like(Contract, "start", initial=timezone.localdate)
    yearly_kwh = like(Contract, "yearly_kwh")
    declared_kw = like(Contract, "declared_kw")
    deposit = like(Contract, "deposit", help_text=_("Κενό: υπολογίζεται. 0: καμία."))
    opening_day = like(Contract, "opening_day")
    opening_night = like(Contract, "opening_night")
    vulnerable = like(Contract, "vulnerable")
    life_support = like(Contract, "life_support")
    net_metering = like(Contract, "net_metering", help_text=_("Οι ενδείξεις έγχυσης και παραγωγής αρχίζουν από το 0."))
    smart_meter = like(SupplyPoint, "smart_meter")
    options = options_field()
    parts = (
        (_("1. Πελάτης"), ("tax_id", "name", "phone", "email")),
        (
            _("2. Παροχή"),
            ("supply_number", "address", "postcode", "city", "kva", "phases", *PROPERTY, "multiplier", *STANDING),
        ),
        (
            _("3. Σύμβαση"),
            (
                "tariff",
                "start",
                "yearly_kwh",
                "declared_kw",
                "deposit",
                "opening_day",
                "opening_night",
                "vulnerable",
                "life_support",
                "net_metering",
                "smart_meter",
                "options",
            ),
        ),
        (_("4. Αλληλογραφία και επιστροφές"), ("postal_address", "postal_postcode", "postal_city", "refund_iban")),
    )

    def clean(self) -> None:
        if self.errors:
            return
        given = self.cleaned_data
        if checks.lacks_municipality(given):
            self.add_error("municipality", _("Χρειάζεται για τα δημοτικά τέλη."))
        for doubt in checks.contract_doubts(given, given["tariff"]):
            self.doubt(doubt)
        for doubt in checks.municipal_charge_doubts(given):
            self.doubt(doubt)

    def clean_smart_meter(self) -> bool | None:
        """An unticked box must not take the meter away from a supply that we already know."""
        return self.cleaned_data["smart_meter"] or None

    def clean_tax_id(self) -> str:
        return identifiers.tax_id(self.cleaned_data["tax_id"])

    def clean_supply_number(self) -> str:
        return identifiers.supply_number(self.cleaned_data["supply_number"])

    def clean_postcode(self) -> str:
        return identifiers.postcode(self.cleaned_data["postcode"])

    def clean_tariff(self) -> Any:
        checks.on_sale(self.cleaned_data["tariff"])
        return self.cleaned_data["tariff"]


class ReadingForm(Form):
    date = like(Reading, "date", initial=lambda: timezone.localdate() - DAY, help_text=_("Στο τέλος αυτής της ημέρας."))
    day = like(Reading, "day")
    night = like(Reading, "night")
    injected = like(Reading, "injected")
    produced = like(Reading, "produced")
    max_kw = like(Reading, "max_kw")
    system_peak_kw = like(Reading, "system_peak_kw")
    network_peak_kw = like(Reading, "network_peak_kw")
    power_factor = like(Reading, "power_factor")
    by_operator = forms.BooleanField(
        label=_("Είναι μέτρηση του ΔΕΔΔΗΕ"), required=False, help_text=_("Αλλιώς μετρά ως ένδειξη του πελάτη.")
    )

    def prepare(self) -> None:
        contract = self.subject
        last = contract.readings.order_by("date").last() or Reading(
            date=contract.opening_date, day=contract.opening_day, night=contract.opening_night
        )
        for name in REGISTERS:
            if (value := getattr(last, name)) is not None:
                self.fields[name].help_text = _("Προηγούμενη: %s") % f"{greek.number(value)} ({greek.day(last.date)})"
        if (multiplier := details.on(contract.supply, timezone.localdate()).multiplier) != 1:
            hint = _("Όπως τη δείχνει ο μετρητής: ο πολλαπλασιαστής, %s, εφαρμόζεται μετά.") % greek.number(multiplier)
            self.fields["day"].help_text += f". {hint}"
        changes = list(contract.readings.filter(CHANGES_NIGHT))
        unused = [] if has_night(contract, changes, datetime.date.max) else ["night"]
        self.fields["by_operator"].initial = contract.awaits_last_reading()
        unused += [] if contract.subscriptions.filter(tariff__use="business").exists() else ["max_kw"]
        unused += [] if contract.supply.hourly_meter else ["system_peak_kw", "network_peak_kw", "power_factor"]
        unused += [] if contract.net_metering else ["injected", "produced"]
        for name in unused:
            del self.fields[name]

    def clean(self) -> None:
        values = {name: value for name, value in self.cleaned_data.items() if name in ReadingForm.base_fields}
        values["by_customer"] = not values.pop("by_operator", False)
        self.reading = Reading(contract=self.subject, **values) if values.get("day") is not None else None
        if self.errors or not self.reading:
            return
        not_in_the_future(self.reading.date)
        same = self.subject.readings.filter(date=self.reading.date).first()
        if same and same.from_intervals:
            if any(abs((getattr(same, name) or 0) - (getattr(self.reading, name) or 0)) >= 1 for name in REGISTERS):
                message = _("Η καμπύλη έχει μετρήσει αυτή την ημέρα: ένδειξη %s. Θα ισχύσει εκείνη, όχι όσα γράψατε.")
                self.doubt(message % greek.number(same.day))
            self.reading = same
        if same and any(getattr(same, name) != getattr(self.reading, name) for name in REGISTERS):
            raise forms.ValidationError(
                {"date": _("Υπάρχει άλλη ένδειξη για αυτή την ημέρα (%s). Διορθώστε την από το ιστορικό.") % same}
            )
        if same:
            same.by_customer &= self.reading.by_customer
        self.reading = same or self.reading
        self.reading.clean()
        others = list(self.subject.readings.exclude(date=self.reading.date))
        for doubt in checks.reading_doubts(self.subject, self.reading, others):
            self.doubt(doubt)


class SettleForm(ReadingForm):
    def prepare(self) -> None:
        super().prepare()
        self.fields["day"].required = False


class EndForm(ForwardingFields, SettleForm):
    reason = forms.ChoiceField(
        label=_("Αιτία"),
        choices=[
            each for each in EndReason.choices if each[0] not in (EndReason.DEBT, EndReason.TRANSFER, EndReason.DEATH)
        ],
    )

    def prepare(self) -> None:
        super().prepare()
        self.fields["date"].label, self.fields["date"].help_text = _("Τελευταία ημέρα"), ""
        self.order_fields([*ReadingForm.base_fields, "reason"])

    money = "office/cost.html"

    def cost(self) -> leaving.LeavingCost | None:
        """An estimate of the final bill, where it cannot be issued today."""
        today = timezone.localdate()
        if not self.is_valid() or (self.reading and self.reading.date < today):
            return None
        account = load_account(self.subject, today)
        account.contract.end_reason = self.cleaned_data["reason"]
        with suppress(Refused):
            return leaving.cost_of_leaving(account, self.cleaned_data["date"])
        return None


class PaymentForm(Form):
    amount = euros(_("Ποσό, €"), validators=[checks.payment_amount])
    date = like(Payment, "date", initial=timezone.localdate, validators=[not_in_the_future])
    # Filled in beforehand, so that a form sent twice is one payment.
    transaction_id = like(Payment, "transaction_id", help_text=_("Αν υπάρχει κωδικός της τράπεζας, βάλτε εκείνον."))

    def prepare(self) -> None:
        self.initial["transaction_id"] = f"DESK-{uuid4().hex[:10].upper()}"
        if self.subject:
            self.fields["amount"].help_text = _("Υπόλοιπο: %s") % greek.euros(ledger.balance(self.subject.pk))

    def payee(self) -> Contract | None:
        return self.subject

    def clean(self) -> None:
        if self.errors or not (contract := self.payee()):
            return
        amount = self.cleaned_data["amount"]
        if contract.payments.filter(amount=amount, date=self.cleaned_data["date"], bounced=None).exists():
            self.doubt(_("Υπάρχει ήδη πληρωμή με το ίδιο ποσό και την ίδια ημερομηνία."))
        elif checks.far_above_debt(amount, ledger.balance(contract.pk)):
            self.doubt(_("Το ποσό είναι πολύ μεγαλύτερο από την οφειλή."))

    def clean_transaction_id(self) -> str:
        if Payment.objects.filter(transaction_id=self.cleaned_data["transaction_id"]).exists():
            raise forms.ValidationError(_("Αυτή η πληρωμή έχει ήδη καταχωριστεί."))
        return self.cleaned_data["transaction_id"]


class TariffForm(Form):
    tariff = like(Subscription, "tariff", label=_("Νέο τιμολόγιο ή πακέτο"))
    effective = forms.DateField(label=_("Ισχύει από"))

    def prepare(self) -> None:
        today = timezone.localdate()
        earliest = load_account(self.subject, today).billed_until() + DAY
        self.initial["effective"] = max(earliest, today + DAY)
        self.fields["effective"].help_text = _("Το νωρίτερο: %s, η πρώτη ημέρα χωρίς λογαριασμό.") % greek.day(earliest)

    clean_tariff = SignUpForm.clean_tariff

    def clean(self) -> None:
        if not self.errors and (tariff := self.cleaned_data["tariff"]):
            for doubt in checks.tariff_doubts(tariff, self.cleaned_data["effective"]):
                self.doubt(doubt)


class RequestForm(Form):
    kind = like(ChangeRequest, "kind")
    received = like(ChangeRequest, "received", initial=timezone.localdate, validators=[not_in_the_future])
    effective = like(ChangeRequest, "effective")
    tariff = like(ChangeRequest, "tariff")
    details = like(ChangeRequest, "details")
    clean = TariffForm.clean


class DayForm(Form):
    cost: leaving.LeavingCost | None = None
    day = forms.DateField(label=_("Τελευταία ημέρα"), initial=timezone.localdate)


class MovementForm(Form):
    amount = euros(_("Ποσό, €"))
    reason = like(Movement, "reason")

    def prepare(self) -> None:
        self.fields["amount"].help_text = _("Υπόλοιπο: %s") % greek.euros(ledger.balance(self.subject.pk))

    def clean(self) -> None:
        if not self.errors and self.subject.movements.filter(
            amount=self.cleaned_data["amount"], date=timezone.localdate()
        ):
            self.doubt(_("Το ίδιο ποσό έχει ήδη καταχωριστεί σήμερα."))


class RefundForm(MovementForm):
    header = "office/refund_account.html"


class AdjustmentForm(Form):
    kind = forms.ChoiceField(
        label=_("Είδος"), choices=[("credit", _("Πίστωση καλής θέλησης")), ("charge", _("Χρέωση"))]
    )
    amount = euros(_("Ποσό πριν από τους φόρους, €"))
    vat = forms.BooleanField(
        label=_("Με ΦΠΑ"), required=False, initial=True, help_text=_("Μπαίνει τότε στην προμήθεια, και έχει και το 5‰.")
    )
    reason = like(Charge, "formula", label=_("Αιτιολογία"), help_text=_("Τυπώνεται στον λογαριασμό."))

    def prepare(self) -> None:
        if not self.user.is_superuser:
            left = adjustments.room(load_account(self.subject, timezone.localdate()), self.user, credit=True)
            self.fields["amount"].help_text = _("Μπορείτε να πιστώσετε έως %s.") % greek.euros(left)

    def clean(self) -> None:
        if self.errors:
            return
        self.signed = self.cleaned_data["amount"] * (-1 if self.cleaned_data["kind"] == "credit" else 1)
        if self.subject.charges.filter(amount=self.signed, date=timezone.localdate()).exists():
            self.doubt(_("Το ίδιο ποσό έχει ήδη καταχωριστεί σήμερα."))


class VoidForm(Form):
    reason = like(Invoice, "reason", required=True, help_text=_("Τυπώνεται στο σημείωμα που λαμβάνει ο πελάτης."))
    tariff = like(Subscription, "tariff", label=_("Σωστό τιμολόγιο"), required=False)
    tax_id = like(Customer, "tax_id", label=_("ΑΦΜ του σωστού πελάτη"), required=False)
    name = like(Customer, "name", required=False, help_text=_("Μόνο αν ο πελάτης δεν υπάρχει ήδη."))
    move_payments = forms.BooleanField(label=_("Οι πληρωμές περνούν στη νέα σύμβαση"), required=False, initial=True)

    def prepare(self) -> None:
        account = load_account(self.subject, timezone.localdate())
        figures = {
            "count": len(account.live()),
            "billed": greek.euros(total(bill.total for bill in account.live())),
            "paid": greek.euros(total(payment.amount for payment in account.payments)),
        }
        self.fields["move_payments"].help_text = (
            _("Ακυρώνονται %(count)s παραστατικά, %(billed)s. Οι πληρωμές, %(paid)s, αλλιώς μένουν προς επιστροφή.")
            % figures
        )

    def clean(self) -> None:
        self.customer = None
        if self.errors:
            return
        tariff, name = self.cleaned_data["tariff"], self.cleaned_data["name"]
        if self.cleaned_data["tax_id"]:
            number = identifiers.tax_id(self.cleaned_data["tax_id"])
            self.customer = Customer.objects.filter(tax_id=number).first() or Customer(tax_id=number, name=name)
            if not self.customer.name:
                self.add_error("name", _("Δεν υπάρχει πελάτης με αυτό το ΑΦΜ: δώστε το όνομά του."))
        late = checks.tariff_doubts(tariff, self.subject.opening_date + DAY) if tariff else ()
        for doubt in (*checks.name_doubts(self.customer, name), *late):
            self.doubt(doubt)


class DepositForm(Form):
    amount = euros(_("Νέα εγγύηση, €"), required=False, help_text=_("Κενό: το ανώτατο επιτρεπτό."))


class PlanForm(Form):
    count = forms.IntegerField(label=_("Μηνιαίες δόσεις"), min_value=1)
    first_due = forms.DateField(label=_("Πρώτη δόση"), initial=lambda: add_months(timezone.localdate(), 1))


class DisputeForm(Form):
    text = like(Dispute, "subject")
    amount = like(Dispute, "amount")
