"""All about one customer, for an agent with that customer on the line."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.dateformat import format as format_date
from django.utils.translation import gettext as _

from billing import models
from billing.cycle import printed
from billing.cycle.account import Account
from billing.cycle.load import load_accounts
from billing.insight.outlook import outlook
from billing.policies.history import Bill
from billing.policies.surplus import lapse_day
from billing.references import payment_code
from billing.services.deposits import agreed_deposit
from contracts.addresses import one_line
from contracts.models import Contract, Customer
from intervals.curve import Curve
from intervals.models import as_decimal
from office.charts import bars
from office.steps import url_of
from revma import dated, greek
from revma.errors import Refused
from revma.money import total
from revma.period import DAY, Period

EVENTS_SHOWN = 25


@dataclass(frozen=True)
class Event:
    day: date
    icon: str
    title: str
    detail: str = ""
    amount: Decimal | None = None
    url: str = ""
    # (text, tone)
    state: tuple[str, str] | None = None
    # A bill or a notice, which can be downloaded and sent again.
    document: Any = None
    supply: str = ""

    @property
    def pdf(self) -> str:
        return url_of(self.document, "pdf") if self.document else ""

    @property
    def resend(self) -> str:
        return url_of(self.document, "resend")


def context(request: HttpRequest, customer: Customer) -> dict[str, Any]:
    accounts = load_accounts(customer.contracts.all(), timezone.localdate())
    cards = sorted(
        (_card(request, account) for account in accounts), key=lambda card: (card["ended"], -card["contract"].pk)
    )
    notes = customer.notes.select_related("author")
    events = [event for account in accounts for event in _events(account)]
    events += [Event(timezone.localdate(n.created), "sticky_note_2", n.author.get_username(), n.text) for n in notes]
    tickets = list(customer.tickets.select_related("owner").order_by("due"))
    events += [
        Event(each.closed, "call", each.get_kind_display(), f"{each.subject}\n{each.outcome}", url=url_of(each))
        for each in tickets
        if each.closed
    ]
    events = sorted(events, key=lambda event: event.day)[::-1]
    shown = events if "all" in request.GET else events[:EVENTS_SHOWN]
    return {
        "customer": customer,
        "postal": one_line(customer.postal),
        "tickets": [each for each in tickets if not each.closed],
        "cards": cards,
        "balance": total(card["balance"] for card in cards),
        "overdue": total(card["overdue"] for card in cards),
        "events": shown,
        "older": len(events) - len(shown),
    }


def _card(request: HttpRequest, account: Account) -> dict[str, Any]:
    contract, today, debts = account.contract, account.today, account.debts()
    contracts: Any = admin.site.get_model_admin(Contract)
    # An ended contract shows what it had, and not what the next customer has.
    facts = dated.on(contract.supply, account.earlier_details, min(max(today, contract.start), contract.span.last))
    card = {
        "contract": contract,
        "ended": bool(contract.voided or (contract.end and contract.end < today)),
        "kva": facts.kva,
        "details": facts,
        "forwarding": one_line(contract.forwarding),
        "status": account.status,
        "options": [each for each in account.options if each.span.last >= today],
        "mandates": account.mandates,
        "balance": debts.balance,
        "overdue": debts.overdue(),
        "deposit": agreed_deposit(account) if not account.final_bill() and not contract.voided else None,
        "payment_code": payment_code(account.supplier.payment_prefix, contract.pk),
        "reading": max(account.readings, key=attrgetter("date"), default=None),
        "buttons": [] if contract.customer.erased and not debts.balance else contracts.buttons(request, contract),
        "alerts": list(_alerts(account)),
    }
    # A tariff or a rate that is missing shows as a held bill; the rest of the page must still open.
    with suppress(Refused):
        term = account.term_on(today)
        coming = (
            each for later in account.terms for each in later.subscriptions if each.start > max(today, contract.start)
        )
        card |= {"tariff": term.tariff_on(today), "term_end": term.agreed_end, "next": next(coming, None)}
        months = printed.chart(account, min(max(today, contract.start), contract.span.last))
        series = {_("Μέτρηση"): [month[1] for month in months], _("Εκτίμηση"): [month[2] for month in months]}
        if any(measured or estimated for _month, measured, estimated in months):
            card["chart"] = bars([format_date(month[0], "M") for month in months], series, stacked=True)
        card["outlook"] = outlook(account)
    if contract.net_metering and not account.final_bill():
        settled = account.settled_until()
        lapses = lapse_day(contract.net_metering_start or contract.start, settled + DAY)
        card["surplus"] = {"kwh": account.surplus_before(settled + DAY), "day": settled, "lapses": lapses}
    return card | ({"curve": _curve(account.curve)} if account.curve else {})


def _curve(curve: Curve) -> dict[str, Any]:
    """The last month that it has, by day and by the hour of the day."""
    period = Period(max(curve.span.last - DAY * 29, curve.span.first), curve.span.last)
    days, every = curve.days(period), period.each_day()
    daily = [as_decimal(sum(days[day].values)) if day in days and days[day].complete else 0 for day in every]
    hourly = [kwh for kwh, _price in curve.by_clock_hour(period)]
    return {
        "period": period,
        "gap": curve.gap(period),
        "days": bars([day.day for day in every], {"kWh": daily}),
        "hours": bars([f"{hour:02}" for hour in range(24)], {"kWh": hourly}, places=1),
    }


def _alerts(account: Account) -> Iterator[tuple[str, str, str]]:
    for hold in (hold for hold in account.holds if not hold.closed):
        yield _("Κρατείται λογαριασμός: %s") % hold.message, url_of(hold), "warn"
    for correction in (each for each in account.corrections if not each.dismissed):
        yield _("Το λογιστήριο θα διορθώσει: %s") % correction, url_of(correction), "warn"
    for case in account.open_cases:
        yield str(case), url_of(case), "bad"
    for dispute in account.open_disputes:
        yield _("Εκκρεμεί αμφισβήτηση: %s") % dispute.subject, url_of(dispute), "warn"
    for plan in (plan for plan in account.plans if not plan.closed):
        yield _("Διακανονισμός σε ισχύ: %s") % plan, url_of(plan), ""
    for mandate in (each for each in account.mandates if each.suspended):
        yield _("Η εντολή είναι σε αναστολή: %s") % mandate.suspended, url_of(mandate), "warn"
    for order in account.open_orders:
        text = (
            _("Εκκρεμεί είσπραξη με πάγια εντολή: %s") if order.is_debit else _("Εκκρεμεί έμβασμα προς τον πελάτη: %s")
        )
        yield text % order, url_of(order), ""
    for request in account.contract.requests.filter(status=models.ChangeRequest.Status.OPEN):
        yield _("Εκκρεμεί αίτηση: %s") % request, url_of(request), ""


def _events(account: Account) -> Iterator[Event]:
    contract, supply = account.contract, account.contract.supply.number
    for reading in account.readings:
        registers = " / ".join(greek.number(value) for value in (reading.day, reading.night) if value is not None)
        yield Event(reading.date, "speed", _("Ένδειξη"), registers, url=url_of(reading), supply=supply)
    for notice in account.notices:
        yield Event(notice.date, "mail", notice.get_kind_display(), url=url_of(notice), document=notice, supply=supply)
    for bill in account.bills:
        invoice, title = models.Invoice(pk=bill.pk), f"{models.Kind(bill.kind).label} {bill.number}"
        detail, state = str(bill.period or ""), _state(account, bill)
        yield Event(bill.issued, "receipt_long", title, detail, bill.total, url_of(invoice), state, invoice, supply)
    # Of a reversed run, only what the customer received and may ask about.
    received = models.Mail.objects.filter(invoice__in=[bill.pk for bill in account.reversed], sent__isnull=False)
    for invoice in models.Invoice.objects.filter(pk__in=received.values("invoice")).order_by("position"):
        title, state = f"{invoice.get_kind_display()} {invoice.number}", (_("Αντιλογίστηκε"), "")
        detail, url = str(invoice.period or ""), url_of(invoice)
        yield Event(invoice.issued, "receipt_long", title, detail, invoice.total.amount, url, state, invoice, supply)
    for payment in contract.payments.filter(void="").order_by("pk"):
        bounced = (_("Επιστράφηκε"), "bad") if payment.bounced else None
        yield Event(
            payment.date, "payments", _("Πληρωμή"), "", -payment.amount.amount, url_of(payment), bounced, supply=supply
        )
    for charge in account.charges:
        title, detail = charge.get_code_display(), f"{greek.euros(charge.amount.amount)}: {charge.formula}"
        yield Event(charge.date, "redeem", title, detail, url=url_of(charge), supply=supply)
    for movement in account.movements:
        signed = -movement.credited
        yield Event(
            movement.date, "undo", movement.get_kind_display(), movement.reason, signed, url_of(movement), supply=supply
        )


def _state(account: Account, bill: Bill) -> tuple[str, str] | None:
    debts = account.debts()
    if bill not in account.live():
        return None if bill.cancels else (_("Ακυρώθηκε"), "")
    if bill in account.finances().after_leaving and bill.days.first > account.contract.span.last:
        return _("Δεν οφείλεται: ο πελάτης είχε φύγει"), ""
    if due := min((debt.due for debt in debts.open if debt.bill is bill), default=None):
        return (_("Ληξιπρόθεσμος"), "bad") if due < account.today else (_("Λήγει %s") % greek.day(due), "warn")
    if any(debt.bill is bill and debt.written_off for debt in debts.all):
        return _("Διαγράφηκε"), ""
    if bill.key in account.finances().late:
        return _("Εξοφλήθηκε εκπρόθεσμα"), "warn"
    return (_("Εξοφλήθηκε"), "good") if bill.total > 0 else None
