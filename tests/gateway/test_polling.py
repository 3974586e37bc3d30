"""What polls, edits and restarts do to the schedule."""

import asyncio

import httpx
import pytest

from tests.support.fake_vtn import NOW, event, iso
from tests.support.rig import HOUR, T0, until
from ucm_gateway import cta2045 as cta
from ucm_gateway.gateway.health import Health, best

QUIET = {"vtn": {"reports": "off"}}
BARE = QUIET | {"devices": []}


def schedule(rig):
    events = rig.gateway.pollers[0].events.listed.values()
    return [(e.timeline.start - T0, e.timeline.end - T0) for e in events]


def commands(rig):
    return [type(message) for _, message in rig.sent()]


async def test_now_and_the_random_start_outlast_polls_edits_and_restarts(rig):
    stored = rig.vtn.publish(event("SIMPLE", 1, duration="PT4H"))
    stored["intervalPeriod"]["randomizeStart"] = "PT10M"
    await rig.start(**BARE)
    await until(1)
    ((start, end),) = schedule(rig)
    assert 1 < abs(start) <= 600 and end == start + 4 * HOUR
    await until(200)
    stored["intervals"] = event("SIMPLE", 2)["intervals"]
    await until(400)
    assert len(rig.logged("event changed")) == 1
    await rig.kill()
    await rig.start()
    assert schedule(rig) == [(start, end)]
    await until(600)
    assert schedule(rig) == [(start, end)]


async def test_an_edit_in_mid_event_takes_effect_and_keeps_the_start(rig):
    stored = rig.vtn.publish(event("SIMPLE", 1))
    await rig.start(**QUIET)
    await until(100)
    stored |= event("SIMPLE", 2, duration="PT5M")
    await until(400)
    assert commands(rig) == [cta.Shed, cta.CriticalPeak, cta.EndShed]
    assert rig.sent()[-1][0] == pytest.approx(300, abs=0.1)


@pytest.mark.parametrize("before", [{"start": T0 + 9 * HOUR}, {"duration": "PT0S"}])
async def test_an_event_edited_to_start_now_starts_at_the_edit(rig, before):
    stored = rig.vtn.publish(event("SIMPLE", 1, **before))
    await rig.start(**BARE)
    await until(900)
    stored |= event("SIMPLE", 1, duration="PT10M")
    await until(1000)
    ((start, end),) = schedule(rig)
    assert 900 < start <= 930 and end == start + 600
    await rig.kill()
    await rig.start()
    assert schedule(rig) == [(start, end)]


@pytest.mark.parametrize("how", ["deletion", "the marker with PT0S", "a bad edit"])
async def test_an_endless_event_ends_by(rig, how):
    stored = rig.vtn.publish(event("SIMPLE", 1, duration="P9999Y"))
    await rig.start(**QUIET)
    await until(100)
    if how == "deletion":
        rig.vtn.cancel(stored)
    else:
        stored["intervalPeriod"] = {"start": NOW, "duration": "PT0S" if "PT0S" in how else "?"}
    await until(131)
    assert commands(rig) == [cta.Shed, cta.EndShed]


async def test_a_missing_duration_starts_no_shed_and_is_logged(rig):
    rig.vtn.publish(event("SIMPLE", 1, start=T0 + 20, duration=None))
    await rig.start(**QUIET)
    await until(60)
    assert commands(rig) == []
    assert rig.logged("no duration")


async def test_a_failed_page_keeps_the_whole_schedule(rig):
    stored = [rig.vtn.publish(event("SIMPLE", 1)) for _ in range(60)]
    await rig.start(**BARE)
    await until(10)
    rig.vtn.cancel(stored[0])
    rig.vtn.hooks.append(
        lambda r: httpx.Response(500) if r.url.params.get("skip") == "50" else None
    )
    await until(200)
    assert len(schedule(rig)) == 60
    rig.vtn.hooks.clear()
    await until(330)
    assert len(schedule(rig)) == 59


async def test_a_new_stamp_on_the_same_content_is_no_change(rig):
    stored = rig.vtn.publish(event("SIMPLE", 1))
    await rig.start(**BARE)
    await until(10)
    stored |= {"createdDateTime": iso(T0 + 10), "modificationDateTime": iso(T0 + 10)}
    await until(100)
    assert schedule(rig) == [(0, HOUR)]
    assert not rig.logged("event changed")


async def test_t1_only_a_configured_programs_events_count(rig):
    rig.vtn.programs.append(rig.vtn.programs[0] | {"id": "other", "programName": "other"})
    rig.vtn.publish(event("SIMPLE", 3) | {"programID": "other"})
    rig.vtn.publish(event("SIMPLE", 1))
    await rig.start(**QUIET)
    await until(100)
    assert commands(rig) == [cta.Shed]


async def test_a_program_that_is_not_listed_is_named_and_followed_once_it_is(rig):
    rig.vtn.programs[0]["programName"] = "Peak"
    rig.vtn.publish(event("SIMPLE", 1))
    await rig.start(**BARE)
    await until(100)
    assert schedule(rig) == []
    assert len(rig.logged("no program")) == 1 and rig.logged("Peak")
    rig.vtn.programs[0]["programName"] = "peak"
    await until(131)
    assert len(schedule(rig)) == 1


async def test_stored_events_of_a_program_no_longer_configured_are_dropped(rig):
    rig.vtn.publish(event("SIMPLE", 1))
    await rig.start(**BARE)
    await until(10)
    await rig.stop()
    rig.vtn.down = True
    await rig.start(devices=[], vtn={"programs": ["other"]})
    assert schedule(rig) == []


@pytest.mark.parametrize(
    ("good", "bad", "status"), [(0, 0, 0), (0, 3, 0), (1, 2, 2), (2, 3, 1), (1, 0, 1)]
)
async def test_h6_is_judged_over_the_window(good, bad, status):
    health = Health()
    health.record(True, 900)
    await asyncio.sleep(901)
    for success in [True] * good + [False] * bad:
        health.record(success, 900)
    assert health.status(900) == status


@pytest.mark.parametrize(("each", "status"), [([], 1), ([0, 2], 2), ([2, 1, 0], 1), ([0], 0)])
def test_h6_of_several_servers_the_best_counts(each, status):
    assert best([cta.ConnectionStatus(code) for code in each]) == status
