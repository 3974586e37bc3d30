"""Version detection, tokens and paging."""

import asyncio
from urllib.parse import parse_qs

import httpx
import pytest

from tests.support.fake_vtn import SECRET, FakeVtn, event
from ucm_gateway.openadr.client import Client
from ucm_gateway.openadr.errors import VtnError
from ucm_gateway.openadr.listing import Lister
from ucm_gateway.openadr.session import Server, Session

LOGIN = {"client_id": "house-17", "client_secret": SECRET}


def session(vtn, url="https://vtn.test", **options):
    return Session(Server(url, **options), httpx.MockTransport(vtn))


def on(path, status=200, **reply):
    return lambda request: httpx.Response(status, **reply) if request.url.path == path else None


def asked(vtn, path):
    return [request for request in vtn.requests if request.url.path == path]


@pytest.mark.parametrize("version", ["3.0", "3.1"])
@pytest.mark.parametrize("login", [LOGIN, {}], ids=["oauth", "no login"])
async def test_the_version_is_found_and_programs_are_read(version, login):
    vtn = FakeVtn(version, login=bool(login))
    client = Client(session(vtn, **login))
    assert [program.program_name for program in await client.programs()] == ["peak"]
    assert await client.session.version() == version
    assert ("authorization" in vtn.requests[-1].headers) == bool(login)
    assert vtn.violations == []


async def test_a_public_3_1_server_without_auth_server_is_known_by_its_notifiers():
    vtn = FakeVtn(login=False)
    vtn.hooks.append(on("/auth/server", 404))
    assert await session(vtn).version() == "3.1"


async def test_a_failing_server_is_not_taken_for_3_0():
    vtn = FakeVtn()
    vtn.hooks.append(on("/auth/server", 502))
    talk = session(vtn, **LOGIN)
    with pytest.raises(VtnError, match="502"):
        await talk.version()
    vtn.hooks.clear()
    assert await talk.version() == "3.1"


async def test_a_3_0_server_may_send_unknown_paths_to_a_login_page():
    vtn = FakeVtn("3.0")
    away = {"location": "https://login.test/"}
    vtn.hooks += [on(path, 302, headers=away) for path in ("/auth/server", "/notifiers")]
    assert await session(vtn, **LOGIN).version() == "3.0"
    assert {request.url.host for request in vtn.requests} == {"vtn.test"}


async def test_a_configured_version_is_not_probed():
    vtn = FakeVtn("3.0")
    await session(vtn, version="3.0", **LOGIN).request("GET", "/programs")
    assert [request.url.path for request in vtn.requests] == ["/auth/token", "/programs"]


@pytest.mark.parametrize(
    ("options", "host"),
    [({}, "named.test"), ({"token_url": "https://own.test/auth/token"}, "own.test")],
)
async def test_the_token_comes_from_where_the_server_or_the_user_says(options, host):
    vtn = FakeVtn()
    vtn.hooks.append(on("/auth/server", json={"tokenURL": "https://named.test/auth/token"}))
    await session(vtn, scope="read_all", **LOGIN, **options).request("GET", "/programs")
    (request,) = asked(vtn, "/auth/token")
    assert request.url.host == host
    assert parse_qs(request.content.decode())["scope"] == ["read_all"]


async def test_a_token_is_shared_and_renewed_before_it_expires():
    vtn = FakeVtn(login=False)
    vtn.hooks.append(on("/auth/token", json={"access_token": "t", "expires_in": 100}))
    talk = session(vtn, **LOGIN)
    await asyncio.gather(*(talk.request("GET", "/programs") for _ in range(3)))
    for pause, tokens in ((80, 1), (15, 2)):
        await asyncio.sleep(pause)
        await talk.request("GET", "/programs")
        assert len(asked(vtn, "/auth/token")) == tokens


@pytest.mark.parametrize("grant", [{}, [], {"access_token": 5}, {"access_token": "a\r\nX: b"}])
async def test_a_grant_without_a_usable_token_is_named(grant):
    vtn = FakeVtn()
    vtn.hooks.append(on("/auth/token", json=grant))
    with pytest.raises(VtnError, match="no access_token"):
        await session(vtn, **LOGIN).request("GET", "/programs")


@pytest.mark.parametrize(("count", "pages"), [(0, 1), (49, 1), (50, 2), (120, 3)])
async def test_pages_are_read_until_a_short_one(count, pages):
    vtn = FakeVtn(login=False)
    ids = [vtn.publish(event("SIMPLE", 1))["id"] for _ in range(count)]
    assert list(await Lister(session(vtn)).list("/events")) == ids
    assert len(asked(vtn, "/events")) == pages


async def test_paging_stops_when_a_page_brings_nothing_new():
    vtn = FakeVtn(login=False)
    vtn.hooks.append(on("/events", json=[{"id": str(n % 60)} for n in range(70)]))
    assert len(await Lister(session(vtn)).list("/events")) == 60
    assert len(asked(vtn, "/events")) == 2


async def test_a_stray_byte_or_a_byte_order_mark_does_not_spoil_a_page():
    vtn = FakeVtn(login=False)
    vtn.hooks.append(on("/events", content=b'\xef\xbb\xbf[{"id":"a","n":"caf\xe9"},{"id":"b"}]'))
    assert list(await Lister(session(vtn)).list("/events")) == ["a", "b"]


async def test_an_object_that_is_no_list_is_an_error_and_not_an_empty_listing():
    vtn = FakeVtn(login=False)
    vtn.hooks.append(on("/events", json={"message": "maintenance"}))
    with pytest.raises(VtnError, match="did not answer with a list"):
        await Lister(session(vtn)).list("/events")
