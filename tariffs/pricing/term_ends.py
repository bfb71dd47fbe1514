"""What a term asks for at its two ends: the deposit and the exit fee."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal

from revma import greek
from revma.money import ZERO, cents, total
from revma.period import DAY, Period, add_months, month_number
from tariffs.pricing.case import Case
from tariffs.pricing.lines import Line, Section
from tariffs.pricing.price import supply_charge
from tariffs.pricing.rates import CannotPrice, Rates
from tariffs.pricing.terms import Terms

Parts = tuple[tuple[Period, Terms], ...]


def term_end(terms: Terms, term_start: date) -> date | None:
    return add_months(term_start, terms.term_months) - DAY if terms.term_months else None


def exit_lines(terms: Terms, term_start: date, last_day: date, savings: Callable[[], Decimal]) -> list[Line]:
    """`savings` is asked only where the fee is a share of what the tariff saved."""
    end, month = term_end(terms, term_start), month_number(term_start, last_day)
    fee = next((fee for fee in terms.exit_fees if month <= fee.up_to_month), None)
    if not fee or not end or last_day >= end:
        return []
    formula, amount = f"αποχώρηση στον {month}ο από {terms.term_months} μήνες", fee.amount or ZERO
    if fee.percent_of_savings is not None:
        saved = max(savings(), ZERO)
        formula = f"όφελος {greek.euros(saved)} × {greek.percent(fee.percent_of_savings)}, {formula}"
        amount = saved * fee.percent_of_savings / 100
    return [Line(Section.OTHER, "exit_fee", "Ρήτρα πρόωρης αποχώρησης", formula, cents(amount))] if amount else []


def saved_by_promotion(cycles: Iterable[tuple[Case, Parts]], rates: Rates) -> Decimal:
    """Each cycle on its list tariff, less the same cycle as billed, the wholesale clause aside."""

    def charge(case: Case, parts: Parts) -> Decimal:
        return supply_charge(replace(case, parts=tuple((p, replace(t, clause=None)) for p, t in parts)), rates)

    return total(charge(case, listed) - charge(case, case.parts) for case, listed in cycles)


def deposit_for(case: Case, rates: Rates) -> Decimal:
    """The supply charges of the case at the list prices of its first day, with no discount or gift."""
    terms = case.parts[0][1]
    terms = replace(terms.with_rules(rule for rule in terms.rows() if not rule.benefit), clause=None)
    plain = replace(
        case,
        parts=((case.period, terms),),
        estimate=bool(terms.package),
        options=(),
        projection=True,
        priced_as_of=case.period.first,
    )
    listed = terms.with_rules(rule.at_list_price() for rule in terms.rows())
    try:
        return max(supply_charge(replace(plain, parts=((case.period, listed),)), rates), ZERO)
    except CannotPrice:
        # The price that follows an introductory one may not be known yet, and the first bill does not need it.
        return max(supply_charge(plain, rates), ZERO)
