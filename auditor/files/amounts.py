"""Numbers as they are typed: with a decimal point or comma, grouped digits and currency signs."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from statistics import median
from typing import Any

import numpy as np

from auditor.common.numbers import EXACT_INTEGER_LIMIT, Money, money
from auditor.files.sheet import Sheet

DECIMAL_MARKS = ".,"
CURRENCY_SIGN = re.compile(r"US\$|[$€£¥₹]|USD|EUR|GBP|CHF")
_CURRENCY = re.compile(rf"^(?:{CURRENCY_SIGN.pattern})\s*|\s*(?:{CURRENCY_SIGN.pattern})$")
_CURRENCY_CODES = {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP"}
_FULL_WIDTH_OFFSET = 0xFEE0  # from an ASCII character to the form that East Asian keyboards type
_TO_ASCII = {code + _FULL_WIDTH_OFFSET: code for code in range(ord("!"), ord("~") + 1)}
_TO_ASCII[ord("\N{MINUS SIGN}")] = ord("-")
_GROUPING_SPACE = r"[ '\u2019\u00a0\u202f\u2009]"  # and the Swiss apostrophe
_HALFWAY_TO_THOUSANDS = 1000**0.5  # on a log scale, between the two readings of 1,250


def _number_pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{thousands_mark}]|{_GROUPING_SPACE})\d{{3}})+"
    with_whole_part = rf"(?:\d+|{grouped})(?:[{decimal_mark}]\d*)?"
    only_decimals = rf"[{decimal_mark}]\d+"
    exponent = r"[eE][-+]?\d{1,3}"
    return re.compile(rf"[-+]?(?:{with_whole_part}|{only_decimals})(?:{exponent})?")


_NUMBER_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}  # by decimal mark


def parse_number(cell: Any, mark: str) -> float | None:
    """Return the number in a cell that is written with this decimal mark, or `None` if there is none."""
    if isinstance(cell, Decimal):
        return number_from_decimal(str(cell)) if cell.is_finite() else None
    if not isinstance(cell, str):
        plain = cell.item() if isinstance(cell, np.generic) else cell
        return plain if isinstance(plain, int | float) and not isinstance(plain, bool) else None
    digits = _digits_in(cell, mark)
    return None if digits is None else float(digits)


def parse_money(cell: Any, mark: str) -> Money | None:
    """Return the amount in a cell as `parse_number` does, but with every digit if it is whole."""
    number = parse_number(cell, mark)
    if number is None or not EXACT_INTEGER_LIMIT <= abs(number) < math.inf:
        return number
    if isinstance(number, int):
        return number
    digits = _digits_in(cell, mark) if isinstance(cell, str) else None
    return money(Decimal(digits or str(number)))


def number_from_decimal(text: str) -> float:
    """Return a decimal as a float, or as an `int` if it is a whole number whose digits a float would change."""
    number = float(text)
    if EXACT_INTEGER_LIMIT <= abs(number) < math.inf and Decimal(text) != Decimal(repr(number)):
        return money(Decimal(text))
    return number


def as_ascii(text: str) -> str:
    """Return the text with ASCII in place of full-width characters and of the typographic minus sign."""
    return text.translate(_TO_ASCII)


def currency_of(cell: Any) -> str | None:
    """Return the currency written before or after an amount, as its code where the sign has only one."""
    if not isinstance(cell, str) or cell.isdecimal():
        return None
    found = _CURRENCY.search(cell.removeprefix("'").translate(_TO_ASCII))
    if not found:
        return None
    sign = found[0].strip()
    return _CURRENCY_CODES.get(sign, sign)


def find_decimal_mark(sheet: Sheet, columns: Iterable[int]) -> str:
    """Return the decimal mark that these columns use, or raise `AuditError` if it is mixed or in doubt.

    A value such as 1,234 is a number with either mark, so it cannot tell.
    """
    # The row and column of the first cell of each sort, by mark.
    certain: dict[str, tuple[int, int]] = {}
    ambiguous: dict[str, tuple[int, int]] = {}
    for column in columns:
        for row, cell in enumerate(sheet.cells(column)):
            if isinstance(cell, str) and ("," in cell or "." in cell):
                marks = [mark for mark, pattern in _NUMBER_PATTERNS.items() if pattern.fullmatch(_bare_number(cell))]
                if len(marks) == 1:
                    certain.setdefault(marks[0], (row, column))
                elif marks:
                    ambiguous.setdefault("," if "," in cell else ".", (row, column))
    if len(certain) > 1:
        with_comma = sheet.cell(*certain[","])
        with_point = sheet.cell(*certain["."])
        raise sheet.error(*certain[","], f"{with_comma!r} has a decimal comma, but {with_point!r} has a decimal point")
    if certain:
        return next(iter(certain))
    usual = "," if sheet.separator == ";" else "."  # semicolons are how decimal-comma locales separate
    for mark, (row, column) in ambiguous.items():
        cell = sheet.cell(row, column)
        if mark == "." and sheet.has_decimal_points:
            continue
        if mark != usual or _looks_like_thousands(sheet.cells(column), mark, sheet.from_workbook):
            advice = f"for thousands say --decimal {DECIMAL_MARKS.replace(mark, '')} and for decimals --decimal {mark}"
            raise sheet.error(row, column, f"{cell!r} may hold decimals or thousands; {advice}")
        sheet.notes.append(f"{cell!r} was read with decimals, not thousands; --decimal says otherwise.")
    return usual


def _digits_in(text: str, mark: str) -> str | None:
    """Return the number in the text as Python writes one, or `None` if there is none."""
    bare = _bare_number(text)
    if not _NUMBER_PATTERNS[mark].fullmatch(bare):
        return None
    return re.sub(rf"[^\deE+\-{mark}]", "", bare).replace(",", ".")


def _bare_number(text: str) -> str:
    """Return the text without its currency, and without the '5 or ="5" by which spreadsheets keep it as text."""
    text = text.removeprefix("'").translate(_TO_ASCII)
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return _CURRENCY.sub("", text)


def _looks_like_thousands(cells: list[Any], mark: str, from_workbook: bool) -> bool:
    """Return whether the mark seems to group thousands, judging by the values without it.

    1,250 is then nearer to those as 1250, or has a last zero that decimals would not have.
    """
    marked = [_bare_number(cell) for cell in cells if isinstance(cell, str) and mark in cell]
    unmarked = [cell for cell in cells if not isinstance(cell, str) or mark not in cell]
    marked_sizes = [abs(number) for cell in marked if (number := parse_number(cell, mark))]
    unmarked_sizes = [abs(number) for cell in unmarked if (number := parse_number(cell, mark))]
    if from_workbook and marked_sizes and all(cell.endswith("0") for cell in marked):
        return True  # decimals would be stored as numbers, and not as text that is padded with zeros
    if not marked_sizes or not unmarked_sizes:
        return False
    if any(cell.endswith("0") for cell in marked):
        return True
    return median(unmarked_sizes) > _HALFWAY_TO_THOUSANDS * median(marked_sizes)
