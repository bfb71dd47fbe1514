import datetime
from decimal import Decimal
from typing import Any, Literal

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from django.utils import timezone
from ninja import Query
from pydantic import Field

from api import access, problems, rows
from api.paging import Listing, Page
from api.routes import mandates
from api.routing import Routes
from api.values import Euros, Id, Line, Quantity, Shown
from billing import checks
from billing.cycle import direct_debit, printed
from billing.cycle.account import Account
from billing.cycle.load import load_account
from billing.imports.contracts import ContractImporter
from billing.models import Supplier
from billing.references import payment_code
from billing.services.mandates import OPTION
from contracts.addresses import FORWARDING
from contracts.identifiers import find_supply_number
from contracts.models import Contract as Stored
from contracts.models.contracts import options_on
from office.steps import log
from revma import greek
from tariffs.models import Municipality, Tariff
from tariffs.pricing.options import OPTION_NAMES

routes = Routes()
VIEW = "contracts.view_contract"
# These move a contract in from another system, which is done with a file.
MOVING_IN = (
    "billed_until",
    "opening_balance",
    "opening_savings",
    "opening_surplus",
    "tariff_start",
    "end",
    *FORWARDING,
)
OptionName: Any = Literal[tuple(OPTION_NAMES)]


class Supply(Shown):
    number: str
    address: str
    postcode: str
    city: str
    meter_number: str
    kva: Quantity
    category: str = Field("", description="The code of its category of charges, which by default is its use.")
    multiplier: Quantity = Field(Decimal(1), description="What the differences of its registers are multiplied by.")
    ert_exempt: bool = False
    ert_reason: str = ""
    area_m2: Quantity = Decimal(0)
    zone_price: Euros = Decimal(0)
    age_factor: Quantity = Decimal(1)


class Contract(Shown):
    id: int
    customer: int
    supply: Supply
    start: datetime.date
    end: datetime.date | None = Field(description="The last day of supply.")
    end_reason: str
    voided: datetime.date | None
    tariff: str = Field(description="Today's; before the start or after the end, the nearest.")
    options: list[str]
    yearly_kwh: Quantity
    vulnerable: bool
    payment_code: str


class ContractFilter(Listing):
    customer: Id | None = None
    supply_number: Line | None = None


class Unpaid(Shown):
    bill: str | None
    due: datetime.date
    amount: Euros


class Balance(Shown):
    balance: Euros = Field(description="Negative if the customer is in credit.")
    overdue: Euros
    in_collection: Euros = Field(description="Asked of the customer's bank by direct debit, and not yet received.")
    unpaid: list[Unpaid]


class Month(Shown):
    month: datetime.date = Field(description="Its first day.")
    measured_kwh: Quantity
    estimated_kwh: Quantity


class Consumption(Shown):
    months: list[Month]


class SignedUp(Shown):
    contract: int
    customer: int
    payment_code: str
    mandate: int | None
    notes: list[str]


SignUp: Any = rows.body_of(
    ContractImporter,
    "SignUp",
    without=("use", *MOVING_IN),
    options=(list[OptionName], Field([], max_length=len(OPTION_NAMES))),
    mandate=(mandates.Consent | None, Field(None, description="It gives the `direct_debit` option.")),
)


def account_of(id: int) -> Account:
    return load_account(get_object_or_404(Stored, pk=id), timezone.localdate())


def _with_details() -> QuerySet[Stored]:
    return Stored.objects.select_related("supply").prefetch_related("subscriptions__tariff", "options")


def _shown(contract: Stored, prefix: str) -> Contract:
    day = min(max(timezone.localdate(), contract.start), contract.span.last)
    subscriptions = list(contract.subscriptions.all())
    held = next((each for each in reversed(subscriptions) if each.start <= day), subscriptions[0])
    return Contract(
        **vars(contract),
        customer=contract.customer_id,
        supply=Supply(**vars(contract.supply), category=contract.supply.category_id or held.tariff.use),
        tariff=held.tariff.code,
        options=options_on(contract.options.all(), day),
        payment_code=payment_code(prefix, contract.pk),
    )


