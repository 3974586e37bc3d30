"""EPRI 3002016940: the 21 requirements on what a water heater says and does."""

from ..runner import Procedure, Suite
from . import control, link, monitoring

SUITE = Suite(
    "EPRI 3002016940, ANSI/CTA-2045-A Electric Water Heater Test Procedures",
    (
        Procedure("LL1", "Link ACK", link.link_ack, 0.2),
        Procedure("LL2", "Link NAK", link.link_nak, 0.2),
        Procedure("LL3", "Maximum payload length", link.max_payload, 0.1),
        Procedure("LL4", "Message type supported", link.type_supported, 0.1),
        Procedure("C1", "Event timeout", control.event_timeout, 4 * 735),
        Procedure("C2", "Recovery after a power cycle", control.power_cycle, 10, needs_hands=True),
        Procedure("C3", "Application ACK", control.application_ack, 0.1),
        Procedure("C4", "Application NAK", control.application_nak, 0.1, hand_minutes=2),
        Procedure("C5", "Heartbeat", control.heartbeat, 61),
        Procedure("C6", "Return to normal operation", control.return_to_normal, 0.2),
        Procedure("C7", "Shed", control.shed, 0.1, hand_minutes=45),
        Procedure("C8", "Critical Peak Event", control.critical_peak, 0.1, hand_minutes=45),
        Procedure("C9", "Grid Emergency", control.grid_emergency, 0.1, hand_minutes=7),
        Procedure("C10", "Present relative price (optional)", control.relative_price, 0.1),
        Procedure("C11", "Autonomous cycling", control.cycling, 0.1),
        Procedure("C12", "Load Up", control.load_up, 0.1),
        Procedure("M1", "Data refresh time", monitoring.refresh_time, 0.1),
        Procedure("M2", "Customer override", monitoring.override, 3, needs_hands=True),
        Procedure("M3", "Operational state", monitoring.operational_state, 0.2, hand_minutes=90),
        Procedure("M4", "Info request", monitoring.info, 0.1),
        Procedure("M5", "Commodity read", monitoring.commodity, 0.1),
    ),
    # M1 holds the heater to 1 s. The others allow more, so that one fault fails one test.
    state_lag=10,
)
