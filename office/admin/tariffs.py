from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from io import BytesIO
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Exists, OuterRef
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from unfold.forms import PaginationInlineFormSet
from unfold.widgets import UnfoldAdminRadioSelectWidget

from billing import checks
from billing.services import changes
from office.admin.editor import Editor
from office.admin.jobs import start_job
from office.admin.publishing import PublishForm, missing_notice_url
from office.asking import AskingAdmin, edited_rows
from office.base import Admin, Inline, Record, badge, send_soon
from office.fields import Form, GreekDecimalField, like, options_field
from office.steps import log, show, step, url_of
from revma import greek
from revma.errors import Refused
from revma.period import DAY, add_months
from tariffs import versions
from tariffs.catalogue import Catalogue
from tariffs.doubts import relabelling_doubts
from tariffs.files.write import as_toml
from tariffs.models import Ladder, LadderStep, Tariff, TariffVersion
from tariffs.quotes import quote_in_words
from tariffs.templates import first_draft, templates

VIEW, ADD, PUBLISH = "tariffs.view_tariffversion", "tariffs.add_tariffversion", "tariffs.publish_tariffversion"


def next_month() -> Any:
    return add_months(timezone.localdate().replace(day=1), 1)


def state_of(version: TariffVersion) -> str:
    if not version.published:
        return badge(_("Πρόχειρη"), "warn")
    return badge(_("Σε χρήση") if version.locked else _("Δημοσιευμένη"), "good")


def _matching(queryset: Any, text: str, *names: str) -> Any:
    """Blind to accents and case on any database. For small tables only."""
    words, rows = greek.fold(text).split(), queryset.values_list("pk", *names)
    return queryset.filter(
        pk__in=[pk for pk, *texts in rows if all(word in greek.fold(" ".join(texts)) for word in words)]
    )


class SmallTable(Admin):
    ordering: Any = None

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        return (_matching(queryset, search_term, *self.search_fields) if search_term else queryset), False


class NewTariffForm(Form):
    name = like(Tariff, "name")
    code = like(Tariff, "code")

    def clean_code(self) -> str:
        if Tariff.objects.filter(code=self.cleaned_data["code"]).exists():
            raise forms.ValidationError(_("Υπάρχει ήδη τιμολόγιο με αυτόν τον κωδικό."))
        return self.cleaned_data["code"]


class TemplateForm(NewTariffForm):
    use = like(Tariff, "use", initial="household")
    template = forms.ChoiceField(label=_("Πρότυπο"), widget=UnfoldAdminRadioSelectWidget)

    def prepare(self) -> None:
        self.fields["template"].choices = [(code, each.details["name"]) for code, each in templates().items()]  # type: ignore[attr-defined]


@admin.register(Tariff)
class TariffAdmin(AskingAdmin, SmallTable):
    list_display = ["name", "code", "use", "chip", "on_sale", "drafts"]
    list_filter = ["use", "colour", "on_sale"]
    search_fields = ["name", "code"]
    summary = "tariff"

    def get_queryset(self, request: HttpRequest) -> Any:
        drafts = TariffVersion.objects.filter(tariff=OuterRef("pk"), published=False)
        return super().get_queryset(request).annotate(has_draft=Exists(drafts))

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["code", "use", "floating"] if obj and obj.subscriptions.exists() else []

    def doubts(self, form: Any, formsets: list[Any]) -> list[str]:
        tariff = form.instance
        return relabelling_doubts(Tariff.objects.get(pk=tariff.pk), tariff) if tariff.pk else []

    @admin.display(description=_("χρώμα"))
    def chip(self, tariff: Tariff) -> str:
        return badge(tariff.get_colour_display(), tariff.colour)

    @admin.display(description="")
    def drafts(self, tariff: Any) -> str:
        return badge(_("Έχει πρόχειρη"), "warn") if tariff.has_draft else ""

    def summary_context(self, request: HttpRequest, record: Tariff) -> dict[str, Any]:
        return {"versions": [(version, state_of(version)) for version in record.versions.all()]}

    def response_post_save_add(self, request: HttpRequest, obj: Tariff) -> Any:
        """A new tariff goes on to its first draft."""
        return redirect(url_of(first_draft(obj, next_month())))

    @step(
        _("Νέο τιμολόγιο από πρότυπο"),
        "tariffs.add_tariff",
        form=TemplateForm,
        on_list=True,
        icon="add",
        intro=_("Το πρότυπο δίνει το χρώμα και τους πρώτους κανόνες, με ενδεικτικές τιμές. Όλα αλλάζουν μετά."),
    )
    def start(self, request: HttpRequest, form: Form) -> HttpResponse:
        given = dict(form.cleaned_data)
        template = templates()[given.pop("template")]
        tariff = Tariff.objects.create(**template.details | given)
        log(request, tariff, gettext("Νέο τιμολόγιο από πρότυπο"))
        return redirect(url_of(first_draft(tariff, next_month(), template)))

    @step(_("Εξαγωγή όλων σε TOML"), "tariffs.view_tariff", page=True, on_list=True, icon="download")
    def export_all(self, request: HttpRequest) -> FileResponse:
        return FileResponse(BytesIO(as_toml(Tariff.objects.all())), as_attachment=True, filename="tariffs.toml")

    @step(_("Εξαγωγή σε TOML"), "tariffs.view_tariff", page=True, icon="download")
    def export(self, request: HttpRequest, tariff: Tariff) -> FileResponse:
        if not tariff.versions.filter(published=True).exists():
            raise Refused(gettext("Εξάγονται μόνο δημοσιευμένες εκδόσεις."))
        file = BytesIO(as_toml(Tariff.objects.filter(pk=tariff.pk)))
        return FileResponse(file, as_attachment=True, filename=f"{tariff.code}.toml")


