import jsonschema
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.fake_vtn import SECRET, event, iso
from tests.support.heaters import refusing
from tests.support.rig import DAY, HOUR, T0, URL, heater, until
from tests.support.web import client
from ucm_gateway import cta2045 as cta
from ucm_gateway.mapping.readings import Reading

DEVICE = "/api/devices/garage"


async def get(rig, path):
    response = await client(rig).get(path)
    assert response.status_code == 200, response.text
    return response.json()


def publish(rig):
    rig.vtn.publish(event("SIMPLE", 1, start=T0 + 60, eventName="evening peak"))
    rig.vtn.publish(event("PRICE", 0.1, 0.4, start=T0))


async def test_status(rig):
    publish(rig)
    await rig.start()
    await until(100)
    status = await get(rig, "/api/status")
    (vtn,), (device,) = status["vtns"], status["devices"]
    assert (vtn["url"], vtn["connection"], vtn["events"], vtn["reports_waiting"]) == (
        URL,
        "good",
        2,
        0,
    )
    assert iso(T0 + 69) < vtn["last_success"] <= iso(T0 + 100)
    assert device["resource_id"] == "house-17:Water_Heater_Heat_Pump:garage"
    assert (device["online"], device["state"], device["override"]) == (
        True,
        "idle_curtailed",
        False,
    )
    assert device["command"] == {
        "name": "shed",
        "until": iso(T0 + 3660),
        "reason": "event 'evening peak': SIMPLE 1",
    }
    assert (device["charge"], device["price"], device["readings"]["SetPoint1"]) == (1, 0.1, 125)
    assert (device["doing"], device["why"]) == (
        "Saving energy",
        "Your utility asked for it: evening peak.",
    )


async def test_trouble_shows_in_the_status_and_not_in_the_health(rig):
    publish(rig)
    await rig.start()
    await until(100)
    rig.vtn.down = True
    await until(400)
    rig.heater.switched_on = False
    await until(1500)
    status = await get(rig, "/api/status")
    (vtn,), (device,) = status["vtns"], status["devices"]
    assert (vtn["connection"], vtn["reports_waiting"]) == ("lost", 5)
    assert "refused" in vtn["problems"][0]
    assert (device["online"], device["state"], device["readings"]) == (False, None, {})
    assert "panel" in device["problems"][0]
    assert await get(rig, "/healthz") == {"alive": True}
    rig.gateway._tasks["watch"].cancel()
    await until(1540)
    assert (await client(rig).get("/healthz")).status_code == 503


async def test_a_command_that_is_refused_is_not_shown_as_followed(rig):
    publish(rig)
    rig.plug(refusing({cta.Shed: cta.AppNak(3)}))
    await rig.start()
    await until(100)
    assert (await get(rig, "/api/status"))["devices"][0]["doing"] == "Not following yet"


async def test_history_plan_and_frames(rig):
    publish(rig)
    await rig.start()
    await until(30)
    plan = await get(rig, f"{DEVICE}/plan")
    assert [(span["command"], span["end"]) for span in plan["commands"]] == [
        ("normal", iso(T0 + 60)),
        ("shed", iso(T0 + 3660)),
        ("normal", None),
    ]
    assert [(span["start"], span["price"]) for span in plan["prices"]] == [
        (iso(T0), 0.1),
        (iso(T0 + HOUR), 0.4),
    ]
    await until(60.1)
    sent = [frame for frame in await get(rig, f"{DEVICE}/frames") if frame["direction"] == "sent"]
    assert (sent[-1]["message"], sent[-1]["fields"]["seconds"]) == ("shed", 3698)
    await until(3700)
    history = await get(rig, f"{DEVICE}/history?hours=0.5")
    assert [(span["command"], span["start"], span["end"]) for span in history["commands"]] == [
        ("shed", iso(T0 + 60), iso(T0 + 3660)),
        ("normal", iso(T0 + 3660), None),
    ]
    assert 29 <= len(history["readings"]) <= 32
    assert {point["readings"]["Price"] for point in history["readings"]} == {0.1, 0.4}


async def test_a_long_history_is_thinned(rig):
    await rig.start()
    for step in range(1, 5000):
        rig.gateway.store.add_reading("garage", "r", Reading(T0 - 17 * step, {"n": step}), {})
    points = (await get(rig, f"{DEVICE}/history"))["readings"]
    assert 1900 < len(points) <= 2000
    assert points[0]["time"] < iso(T0 - DAY + 1500) < iso(T0 - 100) < points[-1]["time"]


