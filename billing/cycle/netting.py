"""What a bill says about net metering."""

from collections.abc import Iterator

from billing.policies.history import Bill
from billing.policies.surplus import lapse_day
from contracts.models import Contract
from revma import greek
from revma.period import DAY


def explained(contract: Contract, bill: Bill) -> Iterator[str]:
    usage, since = bill.usage, contract.net_metering_start or contract.start
    working = f"απορρόφηση {greek.number(usage.kwh)} − έγχυση {greek.number(usage.injected)}"
    working += f" − προηγούμενο πλεόνασμα {greek.number(usage.carried)}" if usage.carried else ""
    working += f" + πλεόνασμα που έληξε {greek.number(usage.lapsed)}" if usage.lapsed else ""
    yield (
        f"Ενεργειακός συμψηφισμός{' (εκτίμηση)' if bill.is_estimate else ''}: {working} kWh. Η προμήθεια χρεώνεται σε "
        f"{greek.kwh(usage.netted().kwh)}, οι ΥΚΩ σε {greek.kwh(usage.consumed().kwh)} και τα υπόλοιπα στην απορρόφηση."
    )
    if usage.lapsed:
        ended = greek.day(lapse_day(since, bill.days.first))
        yield f"Πλεόνασμα {greek.kwh(usage.lapsed)} μηδενίστηκε με τη λήξη της τριετίας, στις {ended}."
    if usage.surplus and bill.is_final:
        yield f"Το πλεόνασμα, {greek.kwh(usage.surplus)}, μηδενίζεται με τη λήξη της σύμβασης και δεν αποζημιώνεται."
    elif usage.surplus and not bill.is_estimate:
        until = greek.day(lapse_day(since, bill.days.last + DAY))
        yield f"Πλεόνασμα {greek.kwh(usage.surplus)} μεταφέρεται στους επόμενους λογαριασμούς, έως {until}."
