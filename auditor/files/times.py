"""Turns arrivals and departures into steps of the length that `--step` gives."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

from auditor.common.errors import AuditError
from auditor.common.numbers import LARGEST_NUMBER
from auditor.files.amounts import parse_number
from auditor.files.sheet import Sheet, snake_case
from auditor.files.timestamps import (
    NUMERIC_DATE,
    find_date_order,
    parse_compact_clock,
    parse_compact_date,
    parse_timestamp,
)
from auditor.model.options import Options

_MINUTE = 60
_HOUR = 60 * _MINUTE
_DAY = 24 * _HOUR
_SECONDS_IN: dict[str, Fraction | int] = {
    **dict.fromkeys(("ns", "nanosecond"), Fraction(1, 10**9)),
    **dict.fromkeys(("us", "μs", "microsecond"), Fraction(1, 10**6)),
    **dict.fromkeys(("ms", "msec", "millisecond"), Fraction(1, 10**3)),
    **dict.fromkeys(("s", "sec", "second"), 1),
    **dict.fromkeys(("m", "min", "minute"), _MINUTE),
    **dict.fromkeys(("h", "hr", "hour"), _HOUR),
    **dict.fromkeys(("d", "day"), _DAY),
    **dict.fromkeys(("w", "week"), 7 * _DAY),
}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LEAST_UNIX_TIME = 10**8  # seconds, in 1973; a smaller number is more likely a duration
# A Unix time's size tells its unit: nanoseconds, microseconds, milliseconds or seconds.
_UNIX_TICKS_PER_SECOND = (10**9, 10**6, 10**3, 1)
_MOST_DAYS = 80_000  # a spreadsheet's dates reach that in 2119
_LEAST_SERIAL_DATE = 20_000  # days, in 1954; a smaller number is more likely a duration
_ROUNDED_PLACES = 5  # a time with so many decimals was rounded from a longer one; a shorter one is meant as it stands
_ROUNDED_SERIAL_PLACES = 4  # the same for a spreadsheet's date, which a narrow column cuts shorter
_SPREADSHEET_NOISE = Fraction(1, 2000)  # seconds; spreadsheets keep milliseconds, and the rest is float arithmetic
_NOT_A_TIME = "is not a number or a time such as 2024-05-31 14:30:00"

# How a time was written, in words for the user, and its value: in seconds, unless `--step` has no unit.
_Time = tuple[str, Fraction]


def read_times(sheet: Sheet, columns: Sequence[int], options: Options, mark: str) -> list[list[Fraction | None]]:
    """Return each column's times, in steps from an arbitrary zero. Only for use with `--step`."""
    reader = _TimeReader(sheet, columns, options, mark)
    times = [reader.read_column(column) for column in columns]
    read_as = " and ".join(f"numbers in {form}" if form in _SECONDS_IN else form for form in reader.forms) or "blank"
    sheet.notes.append(
        f"Times were read as {read_as} and cut into steps of {options.step}; step 1 holds each market's first arrival."
    )
    return times


