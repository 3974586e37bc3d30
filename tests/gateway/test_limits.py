"""Past a limit the offending event is refused, and its neighbours are followed."""

import gzip
import json
import tracemalloc

import httpx
import pytest

from tests.support.fake_vtn import event
from tests.support.rig import DAY, T0, until
from ucm_gateway import cta2045 as cta
from ucm_gateway.openadr import limits
from ucm_gateway.openadr.errors import TooBig
from ucm_gateway.openadr.events import read_event
from ucm_gateway.openadr.http import Http
from ucm_gateway.openadr.models import Program

BARE = {"devices": [], "vtn": {"reports": "off"}}


def known(rig):
    return rig.gateway.pollers[0].events


def carrying(*payloads, duration="P1D", count=1):
    return event("PRICE", duration=duration, intervals=[{"payloads": list(payloads)}] * count)


def prices(count, duration="P1D"):
    return carrying({"type": "PRICE", "values": list(range(count))}, duration=duration)


def fast_loop():
    return event("SIMPLE", 1, 2, duration="PT1S") | {"duration": "P9999Y"}


OFFENDERS = {
    "larger than 8 MiB": lambda: event("SIMPLE", 1, junk="x" * 9_000_000),
    "800,000 JSON items": lambda: event("SIMPLE", 1, junk=[{}] * 270_000),
    "32 deep": lambda: event("SIMPLE", 1, junk=json.loads("[" * 32 + "]" * 32)),
    "intervals: there are more than 10,000": lambda: event("SIMPLE", *[1] * 10_001),
    "values: there are more than 50,000": lambda: prices(50_001),
    "50,000 values": lambda: carrying({"type": "A", "values": [1] * 30_000}, count=2),
    "50,000 payloads": lambda: carrying(*[{"type": "A", "values": []}] * 30_000, count=2),
    "100 payload types": lambda: carrying(*({"type": n, "values": [1]} for n in range(101))),
    "shorter than 1 s": lambda: event("SIMPLE", 1, duration="PT0.5S"),
    "is shorter than 1 s": lambda: prices(61, "PT1M"),
    "targets: there are more than 50,000": lambda: event("SIMPLE", 1, targets=["t"] * 50_001),
    "reportDescriptors: there are more than 100": lambda: event(
        "SIMPLE", 1, reportDescriptors=[{"payloadType": "USAGE"}] * 101
    ),
    "payloadDescriptors: there are more than 100": lambda: event(
        "SIMPLE", 1, payloadDescriptors=[{}] * 101
    ),
}


@pytest.mark.parametrize("reason", OFFENDERS)
async def test_the_offender_alone_is_refused(rig, reason):
    bodies = (event("SIMPLE", 1), OFFENDERS[reason](), event("SIMPLE", 2))
    first, _, last = (rig.vtn.publish(body)["id"] for body in bodies)
    await rig.start(**BARE)
    await until(1)
    assert set(known(rig).ids) == {first, last}
    (entry,) = rig.logged("event refused")
    assert reason in entry["cause"]


@pytest.mark.parametrize("junk", [b"[" * 100_000 + b"]" * 100_000, b"9" * 5000], ids=len)
async def test_what_the_json_parser_cannot_take_costs_one_event(rig, junk):
    def insert(request):
        if request.url.path != "/events":
            return None
        return httpx.Response(200, content=rig.vtn.answer(request).content.replace(b'"@"', junk))

    rig.vtn.hooks.append(insert)
    rig.vtn.publish(event("SIMPLE", 1, junk="@"))
    good = rig.vtn.publish(event("SIMPLE", 1))
    await rig.start(**BARE)
    await until(1)
    assert known(rig).ids == [good["id"]]


async def test_what_the_interface_promises_fits(rig):
    rig.vtn.publish(event("SIMPLE", *[1, 2] * 5000, duration="PT1S"))
    for number in range(1999):
        rig.vtn.publish(event("SIMPLE", 1, junk="x" * 8_000_000 * (number == 100)))
    await rig.start(**BARE)
    await until(0.1)
    assert len(known(rig).ids) == 2000


