"""What an installation needs before its first bill. Safe to repeat; it never undoes an edit."""

from datetime import date

from django.contrib.auth.models import Group, Permission
from django.db import transaction
from django.db.models import Q
from django.utils import translation

from billing.cycle.issue import SERIES
from billing.ledger import open_accounts
from billing.models import BillDesign, Series, Supplier
from intervals.models import ZoneHours
from tariffs.models import RULES, BillingConventions, ShippedItem
from tariffs.shipped import load_shipped


def _all(*models: str) -> list[str]:
    return [f"{verb}_{model}" for model in models for verb in ("add", "change", "delete")]


APPS = ("tariffs", "contracts", "intervals", "billing", "api")
_FINANCE_VIEWS = (
    "view_entry", "view_run", "view_accountcode", "view_transmission", "view_reports", "view_import",
    "view_importedchange", "view_closing", "view_sepafile", "view_apikey",
)  # fmt: skip
_PRICING_VIEWS = ("view_termschange", "view_job", "view_priceday", "view_zonehours")
# From and to which month, and from and to which hour. When these hours began is not known.
ZONE_HOURS = ((11, 3, 2, 5), (11, 3, 12, 15), (4, 10, 2, 4), (4, 10, 11, 15))
# What each role may do besides viewing.
ROLES = {
    "agent": [
        *(
            "add_customer",
            "change_customer",
            "add_supplypoint",
            "change_supplypoint",
            "add_contract",
            "change_contract",
            "delete_contract",
        ),
        *_all("reading", "socialtariff", "option"),
        *("add_payment", "add_note", "add_dispute", "add_instalmentplan", "add_changerequest", "decide_changerequest"),
        *("add_mail", "adjust_small", "add_usageday"),
        *("hand_over_contract", "export_customer", "add_ticket", "handle_ticket"),
        *("add_mandate", "amend_mandate"),
    ],
    "finance": [
        *_all("reading"),
        *("add_run", "release_hold", "correct_invoice", "add_payment", "match_payment", "bounce_payment"),
        *(
            "add_movement",
            "add_charge",
            "add_waiver",
            "adjust_large",
            "decide_arrearscase",
            "add_dispute",
            "add_instalmentplan",
            "add_note",
        ),
        *("change_supplier", "change_accountcode", "retry_transmission", "add_mail", "print_mail"),
        *("add_billdesign", *_all("fuelmix")),
        *("close_month", "reopen_month", "change_billingconventions", "add_usageday"),
        *("merge_customer", "export_customer", "erase_customer", "add_ticket", "handle_ticket"),
        *("add_mandate", "amend_mandate", "add_sepafile", "settle_sepaorder"),
    ],
    "pricing": [
        *_all(
            "tariff", "tariffversion", "ladder", "ladderstep", "rate", "wholesaleprice", "municipality", "municipalrate"
        ),
        *_all(*(str(kind.model._meta.model_name) for kind in RULES.values())),
        *_all("weightedprice", "subsidy", "zonehours", "statutorycharge", "category"),
        "add_priceday",
        *("publish_tariffversion", "add_termschange", "change_announcement"),
    ],
    "auditor": [],
}


def _may_view(role: str, permission: Permission) -> bool:
    if permission.codename == "view_logentry":
        return role == "auditor"
    if role == "pricing":
        return permission.content_type.app_label == "tariffs" or permission.codename in _PRICING_VIEWS
    return role != "agent" or permission.codename not in _FINANCE_VIEWS


@transaction.atomic
def set_up() -> tuple[int, int]:
    """Returns how many tariffs and rates were new."""
    Supplier.current()
    BillDesign.current()
    BillingConventions.objects.get_or_create(pk=1)
    for code in SERIES.values():
        Series.objects.get_or_create(code=code)
    open_accounts()
    if ShippedItem.objects.get_or_create(key="zone_hours")[1]:
        for first, last, start, end in ZONE_HOURS:
            hours = {"first_month": first, "last_month": last, "from_hour": start, "to_hour": end}
            ZoneHours.objects.create(valid_from=date(2021, 8, 1), **hours)
    _name_permissions_in_greek()
    _grant_roles()
    return load_shipped()


@translation.override("el")
def _name_permissions_in_greek() -> None:
    verbs = {"add": "Προσθήκη", "change": "Αλλαγή", "delete": "Διαγραφή", "view": "Προβολή"}
    english = list(Permission.objects.filter(name__startswith="Can ").select_related("content_type"))
    for permission in english:
        permission.name = f"{verbs[permission.codename.partition('_')[0]]}: {permission.content_type.name}"
    Permission.objects.bulk_update(english, ["name"])


def _grant_roles() -> None:
    """Each permission is granted once, so one that an administrator took away stays away."""
    granted = set(ShippedItem.objects.filter(key__startswith="role:").values_list("key", flat=True))
    permissions = Permission.objects.filter(
        Q(content_type__app_label__in=APPS) | Q(codename="view_logentry")
    ).select_related("content_type")
    for role, actions in ROLES.items():
        due = [
            p for p in permissions if p.codename in actions or (p.codename.startswith("view_") and _may_view(role, p))
        ]
        if new := {key: p for p in due if (key := f"role:{role}:{p.codename}") not in granted}:
            Group.objects.get_or_create(name=role)[0].permissions.add(*new.values())
            ShippedItem.objects.bulk_create(ShippedItem(key=key) for key in new)
