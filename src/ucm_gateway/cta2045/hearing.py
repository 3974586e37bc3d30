"""Tells from what is heard on a wire why an appliance cannot be reached."""

from .connection import NoAnswer
from .frame import LinkNak
from .link import Received, Sent

_ECHOES_THAT_TELL = 3


class Hearing:
    """`check` raises NoAnswer for an adapter that hears itself, and so answers itself."""

    def __init__(self) -> None:
        self._noise = self._echoes = self._ours_unechoed = 0
        self.is_noisy = False
        self._last_sent: bytes | None = None

    def note(self, traffic: Sent | Received) -> None:
        if isinstance(traffic, Sent):
            self._ours_unechoed += self._last_sent is not None
            self._last_sent = traffic.data
            return
        self._noise += traffic.message is None
        nak = traffic.message if isinstance(traffic.message, LinkNak) else None
        self.is_noisy |= traffic.message is None or bool(nak and not nak.is_refusal)
        if self._last_sent is not None:
            self._echoes += traffic.data == self._last_sent
            self._ours_unechoed += traffic.data != self._last_sent
            self._last_sent = None

    @property
    def is_echoing(self) -> bool:
        return self._echoes >= _ECHOES_THAT_TELL + 2 * self._ours_unechoed

    def check(self) -> None:
        if self.is_echoing:
            raise NoAnswer("an echo")

    def explain(self, port: str, error: NoAnswer) -> str:
        if self.is_echoing:
            return f"the adapter on {port} hears what it sends. Set echo: true, or pass --echo"
        if self._noise:
            return (
                f"noise and no answer on {port}. Try swapping the two data wires (pins 1 and 7), "
                "and check the ground (pin 8) and the baud rate"
            )
        return (
            f"no answer on {port}: {error}. Check that the appliance is on and that demand "
            "response (DR) is switched on at its panel; then try swapping the two data wires "
            "(pins 1 and 7)"
        )
