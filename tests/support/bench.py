"""Runs conformance tests on a simulated heater."""

from ucm_gateway import cta2045 as cta
from ucm_gateway.cli.conformance import SUITES
from ucm_gateway.cli.conformance_operator import Operator
from ucm_gateway.conformance.line import Line
from ucm_gateway.conformance.runner import Run
from ucm_gateway.simulation.lab import Lab
from ucm_gateway.simulation.water_heater import WaterHeater
from ucm_gateway.simulation.wire import Wire


def prepare(ids, make=WaterHeater, kind="resistance", attended=True, mixing_valve=True):
    """`ids` is a suite's name, or some of its ids. The run has its `lab` and `wire`."""
    name = ids if ids in SUITES else "ahri" if "." in ids else "epri"
    suite = SUITES[name]
    procedures = [p for p in suite.procedures if ids == name or p.id in ids.split()]
    lab = Lab(kind, make)
    lab.heater.standard = name
    wire = Wire(lab.heater)
    hands = lab if attended else Operator()  # a test's standard input is no terminal
    run = Run(suite, procedures, Line("the wire", opener=wire.open), hands, mixing_valve)
    run.lab, run.wire = lab, wire
    return run


async def results(ids, *arguments, **options):
    await (run := prepare(ids, *arguments, **options)).run()
    return {result.id: result for result in run.results}


async def result(id_, *arguments, **options):
    return (await results(id_, *arguments, **options))[id_]


def sent(result, *kinds):
    """The commands, in hex."""
    kinds = kinds or (cta.Shed, cta.CriticalPeak, cta.GridEmergency, cta.LoadUp, cta.EndShed)
    return [t.data.hex() for t in result.traffic if t.sent and isinstance(t.message, kinds)]
