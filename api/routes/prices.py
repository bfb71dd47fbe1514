import datetime
from typing import Annotated, Any, Literal

from django import forms
from django.http import HttpRequest
from ninja import Query
from pydantic import Field, create_model

from api.paging import Page, Paging, page
from api.problems import invalid
from api.routes.bills import Charge, Totals
from api.routes.contracts import VIEW, OptionName, account_of
from api.routing import Routes
from api.values import Day, Euros, Given, Id, Line, Number, Quantity, Shown
from billing import checks
from billing.insight.compare import compare
from billing.services.leaving import cost_of_leaving
from revma.errors import Refused
from revma.money import whole
from tariffs import quotes
from tariffs.catalogue import Catalogue
from tariffs.models import Tariff as Stored

routes = Routes()
MOST_QUOTED_DAYS = 1100
_Omitted = Annotated[list[str], Field(description="The statutory charges left out, as their rates are not known yet.")]


class Tariff(Shown):
    code: str
    name: str
    use: str
    colour: str
    on_sale: bool


class Quote(Shown):
    lines: list[Charge]
    totals: Totals
    notes: list[str]


class Offer(Shown):
    tariff: Tariff
    current: bool
    yearly: Euros
    exit_fee: Euros = Field(description="For changing to it today.")
    saving: Euros | None
    lacking: str = Field(description="The options that it demands and the customer has not.")


class Comparison(Shown):
    first_day: datetime.date
    last_day: datetime.date
    kwh: Quantity
    offers: list[Offer] = Field(description="The cheapest first.")
    unpriced: dict[str, str] = Field(description="By tariff, why it could not be priced.")
    omitted: _Omitted = []


class LeavingCost(Shown):
    balance: Euros
    unbilled: Euros
    exit_fee: Euros
    exit_fee_formula: str
    deposit: Euros = Field(description="Negative: it is given back.")
    total: Euros
    omitted: _Omitted = []


def _field(name: str, field: forms.Field) -> tuple[Any, Any]:
    """Of the `quote` command's own form, so that the two take the same keys."""
    by_class = {forms.DateField: Day, forms.DecimalField: Number, forms.IntegerField: int, forms.TypedChoiceField: bool}
    by_month = Annotated[dict[Line, Number], Field(max_length=60, description='€/MWh, as `{"2026-03": "105.86"}`.')]
    by_name = {"prices": by_month, "weighted_prices": by_month, "options": list[OptionName]}
    kind: Any = by_name.get(name) or by_class.get(type(field), Line)
    if type(field) is forms.ChoiceField:
        kind = Literal[tuple(value for value, _label in field.choices)]  # type: ignore[union-attr,misc]
    return (kind, ...) if field.required else (kind | None, None)


_fields: dict[str, Any] = {name: _field(name, field) for name, field in quotes.QuoteRequest.base_fields.items()}
QuoteRequest: Any = create_model("QuoteRequest", __base__=Given, **_fields)


@routes.read("/tariffs", Page[Tariff], "tariffs.view_tariff")
def list_tariffs(request: HttpRequest, given: Query[Paging]) -> Any:
    """Those with a published version."""
    return page(Stored.objects.filter(versions__published=True).distinct(), given, Tariff.model_validate)


@routes.read("/quotes", Quote, "tariffs.view_tariff", method="POST")
def get_quote(request: HttpRequest, body: QuoteRequest) -> Any:
    """The price of a whole period of up to three years, with the keys of the `quote` command. Nothing is stored."""
    given = {key: value for key, value in dict(body).items() if value is not None}
    if (given["last_day"] - given["first_day"]).days >= MOST_QUOTED_DAYS:
        raise invalid("last_day", f"Η περίοδος έχει το πολύ {MOST_QUOTED_DAYS} ημέρες.")
    priced = quotes.quote(given, Catalogue())
    return Quote.model_validate(quotes.as_json(priced.lines) | {"notes": priced.notes})


@routes.read("/contracts/{id}/comparison", Comparison, VIEW)
def compare_tariffs(request: HttpRequest, id: Id) -> Comparison:
    """The customer's last twelve months, on each tariff that is open to them."""
    if (account := account_of(id)).contract.end:
        raise Refused("Η σύμβαση έχει τελευταία ημέρα.")
    found = compare(account)
    return Comparison(
        first_day=found.year.period.first,
        last_day=found.year.period.last,
        kwh=whole(found.kwh),
        offers=[Offer.model_validate(offer) for offer in found.offers],
        unpriced={tariff.code: why for tariff, why in found.unpriced},
        omitted=list(found.omitted),
    )


@routes.read("/contracts/{id}/leaving-cost", LeavingCost, VIEW)
def get_leaving_cost(request: HttpRequest, id: Id, last_day: Day | None = None) -> LeavingCost:
    """With use as expected. The last day is by default the contract's own, or today."""
    account = account_of(id)
    if last_day and not checks.plausible_year(last_day):
        raise invalid("last_day", "Ελέγξτε το έτος.")
    return LeavingCost.model_validate(cost_of_leaving(account, last_day or account.contract.end or account.today))
