"""Run by the first release's code, with its own `tests.desk`: builds awkward books up to 1 July 2025.

A contract's customer is named after its story.
"""

from billing.models import TermsChange
from billing.services import arrears, changes, corrections, pauses, payments
from contracts.models import SupplyPoint
from revma.period import DAY
from tariffs.models import Municipality, Tariff
from tests.desk import balance, bill, must_import, on, pay, read, sign, wholesale

wholesale(35)
town = {"municipality": "Νησί", "use": "household", "valid_from": "2021-01-01", "fee_rate": "1.5", "tax_rate": "0"}
must_import("municipalities", town)
never = sign("business-1-max-50", name="never", yearly_kwh=12000)
planned = sign("business-1", name="planned", deposit=600, yearly_kwh=12000)
written_off = sign(name="written off", yearly_kwh=12000)
programme = sign("volton-smart-150", "2023-07-01", name="programme", billed_until="2024-12-31")
kva = sign(name="kva")
island = sign(name="island", municipality="Νησί", area_m2=50)
told = sign("volton-smart-450", name="told")
terminated = sign(name="terminated")
rebilled = sign(name="rebilled")
forgiven = sign("business-1", name="forgiven", yearly_kwh=12000)
changes.change_tariff(programme, Tariff.objects.get(code="volton-smart-300"), on("2025-03-01"), on("2025-01-02"))
punctual, plan = {programme, kva, island, told, rebilled}, None

for number in range(1, 182):
    today = on("2025-01-01") + DAY * number
    if number % 15 == 0:
        read(never, today - DAY, 33 * number)
    if today.day == 1:
        for contract, daily in ((planned, 33), (forgiven, 33), (kva, 10), (island, 10), (rebilled, 10)):
            read(contract, today - DAY, daily * number)
    match str(today):
        case "2025-02-25":
            plan = pauses.agree_plan(planned, 8, on("2025-03-15"), today)
            punctual.add(planned)
        case "2025-03-10":
            SupplyPoint.objects.filter(pk=kva.supply_id).update(kva=12)
            Municipality.objects.update(reduced_vat=True)
        case "2025-03-28":
            arrears.order_disconnection(terminated.arrears_cases.get(), today)
        case "2025-04-02":
            payments.write_off(written_off, balance(written_off), "Επισφάλεια", today)
            read(written_off, "2025-03-31", 100, final="yes")
            arrears.record_disconnection(terminated.arrears_cases.get(), today, today)
        case "2025-04-20":
            arrears.terminate(terminated.arrears_cases.get(), today)
            rebilled.readings.filter(date="2025-02-28").update(day=500)
            corrections.rebill_affected(rebilled, "Διόρθωση", today)
            forgiven.readings.filter(date="2025-01-31").update(day=1000)
            corrections.rebill_affected(forgiven, "Διόρθωση", today)
            pay(rebilled.invoices.last(), today, balance(rebilled))
        case "2025-06-01":
            tariff = Tariff.objects.get(code="volton-smart-450")
            changes.announce(TermsChange(tariff=tariff, announced=today, effective=on("2025-08-01"), text="Νέοι όροι"))
    if plan and today in (instalments := dict(plan.instalments())):
        pay(planned.invoices.first(), today, instalments[today])
    if number % 15 == 0 or today.day == 1 or str(today) == "2025-03-26":
        for invoice in bill(today):
            if invoice.contract in punctual:
                pay(invoice, today + DAY * 10, recorded=today)
