"""The running total of an audit, over all its markets."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from auditor.checks import CHECKS
from auditor.markets.shrinking import rank
from auditor.model.results import AgentGain
from auditor.model.witness import Witness
from auditor.scanning.market_audit import Findings

_KEPT = 3  # candidates for each witness


@dataclass
class Tally:
    counts: Counter[str] = field(default_factory=Counter)
    markets: Counter[str] = field(default_factory=Counter)  # by status
    reasons: dict[str, str] = field(default_factory=dict)  # the first for each status
    agents: int = 0
    randomised: bool = False
    applied: set[str] = field(default_factory=set)
    open_to: set[str] = field(default_factory=set)
    violated: Counter[str] = field(default_factory=Counter)  # markets, by check
    proved: Counter[str] = field(default_factory=Counter)
    unproved: set[str] = field(default_factory=set)
    bid_range: tuple[float, float] = (0.0, float("inf"))
    escape: str | None = None
    # The witnesses that explain best, by check and then by the kind of fault.
    candidates: dict[str, dict[object, list[Witness]]] = field(default_factory=dict)
    largest: dict[str, Witness] = field(default_factory=dict)
    single_draws: dict[str, Witness] = field(default_factory=dict)
    gains: list[AgentGain] = field(default_factory=list)
    total_payment: float = 0.0

    def add(self, parts: Sequence[Findings], agents: int, checks: Iterable[str]) -> None:
        """Add one market of this many agents, which may have been audited in several parts."""
        parts = [part for part in parts if part.status != "stopped"]
        done = sum(part.agents_done for part in parts)
        violated = {check for part in parts for check in part.witnesses}
        applied = {check for part in parts for check in part.applied}
        for check in checks:
            if done == agents and all(check in part.ruled_out for part in parts):
                self.proved[check] += check in applied
            else:
                self.unproved.add(check)
        if not parts:
            return
        self.markets[parts[0].status] += 1
        self.reasons.setdefault(parts[0].status, parts[0].reason or "")
        self.total_payment += parts[0].total_payment
        self.agents += done
        self.applied |= applied
        self.violated.update(violated)
        for part in parts:
            self.counts += part.counts
            self.randomised |= part.randomised
            self.escape = self.escape or part.escape
            self.open_to |= part.open_to
            self.gains += part.gains
            self.bid_range = (
                max(self.bid_range[0], part.bid_range[0]),
                min(self.bid_range[1], part.bid_range[1]),
            )
            for witness in part.witnesses.values():
                self.nominate(witness)
            for check, witness in part.single_draws.items():
                self.single_draws[check] = min(self.single_draws.get(check, witness), witness, key=rank)

    def nominate(self, witness: Witness) -> None:
        check = witness.check
        kinds = self.candidates.setdefault(check, {})
        kind = CHECKS[check].kind(witness)
        if kind in kinds or len(kinds) < _KEPT:
            kinds[kind] = sorted([*kinds.get(kind, []), witness], key=rank)[:_KEPT]
        self.largest[check] = max(self.largest.get(check, witness), witness, key=lambda one: one.severity)
