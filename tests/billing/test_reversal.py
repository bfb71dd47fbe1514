"""A run dated in the future: the guard against it, and its reversal."""

import io
import re
from datetime import timedelta
from unittest import mock

import pytest
from django.core.management import CommandError, call_command
from django.db import transaction
from django.utils import timezone

from billing import tasks
from billing.cycle.load import load_accounts
from billing.models import ArrearsCase, ChangeRequest, Hold, InstalmentPlan, Invoice, Mail, Notice, Payment, Run
from billing.reports.base import Scope
from billing.reports.catalogue import REPORTS
from billing.reversal import documents
from billing.reversal import run as reversal
from billing.services import arrears, changes, corrections, pauses, payments, runs
from contracts.models import Contract, Subscription
from office.health import daily_run_is_late
from office.steps import url_of
from revma.errors import Refused
from revma.period import Period, add_months
from tariffs.models import Tariff
from tests.desk import D, balance, bill, books_agree, on, pay, read, sign, tax_id, text_of, wholesale

pytestmark = pytest.mark.django_db
NUMBER = re.compile(r"\b[BCD]-?\d{6,}")


@pytest.fixture(autouse=True)
def outbox_on_the_office_clock(today):
    with mock.patch.object(Mail._meta.get_field("created"), "_get_default", timezone.now):
        yield


def run_on(day, *options):
    call_command("bill", "--date", str(day), "--no-pdf", "--allow-future", *options)
    return Run.objects.latest("pk")


def reverse(day, *options):
    call_command("reverse_run", "--date", str(day), *options)


def at_a_terminal(monkeypatch, answer):
    terminal = io.StringIO(answer)
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stdin", terminal)


def test_a_far_date_needs_the_flag_and_a_near_one_warns(today, capsys):
    sign()
    with pytest.raises(CommandError, match=r"91 ημέρες.*--allow-future"):
        call_command("bill", "--date", "2025-05-31", "--no-pdf")
    assert not Run.objects.exists()
    call_command("bill", "--date", "2025-03-01", "--no-pdf")
    assert "reverse_run" not in capsys.readouterr().err
    call_command("bill", "--date", "2025-05-30", "--no-pdf")
    assert "reverse_run --date 2025-05-30" in capsys.readouterr().err
    assert Invoice.objects.count() == 4


def test_a_terminal_is_asked_first_but_not_for_a_dry_run(today, monkeypatch):
    sign()
    at_a_terminal(monkeypatch, "όχι\n")
    call_command("bill", "--date", "2025-12-01", "--dry-run")
    with pytest.raises(CommandError, match="Ακυρώθηκε"):
        run_on("2025-03-02")
    assert not Invoice.objects.exists()
    run_on("2025-03-02", "--no-input")
    with pytest.raises(CommandError, match="Ακυρώθηκε"):
        reverse("2025-03-02")
    at_a_terminal(monkeypatch, "ναι\n")
    reverse("2025-03-02")
    assert Invoice.objects.count() == 4


