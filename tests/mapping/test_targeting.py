"""T2 to T5. T1, the program, is tested with the poller."""

import pytest

from tests.mapping.scene import device, event, plan
from ucm_gateway.openadr.models import Target
from ucm_gateway.openadr.registration import Registration

RESOURCE = "feeder.12:Water_Heater_Heat_Pump:garage"
REGISTRATION = Registration(
    "ven-id-7",
    (Target("REGION", ("west",)), Target("", ("granted-ven",))),
    {RESOURCE: (Target("", ("granted-resource",)),), "other": (Target("", ("not-ours",)),)},
)
GARAGE = device(
    groups=("pilot a",), targets={"service_area": ("north",)}, registrations={"vtn": REGISTRATION}
)


def reaches(targets, on=GARAGE):
    if isinstance(targets, dict):
        targets = [{"type": kind, "values": values} for kind, values in targets.items()]
    return bool(plan(event("SIMPLE", 1, targets=targets, eventName="east"), on=on))


LABELS = [
    pytest.param("VEN_NAME", "house-17", id="T2-name"),
    pytest.param("VEN_NAME", "ven-id-7", id="T2-id"),
    pytest.param("POWER_SERVICE_LOCATION", "feeder.12", id="T3-location"),
    pytest.param("party_id", "feeder.12", id="T3-party"),
    pytest.param("GROUP", "Water_Heater_Heat_Pump", id="T4-type"),
    pytest.param("GROUP", "water heater - heat pump", id="T4-type-respelt"),
    pytest.param("GROUP", "pilot a", id="T4-group"),
    pytest.param("RESOURCE_NAME", RESOURCE, id="T5-id"),
    pytest.param("RESOURCE_NAME", "feeder.12:water heater heat pump:garage", id="T5-id-respelt"),
    pytest.param("RESOURCE_NAME", "garage", id="T5-name"),
    pytest.param("PROGRAM_NAME", "summer peak", id="program"),
    pytest.param("SERVICE_AREA", "north", id="own-targets"),
    pytest.param("REGION", "west", id="granted"),
]


@pytest.mark.parametrize(("kind", "value"), LABELS)
def test_3_0(kind, value):
    assert reaches({kind: ["other", value]})
    assert not reaches({kind: [value + "x"]})
    assert not reaches({"OTHER_TYPE": [value]})


@pytest.mark.parametrize(("kind", "value"), LABELS)
def test_3_1(kind, value):
    assert reaches(["other", value])
    assert not reaches([value + "x"])


@pytest.mark.parametrize(
    ("targets", "expected"),
    [
        ([], True),
        (None, True),
        ({"PARTY_ID": ["feeder.12"], "GROUP": ["pilot a"]}, True),
        ({"PARTY_ID": ["feeder.12"], "GROUP": ["pilot b"]}, False),
        ({"GROUP": ["pilot b"], "RESOURCE_NAME": [RESOURCE]}, True),
        ({"GROUP": ["pilot b"], "RESOURCE_NAME": ["garage"]}, False),
        ({"GROUP": []}, False),
        ({"GROUP": ["pilot-a"]}, False),
        ({"EVENT_NAME": ["east"]}, True),
        ({"EVENT_NAME": ["west"]}, False),
        (["east"], False),
        (["feeder.12:Water_Heater_Heat_Pump"], True),
        (["feeder.13:Water_Heater_Heat_Pump"], False),
        (["feeder.12:Water_Heater_Electric"], False),
        (["feeder-12-Water_Heater_Heat_Pump"], True),
        (["feeder-12-Water_Heater_Heat_Pump-garage"], True),
        (["pilot-a"], True),
        (["summer-peak"], True),
        (["granted-ven"], True),
        (["granted-resource"], True),
        (["not-ours"], False),
        (["Garage"], False),
    ],
    ids=str,
)
def test_combinations(targets, expected):
    assert reaches(targets) == expected


def test_T2_what_one_vtn_granted_means_nothing_on_another():
    assert not reaches(["ven-id-7", "granted-ven"], device(registrations={"other": REGISTRATION}))


def test_T4_a_charger_with_the_guides_suffix_and_a_type_without_a_name():
    charger = device("Electric_Vehicle_Supply_Equipment_Level_2")
    assert reaches({"GROUP": ["Electric Vehicle Supply Equipment Level 2 (SAE_J1772)"]}, charger)
    assert reaches({"GROUP": ["x-800a"]}, device("x-800A"))
