"""Lives the fourteen months day by day, through the same services as staff would."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from django.contrib.auth.models import Group, User
from django.db import transaction
from django.db.models import F
from django.utils import timezone

from billing import ledger
from billing.imports.contracts import ContractImporter
from billing.models import ChangeRequest, FuelMix, Invoice, Mail, Note, Payment, Supplier
from billing.services import (
    adjustments,
    arrears,
    changes,
    corrections,
    deposits,
    leaving,
    pauses,
    payments,
    rechecks,
    runs,
)
from billing.setup import ROLES
from contracts.models import Contract, Reading
from office.demo import calls, debits
from office.demo.curves import make_curves
from office.demo.market import open_market
from office.demo.people import TOWNS, Person, people, tax_id
from revma import dated
from revma.period import DAY, Period, add_months
from revma.tables.read import Row
from tariffs.models import Municipality, MunicipalRate, Tariff

MESSAGE = "Δείγμα επίδειξης: ο προμηθευτής, οι πελάτες, οι δήμοι και οι τιμές χονδρικής είναι πλασματικά."
PASSWORD = "demo"
USERS = ("admin", *ROLES)
# Who stops paying, and how many days before today.
STOPS_PAYING = dict.fromkeys(
    ("order_proposed", "ordered", "termination_proposed", "terminated", "reconnection_due", "reconnected", "plan"), 150
) | {"disputed": 110, "vulnerable": 70, "written_off": 150}
STOPS_PAYING |= dict.fromkeys(debits.STORIES, debits.SIGNED + 1)


@transaction.atomic
def build(today: date) -> None:
    _set_the_scene(today)
    cast = people(today)
    rows = [Row(number, [], dict(person.row)) for number, person in enumerate(cast)]
    ContractImporter(today).take(rows)
    assert not any(row.faults for row in rows), [row.faults for row in rows]
    contracts = {each.supply.number: each for each in Contract.objects.select_related("supply", "customer")}
    signed = [(person, contracts[person.row["supply_number"]]) for person in cast]
    make_curves({contract: person.kwh for person, contract in signed if person.story == "smart_meter"}, today)
    Demo(today, signed).live()


def _set_the_scene(today: date) -> None:
    Supplier.objects.update(
        name="Αύρα Ενέργεια Α.Ε.", tax_id=tax_id(0), tax_office="Δοκιμής", registry_number="000000000000",
        address="Λεωφόρος Δοκιμής 100, 115 26 Άνω Δοκιμή", phone="210 000 0000", email="info@example.com",
        website="www.example.com", complaints_contact="complaints@example.com, 210 000 0001", message=MESSAGE,
        payment_prefix="99999", iban=debits.account_number(0), creditor_id=debits.CREDITOR_ID,
    )  # fmt: skip
    for back, green in ((1, 41), (2, 36), (3, 32)):
        shares = {"renewables": green, "hydro": 9, "natural_gas": 37, "lignite": 46 - green, "oil": 6, "other": 2}
        FuelMix.objects.create(year=today.year - back, co2=700 - 10 * green, **shares)
    for number, (_town, _postcode, name, reduced) in enumerate(TOWNS):
        municipality = Municipality.objects.create(name=name, reduced_vat=reduced)
        for use, fee in (("household", Decimal("1.20")), ("business", Decimal("3.60"))):
            rates = {
                "fee_rate": fee + Decimal(number) / 10,
                "tax_rate": Decimal("0.15"),
                "levy_rate": Decimal("0.0003"),
            }
            MunicipalRate.objects.create(municipality=municipality, use=use, valid_from=date(2021, 1, 1), **rates)
            rates = {"fee_rate": rates["fee_rate"], "development_rate": Decimal("0.0005")}
            MunicipalRate.objects.create(municipality=municipality, use=use, valid_from=date(2027, 1, 1), **rates)
    open_market(today)
    for name in USERS:
        user = User.objects.create_user(name, password=PASSWORD, is_staff=True, is_superuser=name == "admin")
        user.groups.set(Group.objects.filter(name=name))


class Demo:
    def __init__(self, today: date, cast: list[tuple[Person, Contract]]) -> None:
        self.today, self.cast = today, cast
        self.by_contract = {contract.pk: person for person, contract in cast}
        self.diary: dict[date, list[Callable[[], Any]]] = defaultdict(list)
        self.billing_days: dict[date, set[int]] = defaultdict(set)
        self.transfers: dict[date, list[Payment]] = defaultdict(list)
        self.seen = 0

    def ago(self, days: int) -> date:
        return self.today - DAY * days

    def live(self) -> None:
        for person, contract in self.cast:
            self._plan_readings(person, contract)
            for days, event in self._story(person, contract):
                self.diary[self.ago(days)].append(partial(event, self.ago(days)))
        period = Period(min(contract.start for _person, contract in self.cast), self.today)
        for day in (period.first + DAY * n for n in range(period.days)):
            if self.transfers[day]:
                payments.record(self.transfers[day], day)
            if self.billing_days[day]:
                runs.bill(Contract.objects.filter(pk__in=self.billing_days[day]), day)
            for happen in self.diary[day]:
                happen()
            debits.live_a_day(day, self.today)
            self._plan_payments()
        stray = Payment(
            transaction_id="BANK-STRAY", date=self.ago(2), amount=Decimal("84.50"), reference="ΡΕΥΜΑ ΣΠΙΤΙΟΥ"
        )
        payments.record([stray], self.today)
        for chunk in runs.create_run(self.today, pdfs=False).chunks.all():
            runs.complete_chunk(runs.bill_chunk(chunk.pk))
        calls.open_tickets({person.story: contract.customer for person, contract in self.cast}, self.today)
        rechecks.work_off(self.today)
        Mail.objects.filter(status=Mail.Status.QUEUED).update(status=Mail.Status.SENT, sent=timezone.now())
        Mail.objects.filter(status=Mail.Status.TO_PRINT).exclude(invoice__issued__gte=self.ago(20)).update(
            status=Mail.Status.PRINTED
        )

    def _plan_readings(self, person: Person, contract: Contract) -> None:
        until = {
            "unread": 200,
            "smart_meter": 500,
            "left": 190,
            "refund_due": 20,
            "terminated": 45,
            "written_off": 100,
            "moved": 45,
            "died": 15,
            "new_tenant": 15,
        }.get(person.story, 0)
        for month in range(1, 16):
            day = add_months(contract.start, month)
            self.billing_days[day].add(contract.pk)
            if month % 4 == 0 and contract.opening_date < day - DAY < self.ago(until or 7):
                Reading.objects.create(contract=contract, **person.registers(day - DAY))

    def _plan_payments(self) -> None:
        for invoice in Invoice.objects.filter(pk__gt=self.seen).order_by("pk").defer("basis"):
            self.seen, story = invoice.pk, self.by_contract[invoice.contract_id].story
            late = story in ("late", "deposit_raised", "waived") and invoice.position % 4 == 2
            day = invoice.due + DAY * (5 if late else -1 - invoice.pk % 12)
            before = Decimal(invoice.printed["previous_balance"])
            amount = invoice.total.amount + (before if invoice.position == 1 else min(before, Decimal(0)))
            if amount > 0 and day <= self.ago(STOPS_PAYING.get(story, 0)):
                transfer = Payment(
                    transaction_id=f"BANK-{invoice.pk:06}", date=day, amount=amount, reference=invoice.payment_code
                )
                self.transfers[day].append(transfer)

    def _story(self, person: Person, contract: Contract) -> list[tuple[int, Callable[[date], Any]]]:
        """What happens to the customer, by days before today."""

        def case() -> Any:
            return contract.arrears_cases.get(closed=None)

        def read(day: date, factor: Decimal = Decimal(1)) -> None:
            registers = person.registers(day - DAY)
            Reading.objects.create(contract=contract, **registers | {"day": round(registers["day"] * factor)})

        def final_bill(day: date) -> None:
            read(day)
            runs.bill_now(contract, day)

        def leave(day: date) -> None:
            leaving.end_contract(contract, day - DAY)
            final_bill(day)

        def order(day: date) -> None:
            runs.bill_now(contract, day)
            arrears.order_disconnection(case(), day)

        def cut(day: date) -> None:
            arrears.record_disconnection(case(), day, day)

        def pay_up(day: date) -> None:
            owed = ledger.balance(contract.pk)
            payments.record(
                [Payment(transaction_id=f"DESK-{contract.pk}", date=day, amount=owed, contract=contract)], day
            )

        def refund(day: date) -> None:
            if (owed := ledger.balance(contract.pk)) < 0:
                payments.refund(contract, -owed, "Έμβασμα", day)

        def change(code: str, day: date) -> None:
            changes.change_tariff(contract, Tariff.objects.get(code=code), day + DAY * 30, day)

        def ask(day: date) -> ChangeRequest:
            details = "Ζητά να εκδίδονται οι λογαριασμοί στο όνομα του ενοικιαστή."
            return changes.submit(
                ChangeRequest(contract=contract, kind="other", received=day, effective=day + DAY * 40, details=details)
            )

        def correct(day: date) -> None:
            reading = contract.readings.earliest("date")
            reading.day -= 200
            reading.save()
            corrections.rebill_affected(contract, "Διόρθωση ένδειξης από τον ΔΕΔΔΗΕ", day)
            text = "Τηλεφώνησε για την ένδειξη. Διορθώθηκε και έγινε επανέκδοση."
            Note.objects.create(customer=contract.customer, author=User.objects.get(username="agent"), text=text)

        def misread(day: date) -> None:
            contract.readings.filter(pk=contract.readings.earliest("date").pk).update(day=F("day") + 90)

        def waive(day: date) -> None:
            corrections.waive_lateness(contract.invoices.get(position=2), "Βλάβη της τράπεζας του πελάτη", day)

        def replace_meter(day: date) -> None:
            Reading.objects.create(contract=contract, new_meter_day=0, **person.registers(day - DAY))

        stories: dict[str, list[tuple[int, Callable[[date], Any]]]] = {
            "held": [(3, partial(read, factor=Decimal(2)))],
            "backward": [(4, partial(read, factor=Decimal("0.1")))],
            "new_meter": [(5, replace_meter)],
            "more_kva": [(100, lambda day: dated.change(contract.supply, day, kva=Decimal(25), phases=3))],
            "waived": [(40, waive)],
            "misread": [(1, misread)],
            "goodwill": [(50, partial(adjustments.adjust, contract, Decimal(-15), "Καθυστέρηση στην απάντησή μας"))],
            "rebilled": [(230, correct)],
            "bounced": [(75, lambda day: payments.bounce(contract.payments.latest("date"), day)), (50, pay_up)],
            "moved": [(40, read), (40, partial(calls.move_house, contract))],
            "died": [(8, read), (8, partial(calls.die, contract))],
            "new_tenant": [(6, read), (6, partial(calls.change_tenant, contract))],
            "direct_debit": [(debits.SIGNED, partial(debits.sign, contract))],
            "debit_returned": [
                (debits.SIGNED, partial(debits.sign, contract)),
                (40, partial(debits.send_back, contract)),
            ],
            "left": [(185, leave), (150, refund)],
            "refund_due": [(12, leave)],
            "written_off": [
                (95, leave),
                (5, lambda day: payments.write_off(contract, ledger.balance(contract.pk), "Ανεπίδεκτη είσπραξης", day)),
            ],
            "changed_tariff": [(240, partial(change, "picasso-2-3550"))],
            "changed_package": [(270, partial(change, "picasso-11000"))],
            "request": [(2, ask)],
            "refused": [(30, lambda day: changes.refuse(ask(day), "Δεν προσκομίστηκε το μισθωτήριο.", day))],
            "ordered": [(4, order)],
            "termination_proposed": [(20, order), (16, cut)],
            "terminated": [(55, order), (40, lambda day: arrears.terminate(case(), day)), (39, final_bill)],
            "reconnection_due": [(15, order), (9, cut), (1, pay_up)],
            "reconnected": [
                (45, order),
                (41, cut),
                (39, pay_up),
                (39, lambda day: arrears.reconnect(case(), Decimal(25), day)),
            ],
            "plan": [(0, lambda day: pauses.agree_plan(contract, 6, add_months(day, 1), day))],
            "disputed": [(35, partial(pauses.open_dispute, contract, "Ζητά έλεγχο του μετρητή."))],
            "deposit_raised": [(60, partial(deposits.raise_after_lateness, contract, None))],
            "deposit_reset": [(250, partial(deposits.reset_after_deviation, contract))],
        }
        return stories.get(person.story, [])
