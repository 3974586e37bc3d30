"""The report: one HTML file that needs nothing else, or JUnit XML."""

from typing import NamedTuple
from xml.etree.ElementTree import Element, indent, tostring

from .chart import chart
from .markup import element
from .results import DISCLAIMER, Result, Step, Traffic, Verdict, clock, span, tally

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1f2933; max-width: 68em; margin: 2em auto;
  padding: 0 1em; overflow-wrap: break-word }
h2 { margin-top: 2.2em; border-top: 1px solid #d5d9de; padding-top: 1em }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .3em .6em .3em 0;
  border-bottom: 1px solid #e6e4df }
.steps { table-layout: fixed; font-size: 14px }
.steps th:nth-child(-n+2) { width: 6.5em } .steps th:last-child { width: 3em }
.frames td { border: 0; padding: 0 }
summary { color: #52606d; font-size: 12px; cursor: pointer }
pre { font-size: 12px; margin: .3em 0 .8em; white-space: pre-wrap;
  word-break: break-all }
.notice { background: #fff4d6; padding: .7em 1em; border-radius: 6px }
.pass { color: #1b7a55 } .fail { color: #b02a1e } .unsupported, .skipped { color: #616e7c }
.pass, .fail, .unsupported, .skipped { font-weight: 600 }
svg { width: 100%; font-size: 11px; fill: #52606d } svg .title { font-weight: 600 }
svg path { fill: none; stroke-width: 1.5 } .grid { stroke: #e6e4df }
.power { stroke: #1663b0 } .take { stroke: #d9480f }
"""
_MARKS = {True: Verdict.PASS.value, False: Verdict.FAIL.value, None: ""}


class Report(NamedTuple):
    title: str
    facts: dict[str, str]
    """What was tested, where and when."""
    results: list[Result]

    def html(self) -> str:
        head = element(
            "head",
            element("meta", charset="utf-8"),
            element("meta", name="viewport", content="width=device-width, initial-scale=1"),
            element("title", self.title),
            element("style", _STYLE),
        )
        facts = (_row(element("b", name), value) for name, value in self.facts.items())
        summary = (
            _row(element("a", r.id, href=f"#{r.id}"), r.title, _verdict(r.verdict), r.detail)
            for r in self.results
        )
        body = element(
            "body",
            element("h1", self.title),
            element("p", DISCLAIMER, class_="notice"),
            element("table", *facts),
            element("h2", tally(self.results)),
            element("table", _row("Test", "Requirement", "Verdict", "Detail", cell="th"), *summary),
            *map(_section, self.results),
        )
        page = tostring(element("html", head, body, lang="en"), "unicode", method="html")
        return f"<!doctype html>\n{page}\n"

    def junit(self) -> str:
        verdicts = [result.verdict for result in self.results]
        facts = {**self.facts, "Notice": DISCLAIMER}
        counts = {
            "tests": len(verdicts),
            "failures": verdicts.count(Verdict.FAIL),
            "errors": 0,
            "skipped": verdicts.count(Verdict.SKIPPED) + verdicts.count(Verdict.UNSUPPORTED),
            "time": f"{sum(result.seconds for result in self.results):.3f}",
        }
        properties = (element("property", name=name, value=value) for name, value in facts.items())
        cases = (_test_case(self.title, result) for result in self.results)
        suite = element(
            "testsuite", element("properties", *properties), *cases, name=self.title, **counts
        )
        indent(root := element("testsuites", suite))
        return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, "unicode")}\n'


def _section(result: Result) -> Element:
    parts = [
        element("h2", f"{result.id} {result.title}: ", _verdict(result.verdict)),
        element("p", result.detail),
    ]
    for title, name in (("Reported power, W", "power"), ("Reported take, Wh", "take")):
        points = [(s.at, v) for s in result.samples if (v := getattr(s, name)) is not None]
        if points:
            parts.append(chart(title, points, result.seconds, name))
    if result.steps or result.traffic:
        rows = [_row("Time", "Step", "Action", "Expected", "Seen", "", cell="th")]
        for step, traffic in _with_traffic(result):
            if step:
                mark = _verdict(_MARKS[step.ok])
                at = clock(step.at).partition(".")[0]
                rows.append(_row(at, step.number, step.action, step.expected, step.seen, mark))
            if traffic:
                rows.append(_frames(traffic, unfolded=bool(step and step.ok is False)))
        parts.append(element("table", *rows, class_="steps"))
        parts.append(element("p", f"It took {span(result.seconds)}."))
    return element("section", *parts, id=result.id)


def _with_traffic(result: Result) -> list[tuple[Step | None, list[Traffic]]]:
    """Each step with the frames since the one before, and last the frames that follow them all."""
    ends = [*(step.frames for step in result.steps), len(result.traffic)]
    steps = [*result.steps, None]
    return [
        (step, result.traffic[start:end])
        for step, start, end in zip(steps, [0, *ends], ends, strict=False)
    ]


def _frames(traffic: list[Traffic], unfolded: bool) -> Element:
    details = element(
        "details",
        element("summary", f"{len(traffic)} frame{'s' * (len(traffic) > 1)}"),
        element("pre", "\n".join(map(_line, traffic))),
    )
    if unfolded and len(traffic) < 100:
        details.set("open", "")
    return element("tr", element("td", details, colspan=6), class_="frames")


def _line(traffic: Traffic) -> str:
    sender = "bench " if traffic.sent else "heater"
    return f"{clock(traffic.at)}  {sender}  {traffic.data.hex():16}  {traffic.meaning}"


def _row(*cells: Element | str, cell: str = "td") -> Element:
    return element("tr", *(element(cell, content) for content in cells))


def _verdict(verdict: str) -> Element:
    return element("span", verdict, class_=verdict)


def _test_case(suite: str, result: Result) -> Element:
    case = element(
        "testcase",
        classname=suite.partition(",")[0],
        name=f"{result.id} {result.title}",
        time=f"{result.seconds:.3f}",
    )
    if result.verdict == Verdict.FAIL:
        case.append(element("failure", result.detail, message=result.detail))
    elif result.verdict != Verdict.PASS:
        case.append(element("skipped", message=f"{result.verdict}: {result.detail}"))
    lines: list[str] = []
    for step, traffic in _with_traffic(result):
        lines += map(_line, traffic)
        if step:
            lines.append(f"{clock(step.at)}  {step}")
    case.append(element("system-out", "\n".join((*lines, result.detail))))
    return case
