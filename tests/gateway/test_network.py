"""A network that fails, and where credentials may go."""

import asyncio
import logging
from itertools import pairwise

import httpx
import pytest

from tests.support.fake_vtn import SECRET, FakeVtn, event, serve
from tests.support.process import free_port
from tests.support.rig import T0, true_time, until
from ucm_gateway.openadr.errors import VtnError
from ucm_gateway.openadr.http import Http

NO_LOGIN = {"client_id": None, "client_secret": None}


def trouble(rig):
    return rig.gateway.pollers[0].trouble.cause


def on(path, status=200, **reply):
    return lambda request: httpx.Response(status, **reply) if request.url.path == path else None


def times_of(rig, path=None):
    times = []
    rig.vtn.hooks.insert(
        0, lambda r: times.append(true_time() - T0) if path in (None, r.url.path) else None
    )
    return times


class Trickle(httpx.AsyncByteStream):
    async def __aiter__(self):
        while True:
            await asyncio.sleep(1)
            yield b" "


@pytest.mark.parametrize("fault", ["silence", "trickle"])
async def test_a_request_has_an_overall_deadline(rig, fault):
    async def server(request):
        await asyncio.sleep(10**6 if fault == "silence" else 0)
        return httpx.Response(200, stream=Trickle())

    rig.servers["vtn.test"] = server
    await rig.start(devices=[])
    await until(29)
    assert trouble(rig) == ""
    await until(31)
    assert "did not answer in time" in trouble(rig)


@pytest.mark.parametrize("login", [{}, NO_LOGIN])
async def test_a_captive_portal_cancels_nothing_and_its_date_is_not_believed(rig, login):
    rig.vtn.login = not login
    rig.vtn.publish(event("SIMPLE", 1))
    await rig.start(devices=[], vtn=login)
    await until(10)
    date = {"Date": "Tue, 01 Jan 2030 00:00:00 GMT"}
    rig.vtn.hooks.append(lambda r: httpx.Response(200, html="\n<html>Log in", headers=date))
    await until(300)
    poller = rig.gateway.pollers[0]
    assert "captive portal" in trouble(rig)
    assert len(poller.events.ids) == 1
    assert rig.gateway.clock.now() == T0 + 300
    rig.vtn.hooks.clear()
    await until(421)
    assert (trouble(rig), await poller.client.session.version()) == ("", "3.1")


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize("after", ["600", "Mon, 05 Jul 2027 12:10:00 GMT"])
async def test_retry_after_holds_every_request_even_against_a_cue(rig, status, after):
    rig.vtn.hooks.append(on("/events", status, headers={"Retry-After": after}))
    times = times_of(rig)
    await rig.start(devices=[])
    await until(10)
    rig.vtn.hooks.pop()
    rig.gateway.pollers[0].cue()
    await until(700)
    assert 600 <= min(time for time in times if time > 1) <= 660
    assert trouble(rig) == ""


async def test_polls_are_jittered_and_back_off_to_at_most_four_times(rig):
    times = times_of(rig, "/programs")
    await rig.start(devices=[])
    await until(600)
    rig.vtn.hooks.append(on("/programs", 500))
    await until(4000)
    good = [b - a for a, b in pairwise(times) if 1 < a < 600]
    bad = [b - a for a, b in pairwise(times) if a > 600]
    assert 27 <= min(good) < max(good) - 1 < 29
    assert 30 < bad[0] <= 60 < min(bad[1:]) < max(bad) - 20 <= 100
    assert len(rig.logged("cannot poll")) == 1


@pytest.mark.parametrize("path", ["/auth/token", "/programs"])
@pytest.mark.parametrize("there", ["https://other.test", "http://vtn.test", "https://vtn.test:444"])
async def test_credentials_do_not_follow_a_redirect(rig, path, there):
    rig.servers["other.test"] = rig.vtn
    rig.vtn.hooks.append(on(path, 307, headers={"Location": there + path}))
    await rig.start(devices=[], vtn={"allow_http": True})
    await until(1)
    assert f"redirects to {there}, where credentials do not follow" in trouble(rig)
    assert all(str(request.url).startswith("https://vtn.test/") for request in rig.vtn.requests)


