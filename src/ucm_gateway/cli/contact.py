"""A short conversation with an appliance, for commands that are not the daemon."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import click

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045.hearing import Hearing
from ucm_gateway.gateway.appliance import Appliance


@asynccontextmanager
async def meet(
    port: str,
    baud: int = 19200,
    echo: bool = False,
    listener: Callable[[cta.Sent | cta.Received], None] = lambda traffic: None,
) -> AsyncIterator[Appliance]:
    """Greets and identifies it. Failures become the command's error."""
    heard = Hearing()

    def listen(traffic: cta.Sent | cta.Received) -> None:
        heard.note(traffic)
        listener(traffic)

    link = cta.Link(cta.module_answer, timing=cta.Timing(baud=baud), echo=echo)
    try:
        async with cta.connect(port, link, baud=baud, listener=listen) as connection:
            appliance = Appliance(connection, heard)
            await appliance.greet()
            await appliance.identify()
            yield appliance
    except cta.PortError as error:
        raise click.ClickException(
            str(error) if port in str(error) else f"{port}: {error}"
        ) from None
    except cta.NoAnswer as error:
        raise click.ClickException(heard.explain(port, error)) from None
