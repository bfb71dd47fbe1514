"""The VAT and the 5‰ of a document that deducts estimates or carries one-off items."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.policies.history import Bill, Taxes
from revma import greek
from revma.money import ZERO, cents, total, whole
from tariffs.pricing.lines import Line, Section, amount_of
from tariffs.pricing.rates import CHARGE_NAMES, Rates
from tariffs.pricing.statutory import SHIPPED
from tariffs.pricing.taxes import duty_on, special_duty, taxable_of, vat_lines, vat_on

# Bills of the first edition had no other charges than the shipped ones.
_UNTAXED_ACCOUNTS = {code for code, charge in SHIPPED.items() if not charge.vat}


class Extra(NamedTuple):
    """A one-off item's line, with its taxes if they are known beforehand."""

    line: Line
    taxes: Taxes | None = None
    # The VAT percentage of what its key has been charged so far. A correction keeps it.
    percent: Decimal | None = None


def with_vat(
    lines: list[Line], days_at: dict[Decimal, int], estimates: list[Bill], by_section: bool = False
) -> list[Line]:
    """Estimates keep the VAT rate that they were issued with.

    After a change of rate, only what the settlement adds to them bears the new one, and a credit returns theirs.
    """
    lines, bases = [line for line in lines if line.section != Section.VAT], _bases(estimates, days_at)
    taxable = taxable_of(lines)
    if all(percent in days_at for percent, _base in bases):
        return lines + vat_on(lines, days_at, by_section)
    charged, net = (
        total(each.basis.charges.get("vat", ZERO) for each in estimates),
        taxable - total(b for _, b in bases),
    )
    kept = Line(Section.VAT, "vat", "ΦΠΑ των έναντι", f"όπως χρεώθηκε, σε {greek.euros(taxable - net)}", charged)
    if net >= 0:
        return [*lines, kept, *vat_lines(net, days_at)]
    return [
        *lines,
        kept,
        *(line for percent, base in _latest(bases, -net).items() for line in vat_lines(-base, {percent: 1})),
    ]


def _bases(estimates: list[Bill], days_at: dict[Decimal, int]) -> list[tuple[Decimal, Decimal]]:
    return [(p, base) for each in estimates for p, base in each.basis.vat_bases or _inferred(each, days_at) if base]


def _inferred(estimate: Bill, days_at: dict[Decimal, int]) -> list[tuple[Decimal, Decimal]]:
    """Bills of the first edition did not store their rate."""
    charges = estimate.basis.charges
    base, vat = total(charges[name] for name in charges if name not in _UNTAXED_ACCOUNTS), charges.get("vat", ZERO)
    fitting = (percent for percent in days_at if cents(base * percent / 100) == vat)
    return [(next(fitting, whole(vat * 100 / base)), base)] if base else []


def _latest(bases: list[tuple[Decimal, Decimal]], amount: Decimal) -> dict[Decimal, Decimal]:
    """The amount by percentage, taken from the latest estimates first."""
    taken: dict[Decimal, Decimal] = defaultdict(Decimal)
    for position, (percent, base) in reversed(list(enumerate(bases))):
        if part := min(amount, base) if position else amount:
            taken[percent] += part
            amount -= part
    return taken


def with_extras(
    lines: list[Line],
    extras: dict[str, Extra],
    days_at: dict[Decimal, int],
    estimates: list[Bill],
    day: date,
    rates: Rates,
    by_section: bool = False,
) -> tuple[list[Line], dict[str, Taxes]]:
    """The period's taxed lines with the items added, and the taxes of each item of the supply section.

    Each item bears one rate, which it is given back at. If that is the period's only rate, they are taxed together, so
    that VAT is still rounded once.
    """
    percent = list(days_at)[-1]
    known = {key: replace(extra.taxes, apart=True) for key, extra in extras.items() if extra.taxes}
    joint = {key: e.line.amount for key, e in extras.items() if e.line.section == Section.SUPPLY and key not in known}
    together = with_vat([*lines, *(extras[key].line for key in joint)], days_at, estimates, by_section)
    one_rate = all(each == percent for each, _base in vat_bases([*lines, *together]))
    for key in [key for key in joint if not one_rate or extras[key].percent not in (None, percent)]:
        amount, own = joint.pop(key), extras[key].percent or percent
        known[key] = Taxes(special_duty(amount, day, rates).amount, cents(amount * own / 100), own, apart=True)
    taxed = lines + [extra.line for key, extra in extras.items() if key not in known]
    if amount := total(joint.values()):
        # The period's own 5‰ stops at zero, so the 5‰ of a credit needs a line of its own.
        if amount > 0 and any(line.section == Section.SPECIAL_DUTY for line in lines):
            taxed = [line for line in taxed if line.section != Section.SPECIAL_DUTY] + [duty_on(taxed, day, rates)]
        else:
            taxed.append(special_duty(amount, day, rates))
        taxed = with_vat(taxed, days_at, estimates, by_section)
    duty, vat = (amount_of(taxed, code) - amount_of(lines, code) for code in ("special_duty", "vat"))
    shares = dict(_shares(joint, Taxes(duty, vat, percent), day, rates))
    return [*taxed, *(extras[key].line for key in known), *_lines_apart(extras, known)], shares | known


def _shares(amounts: dict[str, Decimal], left: Taxes, day: date, rates: Rates) -> Iterator[tuple[str, Taxes]]:
    """The last item takes what rounding leaves over."""
    for count, (key, amount) in enumerate(amounts.items(), 1):
        duty, vat = special_duty(amount, day, rates).amount, cents(amount * left.percent / 100)
        yield key, left if count == len(amounts) else replace(left, duty=duty, vat=vat)
        left = replace(left, duty=left.duty - duty, vat=left.vat - vat)


def _lines_apart(extras: dict[str, Extra], known: dict[str, Taxes]) -> Iterator[Line]:
    for percent in sorted({taxes.percent for taxes in known.values()}):
        keys = [key for key in known if known[key].percent == percent]
        base, name = total(extras[key].line.amount for key in keys), f"ΦΠΑ {greek.percent(percent)} των διορθώσεων"
        formula = f"σε {greek.euros(base)}, χωριστά από την περίοδο του λογαριασμού"
        if duty := total(known[key].duty for key in keys):
            yield Line(
                Section.SPECIAL_DUTY, "special_duty", f"{CHARGE_NAMES['special_duty']} των διορθώσεων", formula, duty
            )
        yield Line(Section.VAT, "vat", name, formula, total(known[key].vat for key in keys), base, percent / 100)


def vat_bases(lines: list[Line]) -> tuple[tuple[Decimal, Decimal], ...]:
    rated = (line for line in lines if line.section == Section.VAT)
    return tuple((line.unit_price * 100, line.quantity or ZERO) for line in rated if line.unit_price is not None)


def net_by_rate(lines: list[Line], estimates: list[Bill]) -> list[tuple[Decimal, Decimal]]:
    """What a document taxes at each percentage, once its estimates are deducted."""
    bases = vat_bases(lines)
    net: dict[Decimal, Decimal] = defaultdict(Decimal)
    for percent, base in bases:
        net[percent] += base
    # With a line for the estimates' own VAT, the other lines are net already.
    if not any(line.section == Section.VAT and line.unit_price is None for line in lines):
        for percent, base in _bases(estimates, dict.fromkeys(net, 1)):
            net[percent] -= base
    return [(percent, base) for percent, base in net.items() if base]