async def test_a_listing_without_end_is_cut(rig, monkeypatch):
    def endless(request):
        if request.url.path != "/events":
            return None
        skip = int(request.url.params["skip"])
        return httpx.Response(200, json=[event("A", 1, id=skip + n) for n in range(50)])

    monkeypatch.setattr(limits, "LISTED_OBJECTS", 200)
    rig.vtn.hooks.append(endless)
    await rig.start(**BARE)
    await until(1)
    assert len(known(rig).ids) == 200
    assert rig.logged("the server lists more than 200")


async def test_a_listing_has_a_limit_in_bytes(rig, monkeypatch):
    monkeypatch.setattr(limits, "LISTING_BYTES", 2**20)
    stored = [rig.vtn.publish(event("SIMPLE", 1, junk="x" * n)) for n in (600_000, 600_000, 0)]
    await rig.start(**BARE)
    await until(100)
    assert known(rig).refusals == {stored[1]["id"]: "the listing is larger than 1 MiB"}


@pytest.mark.parametrize(
    "heavy",
    [
        prices(3600),
        fast_loop(),
        event("SIMPLE", 1, targets=["t"] * 3600),
        event("SIMPLE", 1, reportDescriptors=[{"payloadType": "A", "targets": ["t"] * 3600}]),
    ],
    ids=["values", "a loop", "targets", "targets of reports"],
)
async def test_a_newcomer_waits_for_room_and_crowds_nothing_out(rig, monkeypatch, heavy):
    monkeypatch.setattr(limits, "VALUES_PER_LISTING", 5000)
    old = rig.vtn.publish(heavy)
    await rig.start(**BARE)
    await until(10)
    rig.vtn.events.insert(0, new := rig.vtn.stamp(heavy))
    await until(100)
    assert known(rig).ids == [old["id"]]
    assert len(rig.logged("values together")) == 1
    old |= event("SIMPLE", 1, targets=None, reportDescriptors=None)
    await until(131)
    assert set(known(rig).ids) == {old["id"], new["id"]}


@pytest.mark.parametrize("published_at", [0, 10])
async def test_events_that_are_long_over_make_way(rig, monkeypatch, published_at):
    monkeypatch.setattr(limits, "VALUES_PER_LISTING", 100)
    for day in range(10, 16):
        rig.vtn.publish(event("PRICE", *range(24), start=T0 - day * DAY))
    await rig.start(**BARE)
    if published_at:
        await until(published_at)
    new = rig.vtn.publish(event("PRICE", *range(24), start=T0))
    await until(100)
    assert new["id"] in known(rig).ids and len(known(rig).ids) == 4


async def test_an_endless_loop_of_seconds_is_followed_without_a_flood(rig):
    rig.vtn.publish(fast_loop())
    await rig.start(vtn={"reports": "off"})
    await until(30)
    assert 1 <= len(rig.sent(cta.Shed, cta.CriticalPeak)) <= 30


async def test_a_loop_of_many_overlapping_seconds_is_refused(rig):
    body = event("SIMPLE", *[1, 2] * 500, duration="PT1S") | {"duration": "P9999Y"}
    for interval in body["intervals"]:
        interval["intervalPeriod"] = {"start": "2027-07-05T00:00:00Z"}
    rig.vtn.publish(body)
    await rig.start(**BARE)
    await until(1)
    assert known(rig).ids == [] and rig.logged("values together")


def test_a_list_of_faults_is_refused_at_the_first():
    body = carrying(*[{}] * 50_000)
    read_event(prices(1), Program(id="p1"), 0)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"payloads\.0\.type"):
            read_event(body, Program(id="p1"), 0)
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


async def test_gzip_is_read_but_not_inflated_past_the_limit():
    async def get(data):
        stream, headers = httpx.ByteStream(data), {"Content-Encoding": "gzip"}
        mock = httpx.MockTransport(lambda r: httpx.Response(200, stream=stream, headers=headers))
        return await Http(transport=mock).request("GET", "https://vtn.test", secret=False)

    assert (await get(gzip.compress(b"[1]"))).json() == [1]
    for data in (gzip.compress(bytes(9_000_000)), gzip.compress(b"[1]") + bytes(9_000_000)):
        with pytest.raises(TooBig):
            await get(data)
