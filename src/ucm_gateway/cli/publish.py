import asyncio
import os
import re
import sys
from datetime import datetime, tzinfo
from pathlib import Path

import click

from ucm_gateway.files.prices import PriceSeries, parse_prices
from ucm_gateway.files.text import InputError, decode_text, read_text
from ucm_gateway.gateway.zones import find_zone, system_zone
from ucm_gateway.mapping.device import Traits
from ucm_gateway.mapping.signals import TABLE, Refused, Signal, translate
from ucm_gateway.openadr import limits, publishing
from ucm_gateway.openadr.errors import VtnError
from ucm_gateway.openadr.http import Http, check_url
from ucm_gateway.openadr.models import to_value
from ucm_gateway.openadr.session import Server, Session
from ucm_gateway.openadr.timeline import Span
from ucm_gateway.openadr.times import format_time, to_datetime
from ucm_gateway.openadr.tls import Tls

from .options import DURATION, FILE, TIME, Parsed, instant
from .output import say, warn

_LONGEST_SIGNAL = 3650 * 86400
# It takes whatever any appliance might, so that only a value that none would follow is refused.
_ANY_APPLIANCE = Traits("", rated_kw=1, set_point_range=(-100, 100), remote_admin=True)


@click.command()
@click.option("--vtn", "url", metavar="URL", required=True, help="The VTN's base URL.")
@click.option("--program", metavar="NAME", required=True, help="Created if it does not exist.")
@click.option("--prices", metavar="FILE_OR_URL", help="CSV, an OpenADR 3 event, or Olivine's feed.")
@click.option("--signal", metavar="TYPE=VALUE", help="Such as SIMPLE=1.")
@click.option("--for", "seconds", type=DURATION, help="How long the signal lasts.")
@click.option("--cancel", metavar="ID", help="Delete this event.")
@click.option("--start", type=TIME, help="When it begins.  [default: now; prices: their own time]")
@click.option("--priority", type=click.IntRange(0, 2**31 - 1), help="The lower number wins.")
@click.option("--target", "targets", multiple=True, help="TYPE=VALUE, or a group. Repeatable.")
@click.option("--name", help="The event's name.")
@click.option("--units", default="", help="The signal's units, such as KW or CELSIUS.")
@click.option("--currency", default="", help="Such as USD, if the prices do not say.")
@click.option("--timezone", type=Parsed("zone", find_zone), help="For times without one.")
@click.option("--client-id", help="Its secret comes from $VTN_SECRET, or a prompt.")
@click.option("--token-url", metavar="URL", help="If the VTN does not name it.")
@click.option("--scope", help="For the token.")
@click.option("--openadr", type=click.Choice(["3.0", "3.1"]), help="[default: found out]")
@click.option("--ca-file", type=FILE, help="A private CA's certificate.")
@click.option("--client-cert", type=FILE, help="A client certificate.")
@click.option("--client-key", type=FILE, help="Its key.")
@click.option("--allow-http", is_flag=True, help="Permit plain HTTP beyond this machine.")
def publish(
    url: str,
    program: str,
    prices: str | None,
    signal: str | None,
    seconds: float | None,
    cancel: str | None,
    start: datetime | None,
    priority: int | None,
    targets: tuple[str, ...],
    name: str | None,
    units: str,
    currency: str,
    timezone: tzinfo | None,
    client_id: str | None,
    token_url: str | None,
    scope: str | None,
    openadr: str | None,
    ca_file: Path | None,
    client_cert: Path | None,
    client_key: Path | None,
    allow_http: bool,
) -> None:
    """Post a signal or prices to a VTN as an event, or delete an event."""
    if sum(given is not None for given in (prices, signal, cancel)) != 1:
        raise click.UsageError("give one of --prices, --signal and --cancel.")
    if (signal is None) != (seconds is None):
        raise click.UsageError("--signal and --for go together.")
    if not all(0 < len(text) <= 128 for text in (program, *(t.split("=")[-1] for t in targets))):
        raise click.UsageError("--program and each --target need a value, of 128 letters at most.")
    try:
        check_url(url, allow_http)
    except ValueError as error:
        raise click.UsageError(
            f"--vtn {str(error).replace('set allow_http', 'pass --allow-http')}."
        ) from None

    zone = timezone or system_zone()
    draft = None
    if signal and seconds:
        if seconds > _LONGEST_SIGNAL:
            raise click.UsageError("--for should be at most 3650d.")
        kind, span = _signal(signal, units.upper(), instant(start, zone), seconds)
        draft = publishing.Draft(
            name or signal, kind, [span], units.upper(), currency.upper(), priority, targets
        )
    elif prices is not None:
        series = _prices(prices, zone, start)
        name = name or f"prices from {format_time(series.spans[0].start)}"
        currency = currency.upper() or series.currency
        draft = publishing.Draft(name, "PRICE", series.spans, "KWH", currency, priority, targets)
    elif not cancel:
        raise click.UsageError("--signal and --cancel need a value.")
    if draft and draft.spans[-1].end <= instant(None, zone):
        warn(f"it ended at {format_time(draft.spans[-1].end)}. --start can move it")

    tls = Tls(ca_file, client_cert, client_key)
    secret = _secret() if client_id else None
    server = Server(url.rstrip("/"), client_id, secret, token_url, scope, openadr, allow_http, tls)
    try:
        asyncio.run(_post(Session(server), program, draft, cancel or ""))
    except VtnError as error:
        raise click.ClickException(str(error)) from None


