"""The routes."""

from importlib.metadata import version
from importlib.resources import files
from typing import Annotated, Any

from fastapi import Depends, FastAPI, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema
from starlette.types import ASGIApp

from ucm_gateway.gateway.controller import Controller
from ucm_gateway.gateway.gateway import Gateway
from ucm_gateway.gateway.status import DeviceStatus, Status, device_status, status
from ucm_gateway.mapping.commands import Name, PlainName
from ucm_gateway.mapping.settings import seconds_between

from . import metrics, views
from .devices import device_named
from .guard import Guard
from .schedules import schedule_routes

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_DURATION = WithJsonSchema({"type": "string", "examples": ["4h"], "description": "72h at most."})


class Wish(BaseModel):
    model_config = ConfigDict(extra="forbid")

    command: PlainName
    seconds: Annotated[float, seconds_between("1s", "72h"), _DURATION, Field(alias="for")]


def create_app(gateway: Gateway, token: str | None) -> ASGIApp:
    # Swagger's own page would load from the internet.
    app = FastAPI(
        title="ucm-gateway", version=version("ucm-gateway"), docs_url=None, redoc_url=None
    )
    app.add_exception_handler(RequestValidationError, _invalid)
    # Only for the OpenAPI document: the guard does the checking.
    bearer = [Depends(HTTPBearer(auto_error=False))]

    named = device_named(gateway)

    # Every handler is `async`, which keeps it on the gateway's own thread.
    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz", responses={503: {"description": "A loop of the service has stalled."}})
    async def healthz(response: Response) -> dict[str, bool]:
        """200 while the service's own loops are alive, whatever a VTN or an appliance does."""
        response.status_code = 200 if gateway.is_alive else 503
        return {"alive": gateway.is_alive}

    @app.get("/metrics", dependencies=bearer, response_class=Response)
    async def get_metrics() -> Response:
        """Prometheus text."""
        return Response(metrics.render(gateway), media_type=CONTENT_TYPE_LATEST)

    @app.get("/api/status", dependencies=bearer)
    async def get_status() -> Status:
        """Each VTN and each appliance."""
        return status(gateway)

    @app.get("/api/events", dependencies=bearer)
    async def get_events() -> list[views.EventView]:
        """The newest events, and why each device follows them or not."""
        return views.events(gateway)

    @app.get("/api/devices/{name}/history", dependencies=bearer, response_model=views.History)
    async def get_history(
        device: Controller = named,
        hours: Annotated[float, Query(gt=0, le=192)] = 24,
        points: Annotated[int, Query(ge=2, le=views.MOST_POINTS)] = views.MOST_POINTS,
        item: Annotated[list[str] | None, Query(max_length=30)] = None,
    ) -> Response:
        """Past readings, thinned out to `points` and cut down to each `item`, and commands."""
        history = views.history(gateway, device.name, hours, points, item or [])
        return Response(history.model_dump_json(), media_type="application/json")

    @app.get("/api/devices/{name}/plan", dependencies=bearer)
    async def get_plan(device: Controller = named) -> views.Plan:
        """The commands and prices of the next 24 hours, and what the planner expects."""
        return views.plan(device)

    @app.get("/api/devices/{name}/frames", dependencies=bearer)
    async def get_frames(device: Controller = named) -> list[views.Frame]:
        """The last frames on the wire, oldest first."""
        return views.frames(device)

    @app.put("/api/devices/{name}/command", dependencies=bearer)
    async def put_command(wish: Wish, device: Controller = named) -> DeviceStatus:
        """The resident's request, which beats every event."""
        device.intent.ask(Name(wish.command), wish.seconds)
        return device_status(device)

    @app.delete("/api/devices/{name}/command", dependencies=bearer)
    async def delete_command(device: Controller = named) -> DeviceStatus:
        """Ends the resident's request."""
        device.intent.ask(None)
        return device_status(device)

    app.include_router(schedule_routes(gateway), dependencies=bearer)
    return Guard(app, token, {"/healthz", *_add_page(app)})


def _add_page(app: FastAPI) -> list[str]:
    paths = []
    for file in files(__package__).joinpath("static").iterdir():
        paths.append("/" if file.name == "index.html" else f"/static/{file.name}")
        content = Response(file.read_bytes(), media_type=_TYPES[file.name.rpartition(".")[2]])
        app.add_route(paths[-1], content, ["GET"], include_in_schema=False)  # type: ignore[arg-type]
    return paths


async def _invalid(_request: Request, error: Any) -> Response:
    # Without the input, which FastAPI would echo, and which need not be fit for JSON.
    problems = [{key: each[key] for key in ("loc", "msg", "type")} for each in error.errors()]
    if isinstance(error.body, bytes):
        problems[0]["msg"] = "send the body as JSON, with Content-Type: application/json"
    return JSONResponse({"detail": problems}, 422)
