"""The questions, answered by someone who reads only them and works the simulated lab."""

import asyncio
import re

import pytest

from tests.support.bench import prepare, results
from ucm_gateway.cli import conformance_operator
from ucm_gateway.cli.conformance_operator import Operator
from ucm_gateway.conformance.results import Skipped


@pytest.fixture
def operator(monkeypatch):
    def seat(read_line):
        monkeypatch.setattr(conformance_operator, "_read_line", read_line)
        operator = Operator()
        operator.present = True
        return operator

    return seat


def typing(*lines):
    async def read_line(prompt):
        return next(left)

    left = iter(lines)
    return read_line


def working(lab, seconds=4, percent=340):
    async def switch_power(on):
        lab.heater.power_cycle()
        lab.heater.switched_on = on

    async def came_on(element):
        return "yes" if await lab.came_on(element) else "N"

    jobs = {
        "Press override": lambda: lab.set_override(True),
        "End the override": lambda: lab.set_override(False),
        "vacation mode (on|off)": lambda way: lab.set_vacation(way == "on"),
        "power (on|off)": lambda way: switch_power(way == "on"),
        "to (.*) gpm, until you": lambda gpm: lab.open_tap(float(gpm)),
        "to (.*) gpm, until (.*) gal": lambda *figures: lab.open_tap(*map(float, figures)),
        "Close the hot tap": lab.close_tap,
        "down to (.*) °F": lambda degrees: lab.wait_for_delivery(float(degrees)),
        "in W": lab.watts,
        "in kWh": lab.kwh,
        "is the tank's mean": lab.tank_fahrenheit,
        "Mark the time": lab.start_log,
        "highest": lab.highest_fahrenheit,
        "lowest": lab.lowest_fahrenheit,
        "Has the (.*) been on": came_on,
    }
    plate = {"heat pump": "y", "size|volume": "50", "in %": str(percent), "pattern": "Medium"}

    async def read_line(prompt):
        await asyncio.sleep(seconds)
        for pattern, job in jobs.items():
            if match := re.search(pattern, prompt):
                return str(await job(*match.groups()))
        return next(text for pattern, text in plate.items() if re.search(pattern, prompt))

    return read_line


@pytest.mark.parametrize("ids", ["C2 C4 C7 M2 M3 M4", "C.4.5.1 C.4.5.2 C.4.6 C.5.1 C.5.2"])
async def test_an_operator_gets_the_simulators_results(operator, ids):
    run = prepare(ids, kind="heat-pump")
    run.hands = operator(working(run.lab))
    await run.run()
    assert run.hands.left_to_undo == []
    for found, own in zip(
        run.results, (await results(ids, kind="heat-pump")).values(), strict=True
    ):
        assert found.verdict == "pass"
        assert found.figures == pytest.approx(own.figures, abs=0.1)


async def test_a_slip_is_asked_again(operator, capsys):
    hands = operator(typing("12.5", "12,6", "nan", "inf", "", "1.26", "y", "12.55"))
    assert [await hands.kwh(), await hands.kwh()] == pytest.approx([0, 0.05])
    assert capsys.readouterr().err.count("Give a plain number from 0 up") == 4


async def test_an_earlier_slip_can_be_put_right(operator):
    hands = operator(typing("12345", "1236.5", "n", "1234.5", "1236.5"))
    await hands.kwh()
    await asyncio.sleep(3600)
    assert await hands.kwh() == 2


async def test_a_slow_operator_does_not_fail_a_sound_heater(operator):
    run = prepare("C.4.5.1")
    run.hands = operator(working(run.lab, seconds=180, percent=100))
    await run.run()
    assert run.results[0].verdict == "pass"
    assert run.results[0].figures["load_shift_kwh"] == pytest.approx(4.36, abs=0.2)


async def test_what_is_left_on_is_asked_for_afterwards(operator):
    hands = operator(typing("", "", "Skip", "", None))
    await hands.set_override(True)
    await hands.open_tap(1.7)
    with pytest.raises(Skipped, match="skipped it"):
        await hands.set_vacation(True)
    with pytest.raises(Skipped, match="needs an operator"):
        await hands.tidy()
    assert hands.left_to_undo == ["End the override at the heater's panel"]


async def test_a_test_that_has_to_run_table_6_says_so():
    for ids, hours in (("C.5.1 C.5.2", [13, 0]), ("C.4.5.1 C.5.2", [13, 0])):
        run = prepare(ids)
        assert [round(run.seconds(p) / 3600) for p in run.procedures] == hours
