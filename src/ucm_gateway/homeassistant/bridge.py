"""Keeps a broker up to date, and takes the resident's requests from it."""

import asyncio
import random
from contextlib import suppress
from typing import TYPE_CHECKING

from ucm_gateway.gateway.extras import missing_extra
from ucm_gateway.gateway.gateway import Gateway
from ucm_gateway.gateway.logs import Notice, log
from ucm_gateway.gateway.tasks import monotonic, next_pause, wait
from ucm_gateway.mapping.commands import Name
from ucm_gateway.openadr.errors import VtnError
from ucm_gateway.openadr.tls import Tls

from .entities import AUTOMATIC, Device, site_topic

if TYPE_CHECKING:
    import aiomqtt

PUBLISH_EVERY = 2.0
_LONGEST_PAUSE = 30.0


class Bridge:
    def __init__(self, gateway: Gateway) -> None:
        assert gateway.config.mqtt
        self._config = config = gateway.config.mqtt
        self._devices = [
            Device(each, config.discovery_prefix) for each in gateway.controllers.values()
        ]
        self._availability = f"{site_topic(gateway.config.ven_name)}/availability"
        self._notes = gateway.store.notes("home assistant")
        self._trouble = Notice(log.bind(broker=config.url), "no contact with the MQTT broker")
        self._published: dict[str, str] = {}
        self._wake = asyncio.Event()

    async def run(self) -> None:
        if cure := missing_extra("mqtt", "aiomqtt"):
            self._trouble.set(cure)
            return
        import aiomqtt

        pause = 1.0
        while True:
            began = monotonic()
            try:
                await self._connect()
            except* (aiomqtt.MqttError, OSError, VtnError) as errors:
                self._trouble.set(
                    f"{errors.exceptions[0]}. Check mqtt's url, username and password"
                )
            pause = next_pause(pause, began, _LONGEST_PAUSE)
            await asyncio.sleep(pause * random.uniform(0.5, 1))

    async def _connect(self) -> None:
        import aiomqtt
        from paho.mqtt.subscribeoptions import SubscribeOptions

        config = self._config
        async with aiomqtt.Client(
            *config.address,
            username=config.username,
            password=config.password.get_secret_value() if config.password else None,
            tls_context=Tls(config.ca_file).context() if config.secure else None,
            will=aiomqtt.Will(self._availability, "offline", retain=True),
            # Only MQTT 5 shows that a command is retained when it arrives live.
            protocol=aiomqtt.ProtocolVersion.V5,
            max_queued_incoming_messages=100,
        ) as client:
            topics = [
                f"{config.discovery_prefix}/status",
                *(f"{d.topic}/set" for d in self._devices),
            ]
            await client.subscribe([(t, SubscribeOptions(retainAsPublished=True)) for t in topics])
            self._trouble.set("")
            log.info("connected to the MQTT broker", broker=config.url)
            self._published = {}
            try:
                async with asyncio.TaskGroup() as group:
                    group.create_task(self._listen(client))
                    group.create_task(self._publish(client))
            except asyncio.CancelledError:
                with suppress(aiomqtt.MqttError):  # a clean goodbye discards the will
                    await client.publish(self._availability, "offline", retain=True, timeout=1)
                raise

    async def _publish(self, client: "aiomqtt.Client") -> None:
        while True:
            wanted: dict[str, str] = {}
            for device in self._devices:
                wanted |= device.discovery() | device.state()
                await asyncio.sleep(0)
            # An empty retained message removes what is left of a device that is gone.
            gone = dict.fromkeys(set(self._notes.get("topics") or ()) - wanted.keys(), "")
            for topic, payload in (gone | wanted | {self._availability: "online"}).items():
                if self._published.get(topic) != payload:
                    self._published[topic] = payload
                    await client.publish(topic, payload, retain=True)
            self._notes.set("topics", sorted(wanted), durable=False)
            await wait(self._wake, PUBLISH_EVERY)

    async def _listen(self, client: "aiomqtt.Client") -> None:
        devices = {f"{device.topic}/set": device for device in self._devices}
        async for message in client.messages:
            payload = (
                message.payload[:100].decode(errors="replace").strip()
                if isinstance(message.payload, bytes)
                else ""
            )
            if device := devices.get(message.topic.value):
                self._obey(device, payload, message.retain)
            elif payload == "online":  # Home Assistant has started
                self._published = {}
            self._wake.set()

    def _obey(self, device: Device, option: str, retained: bool) -> None:
        intent = device.controller.intent
        if retained or option not in device.options:
            cause = "it is retained" if retained else f"{option!r} is none of {device.options}"
            intent.log.warning("an MQTT command is ignored", cause=cause)
        else:
            intent.ask(None if option == AUTOMATIC else Name(option), self._config.request_for)
