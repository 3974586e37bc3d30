"""CSV as spreadsheets and people write it: any delimiter, title rows, and many spellings."""

import csv
import io
import re
from collections import Counter
from datetime import datetime, tzinfo
from typing import NamedTuple

from ucm_gateway.openadr.times import to_datetime

from .cells import decimal_mark, is_number, is_value, parse_number, parse_time, unit_of
from .text import InputError


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    source: str
    title: str
    """Whatever stands above the header."""
    header: list[str]
    """Empty if the file has none."""
    rows: list[Row]
    """At least one, and all as wide as the header."""
    delimiter: str

    def error(self, row: Row, problem: str) -> InputError:
        return InputError(f"{self.source}, line {row.line}: {problem}")

    def columns(self, pattern: str) -> list[int]:
        return [n for n, name in enumerate(self.header) if re.search(pattern, name, re.IGNORECASE)]

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def numbers(self, column: int) -> list[float]:
        """The whole column settles whether a comma is a decimal mark."""
        cells = self.cells(column)
        marks = set(filter(None, map(decimal_mark, cells)))
        usual = marks.pop() if len(marks) == 1 else None
        unit = next(filter(None, map(unit_of, cells)), "")
        numbers = []
        for row, cell in zip(self.rows, cells, strict=True):
            mark = decimal_mark(cell) or usual
            doubtful = "," in cell or ("." in cell and self.delimiter == ";")
            if not mark and doubtful and is_number(cell):
                raise self.error(row, f"{cell!r} could be decimals or thousands: add a digit")
            if unit_of(cell) not in ("", unit):
                raise self.error(row, f"{cell!r} is not in {unit}, as the rows above are")
            try:
                numbers.append(parse_number(cell, mark or "."))
            except ValueError:
                problem = f"{cell!r} is not a number" if cell else "a value is missing"
                raise self.error(row, problem) from None
        return numbers

    def times(self, column: int) -> list[datetime]:
        """Naive unless the file gives a zone. The whole column settles day and month."""
        first = self.rows[0].cells[column]
        readings = [self._read_times(column, day_first=False)]
        if any(re.match(r"\D*\d\d?[./-]\d\d?[./-]", cell) for cell in self.cells(column)):
            # With points, the day always comes first.
            dotted = re.match(r"\D*\d\d?\.", first)
            readings = [*([] if dotted else readings), self._read_times(column, day_first=True)]
        if (read := max(map(len, readings))) < len(self.rows):
            row = self.rows[read]
            problem = f"{row.cells[column]!r} is not a date and time such as 2027-07-01 16:00"
            raise self.error(row, problem)
        # Days that follow one another are more likely than the same day of months that do.
        readings = sorted((each for each in readings if len(each) == read), key=_days)
        times, other = readings[0], readings[-1]
        if times != other and _days(times) * 10 >= _days(other):
            row = next(r for r, a, b in zip(self.rows, times, other, strict=True) if a != b)
            problem = "could be day/month or month/day: write it as 2027-07-01"
            raise self.error(row, f"{row.cells[column]!r} {problem}")
        if len({time.utcoffset() for time in times}) > 2:  # 16:00-17:00 reads as a time and zone
            raise self.error(self.rows[0], f"{first!r} seems to be a range: give only its start")
        return times

    def instants(self, times: list[datetime], zone: tzinfo) -> list[float]:
        """Unix seconds for a time from each row. Those without a zone are in `zone`."""
        order = -1 if times[0].replace(tzinfo=None) > times[-1].replace(tzinfo=None) else 1
        instants, seen = [], set()
        for row, time in zip(self.rows[::order], times[::order], strict=True):
            # When the clocks go back, an hour comes twice.
            local = time if time.tzinfo else time.replace(tzinfo=zone, fold=int(time in seen))
            seen.add(time)
            if to_datetime(local.timestamp()).astimezone(local.tzinfo).time() != local.time():
                problem = "where the clocks go forward: name another zone, such as Etc/GMT+8"
                raise self.error(row, f"{time} does not exist in {zone}, {problem}")
            instants.append(local.timestamp())
        return instants[::order]

    def _read_times(self, column: int, day_first: bool) -> list[datetime]:
        """As far as they can be read."""
        times = []
        for cell in self.cells(column):
            try:
                times.append(parse_time(cell, day_first))
            except (ValueError, OverflowError):
                break
        return times


def read_table(text: str, source: str) -> Table:
    delimiter, all_rows = _split(text, source)
    rows = [row for row in all_rows if not row.cells[0].startswith("#")]
    widths = Counter(len(row.cells) for row in rows[:200] if _has_value(row))
    if not widths:
        raise InputError(f"{source} has no rows of plain numbers, such as 16:00,0.58")
    width = widths.most_common(1)[0][0]
    # A title may hold a date or a number too. A bad first row must not pass for the header.
    sound = (n for n, row in enumerate(rows) if sum(map(is_value, row.cells)) >= min(width, 2))
    first = next(sound, None)
    if first is None:
        first = next(n for n, row in enumerate(rows) if _has_value(row))
    while first and _has_value(rows[first - 1]):
        first -= 1
    above = [row.cells for row in all_rows if row.line < rows[first].line]
    header = rows[first - 1].cells if first and len(rows[first - 1].cells) >= min(width, 2) else []
    title = " ".join(cell for cells in above if cells is not header for cell in cells)
    table = Table(source, title, header, [], delimiter)
    width = len(header) or width
    for row in rows[first:]:
        if len(row.cells) > width:
            hint = ". With decimal commas, separate by semicolons" if delimiter == "," else ""
            raise table.error(row, f"it has {len(row.cells)} fields, not {width}{hint}")
        if row.cells != header:  # files joined end to end repeat it
            table.rows.append(Row(row.line, (row.cells + [""] * width)[:width]))
    return table


def _split(text: str, source: str) -> tuple[str, list[Row]]:
    """The delimiter, and the rows that hold anything, without empty cells at their ends."""
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE):
        delimiter, text = declared[1], text[len(lines[0]) :]
    else:
        data = [line for line in lines[:200] if re.search(r"\d", line)]
        often = (d for d in "\t;|" if sum(d in line for line in data) > len(data) / 2)
        delimiter = next(often, ",")
    rows = []
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        for fields in reader:
            cells = [field.strip() for field in fields]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(reader.line_num, cells))
    except (csv.Error, ValueError) as error:
        raise InputError(f"{source} is not CSV: {error}") from None
    return delimiter, rows


def _has_value(row: Row) -> bool:
    return any(map(is_value, row.cells))


def _days(times: list[datetime]) -> int:
    days = [time.toordinal() for time in times]
    return max(days) - min(days)
