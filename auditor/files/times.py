"""Arrivals and departures: steps as they are, or timestamps and fractional times turned into steps."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from fractions import Fraction
from typing import Any

from auditor.common.errors import AuditError
from auditor.files.amounts import parse_number
from auditor.files.sheet import Sheet, plain_name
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
_SECONDS |= {"hr": 3600, "msec": Fraction(1, 10**3), "millisecond": Fraction(1, 10**3), "ns": Fraction(1, 10**9)}
_SECONDS |= dict.fromkeys(("us", "μs", "microsecond"), Fraction(1, 10**6)) | {"nanosecond": Fraction(1, 10**9)}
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
_UNIX_UNITS = {10**17: 10**9, 10**14: 10**6, 10**11: 10**3, 10**8: 1}  # from this size up, so many to a second
_MOST_DAYS = 80_000  # a spreadsheet's dates reach that in 2119
_COMPACT = re.compile(
    r"((?:19|20)\d{6})(?:[T _-]?(\d{4}(?:\d\d)?|(?<=20[0-3]\d{5})\d\d)(?:\.?((?<=\d{6})\d{3}))?)?(Z?)"
)


def read_times(sheet: Sheet, columns: Sequence[int], options: Options, mark: str) -> list[list[Fraction | None]]:
    """Each column's times, in steps from an arbitrary zero. Only for use with `--step`."""
    length, seconds = _step_length(options.step or "")
    order = options.dates or _date_order(sheet, columns)
    kinds: dict[str, None] = {}
    result: list[list[Fraction | None]] = [[] for _ in columns]
    for column, times in zip(columns, result, strict=True):
        cells = sheet.cells(column)
        digits = [cell for cell in cells if parse_number(cell, mark) is not None]
        compact = next((read for read in (compact_date, _compact_clock(digits)) if all(map(read, digits))), None)
        unit = _unit_in(sheet.columns[column])
        for row, cell in enumerate(cells):
            stamp = (
                compact(cell)
                if compact and cell is not None and (compact is compact_date or (seconds and not unit))
                else None
            )
            kind, moment = _since_epoch(stamp) if stamp else _moment(cell, mark, order, seconds is not None, unit)
            times.append(None if moment is None else moment / (length * (seconds or 1)))
            if moment is None:
                if cell is not None:
                    cause = "is not a number or a time such as 2024-05-31 14:30:00"
                    sheet.reject(row, column, f"{cell!r:.60} {cause}", f"the time {cause}")
                continue
            kinds[kind] = None
            if len({"durations" if one in _SECONDS or one == "days" else one for one in kinds}) > 1:
                raise sheet.error(row, column, f"the times mix {' and '.join(kinds)}")
            if stamp and seconds is None:
                raise sheet.error(row, column, f"{cell} is a date or a time, so --step needs a unit, as in 1m or 1d")
        if seconds and digits and not unit and "days" in kinds:
            _ask_about_days(sheet, column, [parse_number(cell, mark) or 0 for cell in digits], length * seconds)
    read_as = " and ".join(f"numbers in {kind}" if kind in _SECONDS else kind for kind in kinds) or "blank"
    sheet.notes.append(
        f"Times were read as {read_as} and cut into steps of {options.step}; step 1 holds each market's first arrival."
    )
    return result


def _step_length(step: str) -> tuple[Fraction, Fraction | int | None]:
    match = re.fullmatch(r"(\d+/[1-9]\d*|\d*\.?\d+(?:e-?\d{1,2})?)?\s*([a-z]*)", step.strip().lower())
    unit = match and (_SECONDS.get(match[2]) or _SECONDS.get(match[2].removesuffix("s")))
    if not match or not (unit or (match[1] and not match[2])) or not Fraction(match[1] or 1):
        raise AuditError(f"--step must be a length above 0, such as 0.25, 1/24, 90s, 5m, 1h or 1d, not {step!r}")
    return Fraction(match[1] or 1), unit


def _ask_about_days(sheet: Sheet, column: int, numbers: list[float], step: Fraction) -> None:
    whole = all(number % 1 == 0 for number in numbers) and len(set(numbers)) > 1
    if max(numbers) > _MOST_DAYS or (whole and step < _SECONDS["h"]):
        raise AuditError(
            f"{sheet.origin}: {sheet.label(column)}: these numbers have no unit, and do not look like days; "
            "give --step in their own unit, as in --step 90, or put it in the header, as in 'time (s)'"
        )


def _unit_in(header: str) -> str | None:
    """As in "arrival (s)", "time [in ms]" or "wait_minutes"."""
    bracket = re.search(r"[(\[](?:in )?(.*)[)\]]\s*$", header)
    words = [plain_name(bracket[1])] if bracket else plain_name(header).split("_")[-1:]
    return next((unit for word in words for unit in (word, word.removesuffix("s")) if unit in _SECONDS), None)


def compact_date(cell: Any) -> datetime | None:
    """As 20260130 or 20260130115900. Unix times of so many digits lie in other decades."""
    match = _COMPACT.fullmatch(str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell))
    try:
        return datetime.fromisoformat(f"{match[1]}T{match[2] or '':0<6}.{match[3] or 0}{match[4]}") if match else None
    except ValueError:
        return None


def _compact_clock(cells: list[Any]) -> Callable[[Any], datetime | None]:
    """As 115900, where a column cannot be days."""
    likely = any(re.fullmatch(r"[012]\d{5}", str(cell)) for cell in cells)

    def read(cell: Any) -> datetime | None:
        match = re.fullmatch(r"(\d?\d)(\d\d)(\d\d)", str(cell)) if likely else None
        return timestamp(":".join(match.groups())) if match else None

    return read


def _moment(cell: Any, mark: str, order: str, in_seconds: bool, unit: str | None) -> tuple[str, Fraction | None]:
    number = None if isinstance(cell, str) and _DATE.fullmatch(cell) else parse_number(cell, mark)
    if number is None:
        stamp = timestamp(cell, order) or compact_date(cell)
        return _since_epoch(stamp) if stamp else ("", None)
    if not abs(number) < 1e300:
        return "", None
    # So that 0.3 is three steps of 0.1, and nanoseconds keep their last digits.
    exact = Fraction(int(cell)) if isinstance(cell, str) and cell.isdecimal() else Fraction(repr(number))
    if not in_seconds:
        return "plain numbers", exact
    if unit and (_SECONDS[unit] < 60 or number < min(_UNIX_UNITS)):
        return unit, exact * _SECONDS[unit]
    parts = next((parts for size, parts in _UNIX_UNITS.items() if number >= size), None)
    return ("Unix time", exact / parts) if parts else ("days", exact * 86400)


def _since_epoch(stamp: datetime) -> tuple[str, Fraction]:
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
