"""Notices that a table holds many auctions, and finds the columns that tell them apart."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

from auditor.common.errors import AuditError
from auditor.common.numbers import counted, listed
from auditor.files.columns import group_fields, header_key, names_auctions, shell_word, typed_name
from auditor.files.sheet import Sheet
from auditor.model.options import Options

# Weaker signs than `names_auctions`: these count only where bidders recur.
_AUCTION_WORD = re.compile(
    r"auction|lot|tender|contract|project|sale|market|item|product|listing|job|keyword|query|slot|round|period"
    r"|interval|hour|session|event|procurement|proposal|notice|package|instance|trial"
)
_PLACE_OR_PERIOD = re.compile(r"\w*(?:zone|region|area|node|hour|period|interval|round|product)(?:id|no|name|code)?")
# These tell one bidder's offers apart, or say what became of them.
_OFFER_WORD = re.compile(r"band|segment|tranche|step|tier|rank|seq|revision|version|status|winner|won|accepted")
_TIME_WORD = re.compile(r"time|date|day|placed|submitted|created")  # one auction's log is in blocks of these too
_JUDGED_ROWS = 100_000  # enough to see what a column does, and quick in a table of millions
_LEAST_MEAN_SIZE = 1.5  # bids in a market; a column that leaves fewer numbers the bids, as a time does


class _Split(NamedTuple):
    """How much like the name of an auction a column is. Earlier fields count for more."""

    has_a_telling_header: bool
    ends_all_repeats: bool
    is_in_blocks: bool  # the rows of each value stand together
    mean_size: float


def check_for_auctions(sheet: Sheet, fields: Mapping[str, int], spare: list[int], options: Options) -> None:
    """Raise `AuditError` if a spare column seems to name auctions. Beside a `--group-by`, only add a note."""
    if options.group_by and not group_fields(fields):
        return  # --group-by '' says that it is one market
    columns = list(group_fields(fields).values())
    found: list[int] = []
    for column in spare:
        if names_auctions(sheet.columns[column]) and _names_several(sheet, column):
            before = _count(sheet, [*columns, *found])
            after = _count(sheet, [*columns, *found, column])
            if before < after and (after < len(sheet.rows) or not columns + found):
                found.append(column)
    if not found:
        return
    flags = _group_by(sheet, [*columns, *found])
    if columns:
        sheet.notes.append(f"Some markets hold several values of {sheet.label(found[0])}; {flags} splits them.")
        return
    noun = "markets" if options.preferences else "auctions"
    raise AuditError(
        f"{sheet.origin}: {sheet.label(found[0])} seems to name {_count(sheet, found[:1]):,} {noun}; "
        f"split them with {flags}, pick one with --where, or make one market of all with --group-by ''"
    )


def note_pooled_auctions(sheet: Sheet, fields: Mapping[str, int], spare: list[int], options: Options) -> None:
    """Add a note if spare columns, such as an hour or a zone, would split the markets into smaller ones."""
    if not sheet.tabular or options.group_by[-1:] == ("",):
        return
    head, columns = replace(sheet, rows=sheet.rows[:_JUDGED_ROWS]), list(group_fields(fields).values())
    found: list[int] = []
    for column in spare:
        header = sheet.columns[column]
        if _PLACE_OR_PERIOD.fullmatch(header_key(header)) and not names_auctions(header):
            before, after = _count(head, [*columns, *found]), _count(head, [*columns, *found, column])
            if before < after <= len(head.rows) / _LEAST_MEAN_SIZE:
                found.append(column)
    if found:
        labels, flags = listed(map(sheet.label, found)), _group_by(sheet, [*columns, *found])
        sheet.notes.append(f"Bids that differ in {labels} compete in one market; {flags} keeps them apart.")


def advice_to_split(sheet: Sheet, fields: Mapping[str, int], spare: list[int]) -> str | None:
    """Return the `--group-by` flags that would explain why bidders recur, in words, or `None` if none would."""
    columns = list(group_fields(fields).values())
    head = replace(sheet, rows=sheet.rows[:_JUDGED_ROWS])
    splits = _splits(head, columns, fields["id"], spare)
    if not splits:
        return None
    best = max(splits, key=lambda column: splits[column])
    columns.append(best)
    if not splits[best].ends_all_repeats:  # an auction may be named by two columns, such as a day and an hour
        further = _splits(head, columns, fields["id"], spare)
        complete = [column for column, split in further.items() if split.ends_all_repeats]
        if complete:
            columns.append(max(complete, key=lambda column: further[column]))
    return (
        f"if the file holds {counted(_count(sheet, columns), 'auction')}, split them with {_group_by(sheet, columns)}"
    )


def _splits(sheet: Sheet, columns: list[int], id_column: int, spare: list[int]) -> dict[int, _Split]:
    """Return the spare columns that may name auctions within the markets that `columns` make."""
    repeats = _repeats(sheet, columns, id_column)
    splits = {}
    for column in spare:
        key = header_key(sheet.columns[column])
        if column in columns or _OFFER_WORD.search(key):
            continue
        markets = _keys(sheet, [*columns, column])
        count = len(set(markets))
        left = _repeats(sheet, [*columns, column], id_column)
        split = _Split(
            has_a_telling_header=bool(_AUCTION_WORD.search(key)),
            ends_all_repeats=left == 0,
            is_in_blocks=len(list(groupby(markets))) == count,
            mean_size=len(markets) / count,
        )
        if split.has_a_telling_header:
            plausible = split.mean_size > 1
        else:
            explains = split.ends_all_repeats or (split.is_in_blocks and not _TIME_WORD.search(key))
            plausible = explains and split.mean_size >= _LEAST_MEAN_SIZE and None not in sheet.cells(column)
        if plausible and left < repeats:
            splits[column] = split
    return splits


def _names_several(sheet: Sheet, column: int) -> bool:
    counts = Counter(sheet.cells(column))
    blanks = counts.pop(None, 0)
    # A column with a different value in every row numbers the bids, not the auctions.
    return len(counts) > 1 and (blanks > 0 or max(counts.values()) > 1)


def _repeats(sheet: Sheet, columns: Sequence[int], id_column: int) -> int:
    """Return how many bids come from a bidder who has already bid in the same market."""
    bids = [key for key in _keys(sheet, [*columns, id_column]) if key[-1] is not None]
    return len(bids) - len(set(bids))


def _count(sheet: Sheet, columns: Sequence[int]) -> int:
    return len({key for key in _keys(sheet, columns) if None not in key})


def _keys(sheet: Sheet, columns: Sequence[int]) -> list[tuple[Any, ...]]:
    """Return each row's cells in these columns. They are made text, since JSON's lists cannot be compared in a set."""
    return [tuple(None if cells[at] is None else str(cells[at]) for at in columns) for _, cells in sheet.rows]


def _group_by(sheet: Sheet, columns: Sequence[int]) -> str:
    return " ".join(f"--group-by {shell_word(typed_name(sheet, column))}" for column in columns)
