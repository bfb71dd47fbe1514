"""Triggers that bring a contract's next visit forward when anything that a run reads changes, whoever changes it.

They only add a `Wake`, so they never wait for a run's locks, and a change that a run could not yet see keeps its row.
Like `guards`, they are installed after every `migrate`. A test fails when a run reads a table that is not named here.
"""

from collections.abc import Iterator
from typing import Any

from django.apps import apps
from django.db import connections

from billing import triggers
from billing.triggers import Trigger

INVOICES = "billing_invoice"
_OF_A_CONTRACT = (
    "contracts_reading", "contracts_subscription", "contracts_socialtariff", "contracts_option",
    "contracts_earlierstatus", INVOICES, "billing_payment", "billing_movement", "billing_charge", "billing_notice",
    "billing_hold", "billing_instalmentplan", "billing_waiver", "billing_dispute", "billing_arrearscase",
    "billing_changerequest", "billing_mandate", "billing_sepaorder",
)  # fmt: skip
# By table, the contracts that a row is about. A contract also bears on the others of its supply.
_THROUGH = {
    "contracts_contract": "supply_id = {row}.supply_id",
    "contracts_customer": "customer_id = {row}.id",
    "contracts_supplypoint": "supply_id = {row}.id",
    "contracts_earlierdetails": "supply_id = {row}.supply_id",
    "intervals_usageday": "supply_id = {row}.supply_id",
}
# These say what a document comes to, and not when a running contract gets one.
PRICES = (
    "tariffs_rate", "tariffs_wholesaleprice", "tariffs_weightedprice", "tariffs_announcement", "tariffs_subsidy",
    "tariffs_municipality", "tariffs_municipalrate", "tariffs_earliervat", "intervals_priceday",
    "tariffs_statutorycharge", "tariffs_category",
)  # fmt: skip
# The run itself locks a version, with its first bill.
_IGNORED_COLUMNS = {"tariffs_tariffversion": {"locked"}}
# A day's prices come daily, and are missed only by a bill that is held, which is tried daily.
_IGNORED_EVENTS = {("intervals_priceday", "insert")}


def tables() -> set[str]:
    """A change in one that is not about particular contracts is about all of them."""
    tariffs = (model._meta.db_table for model in apps.get_app_config("tariffs").get_models())
    return {*_OF_A_CONTRACT, *_THROUGH, *PRICES, *tariffs, "intervals_zonehours", "billing_supplier"}


def _statement(table: str) -> str:
    curve_day = "{row}.date" if table == "intervals_usageday" else "CAST(NULL AS date)"
    add = f"INSERT INTO billing_wake (source, curve_day, contract_id) SELECT '{table}', {curve_day},"
    if table in _OF_A_CONTRACT:
        return f"{add} {{row}}.contract_id WHERE {{row}}.contract_id IS NOT NULL"
    if table in _THROUGH:
        return f"{add} id FROM contracts_contract WHERE {_THROUGH[table]}"
    return f"{add} CAST(NULL AS bigint)"


def _triggers(using: str) -> Iterator[Trigger]:
    introspection = connections[using].introspection
    for table in sorted(tables() & set(introspection.table_names())):
        with connections[using].cursor() as cursor:
            columns = {column.name for column in introspection.get_table_description(cursor, table)}
        columns -= _IGNORED_COLUMNS.get(table, set())
        for event in (event for event in triggers.ROWS if (table, event) not in _IGNORED_EVENTS):
            yield Trigger(f"{table}_wake_{event}", table, event, sorted(columns), _statement(table))


def install(using: str = "default", **_: Any) -> None:
    if "billing_wake" in connections[using].introspection.table_names():
        triggers.create(using, list(_triggers(using)))
        # A migration changes data unseen, and a new release may have new rules.
        with connections[using].cursor() as cursor:
            cursor.execute("INSERT INTO billing_wake (source) VALUES ('migrate')")


def drop_for_migration(using: str, plan: list[Any] | None = None, **_: Any) -> None:
    if plan:
        triggers.drop(using, (f"{table}_wake_{event}" for table in tables() for event in triggers.ROWS))
