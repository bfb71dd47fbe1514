"""Run by today's code on the books of `released_books`, once they are upgraded."""

from billing.cycle.load import load_account
from contracts.models import Contract
from tariffs.models import Municipality
from tests.desk import D, amount, balance, bill, books_agree, differences, on, pay, read

of = {contract.customer.name: contract for contract in Contract.objects.all()}
today = on("2025-07-02")

# Both were changed on 10 March, so February's was the last bill on the old facts.
assert [(str(each.until), each.kva) for each in of["kva"].supply.earlier.all()] == [("2025-02-28", 8)]
assert [(str(each.until), each.reduced_vat) for each in Municipality.objects.get().earlier.all()] == [
    ("2025-02-28", False)
]
assert {str(term.start) for term in load_account(of["programme"], today).terms} == {"2023-07-01"}
# Its April was estimated in full although the supply was cut.
assert [name for name, contract in of.items() if differences(contract, today)] == ["terminated"]
books_agree()

for name in ("planned", "never", "forgiven"):
    read(of[name], "2025-07-31", 33 * 212)
for name in ("told", "programme"):
    read(of[name], "2025-07-20", 2000, final="yes")
read(of["terminated"], "2025-04-26", 900)
instalments = of["planned"].plans.get().instalments()
pay(of["planned"].invoices.first(), *instalments[4])
issued = bill("2025-08-01")
last = {each.contract.customer.name: each for each in issued}

assert amount(issued, "cycle_correction") == 0
assert [each for each in issued if each.cancels_id] == []
assert [bool(amount(last[name], "on_time_discount")) for name in ("planned", "never", "forgiven")] == [
    True,
    False,
    False,
]
assert D(last["planned"].printed["deferred"]) == instalments[6][1] + instalments[7][1]
assert [(last[name].kind, amount(last[name], "exit_fee")) for name in ("told", "programme", "terminated")] == [
    ("final", 0),
    ("final", 0),
    ("final", 90),
]
assert amount([last[name] for name in ("kva", "island", "rebilled")], "interest", "recovered_discount") == 0
assert "written off" not in last
assert balance(of["written off"]) == 0
books_agree()
