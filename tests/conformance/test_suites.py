"""A sound heater passes, and the bench sends what the publications print."""

from dataclasses import replace

import pytest

from tests.support.bench import prepare, result, results, sent
from tests.support.heaters import answering
from ucm_gateway import cta2045 as cta
from ucm_gateway.simulation.makes import AoSmith, Rinnai
from ucm_gateway.simulation.water_heater import WaterHeater

EPRI = [f"{part}{n + 1}" for part, count in (("LL", 4), ("C", 12), ("M", 5)) for n in range(count)]
END_SHED = "080100020200093f"


@pytest.mark.parametrize("kind", ["resistance", "heat-pump"])
async def test_the_simulated_heaters_pass_epri(kind):
    found = await results("epri", kind=kind)
    assert [(id_, r.verdict) for id_, r in found.items()] == [(id_, "pass") for id_ in EPRI]
    assert "cannot be produced on a pseudo-terminal or a socket" in found["LL2"].detail
    assert found["M3"].detail == "right in states 0, 1, 2, 3, 4, 6, 7, 8, 11, 12"
    assert found["C1"].seconds == pytest.approx(4 * 12.25 * 3600, abs=60)


@pytest.mark.parametrize(("kind", "cop"), [("resistance", 1), ("heat-pump", 3.4)])
async def test_the_simulated_heaters_pass_ahri(kind, cop):
    found = await results("ahri", kind=kind)
    assert [r.verdict for r in found.values()] == ["pass"] * 9
    basic, advanced = found["C.4.5.1"].figures, found["C.4.5.1A"].figures
    # 26 gal from 10 to 51.7 °C is 4.73 kWh, and four hours lose 0.08 kWh, or 0.19 for a heat pump.
    assert (basic["normal_kwh"] - basic["adjustment_kwh"]) * cop == pytest.approx(4.87, rel=0.04)
    # Cut-in is at 15 % of 9.10 kWh, and 2 gal less is 0.36 kWh. The tank moves by the minute.
    assert basic["load_up_kwh"] * cop == pytest.approx(1.0, abs=0.35)
    # 189.3 L from 51.7 to 60 °C is 1.81 kWh.
    assert (advanced["load_up_kwh"] - basic["load_up_kwh"]) * cop == pytest.approx(1.81, abs=0.15)
    # The take is told in steps of 75 Wh.
    assert found["C.5.1"].figures["basic_rmsd_kwh"] < 0.075
    steps = [int(s.number) for s in found["C.4.5.1"].steps if s.number.isdigit()]
    assert steps == sorted(steps)
    assert set(steps) == set(range(1, 31)) - {11}  # it recovers in the first draw


@pytest.mark.parametrize(
    ("id_", "longest", "timed"),
    [
        ("C7", "0801000201ff0c3d", "08010002010df14a"),
        ("C8", "080100020afff04f", "080100020a0dd65c"),
        ("C9", "080100020bffed51", "080100020b0dd35e"),
        ("C12", "0801000217ffc969", "08010002170daf76"),
    ],
)
async def test_an_event_is_sent_as_its_table_means_it(id_, longest, timed):
    found = await result(id_, attended=False)
    assert sent(found) == [END_SHED, longest, END_SHED, timed, END_SHED, END_SHED]
    assert [step.number for step in found.steps if step.ok] == [str(n) for n in range(1, 11)]


async def test_prices_and_cycling_are_sent_as_their_tables_mean_them():
    found = await results("C10 C11")
    prices = ["08010002070ce155", "0801000207652fae", "080100020741778a"]
    assert sent(found["C10"], cta.RelativePrice)[:3] == prices
    payloads = [frame[8:-4] for frame in sent(found["C11"], cta.StartCycling)]
    assert payloads == ["04000000000000000000ffff32", "04000000000000000000000532"]
    assert sent(found["C11"], cta.StopCycling)[0] == "08020006040100000000eb54"


@pytest.mark.parametrize(
    ("ack", "reply", "verdict"),
    [
        (0.04, 0.1, "pass"),
        (0.2, 2.99, "pass"),
        (0.03, 0.5, "fail"),
        (0.23, 0.5, "fail"),
        (0.45, 0.5, "fail"),
        (0.1, 0.08, "fail"),
        (0.1, 3.06, "fail"),
    ],
)
async def test_link_timing_is_measured(ack, reply, verdict):
    class Paced(WaterHeater):
        timing = replace(WaterHeater.timing, ack_delay=ack, reply_delay=reply, gap=0.05)

    found = await result("LL1", Paced)
    assert found.verdict == verdict
    assert found.figures["tma_ms"] == pytest.approx(ack * 1000, abs=1)
    assert found.figures.get("tar_ms", reply * 1000) == pytest.approx(reply * 1000, abs=2)


async def test_each_suite_needs_its_own_setting():
    for id_, other in (("C5", "ahri"), ("C1", "ahri"), ("C.4.4", "epri")):
        run = prepare(id_)
        run.lab.heater.standard = other
        await run.run()
        assert run.results[0].verdict == "fail"


@pytest.mark.parametrize("refusal", [cta.AppNak(1), cta.LinkNak(cta.LinkError(7))])
async def test_a_heater_without_relative_price_is_not_failed(refusal):
    assert (await result("C10", answering({cta.RelativePrice: refusal}))).verdict == "unsupported"


async def test_a_heater_that_is_too_busy_for_a_price_is():
    assert (await result("C10", answering({cta.RelativePrice: cta.AppNak(3)}))).verdict == "fail"


async def test_a_heater_without_a_total_capacity_or_advanced_load_up_is_not_failed():
    class Plain(WaterHeater):
        def __init__(self, kind, **options):
            super().__init__(kind, **options | {"mixing_valve": False})

        def commodities(self):
            return [record for record in super().commodities() if record.code != 6]

    found = await results("C.4.5.1A C.5.2", Plain)
    assert [r.verdict for r in found.values()] == ["unsupported"] * 2


async def test_a_heater_that_takes_only_timed_events_goes_on_to_step_11():
    class OnlyTimed(WaterHeater):
        def answer(self, message):
            return cta.AppNak(2) if message == cta.Shed(0) else super().answer(message)

    found = await result("C.4.4", OnlyTimed)
    assert found.verdict == "pass"
    assert [step.number for step in found.steps][:4] == ["1", "2", "3", "11"]


async def test_a_small_first_draw_leads_to_step_11():
    run = prepare("C.4.5.1")

    async def very_small():
        return "very-small"

    run.lab.draw_pattern = very_small
    await run.run()
    draws = [step.action for step in run.results[0].steps if step.action.startswith("draw")]
    assert draws[1:6] + draws[7:8] == [
        *(f"draw {gallons} gal at 1 gpm" for gallons in (2.0, 1.0, 0.5, 0.5, 0.5)),
        "draw at 1.0 gpm until it heats",
    ]


@pytest.mark.parametrize(
    ("make", "failing"), [(Rinnai, ["LL1", "C11", "M4"]), (AoSmith, ["C5", "C11"])]
)
async def test_real_heaters_fail_only_where_they_are_known_to_depart(make, failing):
    ids = " ".join(id_ for id_ in EPRI if id_ != "C1")
    found = await results(ids, make, kind="heat-pump")
    assert [id_ for id_, r in found.items() if r.verdict != "pass"] == failing
