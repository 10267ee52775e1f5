"""Refuses a table with too many rows, as early as that can be told."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import Any, TypeVar

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.files.columns import group_flags, names_auctions, shell_word
from auditor.model.options import Options

Row = TypeVar("Row")
_FILLED_LINE = re.compile(r"[^\s,;|][^\r\n]*")
_HEAD_ROWS = 60  # about a printed page, which holds the header
_ROWS_PER_AGENT = 2  # leaves room for titles, notes and totals, which are not yet told from bids


def every_row_is_in_one_market(options: Options) -> bool:
    """Return whether no flag splits or drops rows, so that the limit on agents is a limit on rows too."""
    return not (group_flags(options) or options.where or options.skip_invalid)


def check_line_count(text: str, origin: str) -> None:
    """Raise `AuditError` if the text has too many lines that are not blank. This is far quicker than parsing it."""
    if max(text.count("\n"), text.count("\r")) < limits.ROWS:
        return
    lines_past_limit = islice(_FILLED_LINE.finditer(text), limits.ROWS, None)
    if next(lines_past_limit, None):
        raise _too_many_rows(origin)


def rows_within_limit(found: Iterable[tuple[int, Row]], origin: str, options: Options) -> list[tuple[int, Row]]:
    """Return the numbered rows as a list. Raise `AuditError` if there are none, or as soon as there are too many."""
    rows = list(islice(found, _most_rows(options) + 1))
    if not rows:
        raise AuditError(f"{origin}: the file is empty")
    head = [cell for _, row in rows[:_HEAD_ROWS] if isinstance(row, list | dict) for cell in row]
    check_row_count(len(rows), head, origin, options)
    return rows


def check_row_count(count: int, headers: Iterable[Any], origin: str, options: Options) -> None:
    """Raise `AuditError` if a table with so many rows is too large."""
    if count > limits.ROWS:
        raise _too_many_rows(origin)
    if count > _most_rows(options):
        raise too_many_agents(origin, headers)


def too_many_agents(origin: str, headers: Iterable[Any]) -> AuditError:
    """Return the error for a market above the limit, which is most often many auctions in one file."""
    column = next((header for header in headers if isinstance(header, str) and names_auctions(header)), "COLUMN")
    return AuditError(
        f"{origin}: a market has more than the limit of {limits.AGENTS:,} agents; "
        f"if the file holds many auctions, split it with --group-by {shell_word(column)}"
    )


def unpacks_too_far(origin: str, most_bytes: int) -> AuditError:
    """Return the error for a compressed file whose content is above the limit."""
    return AuditError(f"{origin}: unpacks to more than the limit of {most_bytes // limits.MIB} MiB")


def _most_rows(options: Options) -> int:
    if every_row_is_in_one_market(options):
        return min(limits.ROWS, _ROWS_PER_AGENT * limits.AGENTS)
    return limits.ROWS


def _too_many_rows(origin: str) -> AuditError:
    return AuditError(f"{origin}: more than the limit of {limits.ROWS:,} rows")
