"""The evidence of one audit, in the order in which it came. No piece is ever changed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from auditor.engine.evidence import (
    Candidate,
    Evidence,
    Markets,
    MarketsMeasured,
    Searched,
    Status,
    Stop,
    Unfinished,
    Work,
)
from auditor.engine.shortlist import Shortlist
from auditor.running.counts import Counts

Kind = TypeVar("Kind", bound=Evidence)


class Record:
    """Evidence by its type, with running totals of what is asked for after every job."""

    def __init__(self, evidence: Iterable[Evidence] = ()) -> None:
        self._pieces: defaultdict[type[Evidence], list[Any]] = defaultdict(list)
        self.shortlist = Shortlist()  # candidates go here, since they can be too many to keep
        self.counts = Counts()
        self.randomised = False
        self.anyone_wins = False
        self.agents = 0  # searched in full
        self.add(evidence)

    def add(self, evidence: Iterable[Evidence]) -> None:
        """Take in more evidence."""
        for piece in evidence:
            if isinstance(piece, Candidate):
                self.shortlist.add(piece)
                continue
            self._pieces[type(piece)].append(piece)
            if isinstance(piece, Work):
                self.counts += piece.counts
                self.randomised |= piece.randomised
            elif isinstance(piece, Searched):
                self.agents += piece.agents
                self.anyone_wins |= piece.anyone_wins

    def of(self, kind: type[Kind]) -> Sequence[Kind]:
        """Return every piece of this type. Candidates are in `shortlist` instead, which keeps only the best."""
        return self._pieces[kind]

    @property
    def deterministic(self) -> bool:
        """Whether the same input and seed have always given the same answer."""
        return not self.counts.unrepeatable

    @property
    def stops(self) -> list[Stop]:
        """Each reason why work was left undone, the weightiest first."""
        met = {piece.why for piece in self.of(Unfinished)}
        return [why for why in Stop if why in met]

    @property
    def stopped_early(self) -> bool:
        """Whether the user's Ctrl-C, `--fail-fast` or `--time-limit` ended the search."""
        return any(why in (Stop.INTERRUPTED, Stop.FAIL_FAST, Stop.TIME_LIMIT) for why in self.stops)

    def markets(self, *statuses: Status, screened: bool = False) -> int:
        """Return how many of the markets searched, or of those screened, ended so. Without a status, return all."""
        alike = (piece for piece in self.of(Markets) if piece.screened == screened)
        return sum(piece.count for piece in alike if piece.status in statuses or not statuses)

    @property
    def markets_measured(self) -> int:
        """How many markets had their ratio measured."""
        return sum(piece.count for piece in self.of(MarketsMeasured))

    def first_reason(self, status: Status) -> str | None:
        """Return why the first market with this status gave no result."""
        return next((piece.reason for piece in self.of(Markets) if piece.status is status), None)
