"""Turns each row of a sheet into one checked bid, or into a preference in its place."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from auditor.common import limits
from auditor.common.numbers import EXACT_INTEGER_LIMIT, Money
from auditor.files.advice import sides_advice, times_advice
from auditor.files.amounts import find_decimal_mark, parse_money, parse_number
from auditor.files.columns import group_fields
from auditor.files.extra_columns import MISSING_VALUE_WORDS, read_extras
from auditor.files.lowest_bid import reject_low_bids
from auditor.files.preferences import read_preferences
from auditor.files.sheet import Sheet
from auditor.files.times import read_times
from auditor.files.timestamps import parse_compact_date, parse_timestamp
from auditor.model import Quantity, Side, quantity
from auditor.model import converters as to
from auditor.model.market import Timing
from auditor.model.options import Options
from auditor.model.preferences import preference_kind

SIDE_WORDS: dict[str, Side] = {
    **dict.fromkeys(("sell", "seller", "s", "ask", "offer", "supply"), "sell"),
    **dict.fromkeys(("buy", "buyer", "b", "bid", "demand"), "buy"),
}
_DEFAULT_COST = 1.0  # where attributes stand in for the cost; above 0, so that the market has a scale


class _NeedsFlag(ValueError):
    """A cell that only a flag can make readable. Its whole column is likely to be so, so skipping rows cannot help."""


@dataclass(slots=True)
class Bid:
    """What one row says about an agent, before defaults are filled in. `None` stands for what it does not say."""

    row: int
    group: str | None
    id: str | None
    arrival: int | Fraction | None
    departure: int | Fraction | None
    capacity: Quantity | None
    cost: Money
    side: Side | None
    extra: dict[str, Any]
    preference: Any  # in place of the cost, the capacity and the side


def read_bids(
    sheet: Sheet, fields: dict[str, int], attributes: dict[int, str], options: Options, min_bid: Money, timing: Timing
) -> list[Bid]:
    """Return a bid for each valid row. `fields` gives each field's column, and `attributes` each column's name."""
    kind = preference_kind(options.preferences) if options.preferences else None
    amount_columns = [fields[name] for name in ("cost", "capacity") if name in fields]
    if kind and not kind.items:  # a location, which is one number
        amount_columns.append(fields["preference"])
    time_columns = {name: fields[name] for name in ("arrival", "departure") if name in fields}
    mark = options.decimal or find_decimal_mark(sheet, [*amount_columns, *time_columns.values()])
    read_field = partial(_read_field, sheet, fields)

    times: dict[str, list[Any]]
    if options.step:
        times = dict(zip(time_columns, read_times(sheet, list(time_columns.values()), options, mark), strict=True))
    else:
        advice = partial(times_advice, sheet, fields, mark, timing)
        times = {name: read_field(name, partial(_step, sheet, mark), advise=advice) for name in time_columns}
    groups = _read_groups(sheet, fields)
    ids = read_field("id", partial(_id, sheet))
    blank: list[Any] = [None] * len(sheet.rows)
    arrivals = times.get("arrival", blank)
    departures = times.get("departure", blank)
    capacities = read_field("capacity", partial(_number, to.positive_quantity, mark))
    preferences = read_preferences(sheet, fields, kind, mark) if kind else blank
    if kind:
        costs = blank
    elif "cost" in fields:
        costs = read_field("cost", partial(_cost, mark), required=True)
        reject_low_bids(sheet, fields["cost"], costs, min_bid)
    else:
        costs = [max(_DEFAULT_COST, min_bid)] * len(sheet.rows)
    sides = read_field("side", partial(_side, sheet, options.sides), advise=partial(sides_advice, sheet))
    extras = read_extras(sheet, set(fields.values()), attributes, mark)

    rows = range(len(sheet.rows))
    bids = list(map(Bid, rows, groups, ids, arrivals, departures, capacities, costs, sides, extras, preferences))
    _reject_early_departures(sheet, fields, bids)
    if len(sheet.rejected) == len(bids):
        cause, column = sheet.rejected[0]
        raise sheet.error(0, column, f"{cause}; --skip-invalid leaves no row")
    return [bid for bid in bids if bid.row not in sheet.rejected]


def _read_field(
    sheet: Sheet,
    fields: dict[str, int],
    name: str,
    convert: to.Converter,
    required: bool = False,
    advise: Callable[[int], str] | None = None,
) -> list[Any]:
    """Return the field's value in each row. It is `None` where the cell is blank or rejected, or there is no column.

    `advise` says which flag would make a column readable, where `convert` finds that it needs one.
    """
    if name not in fields:
        return [None] * len(sheet.rows)
    column = fields[name]
    values = []
    causes = {}
    for row, cell in enumerate(sheet.cells(column)):
        try:
            if cell is None and required:
                raise ValueError("is missing")
            values.append(None if cell is None else convert(cell))
        except _NeedsFlag as error:
            assert advise
            raise sheet.error(row, column, f"the {name} {error}; {advise(column)}") from None
        except ValueError as error:
            cause = f"the {name} {error}"
            causes[row] = cause, cause.partition(", not ")[0]
            values.append(None)
    if required:
        advice = "no row has one, so this may be the wrong column"
    else:
        advice = f"if the column holds something else, ignore it with --column {name}="
    sheet.reject_cells(column, causes, advice)
    return values


def _read_groups(sheet: Sheet, fields: dict[str, int]) -> list[str | None]:
    """Return the name of each row's market: its value in each grouping column."""
    parts = []
    for name, column in group_fields(fields).items():
        _check_for_labels_written_once(sheet, column)
        parts.append(_read_field(sheet, fields, name, partial(_name, sheet), required=True))
    if len(parts) <= 1:
        return parts[0] if parts else [None] * len(sheet.rows)
    # Quoted where a value has a comma of its own, so that two markets never get one name.
    return [
        ", ".join(repr(part) if "," in str(part) else str(part) for part in row) for row in zip(*parts, strict=True)
    ]


