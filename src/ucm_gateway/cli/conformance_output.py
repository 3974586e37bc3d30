"""Prints each result of a conformance run, and keeps its report up to date."""

import threading
import time
from importlib.metadata import version
from pathlib import Path

from ucm_gateway import cta2045 as cta
from ucm_gateway.conformance.report import Report
from ucm_gateway.conformance.results import Result, Verdict, tally
from ucm_gateway.conformance.runner import Run
from ucm_gateway.files.text import InputError
from ucm_gateway.files.writing import cannot_write, replace_file

from .output import print_json, say, tell, warn

_JSON_KEYS = ("id", "title", "verdict", "detail", "figures")


class Output:
    """Raises InputError at once if the report cannot be written."""

    def __init__(self, run: Run, subject: str, path: Path | None, as_json: bool) -> None:
        self.run, self.path, self._as_json = run, path, as_json
        self._saving = threading.Lock()
        self._facts = {
            "Tested": subject,
            "Begun": time.strftime("%Y-%m-%d %H:%M:%S %z"),
            "Bench": f"ucm-gateway {version('ucm-gateway')}",
        }
        self.warnings: list[str] = []
        """What is still wrong with the heater, now that the run is over."""
        self.unsaved = ""
        """Why the last save failed."""
        self.save()
        if self.unsaved:
            raise InputError(f"{self.unsaved}. Choose another file with --report")

    def show(self, result: Result, even_with_json: bool = False) -> None:
        width = max(len(result.id) for result in self.run.results)
        line = f"{result.id:{width}}  {result.verdict:11}  {result.title}: {result.detail}"
        if not self._as_json:
            say(line)
        elif even_with_json:
            tell(line)

    def save(self) -> None:
        if not self.path:
            return
        run = self.run
        with self._saving:
            facts = self._facts | ({"It says": _identity(run.info)} if run.info else {})
            if self.warnings:
                facts["Warning"] = "; ".join(self.warnings)
            report = Report(run.suite.title, facts, run.results)
            try:
                is_xml = self.path.suffix.lower() == ".xml"
                replace_file(self.path, report.junit() if is_xml else report.html())
                self.unsaved = ""
            except OSError as error:
                self.unsaved = cannot_write(self.path, error)

    def finish(self) -> None:
        self.save()
        results = self.run.results
        if self._as_json:
            listed = [{key: getattr(result, key) for key in _JSON_KEYS} for result in results]
            print_json({"results": listed, "warnings": self.warnings})
        else:
            say()
            say(f"{tally(results)}. This is no certification.")
        for warning in filter(None, (*self.warnings, self.unsaved)):
            warn(warning)

    @property
    def all_is_well(self) -> bool:
        failed = any(result.verdict == Verdict.FAIL for result in self.run.results)
        return not (failed or self.warnings or self.unsaved)


def _identity(info: cta.InfoReply) -> str:
    parts = (
        cta.device_type_name(info.device_type or 0),
        f"vendor 0x{info.vendor or 0:04x}",
        info.model and f"model {info.model}",
        info.serial and f"serial number {info.serial}",
    )
    return ", ".join(filter(None, parts))
