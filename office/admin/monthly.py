"""The page of a month's prices, and what else is set month by month or once for the supplier."""

from collections.abc import Iterable
from datetime import date
from io import BytesIO
from typing import Any
from zlib import crc32

from django.contrib import admin, messages
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing import checks
from office.admin.subsidies import SubsidySets
from office.asking import AskingAdmin
from office.base import Admin, Record, figure
from office.fields import Form, like
from office.rule_forms import field_for
from office.steps import log, step, url_of
from revma import filters, greek
from revma.period import DAY, add_months
from revma.tables.write import write
from tariffs import price_list, usual
from tariffs.catalogue import Catalogue
from tariffs.models import (
    Announcement,
    BillingConventions,
    Subsidy,
    TariffVersion,
    WeightedPrice,
    WholesalePrice,
)
from tariffs.pricing.rule import Figure
from tariffs.store import terms_of

HEADINGS = (
    _("Μήνας"), _("Κωδικός"), _("Τιμολόγιο"), _("Χρώμα"), _("Χρέωση"), _("Μονάδα"), _("Αρχική"), _("Με συνέπεια"),
    _("Και με όλες τις επιλογές"), _("Παρατήρηση"),
)  # fmt: skip


def month_named(text: str) -> date:
    """`2026-10`; for anything else, this month."""
    try:
        month = date.fromisoformat(f"{text}-01")
    except ValueError:
        month = None
    return month if month and checks.plausible_year(month) else timezone.localdate().replace(day=1)


def _announcements(month: date) -> Iterable[tuple[Announcement, Figure]]:
    """Those that the month's versions and any draft name, whether entered or not."""
    every = list(TariffVersion.objects.select_related("tariff").order_by("tariff__name", "valid_from"))
    begun = [each for each in every if each.published and each.valid_from <= add_months(month, 1) - DAY]
    # A floating tariff's version is over once the next has begun. A fixed one's stays with those who signed it.
    over = {each.tariff_id: each.valid_from for each in begun if each.tariff.floating and each.valid_from <= month}
    live = [
        each
        for each in every
        if not each.published or (each in begun and each.valid_from >= over.get(each.tariff_id, date.min))
    ]
    terms, stored = terms_of(live), {(row.tariff_id, row.name): row for row in Announcement.objects.filter(month=month)}
    named = {(each.tariff, name): found for each in live for name, found in terms[each.pk].figures().items()}
    for (tariff, name), found in named.items():
        yield stored.get((tariff.pk, name)) or Announcement(tariff=tariff, month=month, name=name), found


class MonthForm(Form):
    """A field for each figure that the month's prices rest on. A blank wholesale price is left as it is."""

    header, footer = "office/month_links.html", "office/price_list.html"

    def prepare(self) -> None:
        self.month = month = month_named(self.initial.get("month", ""))
        self.before, self.after = add_months(month, -1), add_months(month, 1)
        self.rows: dict[str, Any] = {}
        self.figures: dict[str, Figure] = {}
        for model, backs in ((WholesalePrice, (2, 1, 0)), (WeightedPrice, (1, 0))):
            for each in (add_months(month, -back) for back in backs):
                price = model.objects.filter(month=each).first() or model(month=each)
                label = f"{greek.month(each)}{', ' + gettext('σταθμισμένη') if model is WeightedPrice else ''}"
                self._add(
                    f"{model._meta.model_name}-{each:%Y-%m}", price, like(model, "eur_mwh", label=label, required=False)
                )
        wholesale = tuple(self.fields)
        for row, found in _announcements(month):
            name = f"announced-{row.tariff_id}-{crc32(row.name.encode())}"
            self.figures[name] = found
            self._add(name, row, field_for(found.type, f"{row.tariff}: {row.name}, {found.unit}"))
            if found.afterwards:
                self.fields[name].help_text = gettext("Χωρίς αυτήν, περιμένουν μόνο οι εκκαθαριστικοί.")
            elif not found.optional:
                self.fields[name].help_text = gettext("Χωρίς αυτήν, οι λογαριασμοί κρατούνται.")
        self.parts = (
            (gettext("Τιμές χονδρικής, €/MWh"), wholesale),
            (gettext("Μηνιαίες ανακοινώσεις"), tuple(self.figures)),
        )

    def _add(self, name: str, row: Any, field: Any) -> None:
        self.rows[name], self.fields[name] = row, field
        self.initial[name] = row.value if isinstance(row, Announcement) else row.eur_mwh

    def edits(self) -> dict[str, Any]:
        """A field that was not posted is not an edit."""
        given = {
            name: value
            for name, value in self.cleaned_data.items()
            if name in self.data and value != self.initial[name]
        }
        return {name: value for name, value in given.items() if value is not None or name in self.figures}

    def clean(self) -> None:
        for name, value in self.edits().items():
            row, old = self.rows[name], self.initial[name]
            if old is not None:
                message = gettext("%(what)s: η τιμή ήταν %(old)s. Όσοι λογαριασμοί αλλάζουν θα πάνε στις διορθώσεις.")
                self.doubt(message % {"what": self.fields[name].label, "old": greek.number(old, 6)})
            if name not in self.figures:
                row.eur_mwh = value
                for doubt in checks.wholesale_doubts(row):
                    self.doubt(doubt)
            elif value is not None and (doubt := usual.of_param(self.figures[name].usual).doubt(row, value)):
                self.doubt(doubt)

    def prices(self) -> list[price_list.Priced]:
        return list(price_list.floating_prices(Catalogue(), self.month))


