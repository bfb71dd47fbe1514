"""The copy that a document keeps of all it prints, lines aside. It is stored as JSON, so keys never change."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import Any

import msgspec
from django.utils.translation import gettext as _

from billing import issuer
from billing.cycle import carried, netting
from billing.cycle.account import Account
from billing.cycle.consumption import by_intervals
from billing.cycle.disclosures import disclosures
from billing.ledger import by_section
from billing.models import Invoice, Kind
from billing.models.supplier import SUPPLIER_DETAILS as SUPPLIER_DETAILS
from billing.policies import instalments
from billing.policies.debts import Debts
from billing.policies.history import Bill
from billing.policies.settling import Settlement
from billing.policies.subsidies import opposite
from billing.references import payment_code
from contracts.meter import Meter, Point, registers_after, solar_after
from contracts.models.readings import has_night
from intervals.curve import Curve
from revma import greek
from revma.errors import Refused
from revma.money import ZERO, exact, total, whole
from revma.period import DAY, Period, add_months
from tariffs.models import Tariff
from tariffs.pricing.case import NOTHING, Case, Usage
from tariffs.pricing.kinds.dynamic import DynamicPrice
from tariffs.pricing.lines import Line, amount_of
from tariffs.pricing.subsidy import Granted

_REGISTER_KEYS = {"Ημέρας": "day", "Νύχτας": "night", "Έγχυση": "injected", "Παραγωγή": "produced"}


def parties(account: Account) -> dict[str, Any]:
    customer, supply = account.contract.customer, account.contract.supply
    if customer.erased:
        raise Refused(_("Τα στοιχεία του πελάτη έχουν διαγραφεί, οπότε δεν εκδίδεται έγγραφο."))
    return {
        "supplier": account.supplier.printed(),
        "design": account.supplier.design.pk,
        "customer": {"name": customer.name, "tax_id": customer.tax_id},
        "supply": {name: getattr(supply, name) for name in ("number", "address", "postcode", "city")},
        "postal": account.contract.postal_on(account.today),
        "payment_code": payment_code(account.supplier.payment_prefix, account.contract.pk),
    }


def bill(
    account: Account,
    new: Bill,
    tariff: Tariff,
    day: date,
    case: Case | None,
    lines: list[Line],
    estimates: list[Bill],
) -> dict[str, Any]:
    """`day` is the last one that the document is about."""
    facts, term, debts = new.basis.supply, account.term_on(day), account.debts()
    municipality = account.catalogue.municipalities[facts.municipality_id].name if facts.municipality_id else ""
    ended, charges = new.kind == Kind.FINAL or not case, account.catalogue.rates.charges
    return parties(account) | {
        "site": {
            "kva": facts.kva,
            "phases": facts.phases,
            "area_m2": facts.area_m2 or None,
            "municipality": municipality,
            "category": account.catalogue.rates.categories.get(facts.category_id or ""),
        },
        "tariff": {"name": tariff.name, "colour": tariff.colour, "use": tariff.use},
        "contract": {
            "start": account.contract.start,
            "ended": account.contract.end if ended else None,
            "term_end": end if (end := term.agreed_end) and end >= day else None,
        },
        **balance(account, new, debts.balance),
        **disclosures(account, new),
        "overdue": debts.overdue(),
        "chart": chart(account, day, new) if case else [],
        "estimates": [
            {
                "number": each.number,
                "first_day": each.days.first,
                "last_day": each.days.last,
                "sections": {str(name): amount for name, amount in by_section(each.basis.charges, charges).items()},
            }
            for each in sorted(estimates, key=lambda each: each.days)
        ],
        "messages": list(_messages(account, new, debts, case, lines)),
    }


def balance(account: Account, new: Bill, before: Decimal) -> dict[str, Decimal]:
    """What is brought forward, and how much of the whole the document does not ask for yet."""
    before += new.basis.written_back
    later = instalments.asked_for(account.debts(), max(new.due, account.today))[1] if account.plans else ZERO
    return {"previous_balance": before, "deferred": min(later, max(before + new.total, ZERO))}


def replacement(
    account: Account, new: Bill, page: dict[str, Any], originals: list[Bill], reason: str
) -> dict[str, Any]:
    """What a replacement prints in place of an ordinary bill's `page`, once it is among the account's debts."""
    messages = [f"Αντικαθιστά: {', '.join(each.number for each in originals)}. Αιτία: {reason}"]
    messages += [
        f"Για {greek.euros(part.amount)} που είχαν ήδη χρεωθεί ισχύει η αρχική προθεσμία, {greek.day(part.due)}."
        for part in new.basis.carried
        if part.amount > 0
    ]
    messages += _written_back(new)
    return balance(account, new, page["previous_balance"]) | {
        "messages": messages,
        "overdue": account.debts().overdue(),
    }


def _written_back(new: Bill) -> list[str]:
    amount = greek.euros(new.basis.written_back)
    text = f"Η πίστωση καλύπτει πρώτα {amount} οφειλής που είχε διαγραφεί, και που μπαίνουν στο προηγούμενο υπόλοιπο."
    return [text] if new.basis.written_back > 0 else []


def cancellation(account: Account, invoice: Invoice, reason: str) -> dict[str, Any]:
    debts = account.debts()
    message = f"Ακυρώνει το παραστατικό {invoice.number} της {greek.day(invoice.issued)}. Αιτία: {reason}"
    # The buyer stays as on the original; the seller's details and the postal address are today's.
    granted = msgspec.convert(invoice.printed.get("subsidy", ()), list[Granted])
    return issuer.printed(invoice) | {
        **({"subsidy": [opposite(each) for each in granted]} if granted else {}),
        "postal": parties(account)["postal"],
        "supplier": account.supplier.printed(),
        "design": account.supplier.design.pk,
        **dict.fromkeys(("next_reading", "deposit", "last_year", "fuel_mix", "direct_debit")),
        "previous_balance": debts.balance,
        "deferred": min(
            instalments.asked_for(debts, account.today)[1], max(debts.balance - invoice.total.amount, ZERO)
        ),
        "taxed": [(percent, -Decimal(base)) for percent, base in invoice.printed.get("taxed", ())],
        "overdue": ZERO,
        "chart": [],
        "readings": None,
        "notes": [],
        "remarks": [],
        "messages": [message],
    }


def estimated(account: Account, source: str) -> dict[str, Any]:
    last = account.meter.spanning(*[account.metered_before(date.max).date] * 2)[0]
    note = f"Εκτίμηση με βάση {source}. Τελευταία ένδειξη που εκκαθαρίστηκε: {greek.number(last.day)}"
    if last.night is not None:
        note += f" ημέρα, {greek.number(last.night)} νύχτα"
    return {"registers": [], "notes": [f"{note} ({greek.day(last.date)})."]}


def measured(account: Account, settlement: Settlement, usage: Usage) -> dict[str, Any]:
    if account.curve and by_intervals(account, period := settlement.period):
        return _from_curve(account, account.curve, period, usage)
    meter = account.meter
    readings = meter.spanning(account.metered_before(settlement.period.first).date, settlement.measured_until)
    first, last = readings[0], readings[-1]
    start, end, day = meter.at(first.date), meter.at(last.date), registers_after(first)[0]
    registers = [{"name": "Ημέρας", "before": day, "after": last.day, "kwh": end.day - start.day}]
    if with_night := [
        each
        for each in readings[1:]
        if each.night is not None and has_night(account.contract, meter.readings, each.date)
    ]:
        night = registers_after(readings[readings.index(with_night[0]) - 1])[1]
        registers.append(
            {"name": "Νύχτας", "before": night, "after": with_night[-1].night, "kwh": end.night - start.night}
        )
    if account.contract.nets_on(last.date):
        begun = solar_after(first if first.injected is not None else meter.readings[0])
        for name, key, before in zip(("Έγχυση", "Παραγωγή"), ("injected", "produced"), begun, strict=True):
            kwh = getattr(end, key) - getattr(start, key)
            registers.append(
                {"name": name, "before": before, "after": getattr(last, key) or before, "kwh": kwh, "solar": True}
            )
    parts = meter.multipliers.over(first.date, last.date)
    by_curve = _measured_by_curve(account, [days.last for days, _multiplier in parts[:-1]])
    if any(multiplier != 1 for _days, multiplier in parts):
        for each in registers:
            each["working"] = _multiplied(meter, by_curve, _REGISTER_KEYS[str(each["name"])], parts)
    notes = [f"Ο μετρητής μηδένισε πριν από τις {greek.day(each.date)}." for each in readings[1:] if each.rollover]
    notes += [
        f"Αλλαγή μετρητή στις {greek.day(each.date)}: ο παλιός έκλεισε στο {greek.number(each.day)}, "
        f"ο νέος άρχισε από το {greek.number(each.new_meter_day)}."
        for each in readings[1:]
        if each.new_meter_day is not None
    ]
    for (part, old), (following, new) in pairwise(parts):
        measured_then = part.last in meter.dates or part.last in by_curve
        how = "" if measured_then else " Η διαφορά των ενδείξεων μοιράστηκε ανάλογα με τις ημέρες."
        notes.append(
            f"Από τις {greek.day(following.first)} ο πολλαπλασιαστής είναι {greek.number(new)}, "
            f"αντί για {greek.number(old)}.{how}"
        )
    if exact(end.kwh - start.kwh) != exact(usage.kwh):
        days = (last.date - first.date).days
        shared = settlement.period != Period(first.date + DAY, last.date)
        how = f"Από τη μέτρηση {days} ημερών αναλογούν" if shared else "Μετά από διόρθωση ένδειξης αντιστοιχούν"
        notes.append(f"{how} {greek.kwh(usage.kwh)} στις {settlement.period.days} ημέρες του λογαριασμού.")
    if last.from_intervals:
        notes.append("Η τελευταία ένδειξη προκύπτει από την καμπύλη του έξυπνου μετρητή.")
    if usage.max_kw:
        notes.append(f"Μέγιστη ζήτηση: {greek.number(usage.max_kw)} kW.")
    return {"before": first.date, "after": last.date, "registers": registers, "notes": notes}


def _measured_by_curve(account: Account, days: list[date]) -> dict[date, Point]:
    """Returns where the meter stood on those of the days that lie before a reading added up from the curve."""
    meter, found = account.meter, {}
    for day in days:
        after = meter.spanning(day, day)[-1]
        if account.curve and after.from_intervals and after.date > day:
            end = meter.at(after.date)
            # The reading stands by itself, so a curve that has since got a gap does not hold the bill.
            with suppress(Refused):
                later = account.curve.usage(Period(day + DAY, after.date), night=after.night is not None)
                found[day] = replace(end, date=day, day=end.day - later.day, night=end.night - later.night)
    return found


def _multiplied(meter: Meter, by_curve: dict[date, Point], register: str, parts: list[tuple[Period, Decimal]]) -> str:
    """Spells how far a register advanced under each multiplier, as `300 × 1 + 25 × 40`."""
    terms = []
    for days, multiplier in parts:
        start, end = (by_curve.get(day) or meter.at(day) for day in (days.first - DAY, days.last))
        kwh = getattr(end, register) - getattr(start, register)
        terms.append(f"{greek.number(kwh / multiplier, 6)} × {greek.number(multiplier)}")
    return " + ".join(terms)


def _from_curve(account: Account, curve: Curve, period: Period, usage: Usage) -> dict[str, Any]:
    """`working` names the rows that the bill rests on, so that its working can be shown after they are corrected."""
    parts: list[tuple[Period, DynamicPrice]] = []
    for days, terms in account.term_on(period.first).parts(period):
        for rule in terms.of(DynamicPrice):
            parts.append((Period(parts.pop()[0].first, days.last) if parts and parts[-1][1] == rule else days, rule))
    mean = curve.measured(period, by_quarter=parts[0][1].by_quarter)[1]
    night = f", από αυτές {greek.kwh(usage.night)} στη μειωμένη ζώνη" if usage.night else ""
    note = (
        f"Ο έξυπνος μετρητής κατέγραψε {greek.kwh(usage.kwh)}{night}. Η μέση τιμή της αγοράς, σταθμισμένη με την "
        f"κατανάλωσή σας, ήταν {greek.amount(mean)} € ανά MWh."
    )
    usage_row, price_row = (max(row.pk for row in each.days(period).values()) for each in (curve, curve.market))
    return {
        "before": period.first - DAY,
        "after": period.last,
        "registers": [],
        "notes": [note],
        "hours": curve.by_clock_hour(period),
        "working": {"usage_row": usage_row, "price_row": price_row, "parts": parts},
    }


def chart(account: Account, last_day: date, new: Bill | None = None) -> list[tuple[date, Decimal, Decimal]]:
    """Month, measured kWh and estimated kWh, for the twelve months up to the day."""
    meter = account.meter
    # Readings count as measured up to the first that looks wrong.
    step = meter.backward_step(meter.dates[0], meter.dates[-1])
    settled = new.basis.metered.date if new and new.basis.metered else account.metered_before(date.max).date
    read_until = min(max(step[0].date, settled) if step else meter.dates[-1], meter.dates[-1], last_day)
    unread = Period(read_until + DAY, date.max)
    recent = [*account.settlements()[-1:], *account.open_estimates()]
    recent = [each for each in recent if not new or each.days.last < new.days.first] + ([new] if new else [])
    guesses = [(days, each.usage.kwh / each.days.days) for each in recent if (days := each.days.overlap(unread))]
    rows = []
    for month in _year_to(last_day):
        since, until = max(month.first - DAY, meter.dates[0]), min(month.last, read_until)
        read = whole(max(meter.at(until).kwh - meter.at(since).kwh, NOTHING)) if since < until else NOTHING
        guessed = [daily * days.shared_days(month) for days, daily in guesses if days.first <= month.last]
        rows.append((month.first, read, whole(total(guessed)) if guessed else NOTHING))
    return rows


@lru_cache(maxsize=64)
def _year_to(day: date) -> list[Period]:
    return Period(add_months(day.replace(day=1), -11), day).calendar_months()


def _messages(account: Account, new: Bill, debts: Debts, case: Case | None, lines: list[Line]) -> Iterator[str]:
    if overdue := debts.overdue():
        yield (
            f"Έχετε ληξιπρόθεσμη οφειλή {greek.euros(overdue)}, που επιβαρύνεται με τον νόμιμο τόκο υπερημερίας."
            + (" Αν περάσει και αυτή η προθεσμία, μπορεί να ζητηθεί διακοπή της παροχής." if _may_cut(account) else "")
        )
    if fee := amount_of(lines, "exit_fee"):
        yield f"Η ρήτρα πρόωρης αποχώρησης, {greek.euros(fee)}, είναι άμεσα απαιτητή."
    for due, amount in instalments.asked_for(debts, new.due)[0] if account.plans and new.total >= 0 else ():
        yield f"Το ποσό πληρωμής περιέχει δόση διακανονισμού {greek.euros(amount)}, που λήγει στις {greek.day(due)}."
    for part in new.basis.carried:
        yield f"Για {greek.euros(part.amount)} που είχαν ήδη χρεωθεί ισχύει η αρχική προθεσμία, {greek.day(part.due)}."
    yield from _written_back(new)
    yield from carried.arrived(account)
    yield from carried.left_behind(account)
    credit = -(debts.balance + new.total + new.basis.written_back)
    if account.contract.carries_to_id and (new.kind == Kind.FINAL or not case):
        yield from carried.leaving(account, -credit)
    elif credit > 0:
        if new.kind != Kind.FINAL and case:
            yield "Το πιστωτικό σας υπόλοιπο αφαιρείται από τον επόμενο λογαριασμό."
        elif (refund := min(credit, account.finances().received)) > 0:
            yield f"Από το πιστωτικό σας υπόλοιπο σας επιστρέφονται {greek.euros(refund)} μέσα σε έναν μήνα."
    if case and account.contract.nets_on(case.period.last):
        yield from netting.explained(account.contract, new)
    if case:
        yield from _tariff_messages(account, new, case)
    told = max((each.basis.last_notice for each in account.live()), default=0)
    yield from (notice.on_bill for notice in account.notices if notice.on_bill and notice.pk > told)
    if account.supplier.message:
        yield account.supplier.message


def _may_cut(account: Account) -> bool:
    in_plan = any(not plan.closed for plan in account.plans)
    return not (account.contract.end or account.status.life_support or account.open_disputes or in_plan)


def _tariff_messages(account: Account, new: Bill, case: Case) -> Iterator[str]:
    if new.basis.punctuality_discount:
        yield f"Η έκπτωση συνέπειας ισχύει αν εξοφλήσετε έως {greek.day(new.due)}· αλλιώς ανακτάται αργότερα."
    elif case.terms.rewards_on_time_cycle and not case.cycle_on_time:
        yield (
            f"Ένας λογαριασμός του κύκλου δεν εξοφλήθηκε εμπρόθεσμα, οπότε χάθηκε έκπτωση συνέπειας "
            f"{greek.euros(new.basis.cost_of_lateness)}. Ο επόμενος κύκλος κρίνεται από την αρχή."
        )
    elif case.terms.rewards_on_time_cycle and case.estimate:
        yield "Εξοφλώντας εμπρόθεσμα κάθε λογαριασμό έχετε την έκπτωση συνέπειας στον εκκαθαριστικό."
    if case.estimate and not case.terms.estimates_consumption:
        yield "Ο έναντι περιέχει μόνο τη σταθερή σας χρέωση. Η κατανάλωση υπολογίζεται στον εκκαθαριστικό."
    if any(each.announced for each in new.basis.stand_ins):
        yield "Η τιμή του μήνα δεν έχει ανακοινωθεί, οπότε είναι προσωρινή. Η τελική μπαίνει στον εκκαθαριστικό."
    elif new.basis.stand_ins:
        yield "Η χονδρική του μήνα δεν έχει βγει, οπότε η τιμή είναι προσωρινή. Η τελική μπαίνει στον εκκαθαριστικό."
    billed_until = account.billed_until()
    for part, terms in case.parts:
        version = account.catalogue.versions[terms.version_id]
        if version.tariff.floating and version.valid_from == part.first > max(case.term_start, billed_until):
            yield (
                f"Οι χρεώσεις προμήθειας του τιμολογίου σας άλλαξαν στις {greek.day(part.first)}. "
                "Έχετε δικαίωμα να καταγγείλετε τη σύμβαση χωρίς επιβάρυνση."
            )
