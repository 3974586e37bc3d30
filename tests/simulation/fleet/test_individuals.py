from dataclasses import replace

import numpy as np
import pytest

from benchmarks import fleet_plain
from ucm_gateway.cta2045 import Units
from ucm_gateway.mapping.commands import Command, Name
from ucm_gateway.simulation.fleet.chunk import populate, run_chunk
from ucm_gateway.simulation.fleet.outcome import Outcome
from ucm_gateway.simulation.fleet.scenario import CHUNK, Scenario
from ucm_gateway.simulation.fleet.thermostat import band_for

DAY = 1440


@pytest.mark.parametrize(
    ("kind", "kwh", "tolerance"), [("resistance", 11.146, 0.05), ("heat-pump", 3.281, 0.08)]
)
def test_left_alone_it_uses_the_papers_energy_from_the_first_hour(kind, kwh, tolerance):
    scenario = Scenario.left_alone(kind, CHUNK, 2, seed=1)
    kw = np.array(Outcome(scenario, [run_chunk(scenario, 0)]).baseline.kw) / CHUNK
    assert kw[:DAY].sum() / 60 == pytest.approx(kwh, rel=tolerance)
    first, second = kw.reshape(2, 24, 60).mean(axis=2)
    assert first == pytest.approx(second, rel=0.08)


def test_the_heaters_vary_about_the_papers():
    heaters, _ = populate(Scenario.left_alone("resistance", CHUNK, 1, 0), 0)
    gallons, fahrenheit = heaters.litres / 3.7854, (heaters.set_point + 22) * 1.8 + 32
    assert (gallons.mean(), fahrenheit.mean()) == pytest.approx((50, 125), abs=0.2)
    assert (np.ptp(gallons), np.ptp(fahrenheit)) == pytest.approx((40, 10), abs=0.1)


def test_the_mean_draw_is_the_papers():
    _, draws = populate(Scenario.left_alone("resistance", CHUNK, 1, 0), 0)
    hourly = np.array([1.25 * len(taps) / CHUNK for taps in draws])[DAY:].reshape(24, 60).sum(1)
    assert hourly.sum() == pytest.approx(58.507, rel=0.01)
    # (14) by hand: 0.33 and 1.25 per unit, less 21 W of loss, at 0.182 kWh a gallon.
    assert (hourly[:3].mean(), hourly[18:20].mean()) == pytest.approx((0.828, 3.46), rel=0.03)


def test_a_minute_of_one_heater_by_hand():
    heaters, _ = populate(Scenario.left_alone("resistance", 100, 1, 0), 0)
    home = int(np.argmax(np.isclose(heaters.litres, 189.27, atol=0.01)))
    heaters.temperature[home] = 40 - 22
    assert list(heaters.minute(np.array([home, home]))) == [home, home]
    # Two taps swap 5 % of the tank for water at 10 °C; 4.5 kW less 13 W warm 785 kJ/K.
    assert heaters.temperature[home] + 22 == pytest.approx(40 - 1.5 + 0.343, abs=0.002)


@pytest.mark.parametrize(
    ("command", "middle"),
    [
        (Command(Name.TEMPERATURE_OFFSET, 9), -5),
        (Command(Name.TEMPERATURE_OFFSET, 9, Units.CELSIUS), -9),
        (Command(Name.SET_POINT, 113), 45),
        (Command(Name.SET_POINT, 45, Units.CELSIUS), 45),
    ],
)
def test_degrees_of_either_kind(command, middle):
    lower, upper, from_set_point = band_for(command)
    assert ((lower + upper) / 2, from_set_point) == (pytest.approx(middle), middle < 0)


@pytest.mark.parametrize("kind", ["resistance", "heat-pump"])
def test_a_plain_loop_agrees(kind):
    names = {600: Name.ADVANCED_LOAD_UP, 800: Name.SHED, 1000: Name.GRID_EMERGENCY}
    orders = {
        DAY + minute + 10 * cohort: [(cohort, band_for(Command(name)))]
        for minute, name in (names | {1200: Name.NORMAL}).items()
        for cohort in (0, 2)
    }
    # The second chunk, whose first home is not in the first cohort.
    scenario = replace(Scenario.left_alone(kind, CHUNK + 300, 1, 0), orders=orders, cohorts=3)
    for fast, plain in zip(
        run_chunk(scenario, 1), fleet_plain.run_chunk(scenario, 1), strict=False
    ):
        # Single precision now and then moves a switching by a minute.
        assert np.abs(fast.heating - plain.heating[DAY:]).sum() < 0.01 * fast.heating.sum()
        assert fast.cold.sum() == pytest.approx(sum(plain.cold[DAY:]), rel=0.02)


def test_each_chunk_has_homes_of_its_own():
    scenario = Scenario.left_alone("resistance", 2 * CHUNK + 1, 1, 0)
    first, second, third = (populate(scenario, index)[0].set_point for index in scenario.chunks)
    assert (len(first), len(second), len(third)) == (CHUNK, CHUNK, 1)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.05