async def _post(
    session: Session, program: str, draft: publishing.Draft | None, cancel: str
) -> None:
    try:
        if not draft:
            await publishing.cancel(session, program, cancel)
            say(f"Cancelled event {cancel}")
            return
        types = {target.rpartition("=")[0].upper() or "GROUP" for target in draft.targets}
        if await session.version() != "3.0" and len(types) > 1:
            warn("in OpenADR 3.1 targets have no type, and a device that has any one is reached")
        event_id, created = await publishing.publish(session, program, draft)
    finally:
        await session.close()
    if created:
        say(f"Created the program {program}")
    first, last = format_time(draft.spans[0].start), format_time(draft.spans[-1].end)
    say(f"Published event {event_id} in {program}: {draft.payload_type} from {first} to {last}")


def _secret() -> str:
    if secret := os.environ.get("VTN_SECRET"):
        return secret
    if not sys.stdin.isatty():
        raise click.UsageError("--client-id needs its secret: set VTN_SECRET.")
    return str(click.prompt("Client secret", hide_input=True, err=True))


def _signal(text: str, units: str, start: float, seconds: float) -> tuple[str, Span]:
    kind, _, value = (part.strip() for part in text.partition("="))
    if not kind or not value:
        raise click.UsageError("--signal should be TYPE=VALUE, such as SIMPLE=1.")
    if re.fullmatch(r"-?\d+,\d+", value):
        raise click.UsageError(f"--signal {value!r} needs a decimal point.")
    signal = Signal(kind.upper(), to_value(value), units)
    if signal.type in TABLE:
        try:
            translate(signal, _ANY_APPLIANCE)
        except Refused as refusal:
            warn(f"without a rule, gateways will refuse {signal}: {refusal}")
        kind = kind if signal.type.startswith("X-") else signal.type
    else:
        warn(f"without a rule, gateways do nothing for {kind}")
    return kind, Span(start, start + seconds, signal.value)


def _prices(source: str, zone: tzinfo, start: datetime | None) -> PriceSeries:
    if source.lower().startswith(("http://", "https://")):
        url, source = source, _without_secrets(source)
        text = decode_text(asyncio.run(_fetch(url)), source, legacy=True)
    else:
        text = read_text(Path(source), legacy=True)
    day = to_datetime(instant(start, zone)).astimezone(zone).replace(hour=0, minute=0, second=0)
    series = parse_prices(text, source, zone, day.timestamp())
    if len(series.spans) > limits.INTERVALS_PER_EVENT:
        raise InputError(f"{source} has more than {limits.INTERVALS_PER_EVENT:,} prices: split it")
    shift = instant(start, zone) - series.spans[0].start if start else 0
    return series._replace(
        spans=[Span(a + shift, b + shift, price) for a, b, price in series.spans]
    )


async def _fetch(url: str) -> bytes:
    http = Http(Tls(), allow_http=True)
    try:
        reply = await http.request("GET", url, secret=False)
    except VtnError as error:
        raise click.ClickException(str(error).replace(url, _without_secrets(url))) from None
    finally:
        await http.close()
    if reply.status != 200:
        raise click.ClickException(
            f"{_without_secrets(url)} answered with status {reply.status}. Check the URL"
        )
    return reply.body


def _without_secrets(url: str) -> str:
    """A feed's key is usually in its query."""
    return re.sub(r"(?<=//)[^/]*@|[?#].*", "", url)
