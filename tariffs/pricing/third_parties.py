"""Charges that go on every bill and are collected for others, and who is exempt from ΕΡΤ's."""

from collections.abc import Container
from dataclasses import dataclass, field
from decimal import Decimal

from revma import greek
from revma.money import ZERO
from revma.period import Period
from tariffs.pricing.case import Site, Usage
from tariffs.pricing.charges import FEE
from tariffs.pricing.lines import Line, Section, amount_of
from tariffs.pricing.rates import CannotPrice, RateKey, Rates
from tariffs.pricing.regulated import charge_lines
from tariffs.pricing.sheet import Sheet
from tariffs.pricing.statutory import ERT, ERT_REASONS, Base, Statutory


@dataclass
class ThirdParties:
    lines: list[Line] = field(default_factory=list)
    # They tell the customer why a charge is not on the bill.
    remarks: list[str] = field(default_factory=list)
    # The codes of the charges that were left out for want of a rate.
    omitted: list[str] = field(default_factory=list)


def third_parties(
    period: Period,
    site: Site,
    rates: Rates,
    usage: Usage | None = None,
    worth: Decimal | None = None,
    *,
    provisional: bool = False,
    omit: Container[str] = (),
) -> ThirdParties:
    """Prices the section. Without `usage` nothing is charged by the kWh, and without `worth` nobody uses little.

    A `provisional` price leaves out a charge that has no rate yet, if its record allows that. `omit` has the codes
    that an issued estimate left out, which it leaves out again.
    """
    found = ThirdParties()
    for charge in rates.charges_of(Section.THIRD_PARTY):
        if not (days := charge.days_in(period)) or (charge.base == Base.KWH and not usage):
            continue
        if charge.code in omit:
            _leave_out(charge, days, found)
            continue
        parts = _liable_to_ert(days, period, site, rates, worth, found.remarks) if charge.code == ERT else [days]
        try:
            found.lines += [
                line for part in parts for line in charge_lines(charge, period, usage or Usage(ZERO), site, rates, part)
            ]
        except CannotPrice:
            if not (provisional and charge.estimate_may_omit):
                raise
            _leave_out(charge, days, found)
    return found


def _leave_out(charge: Statutory, days: Period, found: ThirdParties) -> None:
    found.omitted.append(charge.code)
    found.remarks.append(
        f"Δεν περιλαμβάνεται η χρέωση «{charge.label}» για το διάστημα {days}, γιατί ο συντελεστής της δεν ήταν "
        "ακόμη γνωστός. Θα χρεωθεί στον εκκαθαριστικό."
    )


def _liable_to_ert(
    days: Period, period: Period, site: Site, rates: Rates, worth: Decimal | None, remarks: list[str]
) -> list[Period]:
    """Returns the days that pay ΕΡΤ's fee, and adds to `remarks` why the others do not."""
    liable: list[Period] = []
    for span, then in site.over(days, lambda site: site.ert_exempt and (site.ert_reason or "unknown")):
        if then.ert_exempt:
            if reason := ERT_REASONS.get(then.ert_reason):
                remarks.append(f"Απαλλαγή από το τέλος ΕΡΤ για το διάστημα {span}: {reason}.")
            continue
        own: list[Period] = []
        for part, limit in rates.where_given(RateKey("ert_low_use", "month"), span):
            if limit and worth is not None and worth * 30 <= limit * period.days:
                shown = greek.euros(max(worth, ZERO))
                remarks.append(
                    f"Απαλλαγή από το τέλος ΕΡΤ για το διάστημα {part}: η αξία του ρεύματος χωρίς πάγια, "
                    f"{shown}, δεν ξεπερνά το όριο των {greek.euros(limit)} × {period.days}/30 ημέρες."
                )
            else:
                joins = own and (part.first - own[-1].last).days == 1
                own.append(Period(own.pop().first, part.last) if joins else part)
        liable += own
    return liable


def worth_of_electricity(sheet: Sheet, lines: list[Line]) -> Decimal:
    """Returns what ΕΡΤ's exemption for low use is judged on: the supply `lines` less the sheet's standing charges.

    A standing charge goes together with its discounts, and stays in where it covers kWh.
    """
    supply = [line for line in lines if line.section == Section.SUPPLY]
    worth = amount_of(supply) - amount_of(supply, "option_fee")
    if bare := [part for part, terms in sheet.case.parts if not terms.included_kwh(30)]:
        whole = len(bare) == len(sheet.case.parts)
        for part in [sheet.case.period] if whole else bare:
            worth -= sheet.remaining(FEE, part)
        # With no kWh in the fee, a late cycle's surcharge is all standing charge, and so is a fee given back.
        worth -= amount_of(supply, "late_payment", "standing_refund") if whole else ZERO
    return worth
