"""Throttled logins, and a second factor by TOTP."""

from base64 import b32encode
from typing import Any

from axes.backends import AxesStandaloneBackend
from django import forms
from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django_otp import login as otp_login
from django_otp.plugins.otp_totp.models import TOTPDevice

from billing.documents.graphics import qr_code
from office.fields import Form
from office.steps import show
from revma.middleware import Handler


class ThrottledLogins(AxesStandaloneBackend):
    def authenticate(self, request: HttpRequest | None, *args: Any, **credentials: Any) -> None:
        """A script that authenticates without a request is no login form, so there is nothing to throttle."""
        if request:
            super().authenticate(request, *args, **credentials)


def locked_out(request: HttpRequest, *args: Any) -> HttpResponse:
    return render(request, "office/locked_out.html", {"title": "Revma", "site_title": "Revma"}, status=429)


def second_factor(get_response: Handler) -> Handler:
    """Whoever has a second factor must use it, and where it is required everyone must have one."""

    def middleware(request: HttpRequest) -> HttpResponse:
        user: Any = request.user
        open_paths = (reverse("two_factor"), reverse("admin:logout"), reverse("set_language"))
        unproven = user.is_authenticated and not user.is_verified() and request.path not in open_paths
        if unproven and (settings.REQUIRE_TWO_FACTOR or TOTPDevice.objects.filter(user=user, confirmed=True).exists()):
            return redirect("two_factor")
        return get_response(request)

    return middleware


class CodeForm(Form):
    code = forms.CharField(
        label=gettext_lazy("Εξαψήφιος κωδικός"),
        max_length=10,
        widget=forms.TextInput({"autocomplete": "one-time-code", "inputmode": "numeric", "autofocus": True}),
    )


@transaction.atomic
def two_factor(request: HttpRequest) -> HttpResponse:
    user: Any = request.user
    if user.is_verified():
        messages.info(request, _("Ο έλεγχος δύο παραγόντων είναι ενεργός."))
        return redirect("admin:index")
    device = TOTPDevice.objects.select_for_update().get_or_create({"confirmed": False}, user=user, name="app")[0]
    form = CodeForm(request.POST or None)
    if form.is_valid():
        if device.verify_token(form.cleaned_data["code"].replace(" ", "")):
            device.confirmed = True
            device.save()
            otp_login(request, device)
            return redirect("admin:index")
        form.add_error("code", _("Λάθος κωδικός. Περιμένετε τον επόμενο και δοκιμάστε ξανά."))
    enrolment = (
        {} if device.confirmed else {"qr": qr_code(device.config_url), "secret": b32encode(device.bin_key).decode()}
    )
    return show(request, "two_factor", _("Έλεγχος δύο παραγόντων"), form=form, **enrolment)
