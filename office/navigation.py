from typing import Any

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from billing.imports.run import IMPORTERS

IMPORT_PERMISSIONS = tuple(
    name for each in IMPORTERS.values() for name in (each.permission, each.other_permission) if name
)


def _list(title: Any, icon: str, model: str) -> tuple[Any, str, str, tuple[str, ...]]:
    app, name = model.split(".")
    return title, icon, f"admin:{app}_{name}_changelist", (f"{app}.view_{name}",)


GROUPS = (
    ("", False, [(_("Σήμερα"), "dashboard", "admin:index", ())]),
    (_("Πελάτες"), False, [
        (_("Νέα σύμβαση"), "person_add", "admin:contracts_contract_sign_up", ("contracts.add_contract",)),
        _list(_("Πελάτες"), "group", "contracts.customer"),
        _list(_("Συμβάσεις"), "contract", "contracts.contract"),
        _list(_("Ενδείξεις"), "speed", "contracts.reading"),
        _list(_("Παράπονα, επανακλήσεις"), "call", "billing.ticket"),
        _list(_("Αιτήσεις αλλαγής"), "swap_horiz", "billing.changerequest"),
    ]),
    (_("Λογαριασμοί"), False, [
        _list(_("Λογαριασμοί"), "receipt_long", "billing.invoice"),
        _list(_("Τιμολογήσεις"), "play_circle", "billing.run"),
        _list(_("Κρατημένοι"), "pause_circle", "billing.hold"),
        _list(_("Διορθώσεις"), "difference", "billing.correction"),
        _list(_("Πληρωμές"), "payments", "billing.payment"),
        _list(_("Αρχεία SEPA"), "account_balance", "billing.sepafile"),
        _list(_("Υποθέσεις οφειλών"), "gavel", "billing.arrearscase"),
        (_("Αναφορές"), "table_chart", "admin:billing_job_report", ("billing.view_reports",)),
        (_("Κλείσιμο μήνα"), "event_available", "admin:billing_closing_overview", ("billing.view_closing",)),
    ]),
    (_("Τιμές"), False, [
        _list(_("Τιμολόγια"), "sell", "tariffs.tariff"),
        (_("Τιμές του μήνα"), "calendar_month", "admin:tariffs_announcement_month_prices",
         ("tariffs.change_announcement",)),
        _list(_("Χρεώσεις του νόμου"), "gavel", "tariffs.statutorycharge"),
        _list(_("Ρυθμιζόμενες και φόροι"), "account_balance", "tariffs.rate"),
        _list(_("Τιμές χονδρικής"), "show_chart", "tariffs.wholesaleprice"),
        _list(_("Κρατικές επιδοτήσεις"), "savings", "tariffs.subsidy"),
        _list(_("Δήμοι"), "location_city", "tariffs.municipality"),
    ]),
    (_("Αρχεία"), False, [
        (_("Εισαγωγή αρχείου"), "upload", "admin:billing_job_upload", IMPORT_PERMISSIONS),
        _list(_("Ιστορικό εισαγωγών"), "history_edu", "billing.import"),
        _list(_("Εξερχόμενα"), "outgoing_mail", "billing.mail"),
        _list(_("Οι εργασίες μου"), "work_history", "billing.job"),
    ]),
    (_("Περισσότερα"), True, [
        _list(_("Παροχές"), "electric_meter", "contracts.supplypoint"),
        _list(_("Καμπύλες κατανάλωσης"), "monitoring", "intervals.usageday"),
        _list(_("Τιμές επόμενης ημέρας"), "schedule", "intervals.priceday"),
        _list(_("Κατηγορίες χρεώσεων"), "category", "tariffs.category"),
        _list(_("Ώρες μειωμένης ζώνης"), "bedtime", "intervals.zonehours"),
        _list(_("Ειδοποιήσεις"), "mail", "billing.notice"),
        _list(_("Διακανονισμοί"), "calendar_month", "billing.instalmentplan"),
        _list(_("Πάγιες εντολές"), "autorenew", "billing.mandate"),
        _list(_("Συναλλαγές SEPA"), "sync_alt", "billing.sepaorder"),
        _list(_("Αμφισβητήσεις"), "forum", "billing.dispute"),
        _list(_("Επιστροφές και διαγραφές"), "undo", "billing.movement"),
        _list(_("Απαλλαγές από καθυστέρηση"), "volunteer_activism", "billing.waiver"),
        _list(_("Έκτακτα ποσά"), "redeem", "billing.charge"),
        _list(_("Καθολικό"), "menu_book", "billing.entry"),
        _list(_("Κωδικοί λογιστικής"), "tag", "billing.accountcode"),
        _list("myDATA", "cloud_upload", "billing.transmission"),
        _list(_("Εκδόσεις τιμολογίων"), "history", "tariffs.tariffversion"),
        _list(_("Κλίμακες πακέτων"), "stairs", "tariffs.ladder"),
        _list(_("Σταθμισμένη χονδρική"), "show_chart", "tariffs.weightedprice"),
        _list(_("Μηνιαίες ανακοινώσεις"), "event_note", "tariffs.announcement"),
        _list(_("Ανακοινώσεις νέων όρων"), "campaign", "billing.termschange"),
        _list(_("Στοιχεία προμηθευτή"), "settings", "billing.supplier"),
        _list(_("Πρακτικές χρέωσης"), "tune", "tariffs.billingconventions"),
        _list(_("Εμφάνιση λογαριασμού"), "palette", "billing.billdesign"),
        _list(_("Μείγμα καυσίμων"), "eco", "billing.fuelmix"),
        _list(_("Χρήστες"), "badge", "auth.user"),
        _list(_("Ρόλοι"), "key", "auth.group"),
        _list(_("Κλειδιά API"), "vpn_key", "api.apikey"),
        _list(_("Ιστορικό αλλαγών"), "manage_search", "admin.logentry"),
    ]),
)  # fmt: skip


def sidebar(request: HttpRequest) -> list[dict[str, Any]]:
    groups: list[dict[str, Any]] = []
    for title, collapsible, pages in GROUPS:
        items = [
            {"title": name, "icon": icon, "link": reverse(url)}
            for name, icon, url, permissions in pages
            if not permissions or any(request.user.has_perm(permission) for permission in permissions)
        ]
        if items:
            groups.append({"title": title, "collapsible": collapsible, "items": items})
    every = [item for group in groups for item in group["items"]]
    here = max((item["link"] for item in every if request.path.startswith(item["link"])), key=len, default="")
    for item in every:
        item["active"] = item["link"] == here and (here != reverse("admin:index") or request.path == here)
    return groups


def account_links(request: HttpRequest) -> list[dict[str, Any]]:
    return [
        {"title": _("Αλλαγή κωδικού"), "link": reverse("admin:password_change")},
        {"title": _("Έλεγχος δύο παραγόντων"), "link": reverse("two_factor")},
    ]