class DateForm(Form):
    valid_from = like(TariffVersion, "valid_from")

    def prepare(self) -> None:
        self.initial["valid_from"] = next_month() if self.subject.published else self.subject.valid_from


class CalculatorForm(Form):
    kind = forms.ChoiceField(
        label=_("Είδος"),
        choices=[
            ("settlement", _("Εκκαθαριστικός")),
            ("estimate", _("Έναντι")),
            ("final", _("Τελικός εκκαθαριστικός")),
        ],
    )
    first_day = forms.DateField(label=_("Από"))
    last_day = forms.DateField(label=_("Έως"))
    kwh_day = GreekDecimalField(min_value=0, label=_("Ημέρα, kWh"))
    kwh_night = GreekDecimalField(min_value=0, label=_("Νύχτα, kWh"), required=False)
    kva = GreekDecimalField(min_value=Decimal("0.1"), label="kVA")
    max_kw = GreekDecimalField(min_value=0, label=_("Μέγιστη ζήτηση, kW"), required=False)
    contract_start = forms.DateField(label=_("Έναρξη σύμβασης"), required=False)
    paid_on_time = forms.BooleanField(label=_("Πληρώνει εμπρόθεσμα"), required=False)
    new_customer = forms.BooleanField(label=_("Νέος πελάτης"), required=False)
    options = options_field()

    def clean(self) -> None:
        if not self.errors and self.cleaned_data["last_day"] < self.cleaned_data["first_day"]:
            self.add_error("last_day", _("Η περίοδος τελειώνει πριν αρχίσει."))
        if not self.errors and (self.cleaned_data["contract_start"] or date.min) > self.cleaned_data["first_day"]:
            self.add_error("contract_start", _("Η σύμβαση αρχίζει μετά την αρχή της περιόδου."))


def _as_saved(form: Any, name: str) -> tuple[str, Any]:
    return gettext("Πριν από την αλλαγή"), form.initial.get(name)


def is_draft(version: TariffVersion) -> bool:
    return not version.published