class Life:
    """Ten contracts from January 2025, each in another situation on 10 July."""

    def __init__(self, today):
        self.today, self.unpaid = today, set()
        tariffs = {
            "punctual": "maxi-home-energy-reward",
            "late": "volton-smart-300",
            "package": "picasso-2700",
            "business": "business-1-max-50",
            "in_plan": "volton-smart-600",
            "ordered": "volton-smart-600",
            "paying_up": "volton-smart-600",
            "vulnerable": "maxi-home-energy-reward",
            "held": "maxi-home-energy-reward",
            "leaving": "volton-smart-150",
        }
        self.of = {
            name: sign(tariff, deposit="", name=name, tax_id=tax_id(800000 + n), supply_number=790000000 + n)
            for n, (name, tariff) in enumerate(tariffs.items())
        }
        self.unpaid = {self.of[name].pk for name in ("in_plan", "ordered", "paying_up")}
        self.read("2025-04-30", 1200)
        self.live("2025-02-01", "2025-07-01")
        self.today("2025-07-10")
        read(self.of["held"], "2025-07-05", 900)
        bill("2025-07-10")
        pauses.agree_plan(self.of["in_plan"], 6, on("2025-08-15"), on("2025-07-10"))
        for name in ("ordered", "paying_up"):
            arrears.order_disconnection(self.of[name].arrears_cases.get(), on("2025-07-10"))
        for name in ("vulnerable", "ordered"):
            dates = {"received": on("2025-07-10"), "effective": on("2025-10-15")}
            request = changes.submit(ChangeRequest(contract=self.of[name], kind="vulnerable", **dates))
            changes.accept(request, on("2025-07-10"))
        # Today's reading is billed tomorrow, so a future run settles on it, and leaves a checkpoint.
        read(self.of["leaving"], "2025-07-10", 1900, final="yes")
        read(self.of["punctual"], "2025-07-10", 1900)
        self.of["punctual"].readings.filter(date="2025-07-10").update(settle=True)

    def read(self, day, register):
        for name, contract in self.of.items():
            if not contract.end and name != "held":
                read(contract, day, register)

    def live(self, first, last):
        day = on(first)
        while day <= on(last):
            self.today(day)
            for invoice in bill(day):
                if invoice.contract_id not in self.unpaid:
                    pay(invoice, recorded=day, late=4 if invoice.contract == self.of["late"] else 0)
            day = add_months(day, 1)

    def pay_up(self):
        self.today("2025-07-12")
        payment = Payment(transaction_id="all", date=on("2025-07-12"), amount=D(2000), contract=self.of["paying_up"])
        payments.record([payment], on("2025-07-12"))

    def state(self):
        """All that a customer or a clerk can see, with numbers replaced by their order."""
        day, seen = timezone.localdate(), {}
        for account in load_accounts(Contract.objects.all(), day):
            contract, order = account.contract, {each.number: n for n, each in enumerate(account.bills)}
            invoices = contract.invoices.filter(number__in=order).order_by("position")
            bills = [as_printed(each) for each in invoices]
            seen[contract.customer.name] = {
                "bills": [NUMBER.sub(lambda found, order=order: str(order[found[0]]), str(each)) for each in bills],
                "money": (account.debts().balance, account.debts().overdue(), balance(contract, "deposit")),
                "vulnerable": (account.status.vulnerable, list(contract.requests.values_list("status"))),
                "tariffs": list(contract.subscriptions.values_list("tariff", "start")),
                "notices": rows(contract.notices, "kind", "date", "about", "on_bill", "mails__status"),
                "holds": rows(contract.holds, "key", "since", "closed"),
                "plans": rows(contract.plans, "closed", "broken"),
                "cases": rows(contract.arrears_cases, "stage", "opened", "overdue", "closed"),
            }
        for name in ("aged_debt", "deposits", "unbilled"):
            seen[name] = list(REPORTS[name].rows(Scope(Period(day, day), None)))
        return seen


def as_printed(invoice):
    heading = (invoice.kind, invoice.issued, invoice.due, invoice.total, invoice.is_checkpoint, invoice.mails.count())
    return heading, invoice.plain_lines(), invoice.printed


def rows(records, *fields):
    return list(records.order_by("pk").values_list(*fields))


def aside(story):
    """What the story returns, with the database left as it was."""
    with transaction.atomic():
        told = story()
        books_agree()
        transaction.set_rollback(True)
    return told


@pytest.mark.long
def test_life_after_a_reversed_run_is_the_life_without_it(today, settings):
    settings.CHUNK_SIZE = 4
    wholesale(95)
    life = Life(today)

    def story(*mistakes):
        today("2025-07-10")
        for day in mistakes:
            run_on(day)
        if mistakes:
            assert InstalmentPlan.objects.get().broken
            assert Subscription.objects.filter(automatic=True).count() == 4
            assert Contract.objects.filter(vulnerable=True).count() == 2
            assert {"renewal", "plan_broken", "withdrawal"} <= set(Notice.objects.values_list("kind", flat=True))
        life.pay_up()
        for day in reversed(mistakes):
            reverse(day), reverse(day)
        books_agree()
        states = [life.state()]
        life.read("2025-08-31", 2500), life.read("2025-12-31", 3900)
        for first, last in (("2025-08-01", "2025-12-01"), ("2026-01-01", "2026-03-01")):
            life.live(first, last)
            states.append(life.state())
        return states

    for without, after in zip(aside(story), aside(lambda: story("2025-11-20", "2026-02-01")), strict=True):
        for name in without:
            assert after[name] == without[name], name


