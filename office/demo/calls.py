"""The demo's moves, handovers, complaints and callbacks."""

from datetime import date
from decimal import Decimal

from django.contrib.auth.models import User

from billing.flows import handover, moving
from billing.models import Ticket
from contracts.models import Contract, Customer, SupplyPoint
from office.demo.people import tax_id
from revma.period import DAY


def move_house(contract: Contract, day: date) -> None:
    old = contract.supply
    same = {name: getattr(old, name) for name in ("postcode", "city", "kva", "municipality", "area_m2")}
    supply = SupplyPoint(number="190002001", address="Γιασεμιού 101", **same)
    new = Contract(supply=supply, start=day, yearly_kwh=contract.yearly_kwh, opening_day=Decimal(5120))
    moving.move_house(contract, day - DAY, new, day)


def die(contract: Contract, day: date) -> None:
    heir = Customer(tax_id=tax_id(101), name=f"Ειρήνη {contract.customer.name.split()[-1]}", phone="6900000101")
    handover.transfer(contract, day - DAY, heir, day, death=True, takes_balance=True)


def change_tenant(contract: Contract, day: date) -> None:
    tenant = Customer(tax_id=tax_id(102), name="Σοφία Χατζή", phone="6900000102", email="customer102@example.com")
    new = Contract(customer=tenant, yearly_kwh=Decimal(2000))
    handover.change_tenant(contract, day - DAY, new, contract.subscriptions.earliest("start").tariff, day)


def open_tickets(by_story: dict[str, Customer], today: date) -> None:
    for story, kind, owner, days_ago, subject, outcome in (
        ("goodwill", "complaint", "agent", 70, "Δεν του απαντήσαμε εγκαίρως.", "Δόθηκε πίστωση καλής θέλησης."),
        ("disputed", "complaint", "agent", 20, "Περιμένει ακόμη τον έλεγχο του μετρητή.", ""),
        ("held", "callback", "agent", 0, "Ρωτά γιατί δεν ήρθε λογαριασμός. Κλήση μετά τις 5.", ""),
        ("refund_due", "callback", "finance", 0, "Ρωτά πότε θα γίνει η επιστροφή.", ""),
    ):
        ticket = Ticket(customer=by_story[story], kind=kind, subject=subject, outcome=outcome)
        ticket.owner, ticket.opened = User.objects.get(username=owner), today - DAY * days_ago
        ticket.due = ticket.usual_deadline()
        ticket.closed = ticket.due if outcome else None
        ticket.save()
