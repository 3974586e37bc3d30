"""The configuration of one appliance."""

import re
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    field_validator,
)

from ucm_gateway.cta2045 import Units, device_type_name
from ucm_gateway.cta2045.device_types import DEVICE_TYPES
from ucm_gateway.cta2045.port import socket_address
from ucm_gateway.files.yaml_file import beside_the_file
from ucm_gateway.mapping.device import Device, Traits, device_type_code, to_celsius
from ucm_gateway.mapping.settings import Label, Many, Settings, seconds_between

CONNECTION_WINDOW = 900.0


def _port(port: str, info: ValidationInfo) -> str:
    return port if socket_address(port) else str(beside_the_file(Path(port), info))


def _device_type(name: str) -> str:
    if (code := device_type_code(name)) is None:
        close = get_close_matches(name.title(), DEVICE_TYPES.values(), 1, 0.3)
        example = close[0] if close else "Water_Heater_Heat_Pump"
        raise ValueError(f"{name!r} is no device type. Did you mean {example}?")
    return device_type_name(code)


def _celsius_range(value: Any) -> tuple[float, float]:
    ends = value if isinstance(value, list | tuple) else []
    matches = [re.fullmatch(r"(\d+(?:\.\d+)?) ?°?([CF]?)", str(end).upper()) for end in ends]
    if len(matches) != 2 or not all(matches):
        raise ValueError("should be two temperatures, such as [43, 52] in °C or [110F, 125F]")
    low, high = (
        to_celsius(float(match[1]), Units.FAHRENHEIT if match[2] == "F" else Units.CELSIUS)
        for match in matches
        if match
    )
    if high > 75:
        raise ValueError(f"{high:.0f} °C is too hot. For Fahrenheit, write [110F, 125F]")
    if low > high:
        raise ValueError("should give the lower temperature first")
    return low, high


class DeviceConfig(Settings):
    name: Label
    port: Annotated[str, Field(min_length=1), AfterValidator(_port)]
    party: Label | None = None
    groups: Many[Label] = ()
    targets: dict[Label, Many[Label]] = Field(default_factory=dict)
    type: Annotated[str, AfterValidator(_device_type)] | None = None
    mixing_valve: bool = False
    prices: Literal["forward", "plan", "off"] = "forward"
    schedule: Label | None = None
    carbon_price: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    comfort: Literal["thrifty", "balanced", "generous"] = "balanced"
    read_every: Annotated[float, seconds_between("1s", "1d")] = 60.0
    heartbeat_every: Annotated[float, seconds_between("1s", "5m")] = 60.0
    connection_window: Annotated[float, seconds_between("1s", "7d")] = CONNECTION_WINDOW
    baud: Annotated[int, Field(ge=1200, le=1_000_000)] = 19200
    echo: bool = False
    rated_kw: Annotated[float, Field(gt=0, le=1000)] | None = None
    set_point: Literal["heat", "cool"] | None = None
    set_point_range: Annotated[tuple[float, float], PlainValidator(_celsius_range)] | None = None
    max_curtailment: Annotated[float, seconds_between("1s", "7d")] = 12 * 3600.0
    remote_admin: bool = False

    @field_validator("name")
    @classmethod
    def _fit_for_an_id(cls, name: str) -> str:
        if re.search("[:/]", name) or not name.isprintable() or not name.strip(". "):
            raise ValueError("cannot hold ':' or '/', because it is part of ids and addresses")
        return name

    @field_validator("prices", mode="before")
    @classmethod
    def _other_spellings(cls, value: Any) -> Any:
        return "off" if str(value).lower() in ("false", "no") else value

    @property
    def reading_holds_for(self) -> float:
        """How long a reading may stand for the present."""
        return max(900.0, 2 * self.read_every)

    def device(self, ven_name: str, own_type: int = 0) -> Device:
        """The device as configured. `own_type` is what the appliance says it is."""
        traits = Traits(
            self.type or device_type_name(own_type),
            self.mixing_valve,
            rated_kw=self.rated_kw,
            set_point=self.set_point,
            set_point_range=self.set_point_range,
            remote_admin=self.remote_admin,
        )
        party = self.party or ven_name
        return Device(
            self.name,
            ven_name,
            party,
            traits,
            self.groups,
            self.targets,
            self.prices,
            self.max_curtailment,
        )
