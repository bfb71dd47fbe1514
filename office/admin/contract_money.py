"""What finance does to a contract."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.services import adjustments, deposits, payments, runs, voiding
from contracts.models import Contract
from office.admin import contract_forms as step_forms
from office.admin.contract_steps import report, running, today
from office.base import send_soon
from office.fields import Form
from office.steps import StepsMixin, step


class FinanceSteps(StepsMixin):
    @step(
        _("Έκδοση λογαριασμών τώρα"),
        "billing.add_run",
        rare=True,
        intro=_("Εκδίδει για αυτή τη σύμβαση ό,τι θα εξέδιδε σήμερα η ημερήσια έκδοση."),
        trial=True,
    )
    def bill(self, request: HttpRequest, contract: Contract, form: Form) -> str:
        return report(request, runs.bill_now(contract, today()), gettext("Δεν υπάρχει κάτι προς έκδοση."))

    @step(
        _("Επιστροφή χρημάτων"),
        "billing.add_movement",
        form=step_forms.RefundForm,
        rare=True,
        intro=_("Καταχωρίστε την αφού γίνει το έμβασμα."),
        trial=True,
    )
    def refund(self, request: HttpRequest, contract: Contract, form: Form) -> None:
        payments.refund(contract, form.cleaned_data["amount"], form.cleaned_data["reason"], today())

    @step(
        _("Έκτακτη πίστωση ή χρέωση"),
        adjustments.SMALL,
        adjustments.LARGE,
        form=step_forms.AdjustmentForm,
        rare=True,
        intro=_("Μπαίνει στον επόμενο λογαριασμό ή, μετά τον τελικό, σε σημείωμα."),
        trial=True,
    )
    def adjust(self, request: Any, contract: Contract, form: Any) -> None:
        given = form.cleaned_data
        adjustments.adjust(contract, form.signed, given["reason"], today(), vat=given["vat"], user=request.user)

    @step(
        _("Ακύρωση σύμβασης"),
        "billing.correct_invoice",
        form=step_forms.VoidForm,
        when=lambda contract: not contract.voided,
        rare=True,
        intro=_(
            "Για σύμβαση που καταχωρίστηκε σε λάθος πελάτη ή τιμολόγιο. Κάθε παραστατικό της ακυρώνεται. Αν δώσετε τον "
            "σωστό πελάτη ή το σωστό τιμολόγιο, καταχωρίζεται ξανά με τις ενδείξεις της και τιμολογείται από την αρχή."
        ),
    )
    def void(self, request: HttpRequest, contract: Contract, form: Any) -> HttpResponse:
        given = form.cleaned_data
        if form.customer and not form.customer.pk:
            form.customer.save()
        right = {"customer": form.customer, "tariff": given["tariff"], "move_payments": given["move_payments"]}
        successor = voiding.void_contract(contract, given["reason"], today(), **right)
        send_soon()
        messages.success(request, _("Η σύμβαση ακυρώθηκε."))
        if successor:
            messages.success(
                request, report(request, runs.bill_now(successor, today()), gettext("Η σύμβαση καταχωρίστηκε."))
            )
        return redirect(self.home(successor or contract))

    @step(_("Διαγραφή οφειλής"), "billing.add_movement", form=step_forms.MovementForm, rare=True, trial=True)
    def write_off(self, request: HttpRequest, contract: Contract, form: Form) -> None:
        payments.write_off(contract, form.cleaned_data["amount"], form.cleaned_data["reason"], today())

    @step(
        _("Νέα εγγύηση λόγω απόκλισης"),
        "billing.add_charge",
        when=running,
        rare=True,
        intro=_("Η εγγύηση γίνεται όση οι τελευταίοι λογαριασμοί. Η διαφορά πάει στον επόμενο, με ειδοποίηση."),
        trial=True,
    )
    def reset_deposit(self, request: HttpRequest, contract: Contract, form: Form) -> str:
        send_soon()
        return deposits.reset_after_deviation(contract, today()).formula

    @step(
        _("Αύξηση εγγύησης λόγω καθυστερήσεων"),
        "billing.add_charge",
        form=step_forms.DepositForm,
        when=running,
        rare=True,
        trial=True,
    )
    def raise_deposit(self, request: HttpRequest, contract: Contract, form: Form) -> str:
        send_soon()
        return deposits.raise_after_lateness(contract, form.cleaned_data["amount"], today()).formula
