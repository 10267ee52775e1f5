"""Works out from the evidence how much of a scope a check is known to hold in."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from auditor.engine.evidence import Covered
from auditor.engine.record import Record
from auditor.engine.scopes import EVERY_BID, Extent, Scope
from auditor.model.results import Declined


class Proof(NamedTuple):
    """A scope whose every part is covered."""

    scope: Scope
    extent: Extent


def whole_proof(check: str, record: Record) -> Proof | None:
    """Return the scope that a phase set out to cover, if it covered every part of it for this check."""
    for scope, pieces in _by_scope(check, record).items():
        if proof := _proof(check, scope, pieces):
            return proof
    return None


def partial_proof(check: str, record: Record) -> Proof | None:
    """Return the largest smaller scope that was covered on the way."""
    for scope, pieces in _by_scope(check, record).items():
        for smaller in scope.smaller():
            if proof := _proof(check, smaller, [piece for piece in pieces if piece.parts.start < smaller.parts]):
                return proof
    return None


def covered_markets(check: str, record: Record) -> list[Covered]:
    """Return the pieces that each cover whole markets in which the check had something to look at."""
    return [
        piece for piece in record.of(Covered) if check in piece.checks and check in piece.exercised and piece.markets
    ]


def shared_bids(pieces: Iterable[Covered]) -> tuple[float, float]:
    """Return the range of bids that all these pieces cover."""
    lows, highs = zip(EVERY_BID, *(piece.bids for piece in pieces), strict=True)
    return max(lows), min(highs)


def _by_scope(check: str, record: Record) -> dict[Scope, list[Covered]]:
    found: dict[Scope, list[Covered]] = {}
    for piece in record.of(Covered):
        if piece.scope and check in piece.checks:
            found.setdefault(piece.scope, []).append(piece)
    return found


def _proof(check: str, scope: Scope, pieces: Sequence[Covered]) -> Proof | None:
    if not _leaves_no_gap([piece.parts for piece in pieces], scope.parts):
        return None
    # A check that never had anything to look at holds only for the lack of a question.
    if not any(check in piece.exercised for piece in pieces):
        return None
    declined = _merged(one for piece in pieces for one in piece.declined)
    return Proof(scope, Extent(sum(piece.markets for piece in pieces), shared_bids(pieces), declined))


def _leaves_no_gap(spans: Iterable[range], parts: int) -> bool:
    reached = 0
    for span in sorted(spans, key=lambda span: span.start):
        if span.start > reached:
            return False
        reached = max(reached, span.stop)
    return reached >= parts


def _merged(declined: Iterable[Declined]) -> tuple[Declined, ...]:
    """Join the profiles that are declined alike. Of a profile that was followed twice, the later account stands."""
    latest = {(one.agents, number): one for one in declined for number in one.numbers()}
    alike: dict[tuple[int, str, bool], list[int]] = {}
    for (agents, number), one in sorted(latest.items()):
        alike.setdefault((agents, one.where, one.always), []).append(number)
    return tuple(Declined(agents, _runs(numbers), where, always) for (agents, where, always), numbers in alike.items())


def _runs(numbers: Sequence[int]) -> tuple[tuple[int, int], ...]:
    """Return the first and the last of each run of consecutive numbers."""
    # Within a run, a number and its place in the list differ by the same amount.
    groups = (list(run) for _, run in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0]))
    return tuple((run[0][1], run[-1][1]) for run in groups)
