"""What one search of generated markets has learnt so far, which steers the rest of it."""

from collections import Counter
from collections.abc import Hashable, Iterable

from auditor.engine.evidence import Evidence, LinesRun, SeenIn
from auditor.engine.jobs.nominating import Nomination
from auditor.engine.record import Record
from auditor.markets.sizes import is_outsized
from auditor.tracing.code import SourceLine

_ENOUGH_MARKETS = 4  # that show one violation. More of them teach nothing
_MOST_FOLLOWED = 16  # nominations for one reason, after which it is taken for a false trail


class SoFar:
    """The search's own evidence, and the markets that wait to be searched in full."""

    def __init__(self, lines: frozenset[SourceLine]) -> None:
        """`lines` are those of the user's code that the search should reach."""
        self.record = Record()
        self.unreached = lines
        self._markets_showing: Counter[Hashable] = Counter()  # a candidate, by check
        self._nominations: list[Nomination] = []
        self._followed: Counter[Hashable] = Counter()  # nominations, by reason

    def learn(self, evidence: list[Evidence]) -> None:
        """Take note of evidence that the search has yielded."""
        self.record.add(evidence)
        for piece in evidence:
            if isinstance(piece, SeenIn):
                self._markets_showing.update(piece.markets)
            elif isinstance(piece, LinesRun):
                self.unreached -= piece.lines

    @property
    def effort(self) -> int:
        """How much has been spent."""
        return self.record.counts.effort

    @property
    def a_lie_pays(self) -> bool:
        """Whether some candidate is an agent's gain."""
        return any(witness.gain and witness.lie for witness in self.record.shortlist.worst.values())

    def is_shown(self, reason: Hashable) -> bool:
        """Return whether enough markets show a violation of this check."""
        return self._markets_showing[reason] >= _ENOUGH_MARKETS

    def nominate(self, nominations: Iterable[Nomination]) -> None:
        """Let these markets wait for the full search. An outsized one could take the whole effort, and is dropped."""
        self._nominations += [one for one in nominations if not is_outsized(one.instance)]

    def waiting(self) -> list[Nomination]:
        """Return the nominations that could still teach something."""
        self._nominations = [
            one
            for one in self._nominations
            if not self.is_shown(one.reason) and self._followed[one.reason] < _MOST_FOLLOWED
        ]
        return self._nominations

    def take_nomination(self) -> Nomination | None:
        """Remove and return a small market, for the reason that has been followed least."""
        waiting = self.waiting()
        if not waiting:
            return None
        chosen = min(
            waiting,
            key=lambda one: (self._followed[one.reason], len(one.instance.agents), one.instance.market.deadline),
        )
        self._followed[chosen.reason] += 1
        self._nominations = [one for one in waiting if one is not chosen]
        return chosen