async def test_a_redirect_cannot_name_the_token_url_either(rig):
    other = rig.servers["other.test"] = FakeVtn()
    rig.vtn.hooks.append(
        lambda r: httpx.Response(307, headers={"Location": f"https://other.test{r.url.path}"})
    )
    await rig.start(devices=[])
    await until(1)
    assert other.requests == []
    assert "redirects to https://other.test" in trouble(rig)


@pytest.mark.parametrize(
    ("login", "there"), [({}, "/programs/"), (NO_LOGIN, "https://other.test/programs")]
)
async def test_a_harmless_redirect_is_followed(rig, login, there):
    rig.servers["other.test"] = FakeVtn(login=False)
    rig.vtn.validate, rig.vtn.login = False, not login
    rig.vtn.hooks.append(on("/programs", 302, headers={"Location": there}))
    await rig.start(devices=[], vtn=login)
    await until(1)
    assert list(rig.gateway.pollers[0].programs) == ["p1"]


@pytest.mark.parametrize(
    ("origin", "allow", "cause"),
    [
        ("http://vtn.test", False, "is plain HTTP"),
        ("http://localhost", False, "points at this machine"),
        ("ftp://vtn.test", True, "should be a URL"),
        ("http://vtn.test", True, None),
    ],
)
async def test_the_secret_goes_only_to_a_safe_token_url(rig, origin, allow, cause):
    rig.servers["localhost"] = rig.vtn
    rig.vtn.hooks.append(on("/auth/server", json={"tokenURL": f"{origin}/auth/token"}))
    await rig.start(devices=[], vtn={"allow_http": allow})
    await until(1)
    assert bool(rig.vtn.tokens) == (not cause)
    assert f"tokenURL that https://vtn.test names {cause}" in trouble(rig) or not cause


@pytest.mark.parametrize("version", ["3.0", "3.1"])
@pytest.mark.parametrize(
    ("settings", "cause", "cure"),
    [
        ({"client_secret": "wrong"}, "refused the credentials", "Check client_id, client_secret"),
        ({"url": "https://vtn.test/wrong"}, "status 404", "Check the URL"),
        (NO_LOGIN, "status 401", "set client_id and client_secret"),
    ],
)
async def test_a_mistake_gets_its_cause_and_cure_once(rig, version, settings, cause, cure):
    rig.vtn.version, rig.vtn.validate = version, False
    rig.vtn.login = "url" not in settings
    await rig.start(devices=[], vtn=settings)
    await until(300)
    (entry,) = rig.logged("cannot poll")
    assert cause in entry["cause"] and cure in entry["cause"]


async def test_a_wrong_path_on_a_server_that_asks_for_a_login_first_names_the_url(rig):
    rig.vtn.validate = False
    await rig.start(devices=[], vtn={"url": "https://vtn.test/wrong"})
    await until(1)
    assert "and the URL" in trouble(rig)


@pytest.mark.parametrize("path", ["/auth/token", "/programs", "/vens"])
@pytest.mark.parametrize("status", [400, 403, 500])
async def test_no_secret_reaches_a_log_although_the_server_repeats_it(rig, caplog, path, status):
    def echo(request):
        said = f"you said {request.content} {request.headers.get('authorization')}"
        return httpx.Response(status, json={"detail": said}) if request.url.path == path else None

    caplog.set_level(logging.DEBUG)
    rig.vtn.hooks.append(echo)
    await rig.start(devices=[])
    await until(100)
    assert rig.logged(f"status {status}")
    for secret in (SECRET, *rig.vtn.tokens):
        assert secret not in str(rig.logs) + caplog.text


@pytest.mark.real_time
async def test_a_closed_port_and_the_wrong_scheme_are_explained():
    http = Http()
    with pytest.raises(VtnError, match=r"connection refused\. Check the host and port"):
        await http.request("GET", f"http://127.0.0.1:{free_port()}", secret=False)
    with serve(FakeVtn()) as url, pytest.raises(VtnError, match="http or https"):
        await http.request("GET", url.replace("http", "https"), secret=False)
    await http.close()
