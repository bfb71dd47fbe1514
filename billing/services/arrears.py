"""Article 10: the run proposes disconnections and terminations, and a person approves them."""

from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from billing.cycle.account import Account
from billing.cycle.load import lock_account
from billing.models import ArrearsCase, Charge, Notice
from billing.policies.arrears import PROTECTED_MONTHS, missed_second_deadline
from billing.policies.debts import Debts
from billing.services import leaving
from billing.services.notices import notice, send
from contracts.models import Contract, EndReason
from revma import greek
from revma.errors import Refused
from revma.money import ZERO

Stage = ArrearsCase.Stage


def awaiting_decision(today: date) -> QuerySet[ArrearsCase]:
    stages = (Stage.ORDER_PROPOSED, Stage.TERMINATION_PROPOSED, Stage.RECONNECTION_DUE)
    return ArrearsCase.objects.filter(Q(postponed_until=None) | Q(postponed_until__lt=today), stage__in=stages)


def obstacle(account: Account) -> str:
    """Why this customer may not be cut off today, if so."""
    contract = account.contract
    if contract.end and (contract.end < account.today or contract.end_reason == EndReason.DEBT):
        return _("Η σύμβαση έχει λήξει.")
    if account.status.life_support:
        return _("Δεν διακόπτεται ποτέ η παροχή πελάτη με μηχανική υποστήριξη ζωής.")
    if account.status.vulnerable and account.today.month in PROTECTED_MONTHS:
        return _("Η παροχή ευάλωτου πελάτη δεν διακόπτεται από Νοέμβριο έως Μάρτιο, ούτε Ιούλιο και Αύγουστο.")
    if account.open_disputes:
        return _("Εκκρεμεί αμφισβήτηση του πελάτη.")
    if any(not plan.closed for plan in account.plans):
        return _("Ο πελάτης έχει διακανονισμό σε ισχύ.")
    return ""


def review(accounts: list[Account]) -> None:
    """Moves each locked account's case as far as it goes without a person."""
    opened, changed, notices = [], [], []
    for account in accounts:
        debts = account.debts()
        for case in account.open_cases:
            before = (case.stage, case.overdue)
            notices += _advance(account, debts, case)
            if (case.stage, case.overdue) != before:
                changed.append(case)
        if not account.open_cases and missed_second_deadline(account.live(), debts) and not obstacle(account):
            opened.append(ArrearsCase(contract=account.contract, opened=account.today, overdue=debts.overdue()))
    ArrearsCase.objects.bulk_update(changed, ["stage", "overdue", "closed", "postponed_until"])
    ArrearsCase.objects.bulk_create(opened)
    send(notices)


def _advance(account: Account, debts: Debts, case: ArrearsCase) -> list[Notice]:
    blocked, stage, notices = obstacle(account), case.stage, []
    if not case.ordered:
        stage = Stage.ORDER_PROPOSED if missed_second_deadline(account.live(), debts) and not blocked else Stage.CLOSED
    else:
        paid = not debts.overdue(due_before=case.ordered)
        if account.today > account.contract.span.last:
            # Whoever has the supply now must not be cut off, or left so, for the leaver's debt.
            handed_over = _handed_over(account.contract)
            stage = Stage.RECONNECTION_DUE if handed_over and case.disconnected else Stage.CLOSED
            if handed_over and not case.disconnected:
                notices = _withdrawal(account, case.ordered)
        elif paid and case.disconnected:
            stage = Stage.RECONNECTION_DUE
        elif (paid or blocked) and not case.disconnected:
            stage = Stage.CLOSED
            notices = _withdrawal(account, case.ordered)
        else:
            ripe = account.today >= _termination_day(account, case.ordered) and not blocked
            stage = Stage.TERMINATION_PROPOSED if ripe else Stage.ORDERED
    if stage != case.stage:
        case.stage, case.postponed_until = stage, None
    case.overdue = debts.overdue()
    case.closed = account.today if stage == Stage.CLOSED else None
    return notices


