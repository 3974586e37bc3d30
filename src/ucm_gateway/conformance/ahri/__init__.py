"""AHRI 1430-2022 with Addendum 1, Appendices C and D. A test's id is its section's number."""

from functools import partial

from ..runner import Procedure, Suite
from . import emergency, events, load_shift, messaging

_by_hand = partial(Procedure, needs_hands=True)
_LOAD_SHIFT = _by_hand("C.4.5.1", "Load shift, Basic Load Up", load_shift.basic, 13 * 60)
_from_load_shift = partial(_by_hand, minutes=0.1, works_from=_LOAD_SHIFT)

SUITE = Suite(
    "AHRI 1430-2022, Demand Flexible Electric Storage Water Heaters",
    (
        Procedure("C.4.1", "Initialisation", events.initialisation, 0.1),
        _by_hand("C.4.3", "Consumer override", events.override, 3),
        Procedure("C.4.4", "Loss of connectivity", events.connectivity, 62),
        _LOAD_SHIFT,
        _by_hand("C.4.5.1A", "Load shift, Advanced Load Up", load_shift.advanced, 15 * 60),
        _by_hand("C.4.5.2", "Critical curtailment and grid emergency", emergency.run, 60),
        _from_load_shift("C.4.6", "Device type and power readings", messaging.readings),
        _from_load_shift("C.5.1", "Accuracy of the present capacity", messaging.present),
        _from_load_shift("C.5.2", "Accuracy of the total capacity (optional)", messaging.total),
    ),
    state_lag=60,  # section 9.2.3
)
