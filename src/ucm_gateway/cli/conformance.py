import asyncio
import signal
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import click

from ucm_gateway import cta2045 as cta
from ucm_gateway.conformance import ahri, epri
from ucm_gateway.conformance.line import Line
from ucm_gateway.conformance.results import Result, span
from ucm_gateway.conformance.runner import Procedure, Run, Suite
from ucm_gateway.simulation import virtual_time
from ucm_gateway.simulation.appliance import Standard
from ucm_gateway.simulation.defects import DEFECTS
from ucm_gateway.simulation.lab import Lab
from ucm_gateway.simulation.tank import HEATERS
from ucm_gateway.simulation.water_heater import WaterHeater
from ucm_gateway.simulation.wire import Wire

from .conformance_operator import Operator
from .conformance_output import Output
from .options import FILE, PORT, baud_option, defect_option, echo_option, json_option
from .output import tell

SUITES = {"epri": epri.SUITE, "ahri": ahri.SUITE}
_SAVE_EVERY = 600.0
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@click.command()
@click.argument("port", type=PORT, required=False)
@click.option(
    "--simulated",
    type=click.Choice(list(HEATERS)),
    help="Test a simulated water heater instead, in virtual time.",
)
@click.option("--suite", type=click.Choice(list(SUITES), case_sensitive=False), required=True)
@click.option("--only", metavar="IDS", multiple=True, help="Such as LL1,C7 or C.4.3,C.4.4.")
@click.option("--mixing-valve", is_flag=True, help="One is fitted, so Advanced Load Up is safe.")
@click.option("--report", type=FILE, help="Write HTML, or JUnit XML if the name ends in .xml.")
@defect_option
@json_option
@baud_option
@echo_option
def conformance(
    port: str | None,
    simulated: str | None,
    suite: Standard,
    only: Sequence[str],
    mixing_valve: bool,
    report: Path | None,
    defect: str | None,
    as_json: bool,
    baud: int,
    echo: bool,
) -> None:
    """Run EPRI's or AHRI's test procedures on the water heater on PORT.

    It asks at the terminal for what only hands can do, and with nobody there skips those tests.
    The heater is left in normal operation. The result is no certification.
    """
    if bool(port) == bool(simulated):
        raise click.UsageError("give one of PORT and --simulated.")
    if defect and not simulated:
        raise click.UsageError("--defect needs --simulated.")
    procedures = _choose(SUITES[suite], only)
    if port and not report:  # days of work are not to be lost with a terminal
        report = Path(time.strftime(f"conformance-{suite}-%Y%m%d-%H%M%S.html"))

    async def on_simulator(kind: str) -> Output:
        lab = Lab(kind, DEFECTS[defect] if defect else WaterHeater)
        lab.heater.standard = suite
        line = Line("the simulated wire", opener=Wire(lab.heater).open)
        run = Run(SUITES[suite], procedures, line, lab, mixing_valve=True)
        fault = f" with the defect {defect}" if defect else ""
        output = Output(run, f"a simulated {kind} heater{fault}, in virtual time", report, as_json)
        run.on_result = output.show
        await run.run()
        return output

    async def on_port(port: str) -> Output:
        operator, line = Operator(), Line(port, baud=baud, echo=echo)
        try:
            await line.open()
        except cta.PortError as error:
            raise click.ClickException(str(error)) from None
        # What takes an hour and needs nobody comes last, so that the operator can go home.
        order = sorted(procedures, key=lambda p: p.minutes > 60 and not p.needs_hands)
        output = Output(
            Run(SUITES[suite], order, line, operator, mixing_valve), port, report, as_json
        )
        await _attend(output, operator)
        return output

    output = asyncio.run(on_port(port)) if port else virtual_time.run(on_simulator(str(simulated)))
    output.finish()
    if not output.all_is_well:
        raise click.exceptions.Exit(1)


def _choose(suite: Suite, only: Sequence[str]) -> list[Procedure]:
    ids = [procedure.id for procedure in suite.procedures]
    wanted = [
        word.removeprefix("REQ.") for word in " ".join(only).upper().replace(",", " ").split()
    ]
    unknown = [word for word in wanted if word not in ids]
    if unknown or (only and not wanted):
        what = f"there is no test {unknown[0]}" if unknown else "it names no test"
        raise click.UsageError(f"--only: {what}. This suite has {', '.join(ids)}.")
    return [procedure for procedure in suite.procedures if not only or procedure.id in wanted]


async def _attend(output: Output, operator: Operator) -> None:
    """Runs in real time, saying what it does and saving as it goes."""
    run = output.run

    def show(result: Result) -> None:
        output.save()
        output.show(result, even_with_json=True)

    run.on_start = lambda p: tell(f"{p.id} {p.title}: about {span(run.seconds(p))}")
    run.on_result = show
    if sys.stderr.isatty():
        run.on_step = lambda step: tell(f"  {time.strftime('%H:%M:%S')}  {step}")
    seconds = sum(map(run.seconds, run.procedures))
    tell(f"This takes about {span(seconds)}. Results are saved as they come, in {output.path}.")
    if operator.present:
        tell("Answer skip to a question that you cannot act on. Ctrl-C stops the run safely.")
    else:
        tell("Nobody is at the terminal, so what needs hands is skipped.")

    def stop() -> None:
        for number in signals:  # a second one must not cut the End Shed short
            loop.add_signal_handler(number, tell, "Returning the heater to normal first.")
        running.cancel()

    loop, running = asyncio.get_running_loop(), asyncio.create_task(run.run())
    signals = [n for n in _SIGNALS if signal.getsignal(n) != signal.SIG_IGN]  # nohup's stays so
    for number in signals:
        loop.add_signal_handler(number, stop)
    while not (await asyncio.wait([running], timeout=_SAVE_EVERY))[0]:
        await asyncio.to_thread(output.save)
    if not run.left_normal:
        output.warnings.append("the heater does not say that it is back to normal: see its panel")
    output.warnings += [f"still to do: {action}" for action in operator.left_to_undo]
    output.save()
    if running.cancelled():
        output.finish()
        raise click.Abort
    running.result()
