"""Payments, and the clerk's decisions on those that wait."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.insight import payers
from billing.models import Payment
from billing.services import matching, payments
from contracts.models import Contract
from office.admin.contract_forms import PaymentForm
from office.base import OfContract, Record, badge, figure, send_soon, status_filter
from office.fields import Form, euros, like
from office.filters import DayRangeFilter
from office.steps import log, step, url_of
from revma import greek

MATCH = "billing.match_payment"
Doubt = Payment.Doubt
FEWEST_SHARES, MOST_SHARES = 4, 50


class ReferencedPaymentForm(PaymentForm):
    reference = like(Payment, "reference", required=True)
    field_order = ["reference"]

    def payee(self) -> Contract | None:
        trial = Payment(**{name: self.cleaned_data[name] for name in ("date", "amount", "reference")})
        matching.match_references([trial])
        return trial.contract


class MatchForm(Form):
    contract = like(Payment, "contract", required=True, help_text=_("Όνομα, ΑΦΜ, τηλέφωνο ή αριθμός παροχής."))
    header, footer = "office/matching.html", "office/suggestions.html"

    def suggestions(self) -> list[payers.Suggestion]:
        return payers.suggestions(self.subject)

    def prepare(self) -> None:
        # A suggestion's button chooses and confirms at once.
        if suggested := self.data.get("suggested"):
            self.data = {"contract": suggested}


class SplitForm(Form):
    """Starts from the contracts that the payment quotes, each with what it owes."""

    header = "office/matching.html"

    def prepare(self) -> None:
        quoted = sorted(matching.quoted([self.subject.reference])[0].payees)[:MOST_SHARES]
        owed, self.rows = matching.balances(quoted), range(max(len(quoted) + 1, FEWEST_SHARES))
        for row in self.rows:
            self.fields[f"contract_{row}"] = like(Payment, "contract", required=False)
            self.fields[f"amount_{row}"] = euros(_("Ποσό, €"), required=False)
        for row, pk in enumerate(quoted):
            self.initial.update({f"contract_{row}": pk, f"amount_{row}": owed[pk] if owed[pk] > 0 else None})
        self.parts = ((greek.euros(self.subject.amount.amount), tuple(self.fields)),)

    def clean(self) -> None:
        self.shares: dict[int, Any] = {}
        for row in () if self.errors else self.rows:
            contract, amount = self.cleaned_data[f"contract_{row}"], self.cleaned_data[f"amount_{row}"]
            if amount and not contract:
                self.add_error(f"contract_{row}", _("Διαλέξτε σύμβαση."))
            elif amount:
                self.shares[contract.pk] = self.shares.get(contract.pk, 0) + amount
        if not self.errors and len(self.shares) < 2:
            raise forms.ValidationError(_("Δώστε ποσά για δύο τουλάχιστον συμβάσεις."))


def stands(payment: Payment) -> bool:
    return not payment.bounced


def waiting(rows: Any) -> Any:
    return rows.filter(contract=None, bounced=None)


@admin.register(Payment)
class PaymentAdmin(Record, OfContract):
    list_display = ["transaction_id", "date", "sum", "state", "whose", "payer", "text"]
    list_filter = [
        status_filter(
            _("κατάσταση"),
            unmatched=(_("Χωρίς πελάτη"), waiting),
            repeats=(_("Πιθανές επαναλήψεις"), lambda rows: waiting(rows).filter(doubt=Doubt.REPEAT)),
            batches=(_("Δέσμες χωρίς ανάλυση"), lambda rows: waiting(rows).filter(doubt=Doubt.BATCH)),
            bounced=(_("Επιστράφηκαν"), lambda rows: rows.exclude(bounced=None).filter(void="")),
        ),
        ("date", DayRangeFilter),
    ]
    own_key = "transaction_id"
    summary = "payment"
    sum = figure("amount", _("ποσό"))

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        return []

    def summary_context(self, request: HttpRequest, record: Payment) -> dict[str, Any]:
        others = [record.twin, record.part_of, *record.parts.all(), *waiting(record.repeats)]
        following = waiting(Payment.objects).exclude(pk=record.pk).order_by("pk")
        return {
            "payment": record,
            "shown": [(each, self.state(each)) for each in (record, *filter(None, others))],
            "following": record.doubt and (following.filter(pk__gt=record.pk).first() or following.first()),
        }

    @admin.display(description=_("αιτιολογία πληρωμής"))
    def text(self, payment: Payment) -> str:
        return payment.reference if len(payment.reference) <= 60 else f"{payment.reference[:60]}…"

    @admin.display(description=_("κατάσταση"))
    def state(self, payment: Payment) -> str:
        if payment.void:
            return badge(payment.get_void_display())
        if payment.bounced:
            return badge(f"{_('Επιστράφηκε')} {greek.day(payment.bounced)}", "bad")
        return "" if payment.contract_id else badge(payment.get_doubt_display() or _("Χωρίς πελάτη"), "warn")

    @step(_("Νέα πληρωμή"), "billing.add_payment", form=ReferencedPaymentForm, on_list=True, icon="add")
    def record(self, request: HttpRequest, form: Form) -> HttpResponse:
        payments.record([payment := Payment(**form.cleaned_data)], timezone.localdate())
        log(request, payment, gettext("Νέα πληρωμή"))
        send_soon()
        if payment.waits:
            messages.warning(
                request, _("Η πληρωμή καταχωρίστηκε, αλλά η αιτιολογία δεν δείχνει πελάτη: περιμένει αντιστοίχιση.")
            )
        else:
            messages.success(request, gettext("Καταχωρίστηκε πληρωμή %s.") % greek.euros(payment.amount.amount))
        return redirect(url_of(payment))

    @step(
        _("Έχει ήδη καταχωριστεί"),
        MATCH,
        when=lambda payment: payment.waits,
        icon="content_copy",
        intro=_("Τα ίδια χρήματα υπάρχουν σε άλλη πληρωμή, οπότε αυτή βγαίνει από τα βιβλία."),
    )
    def dismiss(self, request: HttpRequest, payment: Payment, form: Form) -> None:
        payments.dismiss_repeat(payment, timezone.localdate())

    @step(
        _("Είναι χωριστή πληρωμή"),
        MATCH,
        when=lambda payment: payment.waits and payment.doubt == Doubt.REPEAT,
        icon="check",
        intro=_("Πιστώνεται στη σύμβαση που δείχνει η αιτιολογία της."),
    )
    def accept(self, request: HttpRequest, payment: Payment, form: Form) -> None:
        payments.accept_repeat(payment, timezone.localdate())
        send_soon()

    @step(
        _("Αντιστοίχιση σε σύμβαση"),
        MATCH,
        form=MatchForm,
        when=stands,
        icon="link",
        intro=_("Η πληρωμή μετρά από την ημερομηνία αξίας της."),
    )
    def match(self, request: HttpRequest, payment: Payment, form: Form) -> None:
        payments.match(payment, form.cleaned_data["contract"], timezone.localdate())
        send_soon()

    @step(
        _("Μοίρασμα σε συμβάσεις"),
        MATCH,
        form=SplitForm,
        when=lambda payment: stands(payment) and not payment.part_of_id,
        icon="call_split",
        intro=_("Τα μέρη πρέπει να αθροίζουν στο ποσό της πληρωμής. Μετρούν από την ημερομηνία αξίας της."),
    )
    def split(self, request: HttpRequest, payment: Payment, form: Any) -> None:
        payments.split(payment, form.shares, timezone.localdate())
        send_soon()

    @step(
        _("Επιστράφηκε από την τράπεζα"),
        "billing.bounce_payment",
        when=stands,
        icon="undo",
        intro=_("Η πληρωμή παύει να μετρά, σαν να μην έγινε. Έτσι ακυρώνεται και μια λάθος καταχώριση."),
    )
    def bounce(self, request: HttpRequest, payment: Payment, form: Form) -> None:
        payments.bounce(payment, timezone.localdate())
