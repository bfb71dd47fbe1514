"""Users, roles, and the record of who changed what."""

from typing import Any

from axes.utils import reset as unlock_login
from django.contrib import admin
from django.contrib.admin.models import LogEntry
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group, Permission, User
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _
from django_otp.plugins.otp_totp.models import TOTPDevice
from unfold import forms

from office.admin.tariffs import SmallTable
from office.base import Admin, Record
from office.fields import Form
from office.steps import step

# The device admin would show each user's secret.
admin.site.unregister([User, Group, TOTPDevice])


@admin.register(User)
class UserAdmin(auth_admin.UserAdmin, Admin):
    form, add_form, change_password_form = forms.UserChangeForm, forms.UserCreationForm, forms.AdminPasswordChangeForm
    list_display = ["username", "first_name", "last_name", "roles", "is_active", "last_login"]
    list_filter = ["is_active"]
    filter_horizontal = ()
    autocomplete_fields = ["groups", "user_permissions"]
    readonly_fields = ["last_login", "date_joined"]
    add_fieldsets = ((None, {"fields": ["username", "password1", "password2", "groups"]}),)

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).prefetch_related("groups")

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        """Nobody locks themselves out."""
        return [*self.readonly_fields, *(["is_active", "is_staff", "is_superuser"] if obj == request.user else [])]

    def save_model(self, request: HttpRequest, obj: User, form: Any, change: bool) -> None:
        """There is nothing here for a user who is not staff."""
        obj.is_staff = obj.is_staff or not change
        super().save_model(request, obj, form, change)

    @admin.display(description=_("ρόλοι"))
    def roles(self, user: User) -> str:
        return ", ".join(group.name for group in user.groups.all())

    @step(_("Ξεκλείδωμα σύνδεσης"), "auth.change_user", icon="lock_open")
    def unlock(self, request: HttpRequest, user: User, form: Form) -> None:
        unlock_login(username=user.username)

    @step(
        _("Διαγραφή δεύτερου παράγοντα"),
        "auth.change_user",
        icon="phonelink_erase",
        intro=_("Για χρήστη που έχασε το τηλέφωνό του. Θα ορίσει νέο στην επόμενη σύνδεση."),
    )
    def reset_two_factor(self, request: HttpRequest, user: User, form: Form) -> None:
        TOTPDevice.objects.filter(user=user).delete()


@admin.register(Group)
class GroupAdmin(SmallTable):
    search_fields = ordering = ["name"]
    autocomplete_fields = ["permissions"]


@admin.register(Permission)
class PermissionAdmin(Record, SmallTable):
    """Registered so that a permission can be searched for."""

    search_fields = ["name", "codename"]

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).select_related("content_type")


@admin.register(LogEntry)
class LogEntryAdmin(Record):
    list_display = fields = ["action_time", "user", "content_type", "object_repr", "action_flag", "change_message"]
    list_filter = ["action_time", "action_flag"]
    list_select_related = ["user", "content_type"]
    search_fields = ["object_repr", "user__username"]
