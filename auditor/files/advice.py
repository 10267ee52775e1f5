"""Words the flags that would make a column of times or of sides readable, the likeliest first."""

import math
import re
from collections.abc import Collection
from decimal import Decimal

from auditor.common.numbers import LARGEST_NUMBER
from auditor.files.amounts import parse_number
from auditor.files.columns import shell_word
from auditor.files.sheet import Sheet
from auditor.files.timestamps import parse_compact_date, parse_timestamp
from auditor.model.market import Timing

_STEPS_IN_A_SPAN = 10  # at least, for the step that is suggested, so that it tells early bids from late ones
# Only for advice, since a letter may mean something else: K for Kauf, C for compra.
_BUYING_WORD = re.compile(r"(?:buy|bid|purchas|demand|kauf|compra|achat|acquist|koop|load).*|[bkc]", re.IGNORECASE)


def times_advice(sheet: Sheet, fields: Collection[str], mark: str, timing: Timing, column: int) -> str:
    """Return what to do about times that are no whole steps."""
    use = f"turn times into steps with {_step_flag(sheet, column, mark)}"
    ignore = f"ignore them with {ignoring_times(fields)}"
    if timing == "offline":
        return f"the setting has no times, so {ignore} or else {use}"
    return f"{use}, or {ignore}"


def sides_advice(sheet: Sheet, column: int) -> str:
    """Return what to do about sides that are not in the usual words."""
    words = {str(cell).casefold(): str(cell) for cell in sheet.cells(column) if cell is not None}.values()
    buying = [word for word in words if _BUYING_WORD.fullmatch(word)]
    selling = [word for word in words if word not in buying]
    if len(buying) == len(selling) == 1:
        return f"try --sides {shell_word(f'{buying[0]},{selling[0]}')}, since --sides BUY,SELL names other words"
    return "name other words with --sides BUY,SELL, or ignore the column with --column side="


def _step_flag(sheet: Sheet, column: int, mark: str) -> str:
    """Return a `--step` that suits a column of times."""
    cells = sheet.sample(column)
    stamps = [parse_timestamp(cell) or parse_timestamp(cell, "mdy") or parse_compact_date(cell) for cell in cells]
    if any(stamps):
        has_clock = any(stamp and (stamp.hour or stamp.minute or stamp.second) for stamp in stamps)
        return "--step 1m" if has_clock else "--step 1d"
    numbers = [number for cell in cells if (number := parse_number(cell, mark)) is not None]
    numbers = [number for number in numbers if abs(number) < LARGEST_NUMBER]
    if all(number % 1 == 0 for number in numbers) or min(numbers) == max(numbers):
        return "--step 1"
    places = math.floor(math.log10((max(numbers) - min(numbers)) / _STEPS_IN_A_SPAN))
    return f"--step {Decimal(10) ** min(places, 0):f}"


def ignoring_times(fields: Collection[str]) -> str:
    """Return the flags that leave a table's times unread."""
    return " ".join(f"--column {name}=" for name in ("arrival", "departure") if name in fields)