@pytest.mark.long
def test_a_rebill_inside_the_run_is_undone_and_made_again_in_its_time(today):
    wholesale(95)
    contract = sign("picasso-2700")
    read(contract, "2025-12-20", 2600)
    today("2026-01-02")
    *_, year = bill("2026-01-02")
    pay(year)
    changes.change_tariff(contract, Tariff.objects.get(code="special-home"), on("2026-01-01"), on("2026-01-02"))
    read(contract, "2026-01-02", 2800)

    def story(*mistakes):
        today("2026-01-02")
        for day in mistakes:
            run_on(day)
            assert Invoice.objects.filter(cancels__isnull=False, issued=day, basis__reversal=False).count() == 1
            reverse(day)
            books_agree()
        told = []
        for day in map(on, ("2026-01-03", "2026-03-01", "2026-07-01")):
            today(day)
            told += [(each.kind, each.total, each.printed["previous_balance"]) for each in bill(day)]
            told += REPORTS["aged_debt"].rows(Scope(Period(day, day), None))
        return told

    plain = aside(story)
    assert [each[0] for each in plain[:2]] == ["credit" if year.total.amount >= 0 else "debit", "settlement"]
    assert aside(lambda: story("2026-06-01", "2026-05-01")) == plain


def test_notes_mirror_the_run_on_its_own_date_and_go_only_where_the_bill_went(today, settings):
    settings.MYDATA = True
    contract = sign(email="a@example.org")
    run_on("2025-04-01")
    bills = list(Invoice.objects.order_by("position"))
    bills[0].mails.update(status="sent", sent=timezone.now())
    reverse("2025-04-01")
    notes = list(Invoice.objects.filter(kind="credit").order_by("position"))
    assert [(note.cancels, note.issued, -note.total) for note in notes] == [
        (each, on("2025-04-01"), each.total) for each in reversed(bills)
    ]
    assert rows(Mail.objects, "invoice", "status") == [(bills[0].pk, "sent"), (notes[-1].pk, "queued")]
    assert Invoice.objects.filter(transmission__status="queued").count() == 6
    assert D(notes[-1].printed["previous_balance"]) == bills[0].total.amount
    assert balance(contract) == 0


def test_a_letter_that_has_left_stays_on_record_and_is_written_again_in_its_time(today, capsys):
    contract = sign()
    run_on("2025-12-15")
    Mail.objects.exclude(notice=None).update(status="printed")
    reverse("2025-12-15")
    assert f"{Notice.objects.get().number} (Λήξη διάρκειας τιμολογίου) είχε ήδη σταλεί" in capsys.readouterr().out
    assert "διάρκεια" not in str(bill("2025-03-01")[0].printed["messages"])
    bill("2025-12-01")
    assert rows(contract.notices, "date", "about") == [(on("2025-12-15"), None), (on("2025-12-01"), on("2025-12-31"))]


def test_an_order_whose_withdrawal_reached_the_operator_stays_withdrawn(today):
    contract = sign("volton-smart-600", vulnerable="yes")
    bill("2025-02-01"), bill("2025-04-01"), bill("2025-06-01")
    today("2025-06-01")
    arrears.order_disconnection(contract.arrears_cases.get(), on("2025-06-01"))
    run_on("2025-07-15")
    Mail.objects.filter(notice__kind="withdrawal").update(status="sent")
    reverse("2025-07-15"), reverse("2025-07-15")
    assert rows(ArrearsCase.objects, "stage", "closed") == [("closed", on("2025-06-01"))]


def test_a_customer_who_was_vulnerable_already_stays_so(today):
    contract = sign(vulnerable="yes")
    bill("2025-03-01")
    dates = {"received": on("2025-03-01"), "effective": on("2025-05-01")}
    changes.accept(changes.submit(ChangeRequest(contract=contract, kind="vulnerable", **dates)), on("2025-03-01"))
    run_on("2025-05-15"), reverse("2025-05-15")
    assert Contract.objects.get().vulnerable


def test_a_hold_that_the_run_closed_is_open_again(today):
    contract = sign(opening_day=1000)
    reading = read(contract, "2025-01-20", 900)
    bill("2025-03-01")
    reading.day = 1190
    reading.save()
    run_on("2025-05-01"), reverse("2025-05-01")
    assert rows(Hold.objects, "reason", "closed") == [("backward", None)]


