"""What the conformance suites do not reach."""

import asyncio

import pytest

from ucm_gateway import cta2045 as cta
from ucm_gateway.simulation.water_heater import WaterHeater

HOUR = 3600


def heater(litres_a_minute=0.0):
    return WaterHeater("resistance", draws=lambda minute: litres_a_minute)


async def states(appliance, count, every):
    found = []
    for _ in range(count):
        appliance.advance()
        appliance.answer(cta.CommStatus(1))
        found.append(appliance.state())
        await asyncio.sleep(every)
    return found


async def test_c11_a_duty_of_90_is_on_for_6_minutes_and_off_for_54():
    appliance = heater(0.3)
    appliance.tank.draw(60)
    assert appliance.answer(cta.StartCycling(1, 0, 120, 90)).rc == 0
    await asyncio.sleep(1)
    assert await states(appliance, 121, 60) == ([7] * 6 + [8] * 54) * 2 + [1]


@pytest.mark.parametrize(("start", "minutes", "duty"), [(1, 5, 50), (0, 0, 50), (0, 5, 101)])
async def test_cycling_that_it_cannot_do_is_a_bad_value(start, minutes, duty):
    appliance = heater()
    assert appliance.answer(cta.StartCycling(1, start, minutes, duty)).rc == 2
    assert appliance.state() == 0


@pytest.mark.parametrize(("in_event", "hours"), [(True, 4), (False, 24)])
async def test_an_override_lasts_as_the_guide_says(in_event, hours):
    appliance = heater()
    if in_event:
        appliance.answer(cta.Shed(0))
    appliance.set_override(True)
    await asyncio.sleep(1)
    assert await states(appliance, hours + 1, HOUR) == [11] * hours + [0]


async def test_an_override_ahead_of_nothing_is_long_even_after_an_event_has_lapsed():
    appliance = heater()
    appliance.answer(cta.Shed.lasting(8))
    await asyncio.sleep(20)
    appliance.set_override(True)
    await asyncio.sleep(5 * HOUR)
    assert appliance.overridden


async def test_it_follows_a_price_stream():
    appliance = heater()
    appliance.answer(cta.SetUtcTime(1000, 0, 0))
    pairs = tuple(cta.PricePair(1000 + n * HOUR, price) for n, price in enumerate((10, 50, 20)))
    assert appliance.answer(cta.SetPriceStream(840, 2, 3, 0, pairs)).rc == 0
    modes = []
    for _ in pairs:
        await asyncio.sleep(1)
        modes.append((appliance.mode(), appliance.state()))
        await asyncio.sleep(HOUR)
    assert modes == [("load_up", 14), ("shed", 14), ("normal", 14)]
