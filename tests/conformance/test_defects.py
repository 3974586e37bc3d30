"""Every test catches a defect, at the step that is there for it."""

import pytest

from tests.support.bench import result
from ucm_gateway.cli.conformance import SUITES
from ucm_gateway.simulation.defects import DEFECTS

CATCHES = [
    ("LL1", "silent", "saw no answer"),
    ("LL1", "babbles", "saw noise and no answer"),
    ("LL1", "acks-early", "saw 15 ms"),
    ("LL1", "acks-late", "saw 250 ms"),
    ("LL2", "drops-bad-frames", "code 2"),
    ("LL3", "small-payload", "saw 32 bytes"),
    ("LL4", "denies-intermediate", "intermediate DR"),
    ("C1", "never-times-out", "step 6"),
    ("C2", "remembers-event", "step 4"),
    ("C3", "no-application-ack", "a link ACK, and no reply"),
    ("C4", "acks-anything", "step 1"),
    ("C5", "ignores-heartbeat", "step 5"),
    ("C6", "ignores-end-shed", "after shed and end_shed"),
    ("C7", "ignores-shed", "step 4"),
    ("C7", "heats-in-shed", "read the meter"),
    ("C8", "heats-in-critical-peak", "read the meter"),
    ("C9", "heats-in-emergency", "read the meter"),
    ("C10", "inverts-price", "step 6"),
    ("C11", "keeps-cycling", "step 6"),
    ("C12", "ignores-load-up", "step 4"),
    ("M1", "answers-late", "a reply after 1.5"),
    ("M1", "stale-state", "step 4"),
    ("M2", "silent-override", "step 5"),
    ("M2", "obeys-under-override", "step 8"),
    ("M3", "always-running", "saw 0 W"),
    ("M4", "no-serial-number", "serial"),
    ("M4", "wrong-type", "Water_Heater_Gas"),
    ("M5", "no-take", "code 7"),
    ("C.4.1", "revision-a", "saw 'A'"),
    ("C.4.3", "silent-override", "step 5"),
    ("C.4.3", "obeys-under-override", "step 8"),
    ("C.4.4", "ignores-heartbeat", "step 8"),
    ("C.4.4", "drops-timed-events", "step 15"),
    ("C.4.5.1", "idles-in-load-up", "step 16"),
    ("C.4.5.1", "overheats-in-shed", "the energy used in the Shed"),
    ("C.4.5.1", "no-take", "step 5"),
    ("C.4.5.1A", "idles-in-advanced-load-up", "step 16"),
    ("C.4.5.2", "heats-in-critical-peak", "element from step 5"),
    ("C.4.5.2", "heats-in-emergency", "the energy used since step 8"),
    ("C.4.6", "constant-power", "C.4.6.5"),
    ("C.4.6", "wrong-type", "C.4.6.1"),
    ("C.5.1", "inverted-take", "more as the tank cools"),
    ("C.5.2", "zero-total", "saw 0 Wh"),
]


@pytest.mark.parametrize("kind", ["resistance", "heat-pump"])
@pytest.mark.parametrize(("id_", "defect", "evidence"), CATCHES)
async def test_it_is_caught(id_, defect, evidence, kind):
    found = await result(id_, DEFECTS[defect], kind)
    assert found.verdict == "fail"
    assert evidence in found.detail
    assert found.steps[-1].ok is False


def test_no_test_and_no_defect_is_left_out():
    ids, defects, _ = map(set, zip(*CATCHES, strict=True))
    assert ids == {procedure.id for suite in SUITES.values() for procedure in suite.procedures}
    assert defects == set(DEFECTS)
