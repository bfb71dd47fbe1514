"""The end of a term: notice a month ahead, then the move to the follow-on tariff."""

from collections.abc import Iterator
from contextlib import suppress

from billing.cycle.account import Account
from billing.models import Notice
from billing.services.notices import RIGHT_TO_LEAVE, notice, send
from billing.services.signup import save_subscriptions
from revma import greek
from revma.period import DAY, add_months
from tariffs.pricing.rates import CannotPrice


def renew(accounts: list[Account]) -> None:
    moves, notices = [], []
    for account in accounts:
        # A tariff or a date that cannot be read holds the bill, with its reason, when the account is planned.
        with suppress(CannotPrice, ValueError, OverflowError):
            implied = (each for term in account.terms for each in term.subscriptions if not each.pk)
            moves += [subscription for subscription in implied if subscription.start <= account.today]
            letters = list(_notices(account))
            account.notices += letters
            notices += letters
    save_subscriptions(moves)
    send(notices)


def _notices(account: Account) -> Iterator[Notice]:
    told = {each.about for each in account.notices if each.kind == Notice.Kind.RENEWAL}
    for term in account.terms:
        end = term.agreed_end
        if not end or end in told or account.today < add_months(end + DAY, -1):
            continue
        if end < account.contract.opening_date or end > term.span.last or end == account.contract.end:
            continue
        following, past = account.term_on(end + DAY), end < account.today
        if following is term:
            sequel = "Η σύμβαση συνεχίζεται με τις ίδιες τιμές, χωρίς δέσμευση."
        else:
            sequel = f"Από τις {greek.day(end + DAY)} ισχύει το τιμολόγιο {following.tariff_on(end + DAY)}."
        text = f"Η διάρκεια του {term.tariff_on(end)} {'έληξε' if past else 'λήγει'} στις {greek.day(end)}. {sequel}"
        choice = "Μπορείτε να διαλέξετε οποιοδήποτε άλλο τιμολόγιό μας."
        right = f"Μετά τη λήξη: {RIGHT_TO_LEAVE[0].lower()}{RIGHT_TO_LEAVE[1:]}"
        yield notice(account, Notice.Kind.RENEWAL, text, choice, right, about=end, on_bill=f"{text} {right}")
