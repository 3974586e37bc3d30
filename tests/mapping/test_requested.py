"""The standard report types, against sums done by hand."""

import pytest

from ucm_gateway.mapping import requested
from ucm_gateway.mapping.readings import Reading
from ucm_gateway.mapping.usage import Meter, usage
from ucm_gateway.openadr.models import ReportDescriptor
from ucm_gateway.openadr.timeline import Slot

VALUES = {
    "OperationalState": 2,
    "OverrideStatus": 0,
    "SetPoint1": 122,
    "SetPointUnits": 0,
    "DataSource": 1,
    "TotalEnergyCapacity": 8000,
    "PresentEnergyCapacity": 2000,
    "RatedPower": 4500,
}
# 1.2 kW for half an hour, then 3 kW.
READINGS = [
    Reading(
        600 * n, VALUES | {"ElectricPowerUsage": watts, "ElectricEnergyUsage": wh}, "critical_peak"
    )
    for n, (watts, wh) in enumerate(
        [
            (1200, 1000),
            (1200, 1200),
            (1200, 1400),
            (3000, 1600),
            (3000, 2100),
            (3000, 2600),
            (0, 3100),
        ]
    )
]
HOUR = Slot(4, 0, 3600)


def ask(kind, readings=READINGS, slot=HOUR, version="3.1", **fields):
    request = ReportDescriptor.read({"payloadType": kind} | fields)
    sources = {"r": requested.Source(readings, {}, 900)}
    return [
        dict(i.values)
        for i in requested.answer(request, sources, [slot], 3600, version).get("r", ())
    ]


@pytest.mark.parametrize(
    ("kind", "fields", "value"),
    [
        ("USAGE", {}, 2.1),
        ("DEMAND", {}, 2.1),
        ("DEMAND", {"readingType": "PEAK"}, 3),
        ("READING", {}, 3.1),
        ("OPERATING_STATE", {}, "RUNNING_CURTAILED"),
        ("SETPOINT", {}, 50),
        ("SETPOINT", {"units": "FAHRENHEIT"}, 122),
        ("SIMPLE_LEVEL", {}, 2),
        ("STORAGE_USABLE_CAPACITY", {}, 8),
        ("STORAGE_CHARGE_LEVEL", {}, 0.75),
        ("STORAGE_CHARGE_LEVEL", {"version": "3.0"}, 75),
        ("STORAGE_MAX_CHARGE_POWER", {}, 4.5),
        ("DATA_QUALITY", {}, "OK"),
    ],
)
def test_a_standard_type(kind, fields, value):
    assert ask(kind, **fields) == [{kind: value}]


def test_no_measurement_is_said_so_and_never_null():
    assert ask("USAGE", []) == [{"USAGE": 0, "DATA_QUALITY": "MISSING"}]
    assert ask("OPERATING_STATE", []) == [{"OPERATING_STATE": "ERROR"}]
    assert ask("SetPoint1", READINGS[:2]) == []


def test_following_a_power_level_is_not_normal_operation():
    following = [Reading(3000, {"OperationalState": 9})]
    assert ask("OPERATING_STATE", following) == [{"OPERATING_STATE": "RUNNING_CURTAILED"}]


def test_sub_intervals_give_each_reading():
    powers = ask("ElectricPowerUsage", reportIntervals="SUB_INTERVALS")
    assert [each["ElectricPowerUsage"] for each in powers] == [1200] * 3 + [3000] * 3


def test_a_forecast_carries_the_recent_mean_forward():
    (forecast,) = ask("USAGE", slot=Slot(0, 3600, 5400), historical=False)
    assert forecast == {"USAGE": 1.05, "DATA_QUALITY": "ESTIMATED"}


@pytest.mark.parametrize(
    ("counters", "wh", "metered"),
    [
        pytest.param([100, 300, 500, 700], 600, True, id="counts"),
        pytest.param([100, 100, 100, 600], 500, True, id="counts coarsely"),
        pytest.param([100, 100, 100, 100], 300, False, id="stands still"),
        pytest.param([None] * 4, 300, False, id="is absent"),
        pytest.param([900, 1100, 50, 250], 500, False, id="restarts"),
    ],
)
def test_usage_when_the_counter(counters, wh, metered):
    readings = [
        Reading(
            600 * n,
            {"ElectricPowerUsage": 600, "DataSource": 1}
            | ({"ElectricEnergyUsage": c} if c else {}),
        )
        for n, c in enumerate(counters)
    ]
    assert usage(readings, 0, 1800, 900) == (wh, 1800, metered)


def test_usage_is_shared_out_at_the_edges():
    assert usage(READINGS, 300, 2100, 900).wh == 100 + 400 + 250


@pytest.mark.parametrize(
    ("counters", "totals"),
    [
        pytest.param([100, 300, 500, 700], [0, 200, 400, 600], id="counts"),
        pytest.param([100, 100, 100, 450], [0, 100, 200, 350], id="counts coarsely"),
        pytest.param([None] * 4, [0, 100, 200, 300], id="is absent"),
        pytest.param([900, 1100, 50, 250], [0, 200, 300, 500], id="restarts"),
    ],
)
def test_the_running_total_when_the_counter(counters, totals):
    meter = Meter(None, 900)
    values = [{"ElectricPowerUsage": 600, "ElectricEnergyUsage": counter} for counter in counters]
    assert [meter.add(Reading(600 * n, each)) for n, each in enumerate(values)] == totals


def test_the_running_total_goes_on_after_a_restart():
    meter = Meter(Reading(0, {"EnergyTotal": 5000, "ElectricEnergyUsage": 100}), 900)
    assert meter.add(Reading(86400, {"ElectricEnergyUsage": 3100})) == 8000
