"""Steps: the buttons, forms and pages that a model's admin adds. Each names the permission that it needs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.models import CHANGE, LogEntry
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import URLPattern, path, reverse
from django.utils.translation import gettext as _

from office import trials
from office.fields import Form
from revma.errors import Refused


@dataclass(frozen=True)
class Step:
    label: Any
    # Any one of them is enough.
    permissions: tuple[str, ...]
    handler: Callable[..., Any]
    # A page answers GET and changes nothing. An action shows its form, and acts on POST in one transaction.
    page: bool = False
    form: type[Form] = Form
    on_list: bool = False
    when: Callable[[Any], object] = bool
    icon: str = ""
    intro: Any = ""
    # A step that is rare goes in the "more" menu.
    rare: bool = False
    button: bool = True
    # Its button posts, with no page in between.
    at_once: bool = False
    # Its page shows what it would do to the contract's money, and only then offers to do it.
    trial: bool = False
    # A line for its page that depends on the request, such as a count. It takes what a page's handler takes.
    says: Callable[..., str] | None = None

    def allows(self, request: HttpRequest) -> bool:
        return any(request.user.has_perm(permission) for permission in self.permissions)


def step(label: Any, *permissions: str, **options: Any) -> Callable[[Callable[..., Any]], Step]:
    """The handler takes the request, the record (unless `on_list`) and, for an action, the form's values.

    An action returns a response, or a message for the record's page.
    """
    return lambda handler: Step(label, permissions, handler, **options)


def show(request: HttpRequest, template: str, title: Any, **context: Any) -> HttpResponse:
    request.current_app = admin.site.name
    return render(request, f"office/{template}.html", admin.site.each_context(request) | {"title": title} | context)


def url_of(record: Any, name: str = "change") -> str:
    """The address of one of a record's pages or steps; for a model, of its list's."""
    arguments = [] if isinstance(record, type) else [record.pk]
    return reverse(f"admin:{record._meta.app_label}_{record._meta.model_name}_{name}", args=arguments)


def log(request: HttpRequest, record: Any, message: str) -> None:
    LogEntry.objects.log_actions(request.user.pk or 0, [record], CHANGE, message, single_object=True)


class StepsMixin(admin.ModelAdmin):
    def steps(self) -> dict[str, Step]:
        members = (item for base in reversed(type(self).__mro__) for item in vars(base).items())
        return {name: member for name, member in members if isinstance(member, Step)}

    def home(self, record: Any) -> str:
        """Where a step leaves its user."""
        return url_of(record) if record else url_of(self.model, "changelist")

    def buttons(self, request: HttpRequest, record: Any = None) -> list[dict[str, Any]]:
        return [
            {"step": each, "url": url_of(record or self.model, name)}
            for name, each in self.steps().items()
            if each.button
            and each.on_list == (record is None)
            and each.allows(request)
            and (not record or each.when(record))
        ]

    def get_urls(self) -> list[URLPattern]:
        prefix = f"{self.opts.app_label}_{self.opts.model_name}"
        own = [
            path(
                f"{'' if each.on_list else '<int:pk>/'}{name.replace('_', '-')}/",
                self.admin_site.admin_view(self._view(each)),
                name=f"{prefix}_{name}",
            )
            for name, each in self.steps().items()
        ]
        return own + super().get_urls()

    def _view(self, step: Step) -> Callable[..., Any]:
        def view(request: HttpRequest, pk: int | None = None) -> HttpResponseBase:
            if not step.allows(request):
                raise PermissionDenied
            record = None if pk is None else self.get_object(request, str(pk))
            if pk is not None and record is None:
                raise Http404
            if not step.page:
                return self._act(request, step, record)
            try:
                return step.handler(self, request, *filter(None, [record]))
            except Refused as error:
                messages.error(request, str(error))
                return redirect(self.home(record))

        return view

    def _act(self, request: HttpRequest, step: Step, record: Any) -> HttpResponseBase:
        def filled(*given: Any) -> Form:
            return step.form(*given, subject=record, user=request.user, initial=request.GET.dict())

        posted = request.method == "POST"
        form, context = filled(request.POST, request.FILES) if posted else filled(), {}
        if step.trial and not posted and not form.fields:
            form = filled({})
        try:
            if step.says:
                context["says"] = step.says(self, request, *filter(None, [record]))
            # The page's own form carries `shown`. A program that posts without it acts at once.
            if step.trial and form.is_valid() and (not posted or "shown" in request.POST):
                context |= self._rehearse(request, step, record, filled(form.data))
            if posted and form.is_valid() and context.get("shown") == request.POST.get("shown"):
                return self._do(request, step, record, form)
        except Refused as error:
            if str(error) and form.is_bound:
                form.add_error(None, str(error))
            elif str(error):
                context["refusal"] = str(error)
        return show(request, "step", step.label, step=step, form=form, record=record, back=self.home(record), **context)

    def _rehearse(self, request: HttpRequest, step: Step, record: Any, form: Form) -> dict[str, Any]:
        """On a form and a record of its own, since a handler may change both."""
        form.subject = copied = self.get_object(request, str(record.pk))
        form.is_valid()
        trial = trials.rehearse(request, record, lambda silent: step.handler(self, silent, copied, form))
        return {"trial": trial, "rehearsed": form, "shown": trials.signature(form, trial)}

    def _do(self, request: HttpRequest, step: Step, record: Any, form: Form) -> HttpResponseBase:
        with transaction.atomic():
            outcome = step.handler(self, request, *filter(None, [record]), form)
            if record:
                log(request, record, _summary(step, form))
        if isinstance(outcome, HttpResponseBase):
            return outcome
        messages.success(request, outcome or _("Καταχωρίστηκε: %s.") % step.label)
        return redirect(self.home(record))


def _summary(step: Step, form: Form) -> str:
    given = (
        f"{form[name].label}: {value}" for name, value in form.cleaned_data.items() if value not in (None, "", False)
    )
    return ". ".join([str(step.label), *given])
