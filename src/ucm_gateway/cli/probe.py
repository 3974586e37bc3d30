import asyncio
from typing import Any

import click

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045.description import fields_of, name_of
from ucm_gateway.gateway.appliance import ROUTINE_READS
from ucm_gateway.mapping import readings

from .contact import meet
from .options import PORT, baud_option, echo_option, json_option
from .output import print_json, print_table, say

OTHER_READS = (
    cta.GetEfficiency(),
    cta.GetUtcTime(),
    cta.GetEnergyPrice(),
    cta.GetTier(),
    cta.GetAdvancedLoadUp(),
    cta.GetAcceptedPairs(),
    cta.GetCommoditySubscription(),
    cta.GetActivation(0),
    cta.GetPreference(1),
)


@click.command()
@click.argument("port", type=PORT)
@baud_option
@echo_option
@json_option
def probe(port: str, baud: int, echo: bool, as_json: bool) -> None:
    """Identify the appliance on PORT and read all that it supports. It changes nothing.

    PORT is a serial device or socket://host:port.
    """
    found = asyncio.run(_probe(port, baud, echo))
    if as_json:
        print_json(found)
        return
    say(f"{found['device_type']} on {port}, with payloads of up to {found['max_payload']} bytes")
    for title in ("metadata", "readings"):
        say()
        say(title.title())
        print_table([(name, _in_words(name, value)) for name, value in found[title].items()], "  ")
    say()
    for name, fields in found["other"].items():
        told = ", ".join(f"{key} {value}" for key, value in fields.items())
        say(f"{name.capitalize()}: {told}".replace("_", " "))
    say(f"Refused or not answered: {', '.join(found['unanswered']) or 'nothing'}")
    if found["readings"].get("OperationalState") == cta.OperatingState.SGD_ERROR:
        say("Some heaters show an error only because no module sends them a heartbeat.")


async def _probe(port: str, baud: int, echo: bool) -> dict[str, Any]:
    async with meet(port, baud, echo) as appliance:
        answers = {query: await appliance.read(query) for query in ROUTINE_READS + OTHER_READS}
    metadata = readings.metadata(appliance.info)
    values = readings.status(filter(None, answers.values()))
    return {
        "device_type": cta.device_type_name(appliance.device_type),
        "metadata": metadata,
        "readings": values,
        "max_payload": appliance.max_payload,
        "other": {
            name_of(query).removeprefix("get_"): {
                key: value for key, value in fields_of(answer).items() if key != "rc"
            }
            for query in OTHER_READS
            if (answer := answers[query])
        },
        "unanswered": [name_of(query) for query, answer in answers.items() if not answer],
    }


def _in_words(name: str, value: Any) -> str:
    if name == "OperationalState":
        return f"{value} ({cta.OperatingState(value).label})"
    if name == "Capability_Bitmap":
        return f"{value} ({(cta.Capability(value).name or 'none').lower().replace('|', ', ')})"
    if name == "DataSource":
        return f"{value} ({'measured' if value else 'estimated'})"
    if name.endswith("Units"):
        return f"{value} ({cta.Units(value).label})"
    if "Power" in name:
        return f"{value} W"
    return f"{value} Wh" if "Energy" in name else str(value)