def _handed_over(contract: Contract) -> bool:
    return contract.supply.contracts.filter(start__gt=contract.span.last, voided=None).exists()


def _termination_day(account: Account, ordered: date) -> date:
    return ordered + timedelta(account.supplier.termination_days)


def _withdrawal(account: Account, ordered: date) -> list[Notice]:
    text = f"Η εντολή απενεργοποίησης της {greek.day(ordered)} για την παροχή αυτή ανακαλείται."
    return _to_both(account, Notice.Kind.WITHDRAWAL, text)


def _to_both(account: Account, kind: str, text: str) -> list[Notice]:
    return [notice(account, kind, text), notice(account, kind, text, to_operator=True)]


def _current(case: ArrearsCase, today: date) -> tuple[Account, ArrearsCase]:
    """The case as it stands today, whatever the page that the clerk was looking at said."""
    account = lock_account(case.contract, today)
    current = next((each for each in account.open_cases if each.pk == case.pk), None)
    if not current:
        raise Refused(_("Η υπόθεση έχει κλείσει."))
    _advance(account, account.debts(), current)
    return account, current


@transaction.atomic
def order_disconnection(case: ArrearsCase, today: date) -> None:
    account, case = _current(case, today)
    if case.ordered:
        raise Refused(_("Η εντολή αποκοπής έχει ήδη δοθεί."))
    if case.stage != Stage.ORDER_PROPOSED:
        raise Refused(obstacle(account) or _("Δεν υπάρχει πια οφειλή που να έχει χάσει και τη δεύτερη προθεσμία."))
    case.stage, case.ordered, case.postponed_until = Stage.ORDERED, today, None
    case.save()
    last_day = greek.day(_termination_day(account, today))
    to_customer = notice(
        account,
        Notice.Kind.DISCONNECTION,
        f"Πέρασε και η δεύτερη προθεσμία για τη ληξιπρόθεσμη οφειλή σας, που σήμερα είναι {greek.euros(case.overdue)}. "
        "Γι’ αυτό ζητήσαμε από τον ΔΕΔΔΗΕ να απενεργοποιήσει τον μετρητή σας.",
        "Με την εξόφληση η διαδικασία σταματά. Αν έχει γίνει αποκοπή, ζητούμε την επανασύνδεση, με δικά σας έξοδα. "
        "Ως τότε η σύμβαση και οι πάγιες χρεώσεις της συνεχίζονται.",
        f"Αν η οφειλή δεν εξοφληθεί, από τις {last_day} μπορούμε να καταγγείλουμε τη σύμβαση. Αν δυσκολεύεστε να "
        "πληρώσετε, αν είστε ευάλωτος πελάτης ή αν αμφισβητείτε το ποσό, επικοινωνήστε μαζί μας.",
    )
    order = (
        "Παρακαλούμε να απενεργοποιήσετε τον μετρητή της παροχής λόγω ληξιπρόθεσμων οφειλών. Η εκπροσώπηση δεν αλλάζει."
    )
    send([to_customer, notice(account, Notice.Kind.DISCONNECTION, order, to_operator=True)])


@transaction.atomic
def record_disconnection(case: ArrearsCase, day: date, today: date) -> None:
    """The operator reports the cut. It may have come just before a payment or a withdrawal closed the case."""
    account = lock_account(case.contract, today)
    case = ArrearsCase.objects.get(pk=case.pk)
    if not case.ordered or case.disconnected or case.stage == Stage.TERMINATED:
        raise Refused(_("Δεν εκκρεμεί εντολή αποκοπής σε αυτή την υπόθεση."))
    if not case.ordered <= day <= today:
        raise Refused(_("Η αποκοπή γίνεται από την ημέρα της εντολής έως σήμερα."))
    if any(other.pk != case.pk for other in account.open_cases):
        raise Refused(_("Η σύμβαση έχει νεότερη ανοιχτή υπόθεση."))
    case.disconnected = day
    _advance(account, account.debts(), case)
    case.save()


