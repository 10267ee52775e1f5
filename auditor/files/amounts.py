"""Numbers as they are typed: with a decimal point or comma, grouped digits and currency signs."""

import re
from collections.abc import Iterable
from statistics import median
from typing import Any

import numpy as np

from auditor.files.sheet import Sheet

_CURRENCY = re.compile(r"^(?:US\$|[$€£¥₹]|USD|EUR|GBP|CHF)\s*|\s*(?:[$€£¥₹]|USD|EUR|GBP|CHF)$")
_CODES = {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP"}
MARKER = re.compile(r"\s*(?:[*†‡]+|[¹²³⁴-⁹]|\s[(\[](?:\d|[a-z*])[)\]])$")  # of a footnote, after an amount
# The minus sign, and the full-width forms that East Asian keyboards type.
_LOOK_ALIKES = {0x2212: ord("-")} | {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_SPACED = r"[ '\u2019\u00a0\u202f\u2009]"
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:{other}|{_SPACED})\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d{{1,3}})?"
    )
    for mark, other in ((".", ","), (",", r"\."))
}


def _bare(text: str) -> str:
    # Spreadsheets keep a number as text by writing '5 or ="5".
    text = text.removeprefix("'").translate(_LOOK_ALIKES)
    return _CURRENCY.sub("", text[2:-1] if text.startswith('="') and text.endswith('"') else text)


def currency_of(cell: Any) -> str | None:
    sign = (
        isinstance(cell, str)
        and not cell.isdecimal()
        and _CURRENCY.search(cell.removeprefix("'").translate(_LOOK_ALIKES))
    )
    return _CODES.get(sign[0].strip(), sign[0].strip()) if sign else None


def parse_number(cell: Any, mark: str) -> float | None:
    """`None` if the cell is no number."""
    if not isinstance(cell, str):
        plain = cell.item() if isinstance(cell, np.generic) else cell
        return plain if isinstance(plain, int | float) and not isinstance(plain, bool) else None
    text = _bare(cell)
    if not _FORMS[mark].fullmatch(text):
        return None
    return float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))


def decimal_mark(sheet: Sheet, columns: Iterable[int]) -> str:
    """The mark that these columns use. Values such as 1,234 cannot tell, and if none can, this asks."""
    sure: dict[str, tuple[int, int]] = {}
    unsure: dict[str, tuple[int, int]] = {}
    for column in columns:
        for row, cell in enumerate(sheet.cells(column)):
            if isinstance(cell, str) and ("," in cell or "." in cell):
                marks = [mark for mark, form in _FORMS.items() if form.fullmatch(_bare(cell))]
                if len(marks) == 1:
                    sure.setdefault(marks[0], (row, column))
                elif marks:
                    unsure.setdefault("," if "," in cell else ".", (row, column))

    def cell_at(where: tuple[int, int]) -> str:
        return repr(sheet.rows[where[0]][1][where[1]])

    if len(sure) > 1:
        cause = f"{cell_at(sure[','])} has a decimal comma, but {cell_at(sure['.'])} has a decimal point"
        raise sheet.error(*sure[","], cause)
    if sure:
        return next(iter(sure))
    usual = "," if sheet.separator == ";" else "."  # semicolons are how decimal-comma locales separate
    for mark, where in unsure.items():
        if mark != usual or _looks_like_thousands(sheet.cells(where[1]), mark):
            cause = f"{cell_at(where)} may hold decimals or thousands; say which with --decimal . or --decimal ,"
            raise sheet.error(*where, cause)
        sheet.notes.append(f"{cell_at(where)} was read with decimals, not thousands; --decimal says otherwise.")
    return usual


def _looks_like_thousands(cells: list[Any], mark: str) -> bool:
    """Beside values without the mark: 1,250 is then nearer to them, or has a last zero that decimals would not."""
    marked = [_bare(cell) for cell in cells if isinstance(cell, str) and mark in cell]
    plain = [
        abs(number)
        for cell in cells
        if mark not in str(cell) or not isinstance(cell, str)
        if (number := parse_number(cell, mark))
    ]
    decimals = [abs(number) for cell in marked if (number := parse_number(cell, mark))]
    if not plain or not decimals:
        return False
    return any(cell.endswith("0") for cell in marked) or median(plain) > 1000**0.5 * median(decimals)
