"""Parses dates and times of day, in the forms that logs and spreadsheets write."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from auditor.files.sheet import Sheet

# Groups: the first number, the separator, the second number, the third, and the time of day.
NUMERIC_DATE = re.compile(r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4})\.?(?:[T ,]+(.*))?")
# Hours from UTC. CST is taken to be America's, which matters only where a file mixes it with another zone.
_ZONES = {
    "Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2,
    "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip
# Groups: the hour, the minutes and seconds with their colons, AM or PM, and the zone.
_CLOCK = re.compile(
    r"(\d{1,2})(:\d\d(?::\d\d(?:[.,]\d+)?)?|(?=\s*[AP]M))\s*([AP]M)?\s*"
    rf"({'|'.join(_ZONES)}|[-+]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>\d{4}|\d\d(?!:))"  # in "1 Dec 19:30", 19 is the hour
_REST = r"(?:(?:,? at |[T:_ ,]+)(?P<clock>.*))?"
_DATES_WITH_MONTH_NAMES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_DAY}{_MONTH}(?P<year>\d{{4}}|\d\d){_REST}",  # SAS and Stata: 01DEC2019:05:00:00
        rf"{_DAY}\.?[ /-]{_MONTH},?[ /-]{_YEAR}{_REST}",  # 1 December 2019, 01-DEC-19
        rf"{_MONTH}[ /-]{_DAY},?[ /-]{_YEAR}{_REST}",  # December 1, 2019
        rf"(?P<year>\d{{4}})[ /-]{_MONTH}[ /-]{_DAY}{_REST}",  # 2019-Dec-01
        rf"{_MONTH} +{_DAY} (?P<clock>.*) (?P<year>\d{{4}})",  # Unix's date: Dec  1 05:00:00 UTC 2019
    )
]
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.IGNORECASE)
_CLOCK_WITH_POINTS = re.compile(r"^(\d\d?)\.(\d\d)\.(\d\d)")  # as Oracle writes it
_END_OF_DAY = re.compile(r"^24(?=:00(?::00)?(?![:.,]?\d))")  # power markets name a day's last hour so
# Groups: the date, the time of day, the milliseconds, and the zone.
_COMPACT_DATE = re.compile(
    r"((?:19|20)\d{6})(?:[T _-]?(\d{4}(?:\d\d)?|(?<=20[0-3]\d{5})\d\d)(?:\.?((?<=\d{6})\d{3}))?)?(Z?)"
)
_CENTURY = 2000  # of a year with two digits, since bid logs are recent


def parse_timestamp(cell: Any, order: str = "dmy") -> datetime | None:
    """Return the date, the time of day or both in a cell, or `None`. `order` is "dmy" or "mdy", for 01/02/2024."""
    if not isinstance(cell, str):
        return None
    cell = _with_numeric_date(_WEEKDAY.sub("", cell))
    if date := NUMERIC_DATE.fullmatch(cell):
        first, _, second, third, clock = date.groups("")
        iso_date = _iso_date(first, second, third, order)
        clock = _CLOCK_WITH_POINTS.sub(r"\1:\2:\3", clock)
    else:
        clock = cell
        iso_date = "1970-01-01"
    clock, days_later = _END_OF_DAY.subn("0", clock or "0:00")
    time = _CLOCK.fullmatch(clock)
    if time is None:
        return None
    try:
        return datetime.fromisoformat(f"{iso_date}T{_iso_time(*time.groups(''))}") + timedelta(days=days_later)
    except (ValueError, OverflowError):
        return None


def _with_numeric_date(text: str) -> str:
    """Return a timestamp with its date as 2019-12-1, if the month has a name. Other text comes back as it is."""
    if NUMERIC_DATE.match(text):
        return text
    for pattern in _DATES_WITH_MONTH_NAMES:
        if named := pattern.fullmatch(text):
            month = _MONTHS.index(named["month"].lower()) + 1
            return f"{_full_year(named['year']):04}-{month}-{named['day']} {named['clock'] or ''}"
    return text


def _full_year(digits: str) -> int:
    return int(digits) + _CENTURY if len(digits) <= len("YY") else int(digits)


def _iso_date(first: str, second: str, third: str, order: str) -> str:
    if len(first) == len("YYYY"):
        year, month, day = first, second, third
    elif order == "dmy":
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    return f"{_full_year(year):04}-{month:0>2}-{day:0>2}"


def _iso_time(hour_digits: str, minutes_and_seconds: str, am_or_pm: str, zone: str) -> str:
    hour = int(hour_digits)
    if am_or_pm:
        hour %= 12
        if am_or_pm.upper() == "PM":
            hour += 12
    if zone.isalpha():
        zone = f"{_ZONES[zone.upper()]:+03}:00"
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
    firsts = set()
    seconds = set()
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
            firsts.add(int(first))
            seconds.add(int(second))
            if ambiguous is None and int(first) != int(second):
                ambiguous = row, column
    if ambiguous:
        cell = sheet.cell(*ambiguous)
        # A log has more days than months. Where that cannot tell, a clock with AM and PM is most often American.
        is_american = (len(firsts), not cell.upper().endswith("M")) < (len(seconds), True)
        likely, other = ("mdy", "dmy") if is_american else ("dmy", "mdy")
        cause = f"{cell!r} may start with the day or the month; say --dates {likely} or --dates {other}"
        raise sheet.error(*ambiguous, cause)
    return "dmy"
