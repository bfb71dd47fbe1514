from tests.api import application, errors
from tests.billing.test_register_runs import ENERGY, SMART, tariff


def test_signing_up_needs_what_the_tariff_demands(agent):
    form = application(tariff=tariff(ENERGY, SMART))
    assert errors(agent.post("/contracts", form)) == [("smart_meter", "invalid")]
    agent.write("/contracts", form | {"smart_meter": True})
