"""What the supplier's admin does besides editing fields: the first details, and a trial of the mail server."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing import checks, issuer
from billing.delivery import email, outbox
from billing.models import Supplier
from billing.models.supplier import SAMPLE_NAME
from office.asking import AskingAdmin
from office.base import send_soon
from office.fields import Form
from office.steps import step


class TrialMailForm(Form):
    to = forms.EmailField(label=_("Δοκιμαστικό μήνυμα προς"))
    footer = "office/mail_server.html"

    def prepare(self) -> None:
        self.initial.setdefault("to", self.user.email)
        self.fields["to"].help_text = email.server_trouble()


class IssuerAdmin(AskingAdmin):
    summary = "issuer"

    def summary_context(self, request: HttpRequest, record: Supplier) -> dict[str, Any]:
        return {"waiting": outbox.waiting_for_issuer()}

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **options: Any) -> Any:
        class WithOwnName(super().get_form(request, obj, change, **options)):
            def __init__(self, *args: Any, **options: Any) -> None:
                super().__init__(*args, **options)
                if self.instance.name == SAMPLE_NAME:
                    self.initial["name"] = ""

            def clean(self) -> None:
                super().clean()
                checks.supplier_name(self.cleaned_data.get("name", ""))

        return WithOwnName

    def doubts(self, form: Any, formsets: list[Any]) -> list[str]:
        if form.instance.has_organisation_code or not (waiting := outbox.waiting_for_issuer()):
            return []
        message = gettext(
            "Δεν δώσατε τον κωδικό οργανισμού της ΔΙΑΣ. Τα έγγραφα που περιμένουν (%s) θα σταλούν με κωδικό RF "
            "που δεν δέχονται οι τράπεζες."
        )
        return [message % waiting]

    def save_model(self, request: HttpRequest, obj: Supplier, form: Any, change: bool) -> None:
        waiting = outbox.waiting_for_issuer()
        issuer.save_supplier(obj)
        if waiting:
            messages.success(
                request, gettext("Έγγραφα που πήραν τα στοιχεία και μπορούν πια να σταλούν: %s.") % waiting
            )
            send_soon()

    def response_post_save_change(self, request: HttpRequest, obj: Supplier) -> Any:
        return redirect("admin:index")

    @step(_("Ρύθμιση και δοκιμή e-mail"), "billing.change_supplier", form=TrialMailForm, icon="outgoing_mail")
    def try_mail(self, request: HttpRequest, supplier: Supplier, form: Form) -> Any:
        email.send_trial(form.cleaned_data["to"], supplier)
        messages.success(request, gettext("Ο διακομιστής δέχτηκε το μήνυμα προς %s.") % form.cleaned_data["to"])
        return redirect("admin:index")
