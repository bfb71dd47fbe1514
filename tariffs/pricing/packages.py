"""Yearly packages: a flat monthly fee that includes the regulated charges, settled against a ladder."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import TYPE_CHECKING

from revma import greek
from revma.money import ZERO, cents, exact
from revma.period import Period, month_number, nth_month
from tariffs.pricing.case import NOTHING, Case, Usage
from tariffs.pricing.ladders import ProportionalLadder, ReferenceLadder, Step
from tariffs.pricing.lines import Line, Section, amount_of, per_kwh
from tariffs.pricing.rates import Rates
from tariffs.pricing.regulated import regulated_lines

if TYPE_CHECKING:
    from tariffs.pricing.kinds.package import Package

SUPPLY = Section.SUPPLY


@dataclass(frozen=True, slots=True)
class Outcome:
    """What a settlement adds to the fees, and the same in words."""

    lines: list[Line]
    explanation: str


def package_lines(case: Case, rates: Rates) -> tuple[list[Line], list[str]]:
    """Supply and regulated lines, which together make the all-in amount, and the notes that explain them."""
    supply: list[Line] = []
    regulated = [] if case.estimate else regulated_lines(case.period, case.gross or case.usage, case.site, rates)
    notes = []
    for package, versions in groupby(case.parts, lambda each: each[1].package):
        assert package
        days = [part for part, _terms in versions]
        part = Period(days[0].first, days[-1].last)
        amount, formula = _monthly(package.step.fee, part, case.term_start)
        lines = [Line(SUPPLY, "package_fee", f"Πακέτο {package.step.name}", formula, amount)]
        if case.estimate:
            regulated += [line.during(part, case.period) for line in _included(case, part, package.step, rates)]
        else:
            outcome = _settle(case, part, package, rates)
            lines += outcome.lines
            notes.append(outcome.explanation)
        supply += [line.during(part, case.period) for line in lines]
    name = "Μείον οι ρυθμιζόμενες χρεώσεις που περιέχει το πακέτο"
    included, formula = amount_of(regulated), "όσες αναλύονται παρακάτω"
    # Supply is never below zero, so regulated charges beyond the all-in amount are the customer's.
    # The old arithmetic had no such floor.
    if included > (all_in := amount_of(supply)) and not case.site.old_arithmetic:
        included, formula = all_in, f"{formula}, έως {greek.euros(all_in)}"
    supply.append(Line(SUPPLY, "regulated_included", name, formula, ZERO - included))
    return supply + regulated, notes


def _monthly(fee: Decimal, period: Period, start: date) -> tuple[Decimal, str]:
    """A fee for each whole contract month, and 12/365 of it for each odd day."""
    numbers = range(month_number(start, period.first), month_number(start, period.last) + 1)
    months = [month for number in numbers if period.overlap(month := nth_month(start, number)) == month]
    odd_days = period.days - sum(month.days for month in months)
    working = []
    if months:
        working.append(f"{len(months)} {'μήνας' if len(months) == 1 else 'μήνες'} × {greek.euros(fee)}")
    if odd_days:
        working.append(f"{greek.euros(fee)} × 12 × {odd_days}/365 ημέρες")
    return cents(fee * len(months) + fee * 12 * odd_days / 365), " + ".join(working)


def _included(case: Case, part: Period, step: Step, rates: Rates) -> list[Line]:
    """An estimate's regulated charges: the published share of the fee, else those on the package's own kWh."""
    if step.regulated_part is None:
        return regulated_lines(part, Usage(step.yearly_kwh * part.days / 365), case.site, rates)
    amount, formula = _monthly(step.regulated_part, part, case.term_start)
    return [Line(Section.REGULATED, "regulated_estimate", "Ρυθμιζόμενες χρεώσεις τυπικού πελάτη", formula, amount)]


def _settle(case: Case, part: Period, package: "Package", rates: Rates) -> Outcome:
    usage = case.usage_in(part)
    yearly = exact(usage.kwh * 365 / part.days)
    if isinstance(package.ladder, ProportionalLadder):
        outcome = _proportional(package.step, package.ladder, yearly, part.days)
    else:
        outcome = _by_reference(case, part, package.step, package.ladder, yearly, rates)
    opening = (
        f"Στο διάστημα {part} ({part.days} ημέρες) αναλογούν {greek.kwh(usage.kwh)}, δηλαδή {greek.kwh(yearly)} "
        f"τον χρόνο. Το πακέτο σας, {package.step.name}, προβλέπει {greek.kwh(package.step.yearly_kwh)}."
    )
    return replace(outcome, explanation=f"{opening} {outcome.explanation}")


def _ceiling(step: Step) -> Decimal:
    return step.max_kwh or step.yearly_kwh


def _proportional(step: Step, ladder: ProportionalLadder, yearly: Decimal, days: int) -> Outcome:
    if step.yearly_kwh <= yearly <= _ceiling(step):
        limit = greek.kwh(_ceiling(step))
        return Outcome([], f"Μείνατε εντός του ορίου του ({limit}): δεν προκύπτει χρέωση ή πίστωση.")
    reference: Step | None
    if yearly > _ceiling(step):
        name, edge = "Χρέωση υπερκατανάλωσης", _ceiling(step)
        largest = ladder.steps[-1] if yearly <= _ceiling(ladder.steps[-1]) else None
        reference = next((other for other in ladder.steps if other.yearly_kwh > yearly), largest)
        fee, kwh = (reference.fee, reference.yearly_kwh) if reference else (ladder.ceiling_fee, ladder.ceiling_kwh)
        sentence = f"Ξεπεράσατε το όριό του ({greek.kwh(edge)}), οπότε χρεώνεται"
    else:
        name, edge = "Πίστωση υποκατανάλωσης", step.yearly_kwh
        smallest = ladder.steps[0] if yearly >= ladder.steps[0].yearly_kwh else None
        reference = next((other for other in reversed(ladder.steps) if _ceiling(other) < yearly), smallest)
        fee, kwh = (reference.fee, _ceiling(reference)) if reference else (ladder.floor_fee, NOTHING)
        sentence = "Καταναλώσατε λιγότερο, οπότε πιστώνεται"
    gap, span = abs(yearly - edge), abs(kwh - edge)
    formula = f"{_fee_difference(fee, step.fee, days)} × {greek.number(gap)}/{greek.number(span)} kWh"
    line = Line(SUPPLY, "package_adjustment", name, formula, cents((fee - step.fee) * 12 * days / 365 * gap / span))
    target = f"το πακέτο αναφοράς, {reference.name}" if reference else "την τιμή αναφοράς πέρα από το ακραίο πακέτο"
    return Outcome(
        [line],
        f"{sentence} η διαφορά τιμής από {target} ({greek.euros(fee)} τον μήνα, στις {greek.kwh(kwh)}), στην "
        f"αναλογία της απόκλισής σας ({greek.kwh(gap)}) προς την απόσταση ως εκεί ({greek.kwh(span)}).",
    )


def _by_reference(
    case: Case, part: Period, step: Step, ladder: ReferenceLadder, yearly: Decimal, rates: Rates
) -> Outcome:
    reference = next((other for other in reversed(ladder.steps) if other.yearly_kwh <= yearly), ladder.steps[0])
    usage, covered = case.usage_in(part), reference.yearly_kwh * part.days / 365
    lines = []
    explanation = f"Πακέτο αναφοράς είναι το {reference.name}, που καλύπτει {greek.kwh(covered)} σε αυτό το διάστημα."
    if reference != step:
        name, formula = f"Διαφορά από το {reference.name}", _fee_difference(reference.fee, step.fee, part.days)
        amount = cents((reference.fee - step.fee) * 12 * part.days / 365)
        lines.append(Line(SUPPLY, "package_adjustment", name, formula, amount))
        explanation += f" Η διαφορά των δύο πακέτων {'χρεώνεται' if amount > 0 else 'πιστώνεται'}."
    if not (difference := exact(usage.kwh - covered)):
        return Outcome(lines, explanation)
    if difference > 0:
        margin = covered * ladder.tolerance_percent / 100
        name = f"Υπερβάλλουσα κατανάλωση ({greek.kwh(difference)}, με περιθώριο {greek.kwh(margin)})"
        lines.append(per_kwh(SUPPLY, "excess", name, max(difference - margin, NOTHING), ladder.unit_price))
        explanation += (
            f" Οι επιπλέον {greek.kwh(difference)} χρεώνονται με τις ρυθμιζόμενες χρεώσεις τους και, πέρα από το "
            f"περιθώριο {greek.percent(ladder.tolerance_percent)}, με {greek.price(ladder.unit_price)} €/kWh."
        )
    else:
        lines.append(per_kwh(SUPPLY, "shortfall", "Υπολειπόμενη κατανάλωση", -difference, -ladder.unit_price))
        explanation += (
            f" Οι {greek.kwh(-difference)} που δεν καταναλώσατε πιστώνονται με {greek.price(ladder.unit_price)} €/kWh "
            "και με τις ρυθμιζόμενες χρεώσεις τους."
        )
    on_package = usage.scaled(covered, usage.kwh) if usage.kwh else replace(usage, day=covered)
    actual, included = (amount_of(regulated_lines(part, each, case.site, rates)) for each in (usage, on_package))
    formula = f"{greek.euros(actual)} για {greek.kwh(usage.kwh)} − {greek.euros(included)} για {greek.kwh(covered)}"
    lines.append(Line(SUPPLY, "regulated_difference", "Ρυθμιζόμενες χρεώσεις της διαφοράς", formula, actual - included))
    return Outcome(lines, explanation)


def _fee_difference(fee: Decimal, own_fee: Decimal, days: int) -> str:
    return f"({greek.amount(fee)} − {greek.amount(own_fee)}) € × 12 × {days}/365"
