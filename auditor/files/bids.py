"""Turns a sheet's cells into one checked bid a row."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from auditor.common import limits
from auditor.common.numbers import counted
from auditor.files.amounts import MARKER, decimal_mark, parse_number
from auditor.files.sheet import Sheet, plain_name
from auditor.files.times import compact_date, read_times, timestamp
from auditor.model import Quantity, Side, quantity
from auditor.model import converters as to
from auditor.model.options import Options

SIDES: dict[str, Side] = dict.fromkeys(("sell", "seller", "s", "ask", "offer", "supply"), "sell")
SIDES |= dict.fromkeys(("buy", "buyer", "b", "bid", "demand"), "buy")
_LIST = re.compile(r"\[[\d\s.,]+\]|[\d.]+(\s*;\s*[\d.]+)+")
_NO_VALUE = {"NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None"}


class _NeedsFlag(ValueError):
    """The whole column is likely to be so, and leaving rows out would not help."""


@dataclass(slots=True)
class Bid:
    """`None` stands for what the row does not say."""

    row: int
    group: str | None
    id: str | None
    arrival: int | Fraction | None
    departure: int | Fraction | None
    capacity: Quantity | None
    cost: float
    side: Side | None
    extra: dict[str, Any]


def read_bids(sheet: Sheet, fields: dict[str, int], attributes: dict[int, str], options: Options) -> list[Bid]:
    numeric = [fields[name] for name in ("cost", "capacity", "arrival", "departure") if name in fields]
    _drop_markers(sheet, [fields[name] for name in ("cost", "capacity") if name in fields and sheet.tabular])
    mark = options.decimal or decimal_mark(sheet, numeric)

    def column(name: str, convert: Callable[[Any], Any], required: bool = False) -> list[Any]:
        if name not in fields:
            return [None] * len(sheet.rows)
        values = []
        for row, cell in enumerate(sheet.cells(fields[name])):
            try:
                if cell is None and required:
                    raise ValueError("is missing")
                values.append(None if cell is None else convert(cell))
            except _NeedsFlag as error:
                raise sheet.error(row, fields[name], f"the {name} {error}") from None
            except ValueError as error:
                sheet.reject(
                    row, fields[name], f"the {name} {error}", f"the {name} {str(error).partition(', not ')[0]}"
                )
                values.append(None)
        return values

    def number(convert: to.Converter) -> to.Converter:
        def read(cell: Any) -> Any:
            if (value := parse_number(cell, mark)) is None:
                raise ValueError(f"must be a finite number, not {cell!r:.60}")
            return convert(quantity(value) if abs(value) < 2**53 else value)

        return read

    def step(cell: Any) -> int:
        value = parse_number(cell, mark)
        if timestamp(cell) or timestamp(cell, "mdy") or (sheet.tabular and compact_date(cell)):
            raise _NeedsFlag(f"{cell!r} is a timestamp; turn times into steps with --step, as in --step 1m")
        if value is not None and 0 <= value < limits.DEADLINE and (value < 1 or value != int(value)):
            raise _NeedsFlag(f"{cell} is not a whole step from 1; turn times into steps with --step LENGTH")
        return int(number(to.whole(1, limits.DEADLINE))(cell))

    clocks = [name for name in ("arrival", "departure") if name in fields]
    if options.step:
        times = dict(zip(clocks, read_times(sheet, [fields[name] for name in clocks], options, mark), strict=True))
    else:
        times = {name: column(name, step) for name in clocks}
    blank = [None] * len(sheet.rows)
    rows = zip(
        range(len(sheet.rows)),
        column("group", lambda cell: _label(cell, sheet), required=True),
        column("id", lambda cell: None if sheet.tabular and cell in _NO_VALUE else _label(cell, sheet)),
        times.get("arrival", blank),
        times.get("departure", blank),
        column("capacity", number(to.positive_quantity)),
        column("cost", number(to.amount), required=True) if "cost" in fields else [1.0] * len(sheet.rows),
        column("side", partial(_side, sheet, options.sides)),
        _extras(sheet, set(fields.values()), attributes, mark),
        strict=True,
    )
    bids = [Bid(*row) for row in rows]
    for bid in bids:
        if bid.arrival is not None and bid.departure is not None and bid.departure < bid.arrival:
            leaves, comes = (sheet.rows[bid.row][1][fields[name]] for name in ("departure", "arrival"))
            cause = f"the departure, {leaves}, is before the arrival, {comes}"
            sheet.reject(bid.row, fields["departure"], cause, "the departure is before the arrival")
    if len(sheet.rejected) == len(bids):
        cause, at = sheet.rejected[0]
        raise sheet.error(0, at, f"{cause}; --skip-invalid leaves no row")
    return [bid for bid in bids if bid.row not in sheet.rejected]


def _drop_markers(sheet: Sheet, columns: list[int]) -> None:
    marked = [(place, cells, at) for at in columns for place, cells in sheet.rows if isinstance(cells[at], str)]
    marked = [one for one in marked if (found := MARKER.search(one[1][one[2]])) and found.start()]
    for _, cells, at in marked:
        cells[at] = MARKER.sub("", cells[at])
    if marked:
        sheet.notes.append(
            f"Ignored a footnote mark after {counted(len(marked), 'amount')}, the first in {marked[0][0]}."
        )


def _label(cell: Any, sheet: Sheet) -> str:
    """An id as text. Exports write the whole number 7 as 7.0."""
    if isinstance(cell, bool) or not isinstance(cell, str | int | float):
        raise ValueError(f"must be text or a number, not {cell!r:.60}")
    if isinstance(cell, str):
        return re.sub(r"^(\d+)[.,]00?$", r"\1", cell) if sheet.tabular else cell
    return str(quantity(cell) if math.isfinite(cell) else cell)


def _side(sheet: Sheet, given: str | None, cell: Any) -> Side:
    if given:
        (buy, sell), word = given.split(","), _label(cell, sheet).casefold()
        if word not in (buy.casefold(), sell.casefold()):
            raise ValueError(f"must be {buy} or {sell}, not {cell!r:.60}")
        return "buy" if word == buy.casefold() else "sell"
    if str(cell).lower() not in SIDES:
        raise _NeedsFlag(f"must be sell or buy, not {cell!r:.60}; name other words with --sides BUY,SELL")
    return SIDES[str(cell).lower()]


def _extras(sheet: Sheet, used: set[int], attributes: dict[int, str], mark: str) -> list[dict[str, Any]]:
    extras: list[dict[str, Any]] = [{} for _ in sheet.rows]
    names: set[str] = set()
    for at, header in enumerate(sheet.columns):
        cells = sheet.cells(at)
        if at in used or (not header and any(sheet.columns)):
            continue
        name = attributes.get(at, header)
        if sheet.tabular and at not in attributes:
            if any(isinstance(cell, str) and _LIST.fullmatch(cell) for cell in cells[:100]):
                sheet.notes.append(f"{header!r} was read as text. For lists, give its kind with --extra NAME=KIND.")
            name, cells = plain_name(header) or f"column_{at + 1}", _typed(cells, mark)
            name = f"{name}_{at + 1}" if name in names else name
            names.add(name)
        for row, (extra, cell) in enumerate(zip(extras, cells, strict=True)):
            if name == "extra" and not sheet.tabular:
                if not isinstance(cell, dict | None):
                    raise sheet.error(row, at, "must be an object")
                extra.update(cell or {})
            elif sheet.tabular or cell is not None:
                extra[name] = cell
    return extras


def _typed(cells: list[Any], mark: str) -> list[Any]:
    """Numbers if the whole column is numbers. Codes such as 007, and very long ones, stay text."""
    filled = [None if cell in _NO_VALUE else cell for cell in cells]
    codes = any(isinstance(cell, str) and re.fullmatch(r"0\d+|\d{16,}", cell) for cell in filled)
    for either in () if codes else (mark, ".,".replace(mark, "")):
        numbers = [parse_number(cell, either) for cell in filled]
        if all((number is None) == (cell is None) for number, cell in zip(numbers, filled, strict=True)):
            return [quantity(number) if number is not None and abs(number) < 2**53 else number for number in numbers]
    return [None if cell is None else str(cell) for cell in cells]
