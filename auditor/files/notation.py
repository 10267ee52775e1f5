"""Rewrites amounts that accountants and clerks have dressed up, so that what follows sees plain signed numbers."""

import re
from typing import Any

from auditor.common.numbers import counted
from auditor.files.amounts import CURRENCY_SIGN, as_ascii
from auditor.files.sheet import Sheet

NOTE_SIGNS = "*†‡§¶^"  # these mark an amount, and start the footnote that explains it
_MARK_AFTER = re.compile(
    rf"(?:\s*(?:[{NOTE_SIGNS}#]+|[¹²³⁰⁴-⁹ᵃᵇᶜᵈ]+|⁽[¹²³⁰⁴-⁹]+⁾)|(?:\s|(?<=\d))[(\[](?:\d|[a-z]|\*+)[)\]])$"
)
_MARK_BEFORE = re.compile(rf"^[{NOTE_SIGNS}]+\s*")
_DASHES = dict.fromkeys(map(ord, "\N{HYPHEN}\N{NON-BREAKING HYPHEN}\N{FIGURE DASH}\N{EN DASH}\N{EM DASH}"), "-")
# Groups: what stands before the digits, the digits, and what stands after them.
_AMOUNT_PARTS = re.compile(r"([^\d.,]*)([\d.,](?:.*\d)?)(\D*)")
_SIGNS = {("-", ""): "-", ("", "-"): "-", ("(", ")"): "-", ("+", ""): ""}  # by what is before and after the digits
_NO_CENTS = ("", ",-"), ("", ".-"), ("", ",--"), ("", ".--")  # "20,-" is 20.00 in much of Europe, and not negative
_LONGEST_AMOUNT = 200  # characters; longer text is prose, on which the patterns would be slow


def make_amounts_plain(sheet: Sheet, fields: dict[str, int]) -> None:
    """Rewrite the costs and the capacities without footnote marks, and with any minus sign before the digits."""
    marked = []
    for column in (fields[name] for name in ("cost", "capacity") if name in fields):
        for place, cells in sheet.rows:
            cell = cells[column]
            if not _may_be_dressed_up(cell):
                continue
            unmarked = _without_footnote_mark(cell) if sheet.tabular else cell
            if unmarked != cell:
                marked.append(place)
            cells[column] = _with_plain_sign(unmarked)
    if marked:
        sheet.notes.append(f"Ignored a footnote mark after {counted(len(marked), 'amount')}, the first in {marked[0]}.")


def plain_amount(cell: Any) -> Any:
    """Return one cell as `make_amounts_plain` would leave it."""
    return _with_plain_sign(_without_footnote_mark(cell)) if _may_be_dressed_up(cell) else cell


def _may_be_dressed_up(cell: Any) -> bool:
    return type(cell) is str and len(cell) < _LONGEST_AMOUNT and not cell.replace(".", "").isdecimal()


def _without_footnote_mark(text: str) -> str:
    unmarked = _MARK_BEFORE.sub("", _MARK_AFTER.sub("", text))
    return unmarked if re.search(r"\d", unmarked) else text  # in "$ (5)", the brackets hold the amount


def _with_plain_sign(text: str) -> str:
    """Return -$20, ($20) and $20- as $-20. Text that is no such amount comes back as it is."""
    parts = _AMOUNT_PARTS.fullmatch(as_ascii(text).translate(_DASHES).removeprefix("'"))
    if parts is None:
        return text
    before, digits, after = parts.groups()
    currencies = CURRENCY_SIGN.findall(f"{before} {after}")
    around = _sign_in(before), _sign_in(after)
    if len(currencies) > 1 or (around not in _SIGNS and around not in _NO_CENTS):
        return text
    return f"{''.join(currencies)}{_SIGNS.get(around, '')}{digits}"


def _sign_in(text: str) -> str:
    return "".join(CURRENCY_SIGN.sub("", text).split())
