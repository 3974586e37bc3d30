"""Whatever the heater or the operator does, each test ends, and the heater is left normal."""

import asyncio
import random
from contextlib import suppress
from itertools import count

import pytest

from tests.support.bench import prepare, result, results, sent
from ucm_gateway import cta2045 as cta
from ucm_gateway.conformance.report import Report
from ucm_gateway.conformance.results import Skipped
from ucm_gateway.simulation.defects import DEFECTS
from ucm_gateway.simulation.water_heater import WaterHeater

QUICK = "LL1 LL2 LL3 LL4 C2 C3 C4 C6 C9 C10 C11 C12 M1 M2 M4 M5"


async def test_with_nobody_there_only_what_needs_hands_is_skipped():
    epri = await results(f"{QUICK} C7 C8 M3", attended=False)
    ahri = await results("ahri", attended=False)
    assert [id_ for id_, r in epri.items() if r.verdict != "pass"] == ["C2", "C4", "M2"]
    assert [id_ for id_, r in ahri.items() if r.verdict == "pass"] == ["C.4.1", "C.4.4"]
    assert {r.verdict for r in (epri | ahri).values()} == {"pass", "skipped"}
    assert epri["C4"].detail.startswith("steps 1 and 2 passed")
    assert epri["C7"].detail.endswith("no meter confirmed it")


async def test_what_can_fail_without_hands_still_does():
    assert (await result("C4", DEFECTS["acks-anything"], attended=False)).verdict == "fail"


async def test_advanced_load_up_is_not_sent_without_a_mixing_valve():
    found = await results("C.4.5.1A C.5.1", mixing_valve=False)
    assert found["C.4.5.1A"].verdict == "skipped"
    assert "--mixing-valve" in found["C.4.5.1A"].detail
    assert [sent(r, cta.SetAdvancedLoadUp) for r in found.values()] == [[], []]


@pytest.mark.parametrize("id_", ["C7", "C10", "C11", "C5", "C.4.5.2"])
async def test_stopped_at_any_moment_it_leaves_the_heater_normal(id_):
    disturbed = 0
    for tenths in range(20, 70, 3):
        run = prepare(id_)
        task = asyncio.create_task(run.run())
        await asyncio.sleep(tenths / 10)
        disturbed += not run.lab.heater.state().is_normal
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task
        assert run.lab.heater.state().is_normal
        assert run.left_normal
    assert disturbed


async def test_it_knows_when_the_heater_has_not_returned_to_normal():
    await (run := prepare("C7", DEFECTS["ignores-end-shed"])).run()
    assert not run.left_normal


async def test_a_slow_operator_does_not_let_the_event_lapse():
    run = prepare("C2", DEFECTS["remembers-event"])
    cut_power = run.lab.cut_power

    async def after_lunch():
        await asyncio.sleep(3600)
        await cut_power()

    run.lab.cut_power = after_lunch
    await run.run()
    assert run.results[0].verdict == "fail"


@pytest.mark.parametrize(
    ("late", "call", "step"),
    [("open_tap", 2, 6), ("open_tap", 8, 23), ("kwh", 1, 8), ("kwh", 5, 25)],
)
async def test_a_late_operator_gets_no_verdict_on_the_load_shift(late, call, step):
    run, calls = prepare("C.4.5.1"), count()
    act = getattr(run.lab, late)

    async def dawdle(*arguments):
        if arguments != (0,) and next(calls) == call:  # a flow of 0 closes the tap
            await asyncio.sleep(11 * 60)
        return await act(*arguments)

    setattr(run.lab, late, dawdle)
    await run.run()
    assert run.results[0].verdict == "skipped"
    assert run.results[0].detail.startswith(f"step {step}: ")
    assert "11 min late" in run.results[0].detail


async def test_a_dead_meter_confirms_nothing():
    async def nothing():
        return 0.0

    run = prepare("C9", DEFECTS["heats-in-emergency"])
    run.lab.watts = nothing
    await run.run()
    assert run.results[0].detail.endswith("no meter confirmed it")


async def test_a_heater_that_is_deaf_for_a_while_is_still_returned_to_normal():
    run = prepare("C7")
    heater, loop = run.lab.heater, asyncio.get_running_loop()

    def go_deaf(step):
        if step.number == "3":
            heater.switched_on = False
            loop.call_later(35, setattr, heater, "switched_on", True)

    run.on_step = go_deaf
    await run.run()
    assert (run.results[0].verdict, run.left_normal, heater.event) == ("fail", True, None)


async def test_an_adapter_that_hears_itself_is_named():
    class Echoing(WaterHeater):
        def receive(self, data):
            self.write(data)
            super().receive(data)

    assert all("pass --echo" in r.detail for r in (await results("LL2 C7", Echoing)).values())


async def test_no_test_runs_on_a_heater_that_was_not_cleared_up():
    async def tidy():
        raise Skipped("nobody came")

    run = prepare("LL3 C7")
    run.lab.tidy = tidy
    await run.run()
    assert [r.verdict for r in run.results] == ["pass", "skipped"]
    assert run.results[1].detail == "an earlier test was not cleared up: nobody came"


async def test_a_port_that_closes_is_opened_again():
    run = prepare("C5")
    asyncio.get_running_loop().call_later(100, run.wire.disconnect)
    await run.run()
    assert run.results[0].verdict == "pass"


async def test_a_port_that_stays_closed_fails_the_tests_with_the_cause():
    run = prepare("LL2 C5 M5")
    run.on_result = lambda result: (run.wire.disconnect(), setattr(run.wire, "present", False))
    await run.run()
    assert [r.verdict for r in run.results] == ["pass", "fail", "fail"]
    assert "unplugged" in run.results[2].detail


async def test_silence_fails_every_test_with_the_frames_and_soon():
    found = await results("epri", DEFECTS["silent"])
    assert {r.verdict for r in found.values()} == {"fail"}
    assert all(sent(r, cta.StateQuery) == ["080100021200d85f"] * 4 for r in found.values())
    assert asyncio.get_running_loop().time() < 20


@pytest.mark.parametrize("chatter", ["a5" * 19, "080100021300d561", "0600", "08010002"])
async def test_a_heater_that_never_stops_sending_fails(chatter):
    run = prepare("LL1", DEFECTS["silent"])

    async def chat():
        while True:
            run.lab.heater.write(bytes.fromhex(chatter))
            await asyncio.sleep(0.02)

    task = asyncio.create_task(chat())
    await run.run()
    task.cancel()
    assert run.results[0].verdict == "fail"


@pytest.mark.parametrize("seed", range(12))
async def test_garbled_answers_in_sound_frames_end_in_verdicts(seed):
    rng = random.Random(seed)

    class Garbling(WaterHeater):
        def answer(self, message):
            answer = super().answer(message)
            if not isinstance(answer, cta.Message) or rng.random() > 0.03 * seed:
                return answer
            frame = answer.to_frame()
            kept = frame.payload[: rng.randint(1, len(frame.payload))]
            rest = rng.randbytes(rng.choice((0, len(frame.payload) - len(kept), 3)))
            return cta.decode_frame(cta.Frame(frame.type, kept + rest))

    found = [*(await results(f"{QUICK} M3", Garbling)).values()]
    found += (await results("C.4.1 C.4.3 C.4.5.2", Garbling)).values()
    assert ("fail" in {r.verdict for r in found}) == bool(seed)
    assert all(r.steps[-1].ok is False for r in found if r.verdict == "fail")
    assert Report("", {}, found).html().count("<section") == len(found)