@routes.read("/contracts", Page[Contract], VIEW)
def list_contracts(request: HttpRequest, given: Query[ContractFilter]) -> Any:
    found, prefix = _with_details(), Supplier.current().payment_prefix
    found = found.filter(customer=given.customer) if given.customer else found
    if given.supply_number is not None:
        found = found.filter(supply__number=find_supply_number(given.supply_number) or "")
    return given.page(found, "contract", lambda each: _shown(each, prefix))


@routes.read("/contracts/{id}", Contract, VIEW)
def get_contract(request: HttpRequest, id: Id) -> Contract:
    return _shown(get_object_or_404(_with_details(), pk=id), Supplier.current().payment_prefix)


@routes.read("/contracts/{id}/balance", Balance, VIEW)
def get_balance(request: HttpRequest, id: Id) -> Balance:
    """As on the customer's page. Payments clear the earliest-due debt first."""
    debts = (account := account_of(id)).debts()
    unpaid: dict[tuple[str | None, datetime.date], Any] = {}
    for debt in (debt for debt in debts.open if debt.due < datetime.date.max):
        key = (debt.bill.number if debt.bill else None, debt.due)
        unpaid[key] = unpaid.get(key, 0) + debt.unpaid(debts.today)
    return Balance(
        balance=debts.balance,
        overdue=debts.overdue(),
        in_collection=direct_debit.requested(account),
        unpaid=[Unpaid(bill=bill, due=due, amount=amount) for (bill, due), amount in unpaid.items()],
    )


@routes.read("/contracts/{id}/consumption", Consumption, VIEW)
def get_consumption(request: HttpRequest, id: Id) -> Consumption:
    """The last twelve months, as on the bill's chart. Readings are shared among their months by days."""
    account = account_of(id)
    months = printed.chart(account, min(max(account.today, account.contract.start), account.contract.span.last))
    return Consumption(
        months=[Month(month=day, measured_kwh=read, estimated_kwh=guessed) for day, read, guessed in months]
    )


@routes.write("/contracts", SignedUp, "contracts.add_contract")
def sign_up(request: HttpRequest, body: SignUp) -> tuple[int, SignedUp]:
    """The fields are the columns of a contracts import. A known ΑΦΜ adds the contract to that customer."""
    given = dict(body)
    if given["mandate"]:
        access.require(request, mandates.ADD)
    given["options"] = " ".join([*given["options"], *([OPTION] if given["mandate"] else [])])
    row = rows.row_of(ContractImporter, given)
    tariff = Tariff.objects.filter(code=given["tariff"]).first()
    row.values["use"] = tariff and tariff.use
    if not tariff:
        row.fault("tariff", f"Άγνωστο τιμολόγιο «{given['tariff'][:100]}».")
    # A file may add a municipality; the desk may not.
    if (town := row.values.get("municipality")) and greek.fold(town) not in _municipalities():
        row.fault("municipality", f"Άγνωστος δήμος «{town[:100]}».")
    if checks.lacks_municipality(row.values):
        row.fault("municipality", "Χρειάζεται για τα δημοτικά τέλη.")
    doubts = list(checks.municipal_charge_doubts(row.values))
    taken = rows.take(request, ContractImporter, row, confirm=given["confirm"], doubts=doubts)
    contract = Stored.objects.get(supply__number=row.values["supply_number"], start=given["start"], voided=None)
    if taken.added:
        log(request, contract, "Νέα σύμβαση")
    mandate = contract.mandates.filter(revoked=None).first()
    if given["mandate"] and (mandate := given["mandate"].stored_on(contract)):
        taken.notes += mandates.notes_on(mandate)
    elif given["mandate"]:
        try:
            mandate = mandates.sign(request, contract, given["mandate"])
        except ValidationError as error:
            raise problems.of_fields(error, "mandate") from None
    code = payment_code(Supplier.current().payment_prefix, contract.pk)
    ids: dict[str, Any] = {"contract": contract.pk, "customer": contract.customer_id, "mandate": mandate and mandate.pk}
    return 201 if taken.added else 200, SignedUp(**ids, payment_code=code, notes=taken.notes)


def _municipalities() -> set[str]:
    return {greek.fold(name) for name in Municipality.objects.values_list("name", flat=True)}
