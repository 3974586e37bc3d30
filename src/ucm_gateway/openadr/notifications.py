"""OpenADR 3.1's MQTT notifications. What they say is never read: each is only a cue to poll."""

import ssl
import tempfile
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from .errors import VtnError, explain_failure
from .http import is_loopback
from .session import Server, Session

_SECURE = ("mqtts", "ssl", "tls")
_PLAIN = ("mqtt", "tcp")
_MOST_PROGRAMS = 50
_REFUSED = 0x80


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    secure: bool
    login: dict[str, Any] = field(repr=False)
    topics: tuple[str, ...] = ()


async def discover(session: Session, program_ids: Collection[str], ven_id: str) -> Broker | None:
    """The broker and the topics for these events, or None if the server offers none."""
    match await _ask(session, "/notifiers"):
        case {"MQTT": {"URIS": list(uris)} as binding}:
            login = binding.get("authentication")
        case _:
            return None
    broker = _choose(uris, login if isinstance(login, dict) else {}, session.server)
    owners = [("programs", program) for program in sorted(program_ids)[:_MOST_PROGRAMS]]
    topics: list[Any] = []
    for kind, name in owners + ([("vens", ven_id)] if ven_id else []):
        match await _ask(session, f"/notifiers/mqtt/topics/{kind}/{quote(name, safe='')}/events"):
            case {"topics": {"ALL": str(topic)}} if topic:
                topics.append(topic)
            case {"topics": dict(named)}:
                topics += named.values()
    usable = tuple(sorted({topic for topic in topics if topic and isinstance(topic, str)}))
    return replace(broker, topics=usable) if usable else None


async def listen(session: Session, broker: Broker, cue: Callable[[], None]) -> None:
    """Calls `cue` once subscribed, and on every message. Raises VtnError when the broker goes."""
    import aiomqtt

    username, password = None, None
    # Servers spell the method with and without underscores.
    method = str(broker.login.get("method", "")).replace("_", "").upper()
    if method == "OAUTH2BEARERTOKEN":
        name = str(broker.login.get("username") or "{clientID}")
        username = name.replace("{clientID}", session.server.client_id or "")
        password = await session.token()
    try:
        async with aiomqtt.Client(
            broker.host,
            broker.port,
            username=username,
            password=password,
            tls_context=_context(session, broker, method) if broker.secure else None,
            max_queued_incoming_messages=100,
        ) as client:
            granted = await client.subscribe([(topic, 0) for topic in broker.topics])
            if all(code == _REFUSED for code in granted):
                raise ValueError("it refuses every topic")
            cue()
            async for _ in client.messages:
                cue()
    except (aiomqtt.MqttError, OSError, ValueError) as error:
        cause = explain_failure(error) if "SSL" in str(error) else str(error)
        raise VtnError(f"MQTT broker {broker.host}:{broker.port}: {cause}") from None


async def _ask(session: Session, path: str) -> Any:
    try:
        reply = await session.request("GET", path)
    except VtnError as error:
        if error.status in (400, 401, 403, 404, 405, 501):
            return None
        raise
    return reply.json_or_none()  # one server answers with bare text


def _choose(uris: list[Any], login: dict[str, Any], server: Server) -> Broker:
    brokers = []
    for uri in uris:
        try:
            url = urlsplit(str(uri))
            secure = url.scheme in _SECURE
            port = url.port or (8883 if secure else 1883)
        except ValueError:
            continue
        host = url.hostname or ""
        # A distant server's "localhost" is its own machine: the home's broker gets no token.
        allowed = server.is_local if is_loopback(host) else secure or server.allow_http
        if host and allowed and (secure or url.scheme in _PLAIN):
            brokers.append(Broker(host, port, secure, login))
    if not brokers:
        raise VtnError("the server names no mqtts broker, and a plain one needs allow_http")
    return max(brokers, key=lambda broker: broker.secure)


def _context(session: Session, broker: Broker, method: str) -> ssl.SSLContext:
    context = session.server.tls.context()
    if method == "CERTIFICATE":
        context.load_verify_locations(cadata=str(broker.login.get("caCert")))
        with tempfile.TemporaryDirectory() as folder:  # ssl reads a key only from a file
            chain = Path(folder, "client.pem")
            chain.write_text(f"{broker.login.get('clientCert')}\n{broker.login.get('clientKey')}")
            context.load_cert_chain(chain, password="")
    return context
