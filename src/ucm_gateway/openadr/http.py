"""HTTP with a deadline, a size limit, and care for where credentials go."""

import asyncio
import ipaddress
import json
import ssl
import zlib
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any

import httpx

from . import limits
from .errors import Elsewhere, TooBig, VtnError, explain_failure
from .tls import Tls

DEADLINE = 30.0
CONNECT_TIMEOUT = 10.0
LONGEST_RETRY_AFTER = 86400.0


@dataclass(frozen=True)
class Reply:
    url: str
    status: int
    headers: httpx.Headers
    body: bytes

    def json(self) -> Any:
        count = self.body.count
        if count(b",") + count(b"[") + 2 * count(b"{") > limits.REPLY_ITEMS:
            raise TooBig(f"it has more than {limits.REPLY_ITEMS:,} JSON items")
        try:
            # A stray byte in one event's name must not spoil the page.
            return json.loads(self.body.decode(json.detect_encoding(self.body), "replace"))
        except RecursionError:
            raise TooBig(f"it is nested more than {limits.NESTING} deep") from None
        except json.JSONDecodeError:
            what = "a web page" if self.body.lstrip()[:1] == b"<" else "something that is not JSON"
            raise VtnError(
                f"{self.url} answered with {what}. Check the URL, and that the network has no "
                "login page (a captive portal)"
            ) from None
        except ValueError:
            raise TooBig("it has a number with thousands of digits") from None

    def json_or_none(self) -> Any:
        try:
            return self.json()
        except VtnError:
            return None

    @property
    def date(self) -> float | None:
        """The server's time, allowing for a cache's `Age`."""
        date, age = _http_date(self.headers.get("date")), self.headers.get("age", "")
        return date and date + (int(age) if age.isdecimal() and len(age) < 10 else 0)

    @property
    def retry_after(self) -> float:
        text = self.headers.get("retry-after", "").strip()
        if text.isdecimal():
            return min(float(text), LONGEST_RETRY_AFTER)
        then, now = _http_date(text), self.date
        return min(max(then - now, 0), LONGEST_RETRY_AFTER) if then and now else 0.0


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_url(url: str, allow_http: bool) -> httpx.URL:
    """Raises ValueError, which does not repeat the URL, unless it is safe to ask."""
    try:
        parsed = httpx.URL(url)
        valid = parsed.scheme in ("http", "https") and parsed.host and (parsed.port or 1) < 65536
    except (httpx.InvalidURL, ValueError):
        valid = False
    if not valid:
        raise ValueError("should be a URL such as https://vtn.example.com/openadr3/3.1.0")
    if parsed.userinfo:
        raise ValueError("must not hold a user name or password: use client_id and client_secret")
    if parsed.scheme == "http" and not (allow_http or is_loopback(parsed.host)):
        raise ValueError("is plain HTTP, which anyone can read: use https, or set allow_http")
    return parsed


class Http:
    def __init__(
        self,
        tls: Tls | None = None,
        allow_http: bool = False,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        self._tls = tls or Tls()
        self._allow_http = allow_http
        self._transport = transport
        self._clients: dict[tuple[bool, bool], httpx.AsyncClient] = {}

    async def close(self) -> None:
        while self._clients:
            await self._clients.popitem()[1].aclose()

    async def request(self, method: str, url: str, *, secret: bool, **options: Any) -> Reply:
        """`secret` says that the request carries credentials, which stay with their host."""
        try:
            async with asyncio.timeout(DEADLINE):
                return await self._follow(method, url, secret, options)
        except (TimeoutError, httpx.TimeoutException):
            raise VtnError(f"{url} did not answer in time. Check the URL and the network") from None
        except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError, zlib.error) as error:
            raise VtnError(f"cannot reach {url}: {explain_failure(error)}") from None

    async def _follow(self, method: str, url: str, secret: bool, options: dict[str, Any]) -> Reply:
        here = self._checked(url)
        if params := options.pop("params", None):
            here = here.copy_merge_params(params)
        for _ in range(5):
            async with self._client(here).stream(method, here, **options) as response:
                if not response.has_redirect_location:
                    return Reply(url, response.status_code, response.headers, await _read(response))
                there = here.join(response.headers["location"])
            upgraded = (here.scheme, here.port, there.scheme, there.port) == _UPGRADE
            same = there.host == here.host and (
                upgraded or (there.scheme, there.port) == (here.scheme, here.port)
            )
            if not same and (secret or self._tls.client_cert or method != "GET"):
                raise Elsewhere(
                    f"{url} redirects to {there.scheme}://{there.netloc.decode()}, where "
                    "credentials do not follow. If that is the right server, configure its URL"
                )
            if method != "GET" and response.status_code not in (307, 308):
                raise VtnError(f"{url} has moved to {there.path}. Correct the URL")
            here = self._checked(str(there), f"{url} redirects to an address that")
        raise VtnError(f"{url} redirects without end. Check the URL")

    def _checked(self, url: str, subject: str = "the address") -> httpx.URL:
        try:
            return check_url(url, self._allow_http)
        except ValueError as error:
            raise VtnError(f"{subject} {error}") from None

    def _client(self, url: httpx.URL) -> httpx.AsyncClient:
        secure, local = kind = (url.scheme == "https", is_loopback(url.host))
        if kind not in self._clients:
            # Loading certificates is slow on a Pi, and plain HTTP needs none.
            bare = self._transport or not secure
            self._clients[kind] = httpx.AsyncClient(
                verify=ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT) if bare else self._tls.context(),
                transport=self._transport,
                trust_env=not (local or self._transport),  # loopback never goes through a proxy
                timeout=httpx.Timeout(DEADLINE, connect=CONNECT_TIMEOUT),
                headers={
                    "Accept": "application/json",
                    "Accept-Encoding": "gzip",
                    "User-Agent": "ucm-gateway",
                },
            )
        return self._clients[kind]


_UPGRADE = ("http", None, "https", None)


async def _read(response: httpx.Response) -> bytes:
    # Unzipped here, because httpx would inflate a chunk to any size.
    zipped = response.headers.get("content-encoding", "").lower() == "gzip"
    unzip = zlib.decompressobj(zlib.MAX_WBITS | 16)
    body = bytearray()
    assert isinstance(response.stream, httpx.AsyncByteStream)
    async for chunk in response.stream:
        body += unzip.decompress(chunk, limits.REPLY_BYTES + 1 - len(body)) if zipped else chunk
        if len(body) + len(unzip.unused_data) > limits.REPLY_BYTES:
            raise TooBig(f"the reply is larger than {limits.REPLY_BYTES // 2**20} MiB")
    return bytes(body)


def _http_date(text: str | None) -> float | None:
    try:
        moment = parsedate_to_datetime(text or "")
        return moment.timestamp() if moment.tzinfo else None
    except (TypeError, ValueError, OverflowError):
        return None
