"""The eight steps with which EPRI's Table 3-13 and AHRI's Table 3 both begin."""

from ucm_gateway import cta2045 as cta

from .bench import CURTAILED, MAXIMUM, Bench, States


async def override_a_shed(b: Bench, overridden: States) -> None:
    """AHRI has the two announcements in its Table 2."""
    await b.run_normally(1)
    await b.send(3, cta.Shed(MAXIMUM))
    await b.expect_state(4, CURTAILED)
    since = b.line.now
    await b.by_hand(5, "press override", b.hands.set_override(True))
    await b.expect_told(5, cta.CustomerOverride(1), since)
    await b.expect_state(6, overridden)
    since = b.line.now
    await b.send(7, cta.Shed(MAXIMUM))
    await b.expect_told(7, cta.CustomerOverride(1), since)
    await b.expect_state(8, overridden)
