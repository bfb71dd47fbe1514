"""The record of imported files."""

from typing import Any

from django.apps import apps
from django.contrib import admin
from django.db.models import QuerySet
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
        labels = {field.name: field.verbose_name for field in apps.get_model(change.model)._meta.concrete_fields}

        def shown(value: Any) -> Any:
            return "—" if value in (None, "") else value

        rows = (
            (labels.get(key, key), f"{shown(change.old[key])} → {shown(new)}" if change.old else new)
            for key, new in change.new.items()
        )
        return format_html_join("; ", '<span class="rv-quiet">{}</span> {}', rows)
