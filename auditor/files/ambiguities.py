"""Stops at a table that can be read in two ways with different verdicts, and names the flag that decides."""

import re
from collections import Counter
from collections.abc import Collection
from typing import Any

from auditor.common.errors import AuditError
from auditor.files.amounts import currency_of
from auditor.files.auctions import check_for_auctions
from auditor.files.bids import SIDE_WORDS
from auditor.files.columns import column_flag, column_flags, header_key, market_keys, shell_word, typed_name
from auditor.files.cost_column import check_cost_column
from auditor.files.sheet import Sheet, UncalculatedFormula
from auditor.model.options import Options
from auditor.model.setting import Setting

_SIDE_HEADERS = ("type", "role", "direction", "buysell", "bs")
_CURRENCY_HEADERS = ("currency", "currencycode", "ccy")
_QUANTITY_WORD = re.compile(r"volume|quantity|qty|capacity|^(?:size|lots|shares|energy|power)$|[km]wh?$")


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


def check_spare_columns(sheet: Sheet, fields: dict[str, int], spare: list[int], options: Options) -> None:
    """Raise `AuditError` if a column that nothing reads seems to hold the costs, auctions, sides or currencies."""
    if not sheet.tabular:
        return
    flags = column_flags(options)
    if "cost" in fields and "cost" not in flags:
        check_cost_column(sheet, fields, spare)
    check_for_auctions(sheet, fields, spare, options)
    for column in spare:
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


def _check_for_sides(sheet: Sheet, column: int) -> None:
    header = sheet.columns[column]
    values = set(sheet.cells(column)) - {None}
    if {SIDE_WORDS.get(str(value).lower()) for value in values} != {"buy", "sell"}:
        return
    # The letters B and S alone may be grades or sizes.
    if header_key(header) in _SIDE_HEADERS or len(str(min(values))) > 1:
        raise AuditError(
            f"{sheet.origin}: {sheet.label(column)} seems to hold sides; "
            f"say {column_flag(sheet, 'side', column)}, or else --column side="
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
    groups = market_keys(sheet, fields)
    usual: dict[tuple[str, ...], Any] = {}
    for (group, currency), _ in Counter(zip(groups, currencies, strict=True)).most_common():
        if currency:
            usual.setdefault(group, currency)
    pairs = enumerate(zip(groups, currencies, strict=True))
    return [(row, usual[group]) for row, (group, currency) in pairs if currency and currency != usual[group]]


def note_unread_quantities(
    sheet: Sheet, fields: dict[str, int], spare: list[int], options: Options, setting: Setting
) -> None:
    """Add a warning if every capacity was taken as 1, though a spare column seems to hold them."""
    if not sheet.tabular or "capacity" in {*fields, *column_flags(options)} or setting.single_unit:
        return
    for column in spare:
        if _QUANTITY_WORD.search(header_key(sheet.columns[column])):
            flag = f"--column capacity={shell_word(typed_name(sheet, column))}"
            sheet.warnings.append(f"Warning: every capacity is 1; if {sheet.label(column)} holds them, add {flag}.")
            return
