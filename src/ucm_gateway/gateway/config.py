"""The configuration file."""

import os
from collections.abc import Iterable
from datetime import tzinfo
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    PlainValidator,
    field_validator,
    model_validator,
)

from ucm_gateway.cta2045.device_types import DEVICE_TYPES
from ucm_gateway.files.text import InputError
from ucm_gateway.files.yaml_file import At, FilePath, load_yaml
from ucm_gateway.mapping.broad_rules import broad_rules
from ucm_gateway.mapping.dead_rules import dead_rules
from ucm_gateway.mapping.device import HOTTEST_UNMIXED
from ucm_gateway.mapping.rules import Rule
from ucm_gateway.mapping.settings import Label, Settings
from ucm_gateway.openadr.errors import VtnError
from ucm_gateway.planning.schedule import Schedule

from .config_device import DeviceConfig
from .config_local import MqttConfig, WebConfig
from .config_vtn import VtnConfig
from .zones import find_zone, system_zone

_LONGEST_RESOURCE_ID = 128


def _default_state_dir() -> Path:
    if given := os.environ.get("STATE_DIRECTORY"):
        return Path(given.split(":")[0])
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", "ucm-gateway")


class Config(Settings):
    ven_name: Label
    state_dir: FilePath = Field(default_factory=_default_state_dir)
    timezone: Annotated[tzinfo, PlainValidator(find_zone)] = Field(default_factory=system_zone)
    vtns: tuple[VtnConfig, ...] = ()
    devices: tuple[DeviceConfig, ...] = ()
    rules: tuple[Rule, ...] = ()
    schedules: dict[Label, Schedule] = Field(default_factory=dict)
    web: WebConfig | None = Field(default_factory=WebConfig)
    mqtt: MqttConfig | None = None

    @field_validator("web", mode="before")
    @classmethod
    def _on_or_off(cls, value: Any) -> Any:
        words: dict[str, Any] = dict.fromkeys(("off", "false", "no")) | {"on": {}, "true": {}}
        return words.get(str(value).lower(), value)

    @field_validator("rules")
    @classmethod
    def _name_the_rules(cls, rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
        return tuple(
            rule.model_copy(update={"name": rule.name or f"#{number}"})
            for number, rule in enumerate(rules, 1)
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        _unique("vtns", "url", (vtn.url for vtn in self.vtns))
        _unique("devices", "name", (device.name for device in self.devices))
        _unique("devices", "port", (device.port for device in self.devices))
        for index, device in enumerate(self.devices):
            if device.schedule and device.schedule not in self.schedules:
                known = ", ".join(self.schedules) or "there are none"
                raise At(f"is none of the schedules ({known})", "devices", index, "schedule")
            for number, vtn in enumerate(self.vtns):
                if device.connection_window > vtn.poll_every:
                    continue
                if "connection_window" in device.model_fields_set:
                    raise At(
                        "must be longer than poll_every", "devices", index, "connection_window"
                    )
                raise At("must be shorter than connection_window", "vtns", number, "poll_every")
            longest_type = device.type or max(DEVICE_TYPES.values(), key=len)
            if len(f"{device.party or self.ven_name}:{longest_type}:{device.name}") > (
                _LONGEST_RESOURCE_ID
            ):
                raise At("is too long, with its party, for a resource id", "devices", index, "name")
        return self

    @property
    def programs(self) -> list[str]:
        return [program for vtn in self.vtns for program in vtn.programs]

    def warnings(self) -> list[str]:
        devices = [device.device(self.ven_name) for device in self.devices]
        unverified = [
            f"{vtn.url} is not verified, so anyone on the way can pose as it"
            for vtn in self.vtns
            if not vtn.verify_tls
        ]
        scalding = [
            f"device {device.name!r} has no mixing_valve, yet its set_point_range lets an event "
            f"ask for {device.set_point_range[1]:.0f} °C, which can scald"
            for device in self.devices
            if device.set_point_range
            and device.set_point_range[1] > HOTTEST_UNMIXED
            and not device.mixing_valve
        ]
        about_rules = [*dead_rules(self.rules, devices, self.programs), *broad_rules(self.rules)]
        return [*about_rules, *unverified, *scalding]


def _unique(section: str, key: str, values: Iterable[str]) -> None:
    seen = set()
    for index, value in enumerate(values):
        if value in seen:
            raise At(f"{value} is given twice", section, index, key)
        seen.add(value)


def load_config(path: Path, need_secrets: bool = True) -> Config:
    """Raises InputError. With `need_secrets`, the files that it names are tried too."""
    config = load_yaml(path, Config, need_secrets)
    for vtn in config.vtns if need_secrets else ():
        server = vtn.server()
        if vtn.ca_file or vtn.client_cert:
            try:
                server.tls.context()
            except VtnError as error:
                raise InputError(f"{path}: {error}") from None
    return config
