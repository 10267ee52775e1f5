"""Readings that are possible but would change the verdict if wrong, and so are asked about."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from typing import Any

from auditor.common.errors import AuditError
from auditor.files.amounts import currency_of, parse_number
from auditor.files.bids import SIDES
from auditor.files.columns import key, mapping, typed_as
from auditor.files.sheet import Sheet, Uncalculated, plain_name
from auditor.model.options import Options

_NUMBER = "(?:id|no|nr|num|number|name|ref|reference|code|title)"
_AUCTION = re.compile(
    rf"(?:auction|lot|tender|contract|solicitation|letting){_NUMBER}?|(?:project|sale|market){_NUMBER}"
)
_SIDE_NAMES = ("type", "role", "direction", "buysell", "bs")
_MONEY = re.compile(r"price|value|amount|cost|total|sum|bid|offer|rate|quote|usd|eur|gbp|[$€£¥₹]", re.IGNORECASE)


def require_calculated(sheet: Sheet, used: Collection[int]) -> None:
    """In other columns such a cell is blank."""
    for column, header in enumerate(sheet.columns):
        cells = [header, *sheet.cells(column)]
        if formula := next((cell for cell in cells if type(cell) is Uncalculated), None):
            if column in used or formula is header:
                raise AuditError(
                    f"{sheet.origin}: cell {formula} holds a formula that was never calculated; "
                    "open the workbook in a spreadsheet program, recalculate it, and save it"
                )
            sheet.notes.append(
                f"Formulas in {sheet.label(column)}, from {formula}, were never calculated, and are blank."
            )
            for _, row in sheet.rows:
                row[column] = None if type(row[column]) is Uncalculated else row[column]


def ask_about_columns(sheet: Sheet, fields: dict[str, int], declared: Collection[str], options: Options) -> None:
    """`declared` are the attributes that the mechanism expects, about which there is no question."""
    if not sheet.tabular:
        return
    mapped, expected = mapping(options), set(map(plain_name, declared))
    spare = [
        at for at, name in enumerate(sheet.columns) if at not in fields.values() and plain_name(name) not in expected
    ]
    if "cost" in fields and "cost" not in mapped:
        _ask_about_serial_numbers(sheet, fields["cost"], spare)
    for column in spare:
        name, values = sheet.columns[column], Counter(sheet.cells(column))
        where, label = f"{sheet.origin}: {sheet.label(column)}", key(name)
        blanks = values.pop(None, 0)
        if (
            options.group_by is None
            and _AUCTION.fullmatch(label)
            and len(values) > 1
            and (blanks or max(values.values()) > 1)
        ):
            raise AuditError(
                f"{where} seems to name {len(values):,} auctions; split them with --group-by {typed_as(name)}, "
                "pick one with --where, or make one market of all with --group-by ''"
            )
        sides = {SIDES.get(str(value).lower()) for value in values}
        if (
            sides == {"buy", "sell"}
            and "side" not in fields | mapped
            and (label in _SIDE_NAMES or len(str(min(values))) > 1)
        ):
            raise AuditError(
                f"{where} seems to hold sides; say --column {typed_as(f'side={name}')}, or else --column side="
            )
        if label in ("currency", "currencycode", "ccy") and (mixed := _mixed(sheet, fields, sheet.cells(column))):
            row, usual = mixed[0]
            cause = f"{sheet.rows[row][1][column]} is mixed with {usual} in one market"
            raise sheet.error(
                row, column, f"{cause}; convert them, or keep one with --where {typed_as(f'{name}={usual}')}"
            )


def ask_about_currencies(sheet: Sheet, fields: dict[str, int]) -> None:
    signs = list(map(currency_of, sheet.cells(fields["cost"]))) if "cost" in fields else []
    for row, usual in _mixed(sheet, fields, signs):
        cause = f"{signs[row]} is mixed with {usual} in one market; convert the amounts to one currency"
        sheet.reject(row, fields["cost"], cause, "in another currency than most of its market")


def _mixed(sheet: Sheet, fields: dict[str, int], currencies: list[Any]) -> list[tuple[int, Any]]:
    """The rows that are not in their market's commonest currency, each with that one."""
    if len(set(currencies) - {None}) < 2:
        return []
    groups = list(map(str, sheet.cells(fields["group"]))) if "group" in fields else [""] * len(currencies)
    usual: dict[str, Any] = {}
    for (group, currency), _ in Counter(zip(groups, currencies, strict=True)).most_common():
        if currency:
            usual.setdefault(group, currency)
    pairs = enumerate(zip(groups, currencies, strict=True))
    return [(row, usual[group]) for row, (group, currency) in pairs if currency and currency != usual[group]]


def _ask_about_serial_numbers(sheet: Sheet, cost: int, spare: list[int]) -> None:
    """A column called Bid may number or rank the bids, whose amounts are then in another."""
    if key(sheet.columns[cost]) not in ("bid", "offer", "ask") or not _counts_up(sheet.cells(cost)):
        return
    for column in spare:
        name, cells = sheet.columns[column], [cell for cell in sheet.cells(column)[:100] if cell is not None]
        amounts = sum(any(parse_number(cell, mark) is not None for mark in ".,") for cell in cells) > len(cells) / 2
        money = _MONEY.search(name) or any(map(currency_of, cells))
        if amounts and not _AUCTION.fullmatch(key(name)) and (money or len(sheet.rows) > 4) and not _counts_up(cells):
            raise AuditError(
                f"{sheet.origin}: {sheet.label(cost)} seems to hold serial numbers or ranks; "
                f"name the costs with --column {typed_as(f'cost={name or column + 1}')} "
                f"or --column {typed_as(f'cost={sheet.columns[cost]}')}"
            )


def _counts_up(cells: list[Any]) -> bool:
    numbers = [parse_number(cell, ".") for cell in cells if cell is not None]
    whole = [int(number) for number in numbers if number is not None and abs(number) < 2**53 and number % 1 == 0]
    if len(whole) < max(2, len(numbers)):
        return False
    return all(later == earlier + 1 for earlier, later in pairwise(whole)) or (min(whole), max(whole)) == (
        1,
        len(set(whole)),
    )