def _check_for_labels_written_once(sheet: Sheet, column: int) -> None:
    """Raise `AuditError` if each market is named in its first row only. Skipping the other rows would be no fix."""
    cells = sheet.cells(column)
    if sheet.skips_invalid or not sheet.tabular or cells[0] is None or None not in cells:
        return
    labels = [cell for cell in cells if cell is not None]
    if len(set(labels)) == len(labels):
        advice = "if a blank means the same as above, fill the column down in the file"
        raise sheet.error(cells.index(None), column, f"the group is missing; {advice}")


def _number(convert: to.Converter, mark: str, cell: Any) -> Any:
    value = parse_number(cell, mark)
    if value is None:
        raise ValueError(f"must be a finite number, not {cell!r:.60}")
    return convert(quantity(value) if abs(value) < EXACT_INTEGER_LIMIT else value)


def _cost(mark: str, cell: Any) -> Money:
    amount = parse_money(cell, mark)
    if amount is None or not abs(amount) < math.inf:
        raise ValueError(f"must be a finite number, not {cell!r:.60}")
    if abs(amount) > to.LARGEST_AMOUNT:
        bound = f"at most {to.LARGEST_AMOUNT:g}" if amount > 0 else f"at least -{to.LARGEST_AMOUNT:g}"
        raise ValueError(f"must be {bound}, not {cell!r:.60}")
    if abs(amount) < EXACT_INTEGER_LIMIT:
        return amount + 0.0  # a float, and never -0.0
    return amount


def _step(sheet: Sheet, mark: str, cell: Any) -> int:
    """Return an arrival or a departure that is given as a whole step, as it must be without `--step`."""
    value = parse_number(cell, mark)
    if parse_timestamp(cell) or parse_timestamp(cell, "mdy") or (sheet.tabular and parse_compact_date(cell)):
        raise _NeedsFlag(f"{cell!r} is a timestamp")
    if value is not None and 0 <= value < limits.DEADLINE and (value < 1 or value != int(value)):
        raise _NeedsFlag(f"{cell} is not a whole step from 1")
    return int(_number(to.whole(1, limits.DEADLINE), mark, cell))


def _name(sheet: Sheet, cell: Any) -> str:
    """Return a cell as the name of a bidder, a market or a side. Exports write the whole number 7 as 7.0."""
    if isinstance(cell, bool) or not isinstance(cell, str | int | float):
        raise ValueError(f"must be text or a number, not {cell!r:.60}")
    if isinstance(cell, str):
        return re.sub(r"^(\d+)[.,]00?$", r"\1", cell) if sheet.tabular else cell
    return str(quantity(cell) if abs(cell) < math.inf else cell)


def _id(sheet: Sheet, cell: Any) -> str | None:
    if sheet.tabular and cell in MISSING_VALUE_WORDS:
        return None
    return _name(sheet, cell)


def _side(sheet: Sheet, sides_flag: str | None, cell: Any) -> Side:
    if sides_flag:
        buy, sell = sides_flag.split(",")
        word = _name(sheet, cell).casefold()
        if word == buy.casefold():
            return "buy"
        if word == sell.casefold():
            return "sell"
        raise ValueError(f"must be {buy} or {sell}, not {cell!r:.60}")
    word = str(cell).lower()
    if word not in SIDE_WORDS:
        raise _NeedsFlag(f"must be sell or buy, not {cell!r:.60}")
    return SIDE_WORDS[word]


def _reject_early_departures(sheet: Sheet, fields: dict[str, int], bids: list[Bid]) -> None:
    for bid in bids:
        if bid.arrival is not None and bid.departure is not None and bid.departure < bid.arrival:
            arrival = sheet.cell(bid.row, fields["arrival"])
            departure = sheet.cell(bid.row, fields["departure"])
            cause = f"the departure, {departure}, is before the arrival, {arrival}"
            sheet.reject(bid.row, fields["departure"], cause, "the departure is before the arrival")
