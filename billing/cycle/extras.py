"""One-off items for the next bill.

Each item has a key. What a key should have cost is worked out afresh from today's facts, and the bill carries the
difference from what was already charged. So nothing is charged twice, and a late-recorded payment, a bounce or a
cancellation corrects itself.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

from billing.cycle.account import Account
from billing.cycle.consumption import usual_usage
from billing.cycle.exit_fee import exit_fee
from billing.models import Charge
from billing.policies import interest, lateness
from billing.policies.history import Bill, Taxes
from billing.policies.items import CYCLE, CYCLE_ERT, DEPOSIT, EXIT_SHARE, KINDS, ROUNDING, Item, kind_of, subject_of
from billing.policies.taxes import Extra
from revma import greek
from revma.money import ZERO, total
from revma.period import Period
from tariffs.pricing.lines import Line, amount_of
from tariffs.pricing.price import price
from tariffs.pricing.term_ends import deposit_for


def extras(account: Account, new: Bill | None = None) -> dict[str, Extra]:
    """What the next document carries, by key. `new` is that document, if it is a bill."""
    bills, money = [*account.live(), *([new] if new else [])], account.finances()
    charged = charged_so_far(bills)
    cycles = list(lateness.revised_cycles(account.settlements(), account.live(), money.late))
    items = [
        *lateness.recoveries(bills, money.late, money.after_leaving),
        *cycles,
        *(_ert_of_revised(account, subject_of(cycle.key)) for cycle in cycles),
        *_exit_share(account, revised=bool(cycles) or any(map(CYCLE.owns, charged))),
        *interest.items(money.once_collected, money.waived, account.interest_free(), charged, account.catalogue.rates),
        *_charges_and_deposit(account, bills, charged),
        Item(ROUNDING.key(), ZERO, "του προηγούμενου λογαριασμού"),
    ]
    due = {key: Item(key, ZERO, "δεν οφείλεται πλέον") for key in charged} | {item.key: item for item in items}
    found = ((key, _extra(item, charged.get(key, ZERO), bills)) for key, item in due.items())
    return {key: extra for key, extra in found if extra and key not in account.closed_keys}


def repeated(original: Bill) -> dict[str, Extra]:
    """A replacement carries its original's items as they were."""
    working, taxes = f"όπως στον λογαριασμό {original.number}", original.basis.extra_taxes
    return {
        key: Extra(_line(Item(key, amount, working), ZERO), taxes[key] if key in taxes and taxes[key].apart else None)
        for key, amount in original.basis.extras.items()
    }


def extra_lines(account: Account, new: Bill | None = None) -> dict[str, Line]:
    return {key: extra.line for key, extra in extras(account, new).items()}


def repeated_lines(original: Bill) -> dict[str, Line]:
    return {key: extra.line for key, extra in repeated(original).items()}


def charged_so_far(bills: list[Bill]) -> dict[str, Decimal]:
    charged: dict[str, Decimal] = defaultdict(Decimal)
    for bill in bills:
        for key, amount in bill.basis.extras.items():
            charged[key] += amount
    return dict(charged)


def _line(item: Item, charged: Decimal) -> Line:
    kind, formula = kind_of(item.key), item.working
    name = kind.charge_name if item.amount > charged else kind.credit_name
    if kind.about_a_bill:
        name += f", λογαριασμός {subject_of(item.key)}"
    if charged:
        earlier = f"{'μείον' if charged > 0 else 'συν'} {greek.euros(abs(charged))}"
        formula += f", {earlier} που είχαν {'χρεωθεί' if charged > 0 else 'πιστωθεί'}"
    return Line(kind.section, kind.code, name, formula, item.amount - charged)


def _extra(item: Item, charged: Decimal, bills: list[Bill]) -> Extra | None:
    """What brings the key's amount and taxes to the item's, if they differ."""
    earlier = []
    if kind_of(item.key).taxed:
        earlier = [bill.basis.extra_taxes.get(item.key) for bill in bills if item.key in bill.basis.extras]
    taxes = _known_taxes(item, list(filter(None, earlier))) if all(earlier) else None
    if item.amount == charged and not (taxes and (taxes.duty or taxes.vat)):
        return None
    return Extra(_line(item, charged), taxes, earlier[-1].percent if charged and earlier and earlier[-1] else None)


