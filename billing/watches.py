"""Triggers that note every change to what issued bills rest on, whoever makes it and however.

They only add a `Recheck`; `services.rechecks` finds out what the change comes to. Like `guards`, they are installed
after every `migrate`.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from django.db import connections

from billing import triggers
from billing.triggers import Trigger


class Watch(NamedTuple):
    table: str
    # An update counts only if it changes one of these.
    columns: str
    # The rows to add, as (contract, since, cause). `{row}` is the row before or after the change.
    select: str
    events: tuple[str, ...] = ("insert", "update", "delete")
    # Tells apart the triggers of two watches on the same table and event.
    name: str = "watch"


def _billed(cause: str, contracts: str) -> str:
    billed = "EXISTS (SELECT 1 FROM billing_invoice WHERE contract_id = c.id)"
    return f"SELECT c.id, CAST(NULL AS date), '{cause}' FROM contracts_contract c WHERE {contracts} AND {billed}"


def _everyone(since: str) -> str:
    billed = f"EXISTS (SELECT 1 FROM billing_invoice WHERE issued > {{row}}.{since})"
    return f"SELECT CAST(NULL AS bigint), {{row}}.{since}, 'rate' WHERE {billed}"


_ITS = "c.id = {row}.contract_id"
# A reading after all the others, on a day that is not settled, is no correction.
_BEHIND = f"""{_ITS} AND (EXISTS (SELECT 1 FROM contracts_reading WHERE contract_id = c.id AND date > {{row}}.date)
    OR EXISTS (SELECT 1 FROM billing_invoice
        WHERE contract_id = c.id AND kind <> 'estimate' AND last_day >= {{row}}.date))"""
# A curve that comes for settled days tells which of their kWh pay which rate.
_SETTLED_DAY = """c.supply_id = {row}.supply_id AND EXISTS (SELECT 1 FROM billing_invoice
    WHERE contract_id = c.id AND kind <> 'estimate' AND first_day <= {row}.date AND last_day >= {row}.date)"""
_IN_TOWN = """c.supply_id IN (SELECT id FROM contracts_supplypoint WHERE municipality_id = {row}.%(id)s
    UNION SELECT supply_id FROM contracts_earlierdetails WHERE municipality_id = {row}.%(id)s)"""
# The credits of a term pass to the new address on the day after the old one's last.
_AFTER_A_MOVE = "{row}.end_reason = 'moved' AND c.customer_id = {row}.customer_id AND c.start > {row}.start"
_DETAILS = "kva phases hourly_meter ert_exempt area_m2 zone_price age_factor municipality_id category_id multiplier"
_READING = """date day night max_kw system_peak_kw network_peak_kw power_factor rollover new_meter_day new_meter_night
    night_removed by_customer injected produced"""
_CONTRACT = """opening_day opening_night opening_savings new_customer end_reason net_metering net_metering_start
    opening_injected opening_produced opening_surplus"""
_CHARGE = "section base vat special_duty municipal first_day last_day social_waiver on_own_production"
_UPDATE, _CHANGE = ("update",), ("update", "delete")
WATCHES = (
    Watch("contracts_reading", _READING, _billed("reading", _BEHIND), ("insert",)),
    Watch("contracts_reading", _READING, _billed("reading", _ITS), _CHANGE),
    Watch("contracts_supplypoint", _DETAILS, _billed("supply", "c.supply_id = {row}.id"), _UPDATE),
    Watch("contracts_earlierdetails", f"until {_DETAILS}", _billed("supply", "c.supply_id = {row}.supply_id")),
    Watch("contracts_contract", _CONTRACT, _billed("contract", "c.id = {row}.id"), _UPDATE),
    Watch("contracts_contract", "end end_reason", _billed("contract", _AFTER_A_MOVE), _UPDATE, "move"),
    Watch("contracts_socialtariff", "category limit_kwh start end", _billed("contract", _ITS)),
    Watch("contracts_option", "name start end", _billed("contract", _ITS)),
    Watch("billing_arrearscase", "disconnected", _billed("supply", _ITS), _UPDATE),
    Watch("tariffs_municipality", "reduced_vat", _billed("rate", _IN_TOWN % {"id": "id"}), _UPDATE),
    Watch("tariffs_earliervat", "until reduced_vat", _billed("rate", _IN_TOWN % {"id": "municipality_id"})),
    Watch(
        "tariffs_municipalrate",
        "use valid_from fee_rate tax_rate levy_rate development_rate",
        _billed("rate", _IN_TOWN % {"id": "municipality_id"}),
    ),
    Watch(
        "tariffs_rate",
        "charge unit use register category municipality_id valid_from above_kwh rate",
        _everyone("valid_from"),
    ),
    Watch("tariffs_statutorycharge", _CHARGE, _everyone("first_day"), ("insert", "delete")),
    # A charge with no first day may be on any bill.
    Watch("tariffs_statutorycharge", _CHARGE, "SELECT CAST(NULL AS bigint), {row}.first_day, 'rate'", _UPDATE),
    # A month that had no price was never billed.
    Watch("tariffs_wholesaleprice", "month eur_mwh", _everyone("month"), _CHANGE),
    Watch("tariffs_weightedprice", "month eur_mwh", _everyone("month"), _CHANGE),
    Watch("tariffs_announcement", "month name value", _everyone("month")),
    Watch("tariffs_subsidy", "month use category blue green yellow orange social up_to_kwh rate", _everyone("month")),
    Watch("intervals_usageday", "replaced", _billed("reading", "c.supply_id = {row}.supply_id"), _UPDATE),
    Watch("intervals_usageday", "date", _billed("reading", _SETTLED_DAY), ("insert",)),
    Watch("intervals_zonehours", "valid_from first_month last_month from_hour to_hour", _everyone("valid_from")),
    Watch("intervals_priceday", "replaced", _everyone("date"), _UPDATE),
    Watch("tariffs_tariffversion", "published", _everyone("valid_from"), _UPDATE),
)


def _triggers() -> Iterator[Trigger]:
    for table, columns, select, events, name in WATCHES:
        add = f"INSERT INTO billing_recheck (contract_id, since, cause) {select}"
        yield from (Trigger(f"{table}_{name}_{event}", table, event, columns.split(), add) for event in events)


def install(using: str = "default", **_: Any) -> None:
    if {"billing_recheck", *(watch.table for watch in WATCHES)} <= set(connections[using].introspection.table_names()):
        triggers.create(using, _triggers())


def drop_for_migration(using: str, plan: list[Any] | None = None, **_: Any) -> None:
    if plan:
        triggers.drop(using, (each.name for each in _triggers()))
