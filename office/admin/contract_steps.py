"""What an agent does to a contract."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.cycle.load import load_account
from billing.imports.contracts import ContractImporter
from billing.insight.compare import compare
from billing.models import ChangeRequest, Payment
from billing.policies.settling import waits_for_the_operator
from billing.services import changes, leaving, pauses, payments, runs
from contracts import details
from contracts.models import Contract
from office.admin import contract_forms as step_forms
from office.base import send_soon
from office.fields import Form
from office.steps import StepsMixin, log, show, step, url_of
from revma import greek
from revma.errors import Refused
from revma.tables.read import Row

VIEW, CHANGE = "contracts.view_contract", "contracts.change_contract"
today = timezone.localdate


def running(contract: Contract) -> bool:
    return not contract.end


def report(request: HttpRequest, tally: runs.Tally, otherwise: str) -> str:
    """What billing one contract at once came to."""
    for held in tally.held:
        messages.warning(request, gettext("Κρατήθηκε: %s") % held)
    if not tally.count:
        return otherwise
    send_soon()
    return gettext("Νέα παραστατικά: %(count)s, συνολικά %(sum)s.") % {
        "count": tally.count,
        "sum": greek.euros(tally.amount),
    }


class AgentSteps(StepsMixin):
    @step(_("Νέα σύμβαση"), "contracts.add_contract", form=step_forms.SignUpForm, on_list=True, icon="person_add")
    def sign_up(self, request: Any, form: Form) -> HttpResponse:
        given = {key: value for key, value in form.cleaned_data.items() if value not in (None, "")}
        given |= {"tariff": given["tariff"].code, "use": given["tariff"].use}
        given["options"] = " ".join(sorted(given["options"]))
        given |= {"municipality": given["municipality"].name} if "municipality" in given else {}
        importer, row = ContractImporter(today()), Row(1, [], given)
        importer.user = request.user
        importer.take([row])
        for key, message in row.faults:
            form.add_error(key if key in form.fields else None, message)
        if row.faults:
            raise Refused
        contract = Contract.objects.get(supply__number=given["supply_number"], start=given["start"], voided=None)
        if importer.notes:
            messages.warning(request, _("Ο πελάτης υπήρχε ήδη, και κράτησε τα στοιχεία που είχε."))
        if details.lacks_zone_price(then := details.on(contract.supply, contract.start)):
            messages.warning(request, _("Η παροχή δεν έχει τιμή ζώνης: οι λογαριασμοί της δεν θα έχουν ΤΑΠ ή ΤΤΑ."))
        if not then.area_m2:
            messages.warning(request, _("Η παροχή δεν έχει εμβαδόν: οι λογαριασμοί της δεν θα έχουν δημοτικά τέλη."))
        log(request, contract, gettext("Νέα σύμβαση"))
        messages.success(request, _("Η σύμβαση καταχωρίστηκε."))
        return redirect(self.home(contract))

    @step(
        _("Ένδειξη"),
        "contracts.add_reading",
        form=step_forms.ReadingForm,
        icon="speed",
        intro=_("Αλλαγή ή μηδενισμός μετρητή καταχωρίζεται από τις «Ενδείξεις»."),
    )
    def reading(self, request: HttpRequest, contract: Contract, form: Any) -> str:
        form.reading.save()
        account = load_account(contract, today())
        if form.reading.by_customer and waits_for_the_operator(account.term_on(form.reading.date).terms):
            return gettext("Η ένδειξη καταχωρίστηκε. Σε αυτό το τιμολόγιο εκκαθαρίζεται μόνο με «Εκκαθάριση τώρα».")
        if form.reading.date <= account.settled_until():
            return gettext("Η ένδειξη καταχωρίστηκε, αλλά η ημέρα της έχει ήδη εκκαθαριστεί.")
        return gettext("Η ένδειξη καταχωρίστηκε. Θα τη λάβει υπόψη η επόμενη έκδοση λογαριασμών.")

    @step(_("Πληρωμή"), "billing.add_payment", form=step_forms.PaymentForm, icon="payments")
    def payment(self, request: HttpRequest, contract: Contract, form: Form) -> str:
        payments.record([Payment(contract=contract, **form.cleaned_data)], today())
        send_soon()
        return gettext("Καταχωρίστηκε πληρωμή %s.") % greek.euros(form.cleaned_data["amount"])

    @step(
        _("Εκκαθάριση τώρα"),
        CHANGE,
        "billing.add_run",
        form=step_forms.SettleForm,
        icon="receipt_long",
        intro=_("Δώστε νέα ένδειξη, ή αφήστε την κενή για να χρησιμοποιηθεί η τελευταία."),
        trial=True,
    )
    def settle(self, request: HttpRequest, contract: Contract, form: Any) -> str:
        if form.reading:
            form.reading.save()
        tally = runs.settle_on_request(contract, today())
        later = gettext("Η σημερινή ένδειξη θα εκκαθαριστεί αύριο.")
        return report(request, tally, gettext("Η αίτηση εκκαθάρισης καταχωρίστηκε.") if tally.held else later)

    @step(_("Ποιο τιμολόγιο συμφέρει;"), VIEW, page=True, when=running, icon="leaderboard")
    def best_tariff(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        account = load_account(contract, today())
        comparison = compare(account)
        try:
            fee = leaving.cost_of_leaving(account, max(today(), contract.start)).exit_fee
        except Refused:
            fee = None
        return show(
            request, "compare", _("Ποιο τιμολόγιο συμφέρει;"), contract=contract, comparison=comparison, leaving_fee=fee
        )

    @step(
        _("Αλλαγή τιμολογίου"),
        CHANGE,
        form=step_forms.TariffForm,
        when=running,
        icon="swap_horiz",
        intro=_("Νέο τιμολόγιο αρχίζει νέα διάρκεια. Άλλο πακέτο της ίδιας οικογένειας κρατά όση τρέχει."),
    )
    def change_tariff(self, request: HttpRequest, contract: Contract, form: Form) -> None:
        changes.change_tariff(contract, form.cleaned_data["tariff"], form.cleaned_data["effective"], today())

    @step(_("Κόστος αποχώρησης"), VIEW, page=True, icon="calculate", rare=True)
    def leaving_cost(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        form = step_forms.DayForm(request.GET or {"day": greek.day(contract.end or today())})
        if form.is_valid():
            try:
                form.cost = leaving.leaving_cost(contract, form.cleaned_data["day"], today())
            except Refused as error:
                form.add_error("day", str(error))
        return show(request, "leaving_cost", _("Κόστος αποχώρησης"), contract=contract, form=form)

    @step(
        _("Λήξη σύμβασης"),
        CHANGE,
        form=step_forms.EndForm,
        when=running,
        icon="logout",
        intro=_(
            "Ο τελικός λογαριασμός εκδίδεται όταν υπάρχει ένδειξη της τελευταίας ημέρας· μπορεί να δοθεί αργότερα."
        ),
        trial=True,
    )
    def end_contract(self, request: HttpRequest, contract: Contract, form: Any) -> str:
        if form.reading:
            form.reading.save()
        form.save_forwarding()
        leaving.end_contract(contract, form.cleaned_data["date"], form.cleaned_data["reason"])
        return report(request, runs.bill_now(contract, today()), gettext("Η λήξη καταχωρίστηκε."))

    @step(
        _("Ανάκληση λήξης"),
        CHANGE,
        when=lambda contract: contract.end and contract.end_reason != "debt" and not contract.voided,
        rare=True,
    )
    def take_back_end(self, request: HttpRequest, contract: Contract, form: Form) -> None:
        leaving.take_back_end(contract)

    @step(_("Αίτηση αλλαγής"), "billing.add_changerequest", form=step_forms.RequestForm, when=running, rare=True)
    def new_request(self, request: HttpRequest, contract: Contract, form: Form) -> HttpResponse:
        return redirect(url_of(changes.submit(ChangeRequest(contract=contract, **form.cleaned_data))))

    @step(
        _("Διακανονισμός"),
        "billing.add_instalmentplan",
        form=step_forms.PlanForm,
        rare=True,
        intro=_("Όλο το σημερινό υπόλοιπο μοιράζεται σε ίσες μηνιαίες δόσεις."),
        trial=True,
    )
    def plan(self, request: HttpRequest, contract: Contract, form: Form) -> None:
        pauses.agree_plan(contract, form.cleaned_data["count"], form.cleaned_data["first_due"], today())
        send_soon()

    @step(
        _("Αμφισβήτηση"),
        "billing.add_dispute",
        form=step_forms.DisputeForm,
        rare=True,
        intro=_("Όσο εκκρεμεί, δεν γίνεται αποκοπή ούτε καταγγελία."),
    )
    def dispute(self, request: HttpRequest, contract: Contract, form: Form) -> None:
        pauses.open_dispute(contract, form.cleaned_data["text"], today(), form.cleaned_data["amount"])
        send_soon()
