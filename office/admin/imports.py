"""The record of imported files."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.apps import apps
from django.contrib import admin
from django.db.models import DateField, DecimalField, QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.imports.run import IMPORTERS
from billing.models import Import, ImportedChange, Payment
from billing.services import payments
from office.base import Record, link
from office.fields import Form
from office.steps import log, step, url_of
from revma import greek

# For fields that no form shows.
OTHER_LABELS = {
    "doubt": _("αμφιβολία"),
    "twin": _("μοιάζει με την πληρωμή"),
    "part_of": _("μέρος της πληρωμής"),
    "void": _("δεν μετρά"),
    "bank_entry": _("αριθμός αναφοράς"),
    "end_to_end_id": _("κωδικός πληρωτή"),
}


def _shown(field: Any, value: Any) -> str:
    if value in (None, ""):
        return "—"
    if isinstance(value, bool):
        return gettext("ναι") if value else gettext("όχι")
    if isinstance(field, DecimalField):
        return greek.number(Decimal(str(value)), 6)
    if type(field) is DateField:
        return greek.day(date.fromisoformat(value))
    return str(dict(field.flatchoices).get(value, value) if field and field.choices else value)


def repeats_of(record: Import) -> QuerySet[Payment]:
    added = record.changes.filter(model=Payment._meta.label_lower).values("record_id")
    return Payment.objects.filter(pk__in=added, doubt=Payment.Doubt.REPEAT, contract=None, bounced=None)


class RepeatsForm(Form):
    footer = "office/repeats.html"

    def prepare(self) -> None:
        self.repeats = repeats_of(self.subject).select_related("twin").order_by("pk")


@admin.register(Import)
class ImportAdmin(Record):
    list_display = ["file_name", "what", "created", "by", "added", "unchanged", "waiting", "rejected"]
    fields = [*list_display, "records", "sha256", "notes"]
    search_fields = ["file_name", "by", "sha256"]

    @admin.display(description=_("είδος"))
    def what(self, record: Import) -> str:
        return IMPORTERS[record.kind].label

    @admin.display(description=_("εγγραφές"))
    def records(self, record: Import) -> str:
        url = f"{url_of(ImportedChange, 'changelist')}?source={record.pk}"
        return format_html('<a class="rv-link" href="{}">{}</a>', url, _("Τι πρόσθεσε και τι άλλαξε"))

    @step(
        _("Όλες οι επαναλήψεις έχουν ήδη καταχωριστεί"),
        "billing.match_payment",
        form=RepeatsForm,
        when=lambda record: repeats_of(record).exists(),
        icon="content_copy",
        intro=_("Για αρχείο που δείχνει ξανά γνωστές πληρωμές. Όσες είναι χωριστές, δεχτείτε τες πρώτα μία μία."),
    )
    def dismiss_repeats(self, request: HttpRequest, record: Import, form: Any) -> str:
        for payment in form.repeats:
            payments.dismiss_repeat(payment, timezone.localdate())
            log(request, payment, gettext("Έχει ήδη καταχωριστεί"))
        return gettext("Επαναλήψεις που βγήκαν από τα βιβλία: %s.") % len(form.repeats)


@admin.register(ImportedChange)
class ImportedChangeAdmin(Record):
    list_display = fields = ["name", "what", "values", "file", "place"]
    list_select_related = ["source"]
    search_fields = ["=name"]
    search_help_text = _("Αριθμός παροχής, ΑΦΜ ή κωδικός συναλλαγής")

    @admin.display(description=_("είδος εγγραφής"))
    def what(self, change: ImportedChange) -> str:
        return str(apps.get_model(change.model)._meta.verbose_name)

    @admin.display(description=_("εισαγωγή"))
    def file(self, change: ImportedChange) -> str:
        source = change.source
        return link(source, f"{source}, {source.by}, {timezone.localtime(source.created):%d/%m/%Y %H:%M}")

    @admin.display(description=_("τιμές"))
    def values(self, change: ImportedChange) -> str:
        fields = {
            name: field
            for field in apps.get_model(change.model)._meta.concrete_fields
            for name in (field.name, field.attname)
        }
        sides, rows = [change.old, change.new] if change.old else [change.new], []
        for key in change.new:
            label = OTHER_LABELS.get(key) or getattr(fields.get(key), "verbose_name", key)
            rows.append((label, " → ".join(_shown(fields.get(key), side[key]) for side in sides)))
        return format_html_join("; ", '<span class="rv-quiet">{}</span> {}', rows)