@admin.register(Announcement)
class AnnouncementAdmin(Record):
    list_display = fields = ["tariff", "month", "name", "announced"]
    list_select_related = ["tariff"]
    ordering = None
    announced = figure("value", _("τιμή"), greek.price)

    @step(_("Τιμές του μήνα"), "tariffs.change_announcement", form=MonthForm, on_list=True, icon="calendar_month")
    def month_prices(self, request: HttpRequest, form: Any) -> HttpResponse:
        edits = form.edits()
        for name, value in edits.items():
            row, old = form.rows[name], form.initial[name]
            if name in form.figures:
                row.value = value
            if value is not None:
                row.save()
            log(request, row, " → ".join("—" if each is None else greek.price(each) for each in (old, value)))
            if value is None:
                row.delete()
        messages.success(request, gettext("Τιμές που καταχωρίστηκαν: %s.") % len(edits))
        return redirect(f"{url_of(Announcement, 'month_prices')}?month={form.month:%Y-%m}")

    @step(_("Τιμοκατάλογος"), "tariffs.view_announcement", page=True, on_list=True, icon="download")
    def price_list(self, request: HttpRequest) -> FileResponse:
        month, format = month_named(request.GET.get("month", "")), "csv" if "csv" in request.GET else "xlsx"
        write(file := BytesIO(), format, [str(each) for each in HEADINGS], price_list.records(Catalogue(), month))
        return FileResponse(BytesIO(file.getvalue()), as_attachment=True, filename=f"prices-{month:%Y-%m}.{format}")


@admin.register(Subsidy)
class SubsidyAdmin(AskingAdmin, SubsidySets):
    list_display = ["__str__", "for_colours", "limit", "per_kwh"]
    ordering = None
    fields = [("month", "use"), "category", ("blue", "green", "yellow", "orange"), "social", ("up_to_kwh", "rate")]
    about = _("Μία γραμμή για κάθε μήνα και κλιμάκιο. Ό,τι οφείλει το Δημόσιο είναι στις αναφορές.")
    limit = figure("up_to_kwh", _("έως και kWh/30 ημέρες"), filters.number)
    per_kwh = figure("rate", _("επιδότηση, €/kWh"), greek.price)

    @admin.display(description=_("χρώματα"))
    def for_colours(self, subsidy: Subsidy) -> str:
        return ", ".join(str(getattr(Subsidy._meta.get_field(name), "verbose_name", "")) for name in subsidy.colours)

    def doubts(self, form: Any, formsets: list[Any]) -> Iterable[str]:
        subsidy = form.instance
        changed = {"rate", "up_to_kwh"} & set(form.changed_data)
        figures = usual.subsidy_doubts(subsidy, subsidy.rate, subsidy.up_to_kwh) if changed else []
        return [*figures, *self.set_doubts(form)]


@admin.register(BillingConventions)
class ConventionsAdmin(Admin):
    about = _("Ισχύουν για όσους λογαριασμούς εκδοθούν από εδώ και πέρα.")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
