from datetime import date
from typing import Any

from django.contrib import admin, messages
from django.db.models import Q
from django.http import HttpRequest
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.models import Invoice
from office.admin.bulk import many
from office.admin.tariffs import SmallTable
from office.base import Inline, badge, figure
from office.dated import DatedAdmin
from office.fields import Form, like
from office.steps import step, url_of
from revma import greek
from tariffs.models import Municipality, MunicipalRate, Rate, WholesalePrice


def warn_if_billed(request: HttpRequest, since: date) -> None:
    if Invoice.objects.filter(issued__gt=since, last_day__gte=since).exists():
        text = gettext("Έχουν ήδη εκδοθεί λογαριασμοί για αυτές τις ημέρες. Το λογιστήριο μπορεί να τους επανεκδώσει.")
        url = f"{url_of(Invoice, 'affected')}?since={greek.day(since)}"
        allowed = request.user.has_perm("billing.correct_invoice")
        messages.warning(request, format_html('<a class="rv-link" href="{}">{}</a>', url, text) if allowed else text)


class EvidenceForm(Form):
    evidence = like(Rate, "evidence")

    def prepare(self) -> None:
        self.initial["evidence"] = self.subject and self.subject.evidence


@admin.register(Rate)
class RateAdmin(SmallTable):
    list_display = ["charge", "use", "register", "valid_from", "above", "price", "unit", "source", "state"]
    list_filter = ["confirmed", "charge", "use"]
    actions = [many("confirm", _("Επιβεβαίωση"), "tariffs.change_rate", Q(confirmed=False), EvidenceForm)]
    search_fields = ["charge", "evidence"]
    sortable_by: Any = []
    about = _("Μια τιμή ισχύει ώσπου να υπάρξει νεότερη για την ίδια χρέωση, χρήση και ζώνη.")
    price = figure("rate", _("τιμή"), greek.price)
    above = figure("above_kwh", _("πάνω από kWh"), lambda kwh: greek.number(kwh) if kwh else "")

    def get_object(self, request: HttpRequest, *args: Any, **options: Any) -> Any:
        if rate := super().get_object(request, *args, **options):
            rate.evidence = self.source(rate)
        return rate

    @admin.display(description=_("τεκμηρίωση"))
    def source(self, rate: Rate) -> str:
        """The shipped rates' evidence is English, and has its Greek in the catalogue."""
        return gettext(rate.evidence)

    @admin.display(description=_("κατάσταση"))
    def state(self, rate: Rate) -> str:
        return badge(_("Επιβεβαιωμένη"), "good") if rate.confirmed else badge(_("Χωρίς επιβεβαίωση"), "warn")

    def save_model(self, request: HttpRequest, obj: Rate, form: Any, change: bool) -> None:
        if set(form.changed_data) - {"evidence", "confirmed"}:
            # What was confirmed was the old figure.
            obj.confirmed = obj.confirmed and "confirmed" in form.changed_data
            warn_if_billed(request, min(obj.valid_from, form.initial.get("valid_from") or date.max))
        super().save_model(request, obj, form, change)

    def delete_model(self, request: HttpRequest, obj: Rate) -> None:
        super().delete_model(request, obj)
        warn_if_billed(request, obj.valid_from)

    @step(
        _("Επιβεβαίωση"),
        "tariffs.change_rate",
        form=EvidenceForm,
        when=lambda rate: not rate.confirmed,
        icon="verified",
        intro=_("Γράψτε πού είδατε την τιμή και την ημερομηνία της."),
    )
    def confirm(self, request: HttpRequest, rate: Rate, form: Form) -> None:
        Rate.objects.filter(pk=rate.pk).update(confirmed=True, **form.cleaned_data)


@admin.register(WholesalePrice)
class WholesalePriceAdmin(SmallTable):
    list_display = ["when", "price", "note"]
    fields = ["month", "eur_mwh", "made_up"]
    price = figure("eur_mwh", "€/MWh", greek.price)

    @admin.display(description=_("μήνας"), ordering="month")
    def when(self, price: WholesalePrice) -> str:
        return f"{price.month:%m/%Y}"

    @admin.display(description="")
    def note(self, price: WholesalePrice) -> str:
        return badge(_("Πλασματική"), "warn") if price.made_up else ""

    def save_model(self, request: HttpRequest, obj: WholesalePrice, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if change:
            warn_if_billed(request, obj.month)

    def delete_model(self, request: HttpRequest, obj: WholesalePrice) -> None:
        super().delete_model(request, obj)
        warn_if_billed(request, obj.month)


class MunicipalRateInline(Inline):
    model = MunicipalRate


@admin.register(Municipality)
class MunicipalityAdmin(DatedAdmin, SmallTable):
    list_display = ["name", "reduced_vat"]
    search_fields = ["name"]
    fields = ["name", "reduced_vat", "valid_from"]
    inlines = [MunicipalRateInline]

    def is_billed(self, record: Municipality) -> bool:
        return Invoice.objects.filter(contract__supply__municipality=record).exists()

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        if change and (starts := [each.instance.valid_from for each in formsets[0].forms if each.has_changed()]):
            warn_if_billed(request, min(filter(None, starts), default=date.max))
