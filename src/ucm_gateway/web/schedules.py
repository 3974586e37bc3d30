"""The routes for time-of-use schedules."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from ucm_gateway.gateway.controller import Controller
from ucm_gateway.gateway.gateway import Gateway
from ucm_gateway.gateway.schedules import Refused
from ucm_gateway.planning.schedule import Schedule

from .devices import device_named


class Listing(BaseModel):
    schedules: dict[str, Schedule]
    in_use: dict[str, str | None] = Field(description="Each device's schedule.")
    prices: dict[str, str] = Field(description="What each device does with prices.")
    configured: list[str] = Field(description="The schedules that the configuration file has.")
    edited: list[str] = Field(description="Those of them that were changed through the API.")


class Choice(BaseModel):
    model_config = ConfigDict(extra="forbid")

    schedule: str | None = Field(description="Null for none.")


def _fit_for_an_address(name: str) -> str:
    if not name.isprintable() or not name.strip(". "):
        raise ValueError("a schedule's name should be printable, and more than dots and spaces")
    return name


NewName = Annotated[str, Path(max_length=128), AfterValidator(_fit_for_an_address)]


@contextmanager
def _conflicts() -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        raise HTTPException(409, str(refusal)) from None


def schedule_routes(gateway: Gateway) -> APIRouter:
    router, schedules = APIRouter(prefix="/api"), gateway.schedules
    named = device_named(gateway)

    def listing() -> Listing:
        devices, in_file = gateway.config.devices, schedules.configured
        return Listing(
            schedules=schedules.by_name,
            in_use={d.name: (schedules.in_use(d.name) or (None,))[0] for d in devices},
            prices={device.name: device.prices for device in devices},
            configured=list(in_file),
            edited=[name for name in in_file if schedules.by_name[name] != in_file[name]],
        )

    def must_exist(name: str) -> None:
        if name not in schedules.by_name:
            raise HTTPException(404, "there is no schedule of that name")

    @router.get("/schedules", response_model_exclude_none=True)
    async def get_schedules() -> Listing:
        """The time-of-use schedules, and which is in use."""
        return listing()

    @router.put("/schedules/{name:path}", response_model_exclude_none=True)
    async def put_schedule(name: NewName, schedule: Schedule) -> Listing:
        """Stores a schedule, in place of any of that name."""
        with _conflicts():
            schedules.put(name, schedule)
        return listing()

    @router.delete("/schedules/{name:path}", response_model_exclude_none=True)
    async def delete_schedule(name: str) -> Listing:
        """Deletes a schedule. One from the configuration file returns to what that says."""
        must_exist(name)
        with _conflicts():
            schedules.delete(name)
        return listing()

    @router.put("/devices/{name}/schedule", response_model_exclude_none=True)
    async def put_choice(choice: Choice, device: Controller = named) -> Listing:
        """Chooses the schedule that a device follows."""
        if choice.schedule is not None:
            must_exist(choice.schedule)
        schedules.choose(device.name, choice.schedule)
        return listing()

    return router