@admin.register(TariffVersion)
class TariffVersionAdmin(Editor, SmallTable):
    list_display = ["tariff", "valid_from", "state", "term_months"]
    list_filter = ["published"]
    list_select_related = ["tariff"]
    search_fields = ["tariff__name", "tariff__code"]
    autocomplete_fields = ["tariff", "follow_on", "list_tariff"]
    summary = "version"

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_change_permission(request, obj) and not (obj and obj.published)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_delete_permission(request, obj) and not (obj and obj.published)

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["tariff"] if obj else []

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        """A version that cannot be edited is shown as a list of its figures."""
        return [] if obj and not self.has_change_permission(request, obj) else super().get_fieldsets(request, obj)

    def response_post_save_change(self, request: HttpRequest, obj: TariffVersion) -> Any:
        return redirect(url_of(obj))

    response_post_save_add = response_post_save_change

    def response_change(self, request: HttpRequest, obj: TariffVersion) -> Any:
        """A draft's buttons save it first, and name the step that follows."""
        name = next(iter(request.POST.getlist("then")), "")
        if not (following := self.steps().get(name)) or not following.allows(request):
            return super().response_change(request, obj)
        return following.handler(self, request, obj, None) if following.at_once else redirect(url_of(obj, name))

    @admin.display(description=_("κατάσταση"))
    def state(self, version: TariffVersion) -> str:
        return state_of(version)

    def summary_context(self, request: HttpRequest, record: TariffVersion) -> dict[str, Any]:
        editable = self.has_change_permission(request, record)
        saving = {
            name: each
            for name, each in self.steps().items()
            if each.button and each.allows(request) and each.when(record)
        }
        return ({"buttons": [], "saving_steps": saving} if editable else {}) | {
            "notice_url": missing_notice_url(record) if request.user.has_perm("billing.add_termschange") else "",
            "state": state_of(record),
            "faults": versions.faults_of(record),
            "previous": versions.previous_of(record),
            "changes": versions.changes(record),
            "figures": {} if editable else versions.described(record),
        }

    @step(_("Υπολογιστής"), VIEW, page=True, icon="calculate")
    def calculator(self, request: HttpRequest, version: TariffVersion) -> HttpResponse:
        last = timezone.localdate().replace(day=1) - DAY
        first = add_months(last + DAY, -12 if hasattr(version, "package") else -4)
        example = {
            "kind": "settlement",
            "first_day": greek.day(first),
            "last_day": greek.day(last),
            "kva": "8",
            "paid_on_time": "on",
        }
        form, priced = CalculatorForm(request.GET or example | {"kwh_day": str((last - first).days * 8)}), None
        if form.is_valid():
            try:
                priced = quote_in_words(
                    form.cleaned_data | {"tariff": version.tariff.code}, Catalogue().trying(version)
                )
            except Refused as error:
                form.add_error(None, str(error))
        return show(request, "calculator", _("Υπολογιστής"), version=version, form=form, priced=priced)

    @step(_("Προσομοίωση"), ADD, when=is_draft, icon="science", at_once=True)
    def simulate(self, request: HttpRequest, version: TariffVersion, form: Form) -> HttpResponse:
        return start_job(request, "simulate", gettext("Προσομοίωση: %s") % version, ADD, version=version.pk)

    @step(
        _("Δημοσίευση"),
        PUBLISH,
        form=PublishForm,
        when=is_draft,
        icon="publish",
        intro=_("Η προηγούμενη έκδοση λήγει την παραμονή. Μόλις υπογραφεί ή τιμολογηθεί, η έκδοση δεν αλλάζει πια."),
    )
    def publish(self, request: HttpRequest, version: TariffVersion, form: Any) -> str:
        versions.publish(version, form.cleaned_data["valid_from"])
        done = gettext("Η έκδοση δημοσιεύτηκε.")
        if notice := form.notice():
            done = f"{done} {gettext('Επιστολές: %s.') % changes.announce(notice)}"
            log(request, notice, gettext("Νέα ανακοίνωση"))
            send_soon()
        if version.tariff.floating and version.valid_from < timezone.localdate():
            messages.warning(
                request, _("Η έκδοση ισχύει αναδρομικά. Το λογιστήριο μπορεί να δει ποιοι λογαριασμοί αλλάζουν.")
            )
        return done

    @step(_("Αντιγραφή σε πρόχειρη"), ADD, form=DateForm, icon="content_copy", when=lambda version: version.published)
    def copy(self, request: HttpRequest, version: TariffVersion, form: Form) -> HttpResponse:
        return redirect(url_of(versions.copy_to_draft(version, form.cleaned_data["valid_from"])))

    @step(_("Αντιγραφή σε νέο τιμολόγιο"), "tariffs.add_tariff", form=NewTariffForm, icon="add")
    def copy_as_new(self, request: HttpRequest, version: TariffVersion, form: Form) -> HttpResponse:
        alike = {name: getattr(version.tariff, name) for name in ("use", "colour", "floating", "night_meter")}
        tariff = Tariff.objects.create(**alike, **form.cleaned_data)
        log(request, tariff, gettext("Αντιγραφή σε νέο τιμολόγιο"))
        return redirect(url_of(versions.copy_to_draft(version, next_month(), tariff)))

    @step(
        _("Απόσυρση σε πρόχειρη"), PUBLISH, when=lambda version: version.published and not version.locked, icon="undo"
    )
    def withdraw(self, request: HttpRequest, version: TariffVersion, form: Form) -> None:
        versions.withdraw(version)


class StepFormSet(PaginationInlineFormSet):
    def clean(self) -> None:
        super().clean()
        if any(self.errors):
            return
        self.instance.check_steps(
            form.instance for form in self.forms if form.cleaned_data and form not in self.deleted_forms
        )


class StepInline(Inline):
    model, formset = LadderStep, StepFormSet


class NameForm(Form):
    name = like(Ladder, "name")


@admin.register(Ladder)
class LadderAdmin(AskingAdmin, SmallTable):
    list_display = ["name", "method"]
    inlines = [StepInline]
    about = _("Κλίμακα που χρησιμοποιεί δημοσιευμένη έκδοση δεν αλλάζει: αντιγράψτε την.")

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_change_permission(request, obj) and not (obj and obj.locked)

    def doubts(self, form: Any, formsets: list[Any]) -> Iterator[str]:
        for row in (form, *edited_rows(formsets)):
            for name in row.changed_data:
                yield from checks.figure_doubts(row.instance, name, _as_saved(row, name), title=row.instance.name)

    @step(_("Αντιγραφή"), "tariffs.add_ladder", form=NameForm, icon="content_copy")
    def copy(self, request: HttpRequest, ladder: Ladder, form: Form) -> HttpResponse:
        return redirect(url_of(versions.copy_ladder(ladder, form.cleaned_data["name"])))


@admin.register(LadderStep)
class LadderStepAdmin(Record, SmallTable):
    """Registered so that a package can be searched for. It is edited on its ladder."""

    list_display = ["name", "ladder"]
    search_fields = ["name", "ladder__name"]

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).select_related("ladder")
