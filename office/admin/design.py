"""The bill's look and standing texts, and the fuel mix."""

from io import BytesIO
from typing import Any

from django import forms
from django.contrib import admin
from django.http import FileResponse, HttpRequest
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from unfold.widgets import UnfoldAdminColorInputWidget, UnfoldAdminTextareaWidget

from billing.documents import logo, sample, templates
from billing.models import BillDesign, FuelMix
from billing.models.design import STANDARD_TEXTS
from office.base import Admin, Record, figure
from office.fields import Form, like
from office.steps import log, step, url_of
from revma import filters
from revma.errors import Refused

CHOSEN = ("colour", *STANDARD_TEXTS)


class DesignForm(Form):
    logo = forms.FileField(
        label=_("Νέο λογότυπο"),
        required=False,
        help_text=_("PNG, JPEG ή WebP. Τυπώνεται σε λευκό φόντο, έως 60 × 15 χιλιοστά."),
        widget=forms.FileInput({"accept": "image/png,image/jpeg,image/webp"}),
    )
    no_logo = forms.BooleanField(label=_("Χωρίς λογότυπο"), required=False)
    colour = like(BillDesign, "colour", widget=UnfoldAdminColorInputWidget)
    parts = ((_("Εμφάνιση"), ("logo", "colour", "no_logo")), (_("Κείμενα"), tuple(STANDARD_TEXTS)))
    footer = "office/design_preview.html"

    def prepare(self) -> None:
        self.current = BillDesign.current()
        self.fields |= {
            name: like(BillDesign, name, widget=UnfoldAdminTextareaWidget({"rows": 7})) for name in STANDARD_TEXTS
        }
        self.fields["colour"].validators += BillDesign._meta.get_field("colour").validators
        self.initial = {name: getattr(self.current, name) for name in CHOSEN}
        if not self.current.logo:
            del self.fields["no_logo"]

    def clean_logo(self) -> bytes | None:
        try:
            return self.cleaned_data["logo"] and logo.prepare(self.cleaned_data["logo"])
        except Refused as error:
            raise forms.ValidationError(str(error)) from None

    def design(self) -> BillDesign:
        given = self.cleaned_data
        kept = b"" if given.get("no_logo") else bytes(self.current.logo)
        return BillDesign(logo=given["logo"] or kept, **{name: " ".join(given[name].split()) for name in CHOSEN})


def _sample(design: BillDesign) -> BytesIO:
    return BytesIO(sample.render(design, timezone.localdate()))


@admin.register(BillDesign)
class BillDesignAdmin(Record):
    list_display = ["__str__", "created", "look"]
    fields = ["created", *STANDARD_TEXTS]
    summary = "design"
    about = _("Κάθε αλλαγή είναι νέα έκδοση. Ό,τι έχει ήδη εκδοθεί κρατά τη δική του.")

    @admin.display(description=_("εμφάνιση"))
    def look(self, design: BillDesign) -> str:
        swatch = format_html('<span class="rv-swatch" style="background: {0}"></span>{0}', design.colour)
        picture = format_html('<img src="{}" alt="{}">', design.logo_url, _("Λογότυπο")) if design.logo else ""
        return format_html('<span class="rv-look">{}{}</span>', swatch, picture)

    def summary_context(self, request: HttpRequest, record: BillDesign) -> dict[str, Any]:
        year = timezone.localdate().year - 1
        return {
            "buttons": self.buttons(request) + self.buttons(request, record),
            "look": self.look(record),
            "in_use": record == BillDesign.current(),
            "sample_url": url_of(record, "pdf"),
            "own_templates": [path.name for path in templates.own_files()],
            "missing_mix": None if FuelMix.objects.filter(year=year).exists() else str(year),
        }

    @step(
        _("Αλλαγή εμφάνισης και κειμένων"),
        "billing.add_billdesign",
        form=DesignForm,
        on_list=True,
        icon="edit",
        intro=_("Ισχύει για λογαριασμούς και επιστολές που θα εκδοθούν από εδώ και πέρα."),
    )
    def edit(self, request: HttpRequest, form: DesignForm) -> Any:
        design = form.design()
        if "preview" in request.POST:
            return FileResponse(_sample(design), filename="sample.pdf")
        changed = [str(form[name].label) for name in CHOSEN if getattr(design, name) != getattr(form.current, name)]
        changed += [str(_("Λογότυπο"))] if design.logo != bytes(form.current.logo) else []
        if not changed:
            raise Refused(_("Καμία αλλαγή."))
        design.save()
        log(request, design, ", ".join(changed))
        return redirect(url_of(design))

    @step(_("Δείγμα PDF"), "billing.view_billdesign", page=True, icon="picture_as_pdf")
    def pdf(self, request: HttpRequest, design: BillDesign) -> FileResponse:
        # The edition's page shows it in a frame.
        return FileResponse(_sample(design), filename="sample.pdf", headers={"X-Frame-Options": "SAMEORIGIN"})


@admin.register(FuelMix)
class FuelMixAdmin(Admin):
    list_display = ["__str__", "green", "emissions"]
    ordering = ["-year"]
    about = _("Κάθε λογαριασμός τυπώνει το πιο πρόσφατο έτος πριν από το δικό του.")
    green = figure("renewables", _("ΑΠΕ, %"), filters.number)
    emissions = figure("co2", _("εκπομπές CO₂, g/kWh"), filters.number)
