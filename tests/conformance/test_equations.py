"""Section C.5 of AHRI 1430 on a record worked by hand.

With 50 gal, equation 1 gives 50 x 8.2456 x 0.9987 x 122 = 50,233 Btu at 122 °F, and
50 x 8.2805 x 0.9982 x 104 = 42,981 Btu at 104 °F: 7,252 Btu or 2.1254 kWh apart.
"""

from dataclasses import replace

import pytest

from tests.support.bench import prepare
from ucm_gateway.conformance.ahri.equations import LoadShift, Reading, least_load_shift, rmsd
from ucm_gateway.conformance.results import Sample

TOLD = Sample(0, 0, 0, 0, 1000)
STEPS = {
    5: (10.0, 122),
    8: (11.0, 104),
    10: (12.0, 122),
    13: (12.0, 104),
    20: (13.0, 122),
    25: (13.4, 104),
    30: (14.1, 122),
}


def record(**changes):
    steps = STEPS | {int(name[1:]): value for name, value in changes.items()}
    readings = {step: Reading(TOLD, *values) for step, values in steps.items()}
    return LoadShift(readings, False, 50, 2.0, 122, 104)


def test_energy_content():
    assert record().stored(5) * 3412 == pytest.approx(50_233, abs=1)
    assert record().stored(8) * 3412 == pytest.approx(42_981, abs=1)
    # Steam tables give 990.2 kg/m3 and 4.180 kJ/(kg K) at 45 °C: 8.2637 lb/gal and 0.9984.
    assert record().content(113) * 3412 == pytest.approx(50 * 8.2637 * 0.9984 * 113, rel=3e-4)


def test_load_shift():
    found = record()
    energies = (found.q_normal, found.q_load_up, found.q_curtailment, found.q_reheat)
    assert energies == pytest.approx((1, 1, 0.4, 0.7))
    assert found.q_adjustment == pytest.approx(-1.0627, abs=1e-3)
    assert found.kwh == pytest.approx(1 + (1 + 1.0627 - 0.4), abs=1e-3)


def test_step_20_counts_towards_the_set_point_only_after_a_basic_load_up():
    basic = record(s20=(13.0, 104))
    assert basic.available(8) == pytest.approx(2 / 3 * 1.0627, abs=1e-3)
    assert replace(basic, advanced=True).available(8) == pytest.approx(1.0627, abs=1e-3)


def test_total_capacity_and_rmsd():
    assert record().total == pytest.approx(1.0627, abs=1e-3)
    assert rmsd([(1, 2), (8, 1)]) == 5  # the root of (1 + 49) / 2


@pytest.mark.parametrize(
    ("gallons", "kwh"), [(39, None), (40, 0.25), (49.9, 0.25), (50, 0.5), (120, 0.5), (121, None)]
)
def test_appendix_d(gallons, kwh):
    assert least_load_shift(gallons) == kwh


@pytest.mark.parametrize(
    ("load_up", "shed", "verdict", "detail"),
    [
        (0.3, 0.8, "pass", "it shifts 0.50 kWh"),
        (0.3, 0.81, "fail", "Appendix D"),
        (2.0, 1.0, "fail", "expected less than normal operation's 1.000 kWh"),
    ],
)
async def test_the_verdict(load_up, shed, verdict, detail):
    run = prepare("C.4.5.1")
    run._shared["basic"] = record(
        s8=(11.0, 122), s20=(12 + load_up, 122), s25=(12 + load_up + shed, 104)
    )
    await run.run()
    assert (run.results[0].verdict, detail in run.results[0].detail) == (verdict, True)
