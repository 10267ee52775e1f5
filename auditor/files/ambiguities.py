"""Stops at a table that can be read in two ways with different verdicts, and names the flag that decides."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from typing import Any

from auditor.common.errors import AuditError
from auditor.common.numbers import EXACT_INTEGER_LIMIT
from auditor.files.amounts import DECIMAL_MARKS, currency_of, parse_number
from auditor.files.bids import SIDE_WORDS
from auditor.files.columns import column_flags, header_key, shell_word
from auditor.files.sheet import SAMPLE_CELLS, Sheet, UncalculatedFormula, snake_case
from auditor.model.options import Options

_ID_SUFFIX = "(?:id|no|nr|num|number|name|ref|reference|code|title)"
_AUCTION_HEADER = re.compile(
    rf"(?:auction|lot|tender|contract|solicitation|letting){_ID_SUFFIX}?|(?:project|sale|market){_ID_SUFFIX}"
)
_SIDE_HEADERS = ("type", "role", "direction", "buysell", "bs")
_CURRENCY_HEADERS = ("currency", "currencycode", "ccy")
_BID_HEADERS = ("bid", "offer", "ask")  # these name the bid itself as often as its amount
_MONEY_HEADER = re.compile(r"price|value|amount|cost|total|sum|bid|offer|rate|quote|usd|eur|gbp|[$€£¥₹]", re.IGNORECASE)
_MOST_ROWS_COUNTING_BY_CHANCE = 4  # a small example may well have the real bids 1, 2, 3 and 4


def check_formulas(sheet: Sheet, used: Collection[int]) -> None:
    """Raise `AuditError` for an uncalculated formula in a header or a `used` column. Elsewhere, make it blank."""
    for column, header in enumerate(sheet.columns):
        formula = next((cell for cell in [header, *sheet.cells(column)] if type(cell) is UncalculatedFormula), None)
        if formula is None:
            continue
        if column in used or formula is header:
            raise AuditError(
                f"{sheet.origin}: cell {formula} holds a formula that was never calculated; "
                "open the workbook in a spreadsheet program, recalculate it, and save it"
            )
        sheet.notes.append(f"Formulas in {sheet.label(column)}, from {formula}, were never calculated, and are blank.")
        for _, cells in sheet.rows:
            if type(cells[column]) is UncalculatedFormula:
                cells[column] = None


def check_spare_columns(sheet: Sheet, fields: dict[str, int], declared: Collection[str], options: Options) -> None:
    """Raise `AuditError` if a column that nothing reads seems to hold the costs, auctions, sides or currencies.

    `declared` are the attributes that the mechanism expects, so their columns are not in doubt.
    """
    if not sheet.tabular:
        return
    flags = column_flags(options)
    expected = set(map(snake_case, declared))
    spare = [
        column
        for column, header in enumerate(sheet.columns)
        if column not in fields.values() and snake_case(header) not in expected
    ]
    if "cost" in fields and "cost" not in flags:
        _check_for_serial_numbers(sheet, fields["cost"], spare)
    for column in spare:
        if not options.group_by:
            _check_for_auctions(sheet, column)
        if "side" not in fields and "side" not in flags:
            _check_for_sides(sheet, column)
        _check_for_currencies(sheet, fields, column)


def reject_other_currencies(sheet: Sheet, fields: dict[str, int]) -> None:
    """Reject each row whose cost has another currency sign than most of its market."""
    if "cost" not in fields:
        return
    currencies = list(map(currency_of, sheet.cells(fields["cost"])))
    for row, usual in _rows_in_other_currency(sheet, fields, currencies):
        cause = f"{currencies[row]} is mixed with {usual} in one market; convert the amounts to one currency"
        sheet.reject(row, fields["cost"], cause, "in another currency than most of its market")


def _check_for_auctions(sheet: Sheet, column: int) -> None:
    header = sheet.columns[column]
    if not _AUCTION_HEADER.fullmatch(header_key(header)):
        return
    counts = Counter(sheet.cells(column))
    blanks = counts.pop(None, 0)
    # A column with a different value in every row numbers the bids, not the auctions.
    if len(counts) > 1 and (blanks or max(counts.values()) > 1):
        raise AuditError(
            f"{sheet.origin}: {sheet.label(column)} seems to name {len(counts):,} auctions; "
            f"split them with --group-by {shell_word(header)}, "
            "pick one with --where, or make one market of all with --group-by ''"
        )


def _check_for_sides(sheet: Sheet, column: int) -> None:
    header = sheet.columns[column]
    values = set(sheet.cells(column)) - {None}
    if {SIDE_WORDS.get(str(value).lower()) for value in values} != {"buy", "sell"}:
        return
    # The letters B and S alone may be grades or sizes.
    if header_key(header) in _SIDE_HEADERS or len(str(min(values))) > 1:
        raise AuditError(
            f"{sheet.origin}: {sheet.label(column)} seems to hold sides; "
            f"say --column {shell_word(f'side={header}')}, or else --column side="
        )


def _check_for_currencies(sheet: Sheet, fields: dict[str, int], column: int) -> None:
    header = sheet.columns[column]
    if header_key(header) not in _CURRENCY_HEADERS:
        return
    if others := _rows_in_other_currency(sheet, fields, sheet.cells(column)):
        row, usual = others[0]
        cause = f"{sheet.cell(row, column)} is mixed with {usual} in one market"
        advice = f"convert them, or keep one with --where {shell_word(f'{header}={usual}')}"
        raise sheet.error(row, column, f"{cause}; {advice}")


def _rows_in_other_currency(sheet: Sheet, fields: dict[str, int], currencies: list[Any]) -> list[tuple[int, Any]]:
    """Return the rows that are not in their market's commonest currency, each with that currency."""
    if len(set(currencies) - {None}) <= 1:
        return []
    groups = list(map(str, sheet.cells(fields["group"]))) if "group" in fields else [""] * len(currencies)
    usual: dict[str, Any] = {}
    for (group, currency), _ in Counter(zip(groups, currencies, strict=True)).most_common():
        if currency:
            usual.setdefault(group, currency)
    pairs = enumerate(zip(groups, currencies, strict=True))
    return [(row, usual[group]) for row, (group, currency) in pairs if currency and currency != usual[group]]


