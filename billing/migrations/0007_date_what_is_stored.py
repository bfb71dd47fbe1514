"""Facts had no dates, but each bill kept those that it was priced on. This dates them from the bills."""

from datetime import timedelta
from decimal import Decimal
from itertools import groupby, pairwise
from typing import Any

from django.db import migrations
from django.db.models import Max, Q

DETAILS = ("kva", "phases", "hourly_meter", "ert_exempt", "area_m2", "zone_price", "age_factor", "municipality_id")
VOLTON = [f"volton-smart-{size}{night}" for size in (150, 300, 450, 600) for night in ("", "-n")]
DAY = timedelta(days=1)


def standing_bills(apps: Any) -> Any:
    return apps.get_model("billing", "Invoice").objects.filter(cancels=None, cancelled_by=None).exclude(last_day=None)


def date_supply_details(apps: Any, schema_editor: Any) -> None:
    SupplyPoint, EarlierDetails = (apps.get_model("contracts", name) for name in ("SupplyPoint", "EarlierDetails"))
    columns = ("contract__supply", "number", "last_day", "basis__deducts", "basis__supply")
    rows = standing_bills(apps).order_by("contract__supply", "last_day").values_list(*columns)
    for supply_id, group in groupby(rows.iterator(), lambda row: row[0]):
        theirs = list(group)
        deducted = {number for row in theirs for number in row[3]}
        states = [(last_day, _details(facts)) for _pk, number, last_day, _, facts in theirs if number not in deducted]
        states.append((None, SupplyPoint.objects.values(*DETAILS).get(pk=supply_id)))
        for (until, facts), (_next, later) in pairwise(states):
            if facts != later:
                EarlierDetails.objects.get_or_create(facts, supply_id=supply_id, until=until)


def _details(stored: dict[str, Any]) -> dict[str, Any]:
    return {name: Decimal(stored[name]) if isinstance(stored[name], str) else stored[name] for name in DETAILS}


def date_reduced_vat(apps: Any, schema_editor: Any) -> None:
    """Up to the last bill that was taxed the other way."""
    rates = apps.get_model("tariffs", "Rate").objects
    reduced, standard = (
        {r / 100 for r in rates.filter(charge=c).values_list("rate", flat=True)} for c in ("vat_reduced", "vat")
    )
    for town in apps.get_model("tariffs", "Municipality").objects.all():
        other = standard - reduced if town.reduced_vat else reduced - standard
        bills = standing_bills(apps).filter(
            Q(lines__code="vat", lines__unit_price__in=other), contract__supply__municipality=town
        )
        if until := bills.filter(basis__supply__municipality_id=town.pk).aggregate(last=Max("last_day"))["last"]:
            town.earlier.create(until=until, reduced_vat=not town.reduced_vat)


def date_vulnerable_status(apps: Any, schema_editor: Any) -> None:
    granted = apps.get_model("billing", "ChangeRequest").objects.filter(
        kind="vulnerable", status="done", contract__vulnerable=True
    )
    for request in granted.select_related("contract").order_by("effective"):
        contract = request.contract
        if not contract.earlier.exists():
            contract.earlier.create(until=request.effective - DAY, vulnerable=False, life_support=contract.life_support)


def keep_terms_within_a_family(apps: Any, schema_editor: Any) -> None:
    apps.get_model("tariffs", "Tariff").objects.filter(code__in=VOLTON).update(family="volton-smart")
    Subscription = apps.get_model("contracts", "Subscription")
    changed = Subscription.objects.filter(tariff__code__in=VOLTON).values("contract")
    rows = (
        Subscription.objects.filter(contract__in=changed)
        .select_related("tariff", "signed")
        .order_by("contract", "start")
    )
    for before, after in pairwise(list(rows)):
        if before.contract_id == after.contract_id and before.tariff.family and after.tariff.family and before.signed:
            start, day = before.term_start, after.start
            months = (day.year - start.year) * 12 + day.month - start.month - (day.day < start.day)
            if months < (before.signed.term_months or 0):
                after.term_start = start
                after.save(update_fields=["term_start"])


def link_notices(apps: Any, schema_editor: Any) -> None:
    notices = apps.get_model("billing", "Notice").objects.filter(kind="terms", terms_change=None)
    for change in apps.get_model("billing", "TermsChange").objects.order_by("pk"):
        # One announcement may have gone out for several tariffs; each letter went to a contract that has had its own.
        on_it = Q(contract__subscriptions__tariff=change.tariff_id) | Q(
            contract__subscriptions__signed__follow_on=change.tariff_id
        )
        theirs = notices.filter(on_it, date=change.announced, about=change.effective).distinct()
        named = [each.pk for each in theirs.iterator() if each.printed["paragraphs"][1] == change.text]
        for start in range(0, len(named), 500):
            notices.filter(pk__in=named[start : start + 500]).update(terms_change=change)


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0006_write_backs_and_waivers"),
        ("contracts", "0002_dated_facts"),
    ]

    operations = [
        migrations.RunPython(step)
        for step in (
            date_supply_details,
            date_reduced_vat,
            date_vulnerable_status,
            keep_terms_within_a_family,
            link_notices,
        )
    ]
