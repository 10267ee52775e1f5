"""Reads the bids on bundles that CATS, the Combinatorial Auction Test Suite, writes."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from auditor.common.errors import AuditError
from auditor.common.numbers import counted
from auditor.files.amounts import parse_money
from auditor.files.sheet import Sheet
from auditor.files.size_limits import rows_within_limit
from auditor.model.options import Options

_COUNT_LINE = re.compile(r"(goods|bids|dummy)\s+(\d{1,12})", re.IGNORECASE)
_BID_LINE = re.compile(r"(\d+)\s+(\S+)((?:\s+\d{1,12})+)\s*#")  # its number, its price and its goods
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_OPENING_CHARACTERS = 100_000  # room for the generator's comments, which list all its parameters


def looks_like_cats(text: str) -> bool:
    """Return whether the first lines, comments apart, count the goods and the bids."""
    counts, _ = _read_counts(_lines(text[:_OPENING_CHARACTERS]))
    return {"goods", "bids"} <= counts.keys()


def sheet_from_cats(text: str, origin: str, options: Options) -> Sheet:
    """Return a sheet with a buyer for each bid. Its goods are the attribute `bundle`."""
    counts, lines = _read_counts(_lines(text))
    dummies = counts.get("dummy", 0)
    goods = counts["goods"] + dummies
    first = next(lines, None)
    bids = rows_within_limit(chain([first], lines), origin, options) if first else []
    rows = [(f"line {number}", _cells(line, goods, f"{origin}: line {number}")) for number, line in bids]
    if len(rows) != counts["bids"]:
        raise AuditError(
            f"{origin}: this CATS file announces {counted(counts['bids'], 'bid')}, but holds {len(rows):,}"
        )
    sheet = Sheet(origin, ["id", "cost", "side", "bundle"], rows, {"units": goods}, tabular=False)
    sheet.notes.append(
        f"Read as CATS: each bid is one buyer, whose goods are its `bundle`. There are {counted(goods, 'good')}, "
        "and as many units unless --units is given."
    )
    if dummies:
        sheet.notes.append(
            f"The goods from {counts['goods']} up are dummies, which keep one bidder's bids from winning together. "
            "They stay in the bundles, and each of those bids is audited as a buyer of its own."
        )
    return sheet


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank with its number, and without its comment."""
    for number, line in enumerate(_LINE.finditer(text), 1):
        if content := line[0].partition("%")[0].strip().strip('"'):
            yield number, content


def _read_counts(lines: Iterator[tuple[int, str]]) -> tuple[dict[str, int], Iterator[tuple[int, str]]]:
    """Return the counts at the top, by name, and the lines below them."""
    counts: dict[str, int] = {}
    for number, line in lines:
        count = _COUNT_LINE.fullmatch(line)
        if count is None:
            return counts, chain([(number, line)], lines)
        counts[count[1].lower()] = int(count[2])
    return counts, lines


def _cells(line: str, goods: int, where: str) -> list[Any]:
    bid = _BID_LINE.fullmatch(line)
    price = parse_money(bid[2], ".") if bid and "," not in bid[2] else None
    if bid is None or price is None:
        raise AuditError(f"{where}: a CATS bid is its number, its price, its goods and #, not {line!r:.60}")
    bundle = sorted(set(map(int, bid[3].split())))
    if bundle[-1] >= goods:
        raise AuditError(f"{where}: there is no good {bundle[-1]}; the file announces {goods}, counted from 0")
    return [bid[1], price, "buy", bundle]
