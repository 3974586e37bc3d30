from ucm_gateway.cta2045 import OperatingState


def test_the_families_of_operating_states():
    states = [OperatingState(code) for code in range(256)]
    assert [state for state in states if state.is_normal] == [0, 1]
    assert [state for state in states if state.is_opted_out] == [11, 12]
    assert [state for state in states if state.is_running] == [1, 2, 3, 7, 12, 13]
