"""Parses dates and times of day, in the forms that logs and spreadsheets write."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from auditor.files.sheet import Sheet

# Groups: the first number, the separator, the second number, the third, and the time of day.
NUMERIC_DATE = re.compile(r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4})\.?(?:[T ,]+(.*))?")
# Groups: the hour, the minutes and seconds with their colons, AM or PM, and the zone.
_CLOCK = re.compile(
    r"(\d{1,2})(:\d\d(?::\d\d(?:[.,]\d+)?)?)\s*([AP]M)?\s*(Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?", re.IGNORECASE
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
# Groups: a day before the month, the month, a day after it, the year, and the rest.
_DATE_WITH_MONTH_NAME = re.compile(
    rf"(?:(\d\d?)[ -])?({'|'.join(_MONTHS)})[a-z]*\.?[ -](?:(\d\d?),? )?(\d{{4}})(.*)", re.IGNORECASE
)
# Groups: the date, the time of day, the milliseconds, and the zone.
_COMPACT_DATE = re.compile(
    r"((?:19|20)\d{6})(?:[T _-]?(\d{4}(?:\d\d)?|(?<=20[0-3]\d{5})\d\d)(?:\.?((?<=\d{6})\d{3}))?)?(Z?)"
)
_CENTURY = 2000  # of a year with two digits, since bid logs are recent


def parse_timestamp(cell: Any, order: str = "dmy") -> datetime | None:
    """Return the date, the time of day or both in a cell, or `None`. `order` is "dmy" or "mdy", for 01/02/2024."""
    if not isinstance(cell, str):
        return None
    if named := _DATE_WITH_MONTH_NAME.fullmatch(cell):
        day_before, month, day_after, year, rest = named.groups()
        cell = f"{year}-{_MONTHS.index(month.lower()) + 1}-{day_before or day_after}{rest}"
    if date := NUMERIC_DATE.fullmatch(cell):
        first, _, second, third, clock = date.groups("")
        iso_date = _iso_date(first, second, third, order)
    else:
        clock = cell
        iso_date = "1970-01-01"
    time = _CLOCK.fullmatch(clock or "0:00")
    if time is None:
        return None
    try:
        return datetime.fromisoformat(f"{iso_date}T{_iso_time(*time.groups(''))}")
    except ValueError:
        return None


def _iso_date(first: str, second: str, third: str, order: str) -> str:
    if len(first) == len("YYYY"):
        year, month, day = first, second, third
    elif order == "dmy":
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    full_year = int(year) + _CENTURY if len(year) <= len("YY") else int(year)
    return f"{full_year:04}-{month:0>2}-{day:0>2}"


def _iso_time(hour_digits: str, minutes_and_seconds: str, am_or_pm: str, zone: str) -> str:
    hour = int(hour_digits)
    if am_or_pm:
        hour %= 12
        if am_or_pm.upper() == "PM":
            hour += 12
    if zone.isalpha():  # UTC or GMT
        zone = "Z"
    return f"{hour:02}{minutes_and_seconds}{zone}"


def parse_compact_date(cell: Any) -> datetime | None:
    """Return the date in 20260130 or 20260130115900, or `None`. Unix times of so many digits lie in other decades."""
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    match = _COMPACT_DATE.fullmatch(text)
    if match is None:
        return None
    date, time, milliseconds, zone = match.groups("")
    try:
        return datetime.fromisoformat(f"{date}T{time:0<6}.{milliseconds or 0}{zone}")
    except ValueError:
        return None


def parse_compact_clock(cell: Any) -> datetime | None:
    """Return the time of day in 115900 or 95900, or `None`."""
    match = re.fullmatch(r"(\d?\d)(\d\d)(\d\d)", str(cell))
    return parse_timestamp(":".join(match.groups())) if match else None


def find_date_order(sheet: Sheet, columns: Sequence[int]) -> str:
    """Return "dmy" or "mdy", from the first date that can tell. Raise `AuditError` if it matters and none can."""
    ambiguous = None
    for column in columns:
        for row, cell in enumerate(sheet.cells(column)):
            date = NUMERIC_DATE.fullmatch(cell) if isinstance(cell, str) else None
            if not date or len(date[1]) > len("DD"):
                continue
            first, separator, second = date.group(1, 2, 3)
            if int(first) > len(_MONTHS) or separator == ".":  # those who write points put the day first
                return "dmy"
            if int(second) > len(_MONTHS):
                return "mdy"
            if ambiguous is None and int(first) != int(second):
                ambiguous = row, column
    if ambiguous:
        cause = f"{sheet.cell(*ambiguous)!r} may start with the day or the month; say --dates dmy or --dates mdy"
        raise sheet.error(*ambiguous, cause)
    return "dmy"