@pytest.mark.long
def test_an_interrupted_reversal_goes_on_and_an_interrupted_run_does_not(today, settings):
    settings.CHUNK_SIZE = 1
    contracts = [sign() for _ in range(3)]
    run = runs.create_run(on("2025-05-01"), pdfs=False)
    first, second, third = run.chunks.order_by("pk")
    runs.bill_chunk(first.pk), runs.bill_chunk(second.pk)
    real, fails = documents.issue, iter([False] * 5 + [True])
    with (
        mock.patch.object(documents, "issue", lambda drafts: 1 / 0 if next(fails) else real(drafts)),
        pytest.raises(ZeroDivisionError),
    ):
        reverse("2025-05-01")
    assert reversal.standing(run) == (4, balance(contracts[1]))
    tasks.bill_chunk.delay(third.pk)
    call_command("reverse_run", "--id", run.pk)
    assert [each.invoices.count() for each in contracts] == [8, 8, 0]
    assert not Run.objects.get().finished
    books_agree()


@pytest.mark.long
def test_after_its_date_a_run_is_reversed_where_nothing_followed(today, capsys):
    quiet, settled = sign(), sign()
    run = run_on("2025-04-10")
    today("2025-04-10")
    newcomer = sign()
    read(settled, "2025-04-05", 950)
    run_on("2025-04-10")
    assert reversal.standing(run).count == 6
    with pytest.raises(CommandError, match="δεν αντιλογίζονται: 1"):
        reverse("2025-04-10")
    assert f"{settled.supply.number} μένει ως έχει: ακολούθησε το παραστατικό" in capsys.readouterr().err
    assert [each.invoices.exclude(cancels=None).count() for each in (quiet, settled, newcomer)] == [3, 0, 0]
    assert reversal.standing(run).count == 3
    assert [each.contract for each in bill("2025-04-10")] == [quiet] * 3
    with pytest.raises(CommandError):
        reverse("2025-04-10")
    assert quiet.invoices.count() == 9, "the bills that were made on the day stand"
    books_agree()


def test_what_cannot_be_reversed_is_refused_with_the_cause(today, capsys):
    sign()
    ordinary = run_on("2025-03-01")
    run_on("2025-04-01"), run_on("2025-05-01")
    for arguments, cause in [
        (("--id", ordinary.pk), "μόνο τιμολόγηση"),
        (("--id", 10**30), "Δεν υπάρχει"),
        (("--date", "2025-03-01"), "2025-04-01, 2025-05-01"),
        (("--date", "2025-04-01"), "πρώτα τη μεταγενέστερη τιμολόγηση, της 01/05/2025"),
    ]:
        with pytest.raises(CommandError, match=cause):
            call_command("reverse_run", *arguments)
    reverse("2025-05-01", "--dry-run")
    assert "θα ακυρώνονταν 1 " in capsys.readouterr().out
    assert (Invoice.objects.count(), Run.objects.exclude(reversed=None).count()) == (4, 0)


@pytest.mark.long
def test_finance_reverses_a_run_from_its_page_and_the_desk_works_again(today, as_role, submit, capsys):
    contract = sign()
    _, february = bill("2025-03-01")
    owed, run = balance(contract), run_on("2025-06-01")
    with pytest.raises(Refused, match="Αντιλογισμό"):
        corrections.rebill(february, "Δοκιμή", on("2025-03-01"))
    call_command("bill", "--no-pdf")
    assert "reverse_run --date 2025-06-01" in capsys.readouterr().out
    Run.objects.exclude(pk=run.pk).delete()

    finance, extra = as_role("finance"), f"{balance(contract) - owed}".replace(".", ",")
    assert as_role("auditor").post(url_of(run, "reverse")).status_code == 403
    assert f"Παραστατικά προς ακύρωση: 3, {extra} €" in text_of(finance.get(url_of(run, "reverse")))
    assert "έχουν ακυρωθεί" in text_of(submit(finance, url_of(run, "reverse")))
    assert daily_run_is_late()

    corrections.rebill(february, "Δοκιμή", on("2025-03-01"))
    mistake = Invoice.objects.filter(issued="2025-06-01").earliest("pk")
    for day in (on("2025-03-01"), on("2025-06-01") + timedelta(1)):
        today(day)
        finance = as_role("finance")
        page = text_of(finance.get(url_of(contract.customer, "page")))
        assert (february.number in page, mistake.number in page) == (True, False)
        assert mistake.number in text_of(finance.get(url_of(mistake)))
        assert finance.get("/admin/").context["money"]["open"] == owed
        *_, last = REPORTS["statement"].rows(Scope(Period(on("2025-01-01"), day), contract.customer))
        assert last[-1] == owed
    books_agree()