def _check_for_serial_numbers(sheet: Sheet, cost_column: int, spare: list[int]) -> None:
    """Raise `AuditError` if a column called Bid seems to number or rank the bids, whose amounts are in another."""
    cost_header = sheet.columns[cost_column]
    if header_key(cost_header) not in _BID_HEADERS or not _are_serial_numbers(sheet.cells(cost_column)):
        return
    for column in spare:
        if _could_hold_costs(sheet, column):
            name = sheet.columns[column] or column + 1
            raise AuditError(
                f"{sheet.origin}: {sheet.label(cost_column)} seems to hold serial numbers or ranks; "
                f"name the costs with --column {shell_word(f'cost={name}')} "
                f"or --column {shell_word(f'cost={cost_header}')}"
            )


def _could_hold_costs(sheet: Sheet, column: int) -> bool:
    header = sheet.columns[column]
    cells = [cell for cell in sheet.cells(column)[:SAMPLE_CELLS] if cell is not None]
    numbers = sum(any(parse_number(cell, mark) is not None for mark in DECIMAL_MARKS) for cell in cells)
    mostly_numbers = numbers > len(cells) / 2
    if not mostly_numbers or _AUCTION_HEADER.fullmatch(header_key(header)) or _are_serial_numbers(cells):
        return False
    looks_like_money = bool(_MONEY_HEADER.search(header)) or any(map(currency_of, cells))
    return looks_like_money or len(sheet.rows) > _MOST_ROWS_COUNTING_BY_CHANCE


def _are_serial_numbers(cells: list[Any]) -> bool:
    """Return whether the cells count up by one, or are ranks from 1 with none missing."""
    numbers = [parse_number(cell, ".") for cell in cells if cell is not None]
    whole = [
        int(number)
        for number in numbers
        if number is not None and abs(number) < EXACT_INTEGER_LIMIT and number % 1 == 0
    ]
    if len(whole) <= 1 or len(whole) < len(numbers):
        return False
    if all(later == earlier + 1 for earlier, later in pairwise(whole)):
        return True
    return min(whole) == 1 and max(whole) == len(set(whole))
