"""Sections C.4.6, C.5.1 and C.5.2: what the heater said during Tables 6 and 7.

The standard has the two RMSDs worked out and sets them no limit. So a capacity fails only if it
is not what Table 1 defines.
"""

from ucm_gateway import cta2045 as cta

from ..bench import Bench
from ..identity import check_device_type
from ..results import Sample, Unsupported
from .equations import LoadShift, rmsd
from .load_shift import basic_record


async def readings(b: Bench) -> str:
    """C.4.6."""
    kind = await check_device_type(b, "C.4.6.1", await b.read("", cta.GetInfo(), cta.InfoReply))
    told = {step: reading.told for step, reading in (await basic_record(b)).readings.items()}
    heating = told[17].power or 0
    idle: dict[str, Sample] = {f"{step} of Table 6": told[step] for step in (5, 10, 13, 20, 30)}
    idle |= {f"{step} of Table 7": sample for step, sample in b.shared.get("table 7", {}).items()}
    for step, sample in idle.items():
        expected, ok = f"less than the load up's {heating} W", (sample.power or 0) < heating
        b.check("C.4.6.5", f"compare its power at step {step}", expected, f"{sample.power} W", ok)
    return f"{kind}; it told {heating} W while loading up, and less at {len(idle)} other steps"


async def present(b: Bench) -> str:
    """C.5.1."""
    found = []
    for name, record in await _records(b):
        pairs = {
            step: (record.available(step), (reading.told.take or 0) / 1000)
            for step, reading in record.readings.items()
        }
        found.append(_compare(b, name, "C.5.1.3", pairs))
        (_, fullest), *_, (_, emptiest) = sorted(pairs.values())
        seen = f"{fullest:.2f} kWh at its hottest and {emptiest:.2f} kWh at its coolest"
        expected = "more as the tank cools"
        b.check("Table 1", "compare what it says it can take", expected, seen, emptiest > fullest)
    return _summary(found)


async def total(b: Bench) -> str:
    """C.5.2."""
    if (await b.read_commodities("")).total is None:
        raise Unsupported("it does not tell its total capacity")
    found = []
    for name, record in await _records(b):
        for step, (told, *_) in record.readings.items():
            if not told.total or told.total < (told.take or 0):
                action = f"compare its total capacity at step {step}"
                expected = f"more than 0, and the present {told.take} Wh or more"
                b.fail("C.4.6.4", action, expected, f"{told.total} Wh")
        pairs = {
            step: (record.total, (reading.told.total or 0) / 1000)
            for step, reading in record.readings.items()
        }
        found.append(_compare(b, name, "C.5.2.3", pairs))
    return _summary(found)


async def _records(b: Bench) -> list[tuple[str, LoadShift]]:
    records = [("basic", await basic_record(b)), ("advanced", b.shared.get("advanced"))]
    return [(name, record) for name, record in records if record]


def _compare(b: Bench, name: str, section: str, pairs: dict[int, tuple[float, float]]) -> str:
    for step, (calculated, told) in pairs.items():
        seen = f"calculated {calculated:.3f} kWh, told {told:.3f} kWh"
        b.note(section, f"compare step {step} of the {name} load shift", seen)
    b.result.figures[f"{name}_rmsd_kwh"] = difference = round(rmsd(pairs.values()), 3)
    return f"{difference:.3f} kWh in the {name} load shift"


def _summary(found: list[str]) -> str:
    return f"RMSD {' and '.join(found)}; the standard sets no limit"
