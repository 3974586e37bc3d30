"""Expected values are the paper's, or worked out by hand from its tables."""

import pytest

from ucm_gateway.simulation.fleet import equivalent as model
from ucm_gateway.simulation.fleet.paper import cop, generic_load

SHED, RECOVER = {*range(330, 420), *range(1080, 1200)}, set(range(540, 960))
MINIMUM = (115 - 32) / 1.8


@pytest.mark.parametrize(("kind", "per_unit"), [("resistance", 21.395), ("heat-pump", 6.36)])
def test_the_area_under_the_generic_curve(kind, per_unit):
    assert sum(generic_load(kind)) / 60 == pytest.approx(per_unit * 12.5 / 24)


def test_the_cop_is_the_ratio_of_the_two_curves():
    assert (cop("resistance"), round(cop("heat-pump"), 1)) == (1, 3.4)


def test_the_generic_draw_holds_a_resistance_tank_at_125_f():
    day = model.run_day("resistance", generic_load("resistance"))
    assert day.celsius == pytest.approx([51.7] * 1441)


def test_at_constant_power_both_stay_above_115_f_and_the_heat_pump_is_cooler():
    element, pump = (
        model.run_day(kind, model.constant_power(kind)) for kind in ("resistance", "heat-pump")
    )
    assert min(pump.celsius) > MINIMUM
    assert all(a < b for a, b in zip(pump.celsius[1:], element.celsius[1:], strict=True))
    assert element.take_kwh[3 * 60] < 0  # it preheats in the early morning


@pytest.mark.parametrize(("kind", "too_cold"), [("resistance", False), ("heat-pump", True)])
def test_demand_response_takes_only_the_heat_pump_below_115_f(kind, too_cold):
    day = model.run_day(kind, model.demand_response(kind, SHED, RECOVER))
    assert (min(day.celsius) < MINIMUM) == too_cold


def test_demand_response_moves_the_shed_energy_to_the_recovery():
    # 18:00 to 20:00 at 1.25 per unit, made up in the hour after midnight, which has 0.33.
    load = model.demand_response("resistance", set(range(1080, 1200)), set(range(60)))
    per_unit = [load[minute] * 24 / 12.5 for minute in (0, 59, 60, 1080, 1199)]
    assert per_unit == pytest.approx([2.83, 2.83, 0.33, 0, 0])