class _TimeReader:
    """Reads a sheet's columns of times, and checks that they all count from the same zero."""

    def __init__(self, sheet: Sheet, columns: Sequence[int], options: Options, mark: str) -> None:
        self._sheet = sheet
        self._mark = mark
        self._step, self._step_has_unit = _parse_step(options.step or "")
        self._date_order = options.dates or find_date_order(sheet, columns)
        self.forms: list[str] = []  # the ways in which the times so far were written

    def read_column(self, column: int) -> list[Fraction | None]:
        """Return each row's time in steps, or `None` where the cell is blank or rejected."""
        sheet = self._sheet
        cells = sheet.cells(column)
        numeric_cells = [cell for cell in cells if parse_number(cell, self._mark) is not None]
        unit = _unit_in(sheet.columns[column])
        parse_compact = self._compact_parser(numeric_cells, unit)
        steps: list[Fraction | None] = []
        causes = {}
        for row, cell in enumerate(cells):
            compact = parse_compact(cell) if parse_compact and cell is not None else None
            time = _since_epoch(compact) if compact else self._parse(cell, unit)
            if time is None:
                steps.append(None)
                if cell is not None:
                    causes[row] = f"{cell!r:.60} {_NOT_A_TIME}", f"the time {_NOT_A_TIME}"
                continue
            form, value = time
            steps.append(value / self._step)
            if form not in self.forms:
                self._add_form(form, row, column)
            if compact and not self._step_has_unit:
                raise sheet.error(row, column, f"{cell} is a date or a time, so --step needs a unit, as in 1m or 1d")
        sheet.reject_cells(column, causes, "no row has one, so this may be the wrong column")
        if self._step_has_unit and numeric_cells and not unit and "days" in self.forms:
            self._check_days(column, numeric_cells)
        return steps

    def _compact_parser(self, numeric_cells: list[Any], unit: str | None) -> Callable[[Any], datetime | None] | None:
        """Return a parser if all of a column's numbers are dates such as 20260130, or times such as 115900."""
        if all(map(parse_compact_date, numeric_cells)):
            return parse_compact_date
        if unit or not self._step_has_unit:
            return None
        cannot_be_days = any(re.fullmatch(r"[012]\d{5}", str(cell)) for cell in numeric_cells)
        if cannot_be_days and all(map(parse_compact_clock, numeric_cells)):
            return parse_compact_clock
        return None

    def _parse(self, cell: Any, unit: str | None) -> _Time | None:
        is_date = isinstance(cell, str) and NUMERIC_DATE.fullmatch(cell)
        number = None if is_date else parse_number(cell, self._mark)
        if number is None:
            stamp = parse_timestamp(cell, self._date_order) or parse_compact_date(cell)
            return _since_epoch(stamp) if stamp else None
        if not abs(number) < LARGEST_NUMBER:  # true of NaN too
            return None
        # So that 0.3 is three steps of 0.1, and nanoseconds keep their last digits.
        exact = Fraction(int(cell)) if isinstance(cell, str) and cell.isdecimal() else Fraction(repr(number))
        if not self._step_has_unit:
            return "plain numbers", self._unrounded(exact, number, 1)
        if unit and (_SECONDS_IN[unit] < _MINUTE or number < _LEAST_UNIX_TIME):
            return unit, self._unrounded(exact, number, _SECONDS_IN[unit])
        for ticks in _UNIX_TICKS_PER_SECOND:
            if number >= _LEAST_UNIX_TIME * ticks:
                return "Unix time", exact / ticks
        return "days", self._unrounded(exact, number, _DAY)  # as spreadsheets count

    def _unrounded(self, exact: Fraction, number: float, unit: Fraction | int) -> Fraction:
        """Return a number of units as a time, or the start of the next step if it is that start, rounded down.

        08:00 is a third of a day, and 0.3333333333 is just before it.
        """
        time = exact * unit
        places = -int(Decimal(repr(number)).as_tuple().exponent)
        is_serial_date = unit == _DAY and number >= _LEAST_SERIAL_DATE
        if places < (_ROUNDED_SERIAL_PLACES if is_serial_date else _ROUNDED_PLACES):
            return time
        rounding = Fraction(unit) / 10**places / 2
        if unit == _DAY:
            rounding = max(rounding, _SPREADSHEET_NOISE)
        next_start = math.ceil(time / self._step) * self._step
        return next_start if next_start - time <= rounding < self._step / 2 else time

    def _add_form(self, form: str, row: int, column: int) -> None:
        """Record a new way to write a time. Durations in different units can be compared, but no other two forms."""
        self.forms.append(form)
        all_durations = all(seen in _SECONDS_IN or seen == "days" for seen in self.forms)
        if len(self.forms) > 1 and not all_durations:
            raise self._sheet.error(row, column, f"the times mix {' and '.join(self.forms)}")

    def _check_days(self, column: int, numeric_cells: list[Any]) -> None:
        """Raise `AuditError` if numbers that were taken for days are too large, or too coarse for the step."""
        numbers = [parse_number(cell, self._mark) or 0 for cell in numeric_cells]
        whole_days = all(number % 1 == 0 for number in numbers) and len(set(numbers)) > 1
        if max(numbers) > _MOST_DAYS or (whole_days and self._step < _HOUR):
            raise AuditError(
                f"{self._sheet.origin}: {self._sheet.label(column)}: "
                "these numbers have no unit, and do not look like days; "
                "give --step in their own unit, as in --step 90, or put it in the header, as in 'time (s)'"
            )


def _parse_step(step: str) -> tuple[Fraction, bool]:
    """Return the length of a step, and whether it has a unit. If it has one, the length is in seconds."""
    if match := re.fullmatch(r"(\d+/[1-9]\d*|\d*\.?\d+(?:e-?\d{1,2})?)?\s*([a-z]*)", step.strip().lower()):
        number, word = match.groups()
        length = Fraction(number or 1)
        if length and (unit := _known_unit(word)):
            return length * _SECONDS_IN[unit], True
        if length and number and not word:
            return length, False
    raise AuditError(f"--step must be a length above 0, such as 0.25, 1/24, 90s, 5m, 1h or 1d, not {step!r}")


def _unit_in(header: str) -> str | None:
    """Return the unit that a header names, as "arrival (s)", "time [in ms]" and "wait_minutes" do."""
    if bracket := re.search(r"[(\[](?:in )?(.*)[)\]]\s*$", header):
        return _known_unit(snake_case(bracket[1]))
    return _known_unit(snake_case(header).split("_")[-1])


def _known_unit(word: str) -> str | None:
    return next((unit for unit in (word, word.removesuffix("s")) if unit in _SECONDS_IN), None)


def _since_epoch(stamp: datetime) -> _Time:
    since = stamp.replace(tzinfo=stamp.tzinfo or UTC) - _EPOCH
    form = "timestamps with a zone" if stamp.tzinfo else "timestamps"
    return form, since.days * _DAY + since.seconds + Fraction(since.microseconds, 10**6)
