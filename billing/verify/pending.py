"""Work that is waiting. The books are right, but somebody should look."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

from billing.cycle.account import Account
from billing.cycle.load import in_chunks, load_accounts
from billing.cycle.schedule import next_estimate, next_settlement
from billing.services.corrections import differences
from contracts.models import Contract
from revma import greek
from revma.errors import Refused
from revma.period import DAY
from tariffs.catalogue import Catalogue

OVERDUE, TO_CORRECT = "Καθυστερεί λογαριασμός", "Περιμένει διόρθωση"
# How long an ended contract may wait for its last reading before that is remarked on.
FINAL_BILL_WITHIN = timedelta(weeks=6)


class Remark(NamedTuple):
    kind: str
    supply_number: str
    text: str

    def __str__(self) -> str:
        return f"{self.kind}: παροχή {self.supply_number}: {self.text}"


def remarks(today: date) -> Iterator[Remark]:
    """It prices every standing bill again, and locks nothing."""
    catalogue = Catalogue()
    for contracts in in_chunks(Contract.objects.filter(voided=None, customer__erased=None)):
        for account in load_accounts(contracts, today, catalogue=catalogue):
            for kind, find in ((OVERDUE, _overdue), (TO_CORRECT, _to_correct)):
                try:
                    texts = list(find(account))
                except Refused as error:
                    texts = [str(error)]
                yield from (Remark(kind, account.contract.supply.number, text) for text in texts)


def _overdue(account: Account) -> Iterator[str]:
    """What yesterday's run should have issued. Today's may be yet to come."""
    account = replace(account, today=account.today - DAY)
    if account.ahead_of_today:
        return
    end, settlement = account.contract.end, next_settlement(account)
    held = "".join(f" Κρατείται: {hold.message}" for hold in account.holds if not hold.closed)
    if settlement:
        yield f"εκκαθαριστικός για {settlement.period}.{held}"
    elif period := next_estimate(account):
        yield f"έναντι για {period}.{held}"
    elif end and end + FINAL_BILL_WITHIN < account.today and not account.final_bill():
        yield f"έληξε στις {greek.day(end)} και δεν έχει τελικό λογαριασμό.{held}"


def _to_correct(account: Account) -> Iterator[str]:
    if account.ahead_of_today:
        # Its bills rest on readings that today does not count yet.
        account = replace(account, today=account.bills[-1].issued)
    for each in differences(account):
        yield f"{each.number}, {each.period}: {greek.euros(each.correct)} αντί για {greek.euros(each.billed)}."
