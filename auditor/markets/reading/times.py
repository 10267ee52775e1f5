"""Arrivals and departures: steps as they are, or timestamps and fractional times turned into steps."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from fractions import Fraction
from typing import Any

from auditor.common.errors import AuditError
from auditor.markets.reading.amounts import parse_number
from auditor.markets.reading.sheet import Sheet
from auditor.model.options import Options

_SECONDS: dict[str, Fraction | int] = {
    "ms": Fraction(1, 1000),
    "s": 1,
    "sec": 1,
    "m": 60,
    "min": 60,
    "h": 3600,
    "d": 86400,
    "w": 604800,
}
_SECONDS |= {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800}
_DATE = re.compile(r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4})\.?(?:[T ,]+(.*))?")
_CLOCK = re.compile(
    r"(\d{1,2})(:\d\d(?::\d\d(?:[.,]\d+)?)?)\s*([AP]M)?\s*(Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?", re.IGNORECASE
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAMED_MONTH = re.compile(
    rf"(?:(\d\d?)[ -])?({'|'.join(_MONTHS)})[a-z]*\.?[ -](?:(\d\d?),? )?(\d{{4}})(.*)", re.IGNORECASE
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNIX_SECONDS, _UNIX_MILLISECONDS = 10**8, 10**11  # numbers this large are no count of days


def read_times(sheet: Sheet, columns: Sequence[int], options: Options, mark: str) -> list[list[Fraction | None]]:
    """Each column's times, in steps from an arbitrary zero. Only for use with `--step`."""
    length, seconds = _step_length(options.step or "")
    order = options.dates or _date_order(sheet, columns)
    kinds: dict[str, None] = {}
    result: list[list[Fraction | None]] = [[] for _ in columns]
    for column, times in zip(columns, result, strict=True):
        for row, cell in enumerate(sheet.cells(column)):
            if cell is None:
                times.append(None)
                continue
            kind, moment = _moment(cell, mark, order, seconds is not None)
            if moment is None:
                raise sheet.error(row, column, f"{cell!r:.60} is not a number or a time such as 2024-05-31 14:30:00")
            kinds[kind] = None
            if len(kinds) > 1:
                raise sheet.error(row, column, f"the times mix {' and '.join(kinds)}")
            times.append(moment / (length * (seconds or 1)))
    sheet.notes.append(
        f"Times were read as {next(iter(kinds), 'blank')} and cut into steps of {options.step}; "
        "step 1 holds each market's first arrival."
    )
    return result


def _step_length(step: str) -> tuple[Fraction, Fraction | int | None]:
    match = re.fullmatch(r"(\d+/[1-9]\d*|\d*\.?\d+(?:e-?\d{1,2})?)?\s*([a-z]*)", step.strip().lower())
    unit = match and (_SECONDS.get(match[2]) or _SECONDS.get(match[2].removesuffix("s")))
    if not match or not (unit or (match[1] and not match[2])) or not Fraction(match[1] or 1):
        raise AuditError(f"--step must be a length above 0, such as 0.25, 1/24, 90s, 5m, 1h or 1d, not {step!r}")
    return Fraction(match[1] or 1), unit


def _moment(cell: Any, mark: str, order: str, in_seconds: bool) -> tuple[str, Fraction | None]:
    number = None if isinstance(cell, str) and _DATE.fullmatch(cell) else parse_number(cell, mark)
    if number is not None:
        if not math.isfinite(number):
            return "", None
        exact = Fraction(repr(number))  # so that 0.3 is three steps of 0.1
        if not in_seconds:
            return "plain numbers", exact
        if number >= _UNIX_SECONDS:
            return "Unix time", exact / (1000 if number >= _UNIX_MILLISECONDS else 1)
        return "days", exact * 86400
    stamp = timestamp(cell, order)
    if stamp is None:
        return "", None
    since = stamp.replace(tzinfo=stamp.tzinfo or UTC) - _EPOCH
    kind = "timestamps with a zone" if stamp.tzinfo else "timestamps"
    return kind, since.days * 86400 + since.seconds + Fraction(since.microseconds, 10**6)


def timestamp(cell: Any, order: str = "dmy") -> datetime | None:
    if not isinstance(cell, str):
        return None
    if named := _NAMED_MONTH.fullmatch(cell):
        cell = f"{named[4]}-{_MONTHS.index(named[2].lower()) + 1}-{named[1] or named[3]}{named[5]}"
    day, clock = "1970-01-01", cell
    if date := _DATE.fullmatch(cell):
        first, _, second, third, clock = date.groups("")
        parts = (
            (first, second, third)
            if len(first) == 4
            else (third, second, first)
            if order == "dmy"
            else (third, first, second)
        )
        day = f"{int(parts[0]) + 2000 * (len(parts[0]) <= 2):04}-{parts[1]:0>2}-{parts[2]:0>2}"
    time = _CLOCK.fullmatch(clock or "0:00")
    if time is None:
        return None
    hour = int(time[1]) % 12 + 12 * (time[3].upper() == "PM") if time[3] else int(time[1])
    zone = "Z" if (time[4] or "").isalpha() else time[4] or ""
    try:
        return datetime.fromisoformat(f"{day}T{hour:02}{time[2]}{zone}")
    except ValueError:
        return None


def _date_order(sheet: Sheet, columns: Sequence[int]) -> str:
    unsure = None
    for column in columns:
        for row, cell in enumerate(sheet.cells(column)):
            date = _DATE.fullmatch(cell) if isinstance(cell, str) else None
            if date and len(date[1]) <= 2:
                if int(date[1]) > 12 or date[2] == ".":
                    return "dmy"
                if int(date[3]) > 12:
                    return "mdy"
                unsure = unsure or ((row, column, cell) if int(date[1]) != int(date[3]) else None)
    if unsure:
        raise sheet.error(
            *unsure[:2], f"{unsure[2]!r} may start with the day or the month; say --dates dmy or --dates mdy"
        )
    return "dmy"
