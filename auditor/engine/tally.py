"""The running total of an audit, over all its markets."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from auditor.checks import CHECKS
from auditor.checks.comparison import Outcome
from auditor.engine.market_audit import Findings
from auditor.markets.shrinking import rank
from auditor.model.results import AgentGain
from auditor.model.witness import Witness
from auditor.running.counts import Counts
from auditor.tracing.code import SourceLine

_KEPT = 3  # candidates for each witness
_MOST_KINDS = 24  # of fault, for each check
_TRACED_PRICE, _OPERATIONS_A_REPLAY, _FATAL_PRICE = 3, 4, 600
Key = tuple[str, Hashable]  # a check, and a kind of fault


def key_of(witness: Witness) -> Key:
    return witness.check, CHECKS[witness.check].kind(witness)


class Drawn(NamedTuple):
    """One of the user's own markets, with every agent searched."""

    agents: int
    gains: list[AgentGain]


@dataclass
class Tally:
    counts: Counts = field(default_factory=Counts)
    markets: Counter[str] = field(default_factory=Counter)  # by status
    reasons: dict[str, str] = field(default_factory=dict)  # the first for each status
    screened: Counter[str] = field(default_factory=Counter)  # other markets, by status
    lines: set[SourceLine] = field(default_factory=set)  # of the user's code, that were seen to run
    agents: int = 0  # searched in full
    unfinished: int = 0  # agents whose search was cut short, or never began
    anyone_wins: bool = False
    randomised: bool = False
    applied: set[str] = field(default_factory=set)
    open_to: set[str] = field(default_factory=set)
    violated: Counter[str] = field(default_factory=Counter)  # markets, by check
    proved: Counter[str] = field(default_factory=Counter)
    unproved: set[str] = field(default_factory=set)
    bid_range: tuple[float, float] = (0.0, float("inf"))
    escape: str | None = None
    candidates: dict[Key, list[Witness]] = field(default_factory=dict)  # those that explain best
    largest: dict[Key, Witness] = field(default_factory=dict)
    unsettled: dict[str, Outcome] = field(default_factory=dict)
    single_draws: dict[str, Witness] = field(default_factory=dict)
    gains: list[AgentGain] = field(default_factory=list)
    lone: set[int] = field(default_factory=set)  # markets of one agent, among given ones with more
    lone_gains: list[AgentGain] = field(default_factory=list)
    lone_agents: int = 0  # of `agents`
    drawn: list[Drawn] = field(default_factory=list)
    total_payment: float = 0.0
    _seen: dict[int, set[str]] = field(default_factory=dict)  # the checks violated, in each market counted

    def add(self, market: int, part: Findings) -> None:
        """A market can come several times: at a glance, and then in parts."""
        self.counts += part.counts
        if part.status == "stopped":
            return
        if market not in self._seen:
            self.markets[part.status] += 1
            self.reasons.setdefault(part.status, part.reason or "")
            self.total_payment += part.total_payment * (market not in self.lone)
        seen = self._seen.setdefault(market, set())
        self.violated.update(new := {witness.check for witness in part.witnesses} - seen)
        seen |= new
        self.agents += part.agents_done
        self.applied |= part.applied
        self.lines |= part.lines
        self.open_to |= part.open_to
        self.randomised |= part.randomised
        self.anyone_wins |= part.anyone_wins
        self.escape = self.escape or part.escape
        (self.lone_gains if market in self.lone else self.gains).extend(part.gains)
        self.lone_agents += part.agents_done * (market in self.lone)
        self.unsettled = part.unsettled | self.unsettled
        self.bid_range = max(self.bid_range[0], part.bid_range[0]), min(self.bid_range[1], part.bid_range[1])
        for witness in part.witnesses:
            self.nominate(witness)
        for check, witness in part.single_draws.items():
            self.single_draws[check] = min(self.single_draws.get(check, witness), witness, key=rank)

    def close(self, parts: Sequence[Findings], chosen: int, agents: int, checks: Iterable[str]) -> None:
        """After all the parts of a market of this many agents, of whom so many were to be searched."""
        done = sum(part.agents_done for part in parts)
        if not any(part.status in ("declined", "failed") for part in parts):
            self.unfinished += chosen - done
        for check in checks:
            if done == agents and all(check in part.ruled_out for part in parts):
                self.proved[check] += any(check in part.applied for part in parts)
            else:
                self.unproved.add(check)

    def nominate(self, witness: Witness) -> None:
        key = key_of(witness)
        if key in self.candidates or sum(check == witness.check for check, _ in self.candidates) < _MOST_KINDS:
            known = self.candidates.get(key, [])
            self.candidates[key] = sorted([*known, *[witness] * (witness not in known)], key=rank)[:_KEPT]
            rivals = self.largest.get(key, witness), witness
            self.largest[key] = min(rivals, key=lambda one: (self._is_lone(one), -one.severity, rank(one)))

    def _is_lone(self, witness: Witness) -> bool:
        return bool(self.lone) and len(witness.instance.agents) == 1