async def test_events_say_why_they_are_followed_or_not(rig):
    for name, fields in {
        "winner": {"priority": 0},
        "loser": {"priority": 1},
        "elsewhere": {"targets": ["north"]},
        "broken": {"priority": -1, "id": "broken"},
    }.items():
        rig.vtn.publish(event("SIMPLE", 1, start=T0, eventName=name, **fields))
    await rig.start()
    await until(30)
    views = {view["name"] or view["id"]: view for view in await get(rig, "/api/events")}
    assert "priority" in views.pop("broken")["refused"]
    verdicts = {name: view["devices"][0] for name, view in views.items()}
    assert [name for name, verdict in verdicts.items() if verdict["followed"]] == ["winner"]
    assert "outranked by event 'winner'" in verdicts["loser"]["reason"]
    assert "north" in verdicts["elsewhere"]["reason"]


async def test_the_residents_request_and_its_end(rig):
    publish(rig)
    await rig.start()
    await until(100)
    answer = await client(rig).put(f"{DEVICE}/command", json={"command": "load_up", "for": "30m"})
    assert answer.json()["request"] == {"command": "load_up", "until": iso(T0 + 1900)}
    await until(110)
    assert (await client(rig).delete(f"{DEVICE}/command")).json()["request"] is None
    await until(120)
    assert [message for _, message in rig.sent()] == [cta.Shed(43), cta.LoadUp(30), cta.Shed(43)]


async def test_the_resident_cannot_scald_without_a_valve(rig):
    rig.plug(heater(mixing_valve=True))
    await rig.start()
    await client(rig).put(f"{DEVICE}/command", json={"command": "advanced_load_up", "for": "1h"})
    await until(10)
    assert [type(message) for _, message in rig.sent()] == [cta.LoadUp]


@pytest.mark.parametrize(
    "body",
    [
        '{"command": "normal", "for": "73h"}',
        '{"command": "normal", "for": NaN}',
        '{"command": "normal", "for": "\\ud800"}',
        '{"command": "normal"}',
        '{"command": "set_point", "for": "1h"}',
        '{"command": "normal", "for": "1h", "\\ud800": 1}',
        "[" * 20_000,
        "",
    ],
    ids=lambda body: body[:40],
)
async def test_a_bad_request_changes_nothing(rig, body):
    await rig.start()
    answer = await client(rig).put(
        f"{DEVICE}/command", content=body, headers={"content-type": "application/json"}
    )
    assert answer.status_code in (400, 422)
    assert rig.gateway.controllers["garage"].intent.request is None


async def test_an_unknown_device(rig):
    await rig.start()
    assert (await client(rig).get("/api/devices/attic/plan")).status_code == 404


async def test_every_route_fits_its_openapi_document_and_shows_no_secret(rig):
    publish(rig)
    await rig.start()
    await until(100)
    api = client(rig, "sesame", headers={"authorization": "Bearer sesame"})
    document = (await api.get("/openapi.json")).json()
    for path, item in document["paths"].items():
        if "get" in item:
            answer = await api.get(path.format(name="garage"))
            assert answer.status_code == 200
            assert not any(secret in answer.text for secret in (SECRET, "sesame", *rig.vtn.tokens))
            if content := item["get"]["responses"]["200"].get("content"):
                schema = content["application/json"]["schema"] | {
                    "components": document["components"]
                }
                jsonschema.validate(answer.json(), schema)


async def test_metrics_keep_outside_text_as_text(rig):
    publish(rig)
    name = 'a"} 1 \\'
    rig.plug(heater(), name).tank.draw(100)
    await rig.start(devices=[{"name": name}])
    await until(HOUR)
    families = text_string_to_metric_families((await client(rig).get("/metrics")).text)
    samples = {
        s.name.removeprefix("ucm_gateway_"): s for family in families for s in family.samples
    }
    assert samples["device_command"].labels == {"device": name, "command": "shed"}
    assert (
        samples["device_online"].value,
        samples["vtn_up"].value,
        samples["vtn_events"].value,
    ) == (1, 1, 2)
    assert samples["device_energy_watt_hours_total"].value == pytest.approx(
        rig.wires[name].appliance.tank.kwh * 1000, abs=10
    )


async def test_a_request_that_cannot_be_followed_says_so(rig):
    rig.plug(refusing({cta.LoadUp: cta.AppNak(1)}))
    await rig.start()
    await client(rig).put(f"{DEVICE}/command", json={"command": "load_up", "for": "1h"})
    await until(30)
    assert "cannot do what you asked" in (await get(rig, "/api/status"))["devices"][0]["why"]
    rig.heater.set_override(True)
    await until(60)
    assert "Your request waits" in (await get(rig, "/api/status"))["devices"][0]["why"]


async def test_a_body_that_is_not_declared_json_is_told_so(rig):
    await rig.start()
    response = await client(rig).put(
        f"{DEVICE}/command",
        content='{"command": "shed", "for": "1h"}',
        headers={"Content-Type": "application/x-www-form-urlencoded"},  # as curl -d sends it
    )
    assert (response.status_code, "Content-Type" in response.text) == (422, True)
    assert (await client(rig).head("/healthz")).status_code == 200
