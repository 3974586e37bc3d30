"""Finds the device that a route names."""

from typing import Any

from fastapi import Depends, HTTPException

from ucm_gateway.gateway.controller import Controller
from ucm_gateway.gateway.gateway import Gateway


def device_named(gateway: Gateway) -> Any:
    async def find(name: str) -> Controller:
        if name not in gateway.controllers:
            raise HTTPException(404, "there is no device of that name: /api/status lists them")
        return gateway.controllers[name]

    return Depends(find)