@transaction.atomic
def reconnect(case: ArrearsCase, cost: Decimal, today: date) -> None:
    account, case = _current(case, today)
    if not case.disconnected:
        raise Refused(_("Η παροχή δεν έχει αποκοπεί."))
    if case.stage != Stage.RECONNECTION_DUE and not obstacle(account):
        raise Refused(_("Η οφειλή της εντολής αποκοπής δεν έχει εξοφληθεί."))
    if cost < 0:
        raise Refused(_("Τα έξοδα δεν μπορεί να είναι αρνητικά."))
    case.stage, case.closed = Stage.CLOSED, today
    case.save()
    text = "Ζητείται η επανενεργοποίηση του μετρητή της παροχής, επειδή έπαψε ο λόγος της απενεργοποίησης."
    if cost > ZERO:
        formula = f"αποκοπή της {greek.day(case.disconnected)}"
        Charge.objects.create(
            contract=account.contract, code=Charge.Code.RECONNECTION, date=today, amount=cost, formula=formula
        )
        text += f" Τα έξοδα, {greek.euros(cost)}, χρεώνονται στον επόμενο λογαριασμό."
    send(_to_both(account, Notice.Kind.RECONNECTION, text))


@transaction.atomic
def terminate(case: ArrearsCase, today: date) -> None:
    account, case = _current(case, today)
    if not case.ordered:
        raise Refused(_("Της καταγγελίας προηγείται εντολή αποκοπής με ειδοποίηση."))
    if case.stage == Stage.ORDERED and not obstacle(account):
        raise Refused(_("Η καταγγελία επιτρέπεται από τις %s.") % greek.day(_termination_day(account, case.ordered)))
    if case.stage != Stage.TERMINATION_PROPOSED:
        raise Refused(obstacle(account) or _("Η οφειλή της εντολής αποκοπής έχει εξοφληθεί."))
    leaving.set_end(account.contract, today, EndReason.DEBT)
    case.stage, case.closed = Stage.TERMINATED, today
    case.save()
    to_customer = notice(
        account,
        Notice.Kind.TERMINATION,
        f"Η οφειλή σας, {greek.euros(case.overdue)}, δεν εξοφλήθηκε μετά την ειδοποίηση της {greek.day(case.ordered)}. "
        "Καταγγέλλουμε τη σύμβαση και το δηλώνουμε στον ΔΕΔΔΗΕ. Η προμήθεια λήγει την ημέρα της τελικής του μέτρησης.",
        "Θα λάβετε τελικό λογαριασμό, με τυχόν ρήτρα πρόωρης αποχώρησης και με συμψηφισμό της εγγύησής σας.",
    )
    declaration = "Δηλώνουμε ότι παύουμε να εκπροσωπούμε την παροχή. Παρακαλούμε να λάβετε την τελική ένδειξη."
    send([to_customer, notice(account, Notice.Kind.CESSATION, declaration, to_operator=True)])


@transaction.atomic
def postpone(case: ArrearsCase, until: date, today: date) -> None:
    """Takes a proposal off the day's list."""
    _account, case = _current(case, today)
    if case.stage not in (Stage.ORDER_PROPOSED, Stage.TERMINATION_PROPOSED) or until < today:
        raise Refused(_("Αναβάλλεται μόνο πρόταση που εκκρεμεί, και μόνο για το μέλλον."))
    case.postponed_until = until
    case.save()


@transaction.atomic
def withdraw_order(case: ArrearsCase, until: date, today: date) -> None:
    """A person takes back an order that has not been carried out. No new one is proposed before `until` has passed."""
    account, case = _current(case, today)
    if not case.ordered or case.disconnected:
        raise Refused(_("Ανακαλείται μόνο εντολή που δεν έχει εκτελεστεί. Μετά την αποκοπή γίνεται επανασύνδεση."))
    case.stage, case.closed = Stage.CLOSED, today
    case.save()
    send(_withdrawal(account, case.ordered))
    if missed_second_deadline(account.live(), account.debts()) and not obstacle(account):
        ArrearsCase.objects.create(contract=account.contract, opened=today, overdue=case.overdue, postponed_until=until)
