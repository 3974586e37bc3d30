"""A conversation with one VTN: which version it speaks, and the token."""

import asyncio
import math
import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote_plus

import httpx

from .errors import Elsewhere, VtnError
from .http import Http, Reply, check_url, is_loopback
from .tls import Tls

_TOKEN = re.compile(r"[!-~]+")
_DEFAULT_PAUSE = 5.0  # after a 429 that names no time


@dataclass(frozen=True)
class Server:
    url: str
    client_id: str | None = None
    client_secret: str | None = field(default=None, repr=False)
    token_url: str | None = None
    scope: str | None = None
    version: str | None = None
    """"3.0", "3.1", or None to find out."""
    allow_http: bool = False
    tls: Tls = field(default_factory=Tls)

    @property
    def is_local(self) -> bool:
        return is_loopback(httpx.URL(self.url).host)

    @property
    def version_advice(self) -> str:
        """A sentence for a refusal that the wrong version would explain."""
        if not self.version:
            return ""
        return f'openadr is set to "{self.version}": if the server speaks another, set it to auto'


class Session:
    """`on_date` is told the server's time whenever it gives a proper answer."""

    def __init__(
        self,
        server: Server,
        transport: httpx.AsyncBaseTransport | None = None,
        on_date: Callable[[float], None] = lambda date: None,
    ) -> None:
        self.server = server
        self._http = Http(server.tls, server.allow_http, transport)
        self._on_date = on_date
        self._lock = asyncio.Lock()
        self._version: str | None = None
        self._token_url = ""
        self._token = ""
        self._token_expires = self._paused_until = -math.inf

    async def close(self) -> None:
        await self._http.close()

    def forget_version(self) -> None:
        """Find out afresh: a failure may mean that the server was replaced, or never reached."""
        self._version = None

    async def version(self) -> str:
        if self._version is None:
            self._version = await self._detect()
        return self._version

    async def token(self) -> str:
        """A token that is good as far as is known; empty without credentials."""
        async with self._lock:
            if self.server.client_id and _now() >= self._token_expires:
                await self._fetch_token()
            return self._token

    async def request(self, method: str, path: str, **options: Any) -> Reply:
        """A request that succeeds, or else VtnError."""
        await self.version()
        reply = await self._authorized(method, path, **options)
        if reply.status >= 300:
            raise self._refusal(method, reply)
        if reply.body.lstrip()[:1] == b"<":
            reply.json()  # raises: a captive portal's page is no success, whatever its status
        if date := reply.date:
            self._on_date(date)
        return reply

    async def _authorized(self, method: str, path: str, **options: Any) -> Reply:
        # Servers differ in which of 401 and 403 means a bad token.
        for retry in (True, False):
            token = await self.token()
            headers = {"Authorization": f"Bearer {token}"} if token else {}
            url = self.server.url + path
            reply = await self._send(method, url, secret=bool(token), headers=headers, **options)
            if not (token and retry and reply.status in (401, 403)):
                break
            if token == self._token:
                self._token_expires = -math.inf
        return reply

    async def _send(self, method: str, url: str, **options: Any) -> Reply:
        if (wait := self._paused_until - _now()) > 0:
            raise VtnError(f"the server asked to be left alone for {wait:.0f} s more", 429, wait)
        reply = await self._http.request(method, url, **options)
        if reply.status in (429, 503):
            self._paused_until = _now() + reply.retry_after
        if reply.status == 429:
            raise self._refusal(method, reply)
        return reply

    async def _detect(self) -> str:
        self._token_url = self.server.token_url or f"{self.server.url}/auth/token"
        needs_token_url = self.server.client_id and not self.server.token_url
        if self.server.version == "3.0" or (self.server.version and not needs_token_url):
            return self.server.version
        # Whoever answers this is sent the secret or names who is, so it counts as a credential.
        asking = self._send("GET", f"{self.server.url}/auth/server", secret=bool(needs_token_url))
        match await self._probe(asking):
            case {"tokenURL": str(token_url)}:
                if needs_token_url and token_url:
                    self._token_url = _resolve(self.server, token_url)
                return "3.1"
        if self.server.version:
            return self.server.version
        # A 3.1 server that wants no login may lack /auth/server. 3.0 has no /notifiers.
        match await self._probe(self._authorized("GET", "/notifiers")):
            case {"WEBHOOK": _} | {"MQTT": _}:
                return "3.1"
        return "3.1" if re.search(r"/3\.1(\.\d+)?$", self.server.url) else "3.0"

    async def _probe(self, asking: Awaitable[Reply]) -> Any:
        try:
            reply = await asking
        except Elsewhere:  # some servers send every unknown path to a login page
            return None
        if reply.status >= 500 and reply.status != 501:
            raise self._refusal("GET", reply)
        return reply.json_or_none() if reply.status == 200 else None

    async def _fetch_token(self) -> None:
        form = {
            "grant_type": "client_credentials",
            "client_id": self.server.client_id,
            "client_secret": self.server.client_secret,
        } | ({"scope": self.server.scope} if self.server.scope else {})
        reply = await self._send("POST", self._token_url, secret=True, data=form)
        if reply.status in (400, 401, 403):
            raise VtnError(
                f"{reply.url} refused the credentials ({self._detail(reply)}). "
                "Check client_id, client_secret, scope and the URL"
            )
        if reply.status >= 300:
            # Without a status: callers must not take it for the answer to their own request.
            refusal = self._refusal("POST", reply)
            cure = ". If tokens are issued elsewhere, set token_url" if reply.status < 500 else ""
            raise VtnError(f"{refusal}{cure}", retry_after=refusal.retry_after)
        match grant := reply.json():
            case {"access_token": str(token)} if _TOKEN.fullmatch(token):
                self._token = token
            case _:
                raise VtnError(f"{reply.url} gave no access_token. Check url and token_url")
        lifetime = grant.get("expires_in")
        known = isinstance(lifetime, int | float) and 0 < lifetime < 2**31
        self._token_expires = _now() + 0.9 * lifetime if known else math.inf

    def _refusal(self, method: str, reply: Reply) -> VtnError:
        denied = (
            "Ask the operator what this client may do"
            if self.server.client_id
            else "It wants a login: set client_id and client_secret"
        )
        cure = {
            401: denied,
            403: denied,
            404: "Check the URL: it often ends in a path such as /openadr3/3.1.0",
            429: "It is overloaded, or poll_every is too short for it",
        }.get(reply.status, "The fault is on the server" if reply.status >= 500 else "")
        advice = self.server.version_advice if reply.status in (400, 404, 405, 422) else ""
        cause = f"{method} {reply.url} was answered with {self._detail(reply)}"
        pause = reply.retry_after or (_DEFAULT_PAUSE if reply.status == 429 else 0.0)
        return VtnError(". ".join(filter(None, (cause, cure, advice))), reply.status, pause)

    def _detail(self, reply: Reply) -> str:
        problem = reply.json_or_none()
        keys = ("detail", "error_description", "error", "title")
        texts = [problem.get(key) for key in keys] if isinstance(problem, dict) else []
        text = next((text for text in texts if text and isinstance(text, str)), "")
        for secret in filter(None, (self.server.client_secret, self._token)):
            text = text.replace(secret, "***").replace(quote_plus(secret), "***")
        return f"status {reply.status}" + (f": {text[:200]!r}" if text else "")


def _resolve(server: Server, reference: str) -> str:
    """The token URL that a server names, if the secret may go there."""
    try:
        url = check_url(str(httpx.URL(server.url + "/").join(reference)), server.allow_http)
        if server.is_local or not is_loopback(url.host):
            return str(url)
        problem = "points at this machine"
    except httpx.InvalidURL:
        problem = "is no URL"
    except ValueError as error:
        problem = str(error)
    raise VtnError(f"the tokenURL that {server.url} names {problem}. token_url overrides it")


def _now() -> float:
    return asyncio.get_running_loop().time()
