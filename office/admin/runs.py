from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import F, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing import months, tasks
from billing.models import Hold, Run
from billing.reversal import run as reversal
from billing.services import holds, runs
from billing.tasks import reverse_run
from office.admin.bulk import many
from office.admin.contract_steps import report
from office.admin.dry_runs import DryRunPages
from office.base import OfContract, Record, badge, status_filter
from office.fields import Form, like
from office.steps import log, step, url_of
from revma import background, greek
from revma.period import add_months

RELEASE = "billing.release_hold"


class RunForm(Form):
    date = like(
        Run, "date", initial=timezone.localdate, help_text=_("Τιμολογούνται οι περίοδοι που έληξαν πριν από αυτήν.")
    )
    dry = like(Run, "dry", label=_("Δοκιμαστική: δείχνει τα σύνολα χωρίς να εκδίδει"))
    everyone = like(Run, "everyone", label=_("Εξετάζει και τις συμβάσεις χωρίς εκκρεμότητα: αργεί περισσότερο"))

    def clean(self) -> None:
        day, today = self.cleaned_data.get("date"), timezone.localdate()
        if day and day > (add_months(today, 24) if self.cleaned_data.get("dry") else today):
            raise forms.ValidationError({"date": _("Μελλοντική ημερομηνία έχει μόνο η δοκιμαστική, έως δύο χρόνια.")})
        # A closed day is refused outright by the run itself, so there is nothing to ask.
        if day and day >= months.first_open_day() and (warning := runs.backdating_warning(day)):
            self.doubt(warning)


class ReversalForm(Form):
    footer = "office/reversal.html"

    def prepare(self) -> None:
        self.standing = reversal.standing(self.subject)


@admin.register(Run)
class RunAdmin(DryRunPages, Record):
    list_display = ["date", "kind", "started", "state"]
    fields = ["date", "kind", "everyone", "started", "finished"]
    summary = "run"

    @admin.display(description=_("είδος"))
    def kind(self, run: Run) -> str:
        return gettext("Δοκιμαστική") if run.dry else gettext("Κανονική")

    @admin.display(description=_("κατάσταση"))
    def state(self, run: Run) -> str:
        if run.reversed:
            return badge(_("Αντιλογισμός"), "warn")
        return badge(_("Ολοκληρώθηκε"), "good") if run.finished else badge(_("Δεν έχει ολοκληρωθεί"), "warn")

    def summary_context(self, request: HttpRequest, record: Run) -> dict[str, Any]:
        progress = runs.progress_of(record)
        percent = 50 * (progress.billed + progress.done) // (progress.total or 1)
        context = {"run": record, "progress": progress, "percent": percent, "tally": runs.tally_of(record)}
        return context | {"standing": record.reversed and reversal.standing(record)}

    @step(_("Νέα τιμολόγηση"), "billing.add_run", form=RunForm, on_list=True, icon="play_circle")
    def start(self, request: HttpRequest, form: Form) -> HttpResponse:
        given = form.cleaned_data
        run = runs.create_run(given["date"], dry=given["dry"], everyone=given["everyone"])
        log(request, run, gettext("Νέα τιμολόγηση"))
        background.start(tasks.start_run, run.pk)
        return redirect(url_of(run))

    @step(
        _("Συνέχιση"),
        "billing.add_run",
        when=lambda run: not run.finished and not run.reversed,
        icon="resume",
        intro=_("Για τιμολόγηση που διακόπηκε. Ό,τι έχει εκδοθεί δεν εκδίδεται ξανά."),
    )
    def resume(self, request: HttpRequest, run: Run, form: Form) -> None:
        Run.objects.filter(pk=run.pk, reversed=None).update(error="")
        background.start(tasks.start_run, run.pk)

    @step(
        _("Αντιλογισμός"),
        "billing.correct_invoice",
        form=ReversalForm,
        when=lambda run: run.early,
        icon="undo",
        intro=_(
            "Για τιμολόγηση που έγινε κατά λάθος με μελλοντική ημερομηνία. Κάθε παραστατικό της ακυρώνεται με σημείωμα "
            "της ίδιας ημερομηνίας, και οι συμβάσεις συνεχίζουν σαν να μην είχε γίνει."
        ),
    )
    def reverse(self, request: HttpRequest, run: Run, form: Form) -> str:
        reversal.begin(run, timezone.localdate())
        background.start(reverse_run, run.pk)
        return gettext("Ο αντιλογισμός ξεκίνησε.")


@admin.register(Hold)
class HoldAdmin(Record, OfContract):
    list_display = ["reason", "whose", "message", "since", "state"]
    list_filter = [
        status_filter(_("κατάσταση"), open=(_("Κρατούνται"), lambda rows: rows.filter(closed=None))),
        "reason",
    ]
    fields = ["whose", "kind", "first_day", "last_day", "since", "state", "released_by"]
    ordering = [F("closed").desc(nulls_first=True), "-pk"]
    summary = "hold"
    actions = [
        many(
            "release",
            _("Έγκριση και έκδοση"),
            RELEASE,
            Q(closed=None, reason__in=Hold.RELEASABLE),
            money=_("Θα εκδοθούν"),
        ),
        many("retry", _("Διορθώθηκε: νέα προσπάθεια"), RELEASE, Q(closed=None), money=_("Θα εκδοθούν")),
    ]

    @admin.display(description=_("κατάσταση"))
    def state(self, hold: Hold) -> str:
        if not hold.closed:
            return badge(_("Κρατείται"), "warn")
        return badge(_("Εγκρίθηκε") if hold.released else _("Έκλεισε"), "good")

    def summary_context(self, request: HttpRequest, record: Hold) -> dict[str, Any]:
        following = Hold.objects.filter(closed=None).exclude(pk=record.pk).order_by("pk").first()
        readings = record.contract.readings.order_by("-date")[:6]
        return {"hold": record, "held": self.held(request, record), "readings": readings, "following": following}

    def held(self, request: HttpRequest, hold: Hold) -> str:
        amount = holds.held_amount(hold, timezone.localdate())
        return "" if amount is None else gettext("Ποσό που κρατείται: %s") % greek.euros(amount)

    @step(
        _("Έγκριση και έκδοση"),
        RELEASE,
        when=lambda hold: hold.releasable,
        icon="check",
        intro=_("Βεβαιώνετε ότι τα στοιχεία είναι σωστά, και ο λογαριασμός εκδίδεται τώρα."),
        says=held,
        trial=True,
    )
    def release(self, request: Any, hold: Hold, form: Form) -> str:
        tally = runs.release(hold, request.user, timezone.localdate())
        return report(request, tally, gettext("Δεν εκδόθηκε λογαριασμός."))

    @step(
        _("Διορθώθηκε: νέα προσπάθεια"),
        RELEASE,
        when=lambda hold: not hold.closed,
        icon="refresh",
        intro=_("Αν η αιτία έχει λείψει, ο λογαριασμός εκδίδεται τώρα."),
        trial=True,
    )
    def retry(self, request: HttpRequest, hold: Hold, form: Form) -> str:
        return report(request, runs.bill_now(hold.contract, timezone.localdate()), gettext("Δεν εκδόθηκε λογαριασμός."))
