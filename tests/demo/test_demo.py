import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from billing import models
from billing.cycle.load import load_accounts
from billing.documents.store import open_pdf
from billing.insight.explain import RULES, difference
from billing.services import deposits
from contracts.models import Contract
from revma import greek
from revma.period import add_months
from tariffs.models import WholesalePrice
from tests.demo import MARKS
from tests.desk import books_agree, pdf_pages

pytestmark = MARKS


def kinds(model, field):
    return set(model.objects.values_list(field, flat=True))


@pytest.mark.long
def test_the_books_agree_over_fourteen_months():
    books_agree()
    # Sixty, and those that follow a move, a death and a change of tenant.
    assert Contract.objects.count() == 63
    assert models.Invoice.objects.earliest("issued").first_day <= add_months(timezone.localdate(), -13)
    assert not WholesalePrice.objects.filter(made_up=False).exists()


def test_someone_is_at_every_stage():
    assert kinds(models.ArrearsCase, "stage") == set(models.ArrearsCase.Stage.values)
    assert kinds(models.Invoice, "kind") == set(models.Kind.values)
    assert set(models.Hold.objects.filter(closed=None).values_list("reason", flat=True)) == {"high_use", "backward"}
    assert kinds(models.ChangeRequest, "status") == {"open", "refused"}
    assert kinds(models.Charge, "code") == {"deposit", "reconnection", "adjustment"}
    assert {"renewal", "plan", "disconnection", "termination", "deposit"} <= kinds(models.Notice, "kind")
    assert deposits.refunds_due().exists()
    for model, having in (
        (models.Payment, {"contract": None}),
        (models.Payment, {"bounced__isnull": False}),
        (models.Dispute, {"closed": None}),
        (models.InstalmentPlan, {"closed": None}),
        (models.Ticket, {"closed": None, "due__lt": timezone.localdate()}),
        (models.Movement, {"other__isnull": False}),
        (models.Movement, {"kind": "write_off"}),
    ):
        assert model.objects.filter(**having).exists()


def test_there_is_a_customer_for_each_use_of_a_smart_meter_and_one_with_panels():
    for code in ("dei-dynamic", "dei-enter-two"):
        bills = models.Invoice.objects.filter(tariff__code=code)
        assert (bills.count() >= 13, set(bills.values_list("kind", flat=True))) == (True, {"settlement"})
    solar = models.Invoice.objects.filter(contract__net_metering=True, kind="settlement")
    assert any("μεταφέρεται" in message for each in solar for message in each.printed["messages"])


@pytest.mark.long
def test_the_demo_never_goes_into_a_real_database():
    models.Supplier.objects.update(message="")
    with pytest.raises(CommandError, match="έχει ήδη στοιχεία"):
        call_command("demo")


@pytest.mark.sampled(every=7)
@pytest.mark.parametrize(
    "family",
    [
        "maxi",
        "special",
        "volton",
        "picasso-2700",
        "picasso-2-",
        "business-3-max",
        "dei-g1",
        "dei-plan",
        "zenith",
        "nrg",
        "heron",
    ],
)
@pytest.mark.parametrize("kind", ["estimate", "settlement"])
def test_every_family_prints_all_its_lines_on_two_pages(family, kind):
    invoice = models.Invoice.objects.filter(tariff__code__startswith=family, kind=kind).latest("pk")
    first, second = pdf_pages(open_pdf(invoice))
    assert greek.euros(invoice.total.amount) in first
    for line in invoice.lines.exclude(code="estimate_deducted"):
        assert all(word in second for word in f"{line.description} {line.formula} {greek.amount(line.amount)}".split())
    assert all(number in second for number in invoice.basis["deducts"])


@pytest.mark.long
def test_every_difference_adds_up_exactly_and_every_line_has_its_rule():
    compared = 0
    for account in load_accounts(Contract.objects.all(), timezone.localdate()):
        for bill in account.bills:
            if change := difference(account, models.Invoice(pk=bill.pk)):
                parts = (
                    change.days,
                    change.consumption,
                    change.prices,
                    change.lost_discounts,
                    change.one_off,
                    change.estimates,
                )
                assert sum(parts) == bill.total - change.previous.total
                compared += 1
    assert compared > 600
    assert kinds(models.InvoiceLine, "code") <= set(RULES)
