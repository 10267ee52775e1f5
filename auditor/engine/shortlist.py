"""The few candidates that are worth confirming, out of the many that a search meets."""

from collections.abc import Hashable
from typing import NamedTuple

from auditor.checks import CHECKS
from auditor.engine.evidence import Candidate
from auditor.engine.taming import Wildness
from auditor.markets.shrinking import Rank, rank
from auditor.model.witness import Witness

_PLAINEST_KEPT = 3  # so that there is another to try when one is not confirmed
_MOST_KINDS = 24  # of fault, for one check. A report with more would not be read


class Finding(NamedTuple):
    """What a report has one witness for."""

    check: str
    kind: Hashable

    @classmethod
    def of(cls, witness: Witness) -> "Finding":
        """Return the finding that this witness shows."""
        return cls(witness.check, CHECKS[witness.check].kind(witness))


class Shortlist:
    """For each finding, the candidates that explain it best and the one that is worst."""

    def __init__(self) -> None:
        self._plainest: dict[Finding, list[Witness]] = {}
        self._worst: dict[Finding, Candidate] = {}

    def add(self, candidate: Candidate) -> None:
        """Keep the candidate if it is among the plainest of its finding, or the worst."""
        witness = candidate.witness
        finding = Finding.of(witness)
        if finding not in self._plainest and sum(one.check == finding.check for one in self._plainest) >= _MOST_KINDS:
            return
        plainest = self._plainest.get(finding, [])
        if witness not in plainest:
            self._plainest[finding] = sorted([*plainest, witness], key=_plainness)[:_PLAINEST_KEPT]
        rivals = self._worst.get(finding, candidate), candidate
        self._worst[finding] = min(rivals, key=_mildness)

    @property
    def worst(self) -> dict[Finding, Witness]:
        """The largest of each finding's tamest witnesses, in the order in which the findings were met."""
        return {finding: candidate.witness for finding, candidate in self._worst.items()}

    def plainest(self, finding: Finding) -> list[Witness]:
        """Return the witnesses that explain this finding best, the best first."""
        return self._plainest[finding]

    def has(self, check: str) -> bool:
        """Return whether this check has any candidate."""
        return any(finding.check == check for finding in self._worst)


def _plainness(witness: Witness) -> tuple[Wildness, Rank]:
    return Wildness.of(witness), rank(witness)


def _mildness(candidate: Candidate) -> tuple[Wildness, bool, float, Rank]:
    """Return a key that sorts the worst first. An excess can grow with the bid behind it, so wild ones are last."""
    witness = candidate.witness
    return Wildness.of(witness), candidate.atypical, -witness.severity, rank(witness)
