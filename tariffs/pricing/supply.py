"""Supply charges of tariffs that are priced by the month and the kWh."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

from revma import greek
from revma.money import ZERO, cents, exact
from revma.period import Period
from tariffs.pricing.case import NOTHING, Case, Site
from tariffs.pricing.lines import Line, Section, amount_of, per_kwh, per_time
from tariffs.pricing.market import clause_lines, indexed_price
from tariffs.pricing.rates import Rates
from tariffs.pricing.terms import EnergyPrice, OnTimeDiscount, StandingCharge, Terms

SUPPLY = Section.SUPPLY


def supply_lines(case: Case, part: Period, terms: Terms, rates: Rates) -> list[Line]:
    on_time_prices = terms.on_time_prices and (case.cycle_on_time or not case.estimate)
    lines = _charges(case, part, _at_on_time_prices(terms) if on_time_prices else terms, rates)
    if on_time_prices and not case.cycle_on_time:
        listed, billed = amount_of(_charges(case, part, terms, rates)), amount_of(lines)
        formula = f"{greek.euros(listed)} με τις αρχικές τιμές − {greek.euros(billed)} με τις τιμές συνέπειας"
        late = Line(SUPPLY, "late_payment", "Χρέωση εκπρόθεσμης εξόφλησης", formula, listed - billed)
        lines.append(late.during(part, case.period))
    discounts = list(_per_kwh_discounts(case, part, terms))
    if terms.on_time_discount and case.cycle_on_time and not case.estimate:
        discounts += _percent_discounts(lines, amount_of(discounts), terms.on_time_discount)
    lines += [line.during(part, case.period) for line in discounts]
    if terms.clause and not case.estimate:
        lines += clause_lines(case, part, terms.clause, rates)
    return lines


def _at_on_time_prices(terms: Terms) -> Terms:
    prices, allowance = terms.on_time_prices, terms.allowance
    assert prices
    if allowance and prices.excess_price is not None:
        allowance = replace(allowance, excess_price=prices.excess_price)
    return replace(terms, standing=StandingCharge(prices.single_phase, prices.three_phase), allowance=allowance)


def _charges(case: Case, part: Period, terms: Terms, rates: Rates) -> list[Line]:
    lines = []
    if terms.power and (terms.estimates_consumption or not case.estimate):
        price, kw = terms.power.per_kw, case.usage.max_kw
        lines.append(per_time(SUPPLY, "power", "Χρέωση ισχύος", price, part.days, 30, kw, "kW"))
    if terms.allowance and not case.estimate:
        used, included = case.usage_in(part).kwh, terms.allowance.kwh * part.days / 30
        name = f"Υπερβάλλουσα κατανάλωση ({greek.kwh(used)}, με {greek.kwh(included)} στο πάγιο)"
        lines.append(per_kwh(SUPPLY, "excess", name, max(used - included, NOTHING), terms.allowance.excess_price))
    if terms.energy and not terms.market:
        lines += _energy(case, part, terms.energy)
    lines = [*_standing(case, part, terms), *(line.during(part, case.period) for line in lines)]
    if terms.energy and terms.market:
        for month in part.calendar_months():
            price_of_month = indexed_price(terms.energy, terms.market, month.first, rates)
            suffix = f", {greek.month(month.first)}"
            if price_of_month.day == price_of_month.night and not terms.on_time_discount:
                lines.append(
                    per_kwh(SUPPLY, "energy_day", f"Ενέργεια{suffix}", case.usage_in(month).kwh, price_of_month.day)
                )
            else:
                lines += _energy(case, month, price_of_month, suffix)
    return lines


def _standing(case: Case, part: Period, terms: Terms) -> Iterator[Line]:
    if not (standing := terms.standing):
        return

    def price(site: Site) -> Decimal:
        return standing.three_phase if site.phases == 3 else standing.single_phase

    for days, site in case.site.over(part, price):
        free = 0
        if terms.free_days and case.new_customer and site.use == "household":
            gift = Period(case.supplied_since, case.supplied_since + timedelta(terms.free_days.days - 1))
            free = days.shared_days(gift)
        if free:
            yield Line(SUPPLY, "free_days", "Δώρο νέου πελάτη", f"{free} ημέρες χωρίς πάγιο", ZERO).during(
                days, case.period
            )
        if days.days > free:
            yield per_time(SUPPLY, "standing", "Πάγιο", price(site), days.days - free, 30).during(days, case.period)


def _energy(case: Case, part: Period, price: EnergyPrice, suffix: str = "") -> Iterator[Line]:
    usage = case.usage_in(part)
    name = "Ενέργεια ημέρας" if usage.night else "Ενέργεια"
    yield per_kwh(SUPPLY, "energy_day", name + suffix, usage.day, price.day)
    if usage.night:
        yield per_kwh(SUPPLY, "energy_night", "Ενέργεια νύχτας" + suffix, usage.night, price.night)


def _per_kwh_discounts(case: Case, part: Period, terms: Terms) -> Iterator[Line]:
    kwh = case.usage_in(part).kwh
    monthly = exact(kwh * 30 / part.days)
    band = next((band for band in terms.saving_bands if monthly <= band.up_to_kwh), None)
    if band and band.per_kwh:
        name = f"Έκπτωση εξοικονόμησης ({greek.number(monthly, 2)} kWh ανά 30 ημέρες)"
        yield per_kwh(SUPPLY, "saving_discount", name, kwh, -band.per_kwh)
    if terms.punctuality and case.bill_on_time:
        yield per_kwh(SUPPLY, "punctuality_discount", "Έκπτωση συνέπειας", kwh, -terms.punctuality.per_kwh)


def _percent_discounts(charges: list[Line], fixed_discounts: Decimal, rule: OnTimeDiscount) -> Iterator[Line]:
    """One line per percentage, on what the fixed discounts left of the charges that earn it."""
    day, night = amount_of(charges, "energy_day", "excess"), amount_of(charges, "energy_night")
    night_discounts = cents(fixed_discounts * night / (day + night)) if night and day + night else ZERO
    groups: dict[Decimal, dict[str, Decimal]] = defaultdict(dict)
    for name, percent, base in (
        ("πάγιο", rule.standing, amount_of(charges, "standing")),
        ("ισχύς", rule.power, amount_of(charges, "power")),
        ("ενέργεια ημέρας" if night else "ενέργεια", rule.day, day + fixed_discounts - night_discounts),
        ("ενέργεια νύχτας", rule.night, night + night_discounts),
    ):
        if percent and base > 0:
            groups[percent][name] = base
    for percent, bases in groups.items():
        base = sum(bases.values(), ZERO)
        name, formula = f"Έκπτωση συνέπειας ({', '.join(bases)})", f"{greek.euros(base)} × {greek.percent(-percent)}"
        yield Line(SUPPLY, "on_time_discount", name, formula, cents(-base * percent / 100), base, -percent / 100)
