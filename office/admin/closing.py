"""Closing months: what is still open, the two acts, and their log."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing import months
from billing.closing import acts, checklist
from billing.models import Closing
from billing.services import rechecks
from office.admin.jobs import start_job
from office.base import Record, badge
from office.fields import Form, like
from office.steps import show, step, url_of
from revma.errors import Refused
from revma.period import DAY, add_months
from revma.tables import values

CLOSE = "billing.close_month"
EXAMPLES = 8


class MonthField(forms.CharField):
    def __init__(self, **options: Any) -> None:
        super().__init__(label=_("Μήνας"), max_length=30, **options)

    def clean(self, value: Any) -> date:
        try:
            return values.month(super().clean(value))
        except values.BadValue as error:
            raise forms.ValidationError(str(error)) from None


def last_ended() -> date:
    return add_months(timezone.localdate().replace(day=1), -1)


class CloseForm(Form):
    month = MonthField(initial=lambda: f"{last_ended():%m/%Y}")

    def clean(self) -> None:
        if not (month := self.cleaned_data.get("month")):
            return
        try:
            acts.require_ended(month, timezone.localdate())
        except Refused as error:
            raise forms.ValidationError({"month": str(error)}) from None
        if acts.is_closed(month):
            self.add_error("month", gettext("Ο μήνας %s είναι ήδη κλεισμένος.") % f"{month:%m/%Y}")
        elif still_open := [f"{item.title}: {n}" for item in checklist.items(month) if (n := item.rows.count())]:
            self.doubt(gettext("Υπάρχουν εκκρεμότητες. %s.") % ". ".join(still_open))


class ReopenForm(Form):
    month = MonthField()
    reason = like(Closing, "reason", required=True, help_text=_("Τη βλέπει ο ελεγκτής, με το όνομά σας και την ώρα."))

    def prepare(self) -> None:
        if (first := months.first_open_day()) > date.min:
            self.fields["month"].initial = f"{first - DAY:%m/%Y}"


@admin.register(Closing)
class ClosingAdmin(Record):
    list_display = fields = ["what", "which", "open_from", "by", "created", "reason"]
    about = _("Κάθε κλείσιμο και κάθε άνοιγμα μήνα. Το ιστορικό αυτό δεν αλλάζει.")

    @admin.display(description=_("πράξη"))
    def what(self, closing: Closing) -> str:
        return badge(closing.get_act_display(), "good" if closing.act == Closing.Act.CLOSE else "warn")

    @admin.display(description=_("μήνας"))
    def which(self, closing: Closing) -> str:
        return f"{closing.month:%m/%Y}"

    def home(self, record: Any) -> str:
        return url_of(Closing, "overview")

    @step(_("Εκκρεμότητες πριν από το κλείσιμο"), "billing.view_closing", page=True, on_list=True, icon="checklist")
    def overview(self, request: HttpRequest) -> HttpResponse:
        rechecks.check_some(timezone.localdate())
        first_open, latest = months.first_open_day(), last_ended()
        choices = [month for back in range(11, -1, -1) if (month := add_months(latest, -back)) >= first_open]
        # Months close in order, but the first closing of all takes in the whole past.
        usual = choices[0] if choices and first_open > date.min else latest
        month = next((each for each in choices if f"{each:%Y-%m}" == request.GET.get("month")), usual)
        return show(
            request,
            "closing",
            _("Κλείσιμο μήνα"),
            closed_until=first_open > date.min and first_open - DAY,
            first_open=first_open,
            choices=choices,
            month=month,
            items=[_shown(item) for item in checklist.items(month)] if choices else [],
            acts=Closing.objects.order_by("-pk")[:EXAMPLES],
        )

    @step(
        _("Κλείσιμο μήνα"),
        CLOSE,
        form=CloseForm,
        on_list=True,
        icon="lock",
        intro=_(
            "Κλείνει τον μήνα και όλους τους προηγούμενους. Οι αναφορές τους δεν θα αλλάξουν πια: δεν εκδίδεται "
            "παραστατικό με ημερομηνία τους, και ό,τι έρθει αργότερα καταχωρίζεται την πρώτη ανοιχτή ημέρα."
        ),
    )
    def close(self, request: HttpRequest, form: Form) -> HttpResponse:
        month = form.cleaned_data["month"]
        return start_job(request, "close", f"{gettext('Κλείσιμο μήνα')} {month:%m/%Y}", CLOSE, month=str(month))

    @step(
        _("Άνοιγμα κλεισμένου μήνα"),
        "billing.reopen_month",
        form=ReopenForm,
        on_list=True,
        icon="lock_open",
        intro=_(
            "Ανοίγει τον μήνα και όλους τους επόμενους, και οι αναφορές τους μπορεί να αλλάξουν. Ό,τι έχει ήδη "
            "καταχωριστεί σε μεταγενέστερη ημέρα μένει εκεί."
        ),
    )
    def reopen(self, request: Any, form: Form) -> str:
        closing = acts.reopen(form.cleaned_data["month"], form.cleaned_data["reason"], request.user)
        return gettext("Τα βιβλία άνοιξαν ξανά από τον %s.") % f"{closing.month:%m/%Y}"


def _shown(item: checklist.Item) -> dict[str, Any]:
    count = item.rows.count()
    rows = item.rows.order_by("pk")[:EXAMPLES] if count else []
    examples = [(row, getattr(row, "contract", None), url_of(row)) for row in rows]
    return {"item": item, "count": count, "examples": examples, "more": count - len(examples)}