def _known_taxes(item: Item, earlier: list[Taxes]) -> Taxes | None:
    """What brings the taxes charged so far to the item's own, or to nothing if the item is given back whole."""
    due = item.taxes or (Taxes(ZERO, ZERO, earlier[-1].percent) if earlier and not item.amount else None)
    return due and replace(
        due, duty=due.duty - total(each.duty for each in earlier), vat=due.vat - total(each.vat for each in earlier)
    )


def _ert_of_revised(account: Account, key: str) -> Item:
    """Returns what a changed verdict does to ΕΡΤ's fee: the discount may decide the exemption for low use."""
    bill = next(each for each in account.settlements() if each.key == key)
    case, judged = account.case(bill.days, bill.usage, like=bill, projection=True), bill.basis.cycle_on_time
    then, now = (
        amount_of(price(replace(case, cycle_on_time=on_time), account.catalogue.rates).lines, CYCLE_ERT.code)
        for on_time in (judged, not judged)
    )
    # The bill may be older than the exemption, so what it charged need not be `then`.
    charged = bill.basis.charges.get(CYCLE_ERT.code, ZERO)
    return Item(
        CYCLE_ERT.key(key),
        now - charged if now != then else ZERO,
        f"η απαλλαγή του κύκλου {bill.period} κρίθηκε ξανά με την τελική αξία του ρεύματος",
    )


def _exit_share(account: Account, revised: bool) -> Iterator[Item]:
    """An exit fee that is a share of what was saved changes with the verdict on a cycle.

    It changes with a rebill too, and a final bill that has no period is not rebilled along with the others.
    """
    if not (final := account.final_bill()):
        return
    if revised or (not final.period and any(b.basis.replaces and b.position > final.position for b in account.live())):
        now, then = amount_of(exit_fee(account)), final.basis.charges.get("exit_fee", ZERO)
        working = f"{greek.euros(now)} με το τελικό όφελος − {greek.euros(then)} στον {final.number}"
        yield Item(EXIT_SHARE.key(), now - then, working)


def _charges_and_deposit(account: Account, bills: list[Bill], charged: dict[str, Decimal]) -> Iterator[Item]:
    contract, ended = account.contract, any(bill.is_final for bill in bills)
    for charge in account.charges:
        never_changed = charge.code == Charge.Code.EXIT_FEE and charge.date > contract.span.last
        if charge.date <= account.today and not never_changed and not (ended and charge.code == Charge.Code.DEPOSIT):
            yield Item(KINDS[charge.code].key(charge.pk), charge.amount.amount, charge.formula)
    first, returned = DEPOSIT.key(), DEPOSIT.key("return")
    if ended:
        held = {key: amount for key, amount in charged.items() if DEPOSIT.owns(key) and key != returned}
        yield from (Item(key, amount) for key, amount in held.items())
        yield Item(returned, -(contract.opening_deposit + total(held.values())), "συμψηφισμός με τη λήξη της σύμβασης")
    elif first in charged:
        yield Item(first, charged[first])
    elif not contract.billed_until:
        yield Item(first, *first_deposit(account))


def first_deposit(account: Account) -> tuple[Decimal, str]:
    contract, days = account.contract, account.supplier.deposit_days
    if contract.deposit is not None:
        return contract.deposit, "ποσό της σύμβασης"
    period = Period(contract.start, contract.start + timedelta(days - 1))
    usage, _ = usual_usage(account, period)
    case = account.case(Period(period.first, period.first), usage)
    if listed := case.terms.list_tariff:
        case = replace(case, parts=account.catalogue.parts(listed, case.period))
    amount = deposit_for(replace(case, period=period), account.catalogue.rates)
    return amount, f"χρεώσεις προμήθειας {days} ημερών για {greek.kwh(usage.kwh)}, χωρίς εκπτώσεις"
