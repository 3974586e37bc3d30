"""What cannot be done over the wire. An operator does it, or the simulator does."""

from typing import Protocol


class Hands(Protocol):
    """Units are AHRI's. Any method may raise `Skipped`, and all do when nobody is `present`."""

    @property
    def present(self) -> bool: ...

    async def set_override(self, on: bool) -> None: ...

    async def set_vacation(self, on: bool) -> None: ...

    async def cut_power(self) -> None:
        """For a minute. Returns when it is back."""

    async def open_tap(self, gpm: float, gallons: float | None = None) -> None:
        """Returns as the water starts. With `gallons`, it is to stop after so many."""

    async def close_tap(self) -> None: ...

    async def wait_for_delivery(self, fahrenheit: float) -> None:
        """Until the water from the tap is that cool, or gets no cooler."""

    async def tidy(self) -> None:
        """Undoes whatever a test has left on. If it cannot, no further test is run."""

    # Instruments

    async def watts(self) -> float: ...

    async def kwh(self) -> float:
        """From any zero."""

    async def tank_fahrenheit(self) -> float:
        """The mean of the tank."""

    async def start_log(self) -> None:
        """The next three tell of the time since this."""

    async def highest_fahrenheit(self) -> float: ...

    async def lowest_fahrenheit(self) -> float: ...

    async def came_on(self, element: str) -> bool:
        """Whether the "upper element" or the "lower element" did."""

    # The rating plate

    async def is_heat_pump(self) -> bool: ...

    async def nominal_gallons(self) -> float: ...

    async def stored_gallons(self) -> float: ...

    async def recovery_efficiency(self) -> float:
        """As a ratio: about 0.98 for resistance, and 3 or more for a heat pump."""

    async def draw_pattern(self) -> str:
        """A key of `ahri.draws.PATTERNS`."""
