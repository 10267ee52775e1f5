"""Refuses a table with too many rows, as early as that can be told."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import TypeVar

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.model.options import Options

AnyRow = TypeVar("AnyRow")
_FILLED_LINE = re.compile(r"[^\s,;|][^\r\n]*")
_ROWS_PER_AGENT = 2  # leaves room for titles, notes and totals, which are not yet told from bids


def every_row_is_in_one_market(options: Options) -> bool:
    """Return whether no flag splits or drops rows, so that the limit on agents is a limit on rows too."""
    return not (any(options.group_by) or options.where or options.skip_invalid)


def check_line_count(text: str, origin: str) -> None:
    """Raise `AuditError` if the text has too many lines that are not blank. This is far quicker than parsing it."""
    if max(text.count("\n"), text.count("\r")) < limits.ROWS:
        return
    lines_past_limit = islice(_FILLED_LINE.finditer(text), limits.ROWS, None)
    if next(lines_past_limit, None):
        raise _too_many_rows(origin)


def rows_within_limit(found: Iterable[AnyRow], origin: str, options: Options) -> list[AnyRow]:
    """Return the rows as a list. Raise `AuditError` if there are none, or as soon as there are too many."""
    most = limits.ROWS
    if every_row_is_in_one_market(options):
        most = min(most, _ROWS_PER_AGENT * limits.AGENTS)
    rows = list(islice(found, most + 1))
    if len(rows) > most:
        raise too_many_agents(origin) if most < limits.ROWS else _too_many_rows(origin)
    if not rows:
        raise AuditError(f"{origin}: the file is empty")
    return rows


def too_many_agents(origin: str) -> AuditError:
    """Return the error for a market above the limit, which is most often many auctions in one file."""
    return AuditError(
        f"{origin}: a market has more than the limit of {limits.AGENTS:,} agents; "
        "if the file holds many auctions, split it with --group-by COLUMN"
    )


def _too_many_rows(origin: str) -> AuditError:
    return AuditError(f"{origin}: more than the limit of {limits.ROWS:,} rows")
