"""A contract's steps that end it and open the next: a move, a change of tenant, a transfer."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing import checks, supply_checks
from billing.flows import handover, moving
from billing.flows.succession import Outcome
from contracts import details, identifiers
from contracts.models import Contract, Customer, Subscription, SupplyPoint
from contracts.models.customers import usual_phases
from office.admin.contract_forms import ReadingForm
from office.admin.supply_fields import PROPERTY, STANDING, StandingFields, SupplyFields
from office.base import send_soon
from office.fields import like
from office.forwarding import FIELDS as FORWARDING
from office.forwarding import ForwardingFields
from office.steps import log, step, url_of
from revma import greek
from revma.period import DAY
from tariffs.catalogue import Catalogue

HAND_OVER = "contracts.hand_over_contract"
READING = tuple(ReadingForm.base_fields)
NEW_SUPPLY = ("address", "postcode", "city", "kva", "smart_meter")
WHO = ("tax_id", "name", "phone", "email")


class LastDayForm(ReadingForm):
    money = "office/outcome.html"
    # Set by the step, for the page that shows its rehearsal.
    outcome: Outcome

    def prepare(self) -> None:
        super().prepare()
        self.fields["date"].label, self.fields["date"].help_text = _("Τελευταία ημέρα"), ""


class MoveForm(SupplyFields, LastDayForm):
    supply_number = like(SupplyPoint, "number")
    start = like(Contract, "start", initial=timezone.localdate)
    opening_day = like(Contract, "opening_day")
    opening_night = like(Contract, "opening_night")
    yearly_kwh = like(Contract, "yearly_kwh")
    tariff = like(
        Subscription,
        "tariff",
        label=_("Άλλο τιμολόγιο"),
        required=False,
        help_text=_("Κενό: μένει το ίδιο, με τη διάρκεια και τις τιμές του."),
    )
    address = like(SupplyPoint, "address", required=False)
    postcode = like(SupplyPoint, "postcode", required=False)
    city = like(SupplyPoint, "city", required=False)
    kva = like(SupplyPoint, "kva", required=False, initial=8)
    smart_meter = like(SupplyPoint, "smart_meter")
    parts = (
        (_("1. Παλιά διεύθυνση"), READING),
        (_("2. Νέα σύμβαση"), ("supply_number", "start", "opening_day", "opening_night", "yearly_kwh", "tariff")),
        (_("3. Νέα παροχή, αν δεν την έχουμε ήδη"), NEW_SUPPLY),
        (_("4. Χρεώσεις της νέας παροχής"), (*PROPERTY, "multiplier", *STANDING)),
    )

    def prepare(self) -> None:
        super().prepare()
        self.fields["day"].required = False
        self.fields["date"].help_text = _("Η ένδειξη μπορεί να δοθεί αργότερα.")
        self.initial["yearly_kwh"] = self.subject.yearly_kwh

    def clean_supply_number(self) -> str:
        return identifiers.supply_number(self.cleaned_data["supply_number"])

    def clean_postcode(self) -> str:
        return (text := self.cleaned_data["postcode"]) and identifiers.postcode(text)

    def clean(self) -> None:
        malformed = bool(self.errors)
        super().clean()
        if malformed:
            return
        given, tariff = self.cleaned_data, self.cleaned_data["tariff"]
        current = self.subject.subscriptions.latest("start").tariff
        if tariff and tariff.use != current.use:
            self.add_error("tariff", _("Τιμολόγιο άλλης χρήσης δίνεται με αίτηση αλλαγής χρήσης, και μόνο τότε."))
        supply = SupplyPoint.objects.filter(number=given["supply_number"]).first() or self._new_supply()
        if supply:
            own = {name: given[name] for name in ("start", "opening_day", "opening_night", "yearly_kwh")}
            self.new = Contract(supply=supply, declared_kw=self.subject.declared_kw, **own)
            charges = {name: given.get(name) for name in (*PROPERTY, "multiplier", *STANDING, "ert_exempt")}
            self.facts = details.facts(charges, current.use)
            if given["municipality"]:
                self.facts["municipality_id"] = given["municipality"].pk
            elif given["area_m2"] and not details.on(supply, given["start"]).municipality_id:
                self.add_error("municipality", _("Χρειάζεται για τα δημοτικά τέλη."))
            whose = {"kva": supply.kva, "tax_id": self.subject.customer.tax_id}
            for doubt in checks.contract_doubts(given | whose, tariff or current):
                self.doubt(doubt)
            for doubt in checks.municipal_charge_doubts(given):
                self.doubt(doubt)

    def _new_supply(self) -> SupplyPoint | None:
        given = {name: value for name in NEW_SUPPLY if (value := self.cleaned_data[name])}
        if missing := [name for name in ("address", "postcode", "city", "kva") if name not in given]:
            for name in missing:
                self.add_error(name, _("Χρειάζεται, γιατί η παροχή είναι νέα για εμάς."))
            return None
        return SupplyPoint(number=self.cleaned_data["supply_number"], phases=usual_phases(given["kva"]), **given)


class HandoverForm(StandingFields, ForwardingFields, LastDayForm):
    tax_id = like(Customer, "tax_id", help_text=_("Αν ο πελάτης υπάρχει ήδη, αρκεί το ΑΦΜ."))
    name = like(Customer, "name", required=False)
    phone = like(Customer, "phone")
    email = like(Customer, "email", help_text=_("Χωρίς e-mail, οι λογαριασμοί στέλνονται ταχυδρομικά."))

    def clean_tax_id(self) -> str:
        return (text := self.cleaned_data["tax_id"]) and identifiers.tax_id(text)

    def clean(self) -> None:
        self.customer, self.malformed = None, bool(self.errors)
        super().clean()
        given = self.cleaned_data
        if self.malformed:
            return
        if known := Customer.objects.filter(tax_id=given["tax_id"]).first():
            self.customer = known
            if not set(greek.fold(given["name"]).split()) <= set(greek.fold(known.name).split()):
                self.doubt(_("Το ΑΦΜ ανήκει ήδη στον πελάτη «%s», και η σύμβαση θα μπει σε εκείνον.") % known)
        elif given["tax_id"] and given["name"]:
            self.customer = Customer(**{name: given[name] for name in WHO})
        elif given["tax_id"]:
            self.add_error("name", _("Δεν υπάρχει πελάτης με αυτό το ΑΦΜ: δώστε το όνομά του."))
        elif given["name"]:
            self.add_error("tax_id", _("Δώστε το ΑΦΜ εκείνου που συνεχίζει τη σύμβαση."))
        self.facts: dict[str, Any] = {}
        if self.customer and self.reading:
            self._ask_what_passes_on(self.customer, self.reading.date + DAY)

    def _ask_what_passes_on(self, customer: Customer, start: date) -> None:
        tariff = self.cleaned_data.get("tariff")
        use = tariff.use if tariff else details.use_on([self.subject], start)
        self.facts = details.facts(self.cleaned_data, use)
        given = self.cleaned_data | {"start": start, "tax_id": customer.tax_id}
        for doubt in supply_checks.of_new_contract(given, use, [self.subject], Catalogue()):
            self.doubt(doubt)


class TenantForm(HandoverForm):
    tariff = like(Subscription, "tariff")
    yearly_kwh = like(Contract, "yearly_kwh")
    deposit = like(Contract, "deposit", help_text=_("Κενό: υπολογίζεται. 0: καμία."))
    vulnerable = like(Contract, "vulnerable")
    life_support = like(Contract, "life_support")
    terms = ("yearly_kwh", "deposit", "vulnerable", "life_support")
    parts = (
        (_("1. Ένδειξη της παράδοσης"), READING),
        (_("2. Ποιος φεύγει"), FORWARDING),
        (_("3. Ποιος έρχεται"), (*WHO, "tariff", *terms, *STANDING)),
    )

    def clean(self) -> None:
        super().clean()
        if not self.malformed and self.reading:
            given = self.cleaned_data
            facts: dict[str, Any] = {"kva": self.subject.supply.kva, "opening_night": self.reading.night}
            facts |= {"yearly_kwh": given["yearly_kwh"], "start": self.reading.date + DAY}
            for doubt in checks.contract_doubts(facts, given["tariff"]):
                self.doubt(doubt)


class TransferForm(HandoverForm):
    reason = forms.ChoiceField(
        label=_("Αιτία"), choices=[("transfer", _("Διαζύγιο, πώληση επιχείρησης ή άλλη")), ("death", _("Θάνατος"))]
    )
    takes_balance = forms.BooleanField(
        label=_("Αναλαμβάνει το υπόλοιπο και την εγγύηση"),
        required=False,
        help_text=_("Μόνο με γραπτή συμφωνία ή ως κληρονόμος. Αλλιώς μένουν στον προηγούμενο ή στην κληρονομιά."),
    )
    parts = (
        (_("1. Ένδειξη της παράδοσης"), ("reason", *READING)),
        (_("2. Ποιος συνεχίζει"), (*WHO, "takes_balance", *STANDING)),
        (_("3. Για τον τελικό λογαριασμό"), FORWARDING),
    )

    def prepare(self) -> None:
        super().prepare()
        self.fields["tax_id"].required = False
        self.fields["tax_id"].help_text = _("Σε θάνατο μένει κενό, αν δεν συνεχίζει κανείς.")


def _running(contract: Contract) -> bool:
    return not contract.end


def _flow(label: Any, form: type[LastDayForm], intro: Any) -> Any:
    return step(label, HAND_OVER, form=form, intro=intro, when=_running, rare=True, trial=True)


def _finish(request: HttpRequest, form: LastDayForm, outcome: Outcome, label: str) -> HttpResponse:
    form.outcome = outcome
    if outcome.new:
        log(request, outcome.new, label)
    send_soon()
    messages.success(request, gettext("Καταχωρίστηκε: %s.") % label)
    return redirect(url_of((outcome.new or outcome.old).customer, "page"))


class FlowSteps:
    @_flow(
        _("Μετακόμιση"),
        MoveForm,
        _("Η σύμβαση λήγει χωρίς ρήτρα και συνεχίζεται στη νέα διεύθυνση, με την εγγύηση και τυχόν πίστωσή της."),
    )
    def move_house(self, request: HttpRequest, contract: Contract, form: Any) -> HttpResponse:
        given = form.cleaned_data
        if form.reading:
            form.reading.save()
        outcome = moving.move_house(
            contract, given["date"], form.new, timezone.localdate(), given["tariff"], facts=form.facts
        )
        return _finish(request, form, outcome, gettext("Μετακόμιση"))

    @_flow(
        _("Αλλαγή ενοικιαστή"),
        TenantForm,
        _("Μία ένδειξη κλείνει αυτή τη σύμβαση και ανοίγει την επόμενη. Καθένας οφείλει μόνο τις δικές του ημέρες."),
    )
    def change_tenant(self, request: HttpRequest, contract: Contract, form: Any) -> HttpResponse:
        given = form.cleaned_data
        form.reading.save()
        form.save_forwarding()
        new = Contract(customer=form.customer, **{name: given[name] for name in form.terms})
        outcome = handover.change_tenant(
            contract, given["date"], new, given["tariff"], timezone.localdate(), facts=form.facts
        )
        return _finish(request, form, outcome, gettext("Αλλαγή ενοικιαστή"))

    @_flow(
        _("Θάνατος ή μεταβίβαση"),
        TransferForm,
        _("Άλλος συνεχίζει με το ίδιο τιμολόγιο και διάρκεια, χωρίς ρήτρα. Οι λογαριασμοί δεν αλλάζουν όνομα."),
    )
    def transfer(self, request: HttpRequest, contract: Contract, form: Any) -> HttpResponse:
        given = form.cleaned_data
        form.reading.save()
        form.save_forwarding()
        choices = {"death": given["reason"] == "death", "takes_balance": given["takes_balance"], "facts": form.facts}
        outcome = handover.transfer(contract, given["date"], form.customer, timezone.localdate(), **choices)
        if given["refund_iban"]:
            # After a death too: it is the heirs'.
            Customer.objects.filter(pk=contract.customer_id).update(refund_iban=given["refund_iban"])
        return _finish(request, form, outcome, gettext("Θάνατος ή μεταβίβαση"))
