import logging
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.db import Error
from django.http import HttpRequest, HttpResponse
from django.utils import translation

from revma import database
from revma.errors import Refused

logger = logging.getLogger(__name__)
Handler = Callable[[HttpRequest], HttpResponse]


def _from_this_machine(request: HttpRequest) -> bool:
    proxied = any(name.startswith(("HTTP_X_FORWARDED", "HTTP_FORWARDED")) for name in request.META)
    return not proxied and request.META.get("REMOTE_ADDR") in ("127.0.0.1", "::1")


def explain_missing_setup(get_response: Handler) -> Handler:
    """A page that failed for want of `setup` says so. Only the log and this machine are told where the database is."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        if response.status_code == 500:
            try:
                database.require_setup()
            except Refused as error:
                logger.error("%s", error)
                text = str(error) if _from_this_machine(request) else "Η βάση δεδομένων δεν είναι έτοιμη."
                return HttpResponse(text, "text/plain; charset=utf-8", status=503)
            except Error:
                pass
        return response

    return middleware


class PlainHttpOnThisMachine:
    """Lets a browser on the server itself do without HTTPS. What comes through a proxy is never exempt."""

    def __init__(self, get_response: Handler) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if request.is_secure() or not _from_this_machine(request):
            return self.get_response(request)
        # Only until the view is chosen: long enough to pass the redirect, and gone before the CSRF check.
        request.__dict__["is_secure"] = lambda: True
        response = self.get_response(request)
        for cookie in response.cookies.values():
            cookie["secure"] = ""
        response.headers.pop("Strict-Transport-Security")
        return response

    def process_view(self, request: HttpRequest, *_: Any) -> None:
        request.__dict__.pop("is_secure", None)


def chosen_language(get_response: Handler) -> Handler:
    """Greek unless the user switched, whatever language the browser asks for."""

    def middleware(request: HttpRequest) -> HttpResponse:
        chosen = request.COOKIES.get(settings.LANGUAGE_COOKIE_NAME)
        with translation.override(chosen if chosen in dict(settings.LANGUAGES) else settings.LANGUAGE_CODE):
            return get_response(request)

    return middleware
