"""What a scan found. Every report is made from this, and so is the JSON."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from auditor.common.numbers import Money
from auditor.common.storage import to_json, to_plain
from auditor.model.exit_codes import INTERRUPTED, NOT_DONE, NOTHING_FOUND, VIOLATION
from auditor.model.lies import Misreport, in_words
from auditor.model.market import Instance, Side, Timing
from auditor.model.options import BidForm
from auditor.model.ratio import MarketRatio
from auditor.model.reading import Reading
from auditor.model.setting import Setting
from auditor.model.witness import Witness

FORMAT = 1
Verdict = Literal["violated", "not-found", "proved", "not-applicable"]


@dataclass(frozen=True)
class Largest:
    """The worst case that the search met, before shrinking."""

    gain: Money
    share_of_payment: float | None = None
    witness: Witness | None = None


@dataclass(frozen=True)
class Standing:
    """How a check compares with the gate's baseline."""

    status: Literal["new", "worse", "returned", "known", "fixed", "unjudged", "unproved"]
    detail: str
    fails: bool


@dataclass(frozen=True)
class Declined:
    """Profiles of a proof that the mechanism declines, at some or at all of their costs and bids.

    A profile is a market without its costs. Those of one size are numbered as `SymbolicDomain.families` lists them.
    """

    agents: int
    profiles: tuple[tuple[int, int], ...]  # the first and the last number of each run
    where: str  # an SMT-LIB formula over the bids x0, x1 and so on
    always: bool  # whatever the true costs are

    def numbers(self) -> list[int]:
        """Return the number of each profile."""
        return [number for first, last in self.profiles for number in range(first, last + 1)]


@dataclass(frozen=True)
class ProofScope:
    """The markets that `--prove` covered, in figures. The gate holds a later proof to all of them."""

    agents: tuple[int, int]
    costs: tuple[Money, Money]  # (0, 0) where agents have preferences
    capacity: int  # the largest
    deadline: int
    units: float | None = None  # left out where the check would count them, and they were not counted
    bids: tuple[float, float] | None = None  # where it is not every bid
    declined: tuple[Declined, ...] | None = None
    ratio: float | None = None  # the bound, in a proof of `ratio`
    tick: Money | None = None
    kinds: dict[str, str] | None = None  # of the attributes and the preferences, by the flag that gives each


@dataclass(frozen=True)
class CheckResult:
    """The verdict on one check, and what it rests on."""

    verdict: Verdict
    scope: str = ""  # what was searched or proved, or why the check does not apply
    claimed: bool = False
    documented: bool = False  # the mechanism declares this flaw
    counts: bool = True  # towards the exit code
    witness: Witness | None = None
    others: tuple[Witness, ...] = ()
    largest: Largest | None = None
    markets_violated: int = 0
    markets_proved: int = 0
    bid_range: tuple[Money, Money] | None = None  # covered by every proof counted here
    single_draw: Witness | None = None  # fails on one random draw, though not shown to in expectation
    standing: Standing | None = None
    unchecked: bool | None = None  # it is not-applicable only because the audit never came to judge it
    proof: ProofScope | None = None
    figure: str | None = None  # in words, of a check that measures
    measured_only: bool | None = None  # it was given no claim, so nothing could violate it

    @property
    def witnesses(self) -> tuple[Witness, ...]:
        """Every witness shown: one for each kind of fault."""
        return (self.witness, *self.others) if self.witness else ()

    @property
    def fails(self) -> bool:
        """Whether it is violated, and that counts towards the exit code."""
        return self.verdict == "violated" and self.counts


@dataclass(frozen=True)
class AgentGain:
    """One agent's best lie in a given market."""

    market: str
    agent: str
    check: str
    truth: Misreport
    report: Misreport
    truthful_utility: Money
    gain: Money
    false_names: tuple[Misreport, ...] | None = None  # the reports that it enters beside `report`
    lie: str | None = None  # in words, where a window and a bid do not say it all
    side: Side | None = None
    truthful_payment: Money | None = None
    outcomes: tuple[Any, Any] | None = None  # with the truth and with the lie, where agents have preferences
    top: int | None = None  # where lotteries are compared: the gain is in its chance of this many best outcomes

    @classmethod
    def of(cls, witness: Witness) -> "AgentGain":
        """Return the gain that a confirmed witness of one agent's lie shows."""
        assert witness.truthful
        agent, (report, *false) = witness.subject, witness.lie[0].reports
        is_plain = not (false or witness.preferences) and report == Misreport(*report.declared)
        gain = cls(
            market=witness.instance.name or "",
            agent=agent.id,
            check=witness.check,
            truth=Misreport(*agent.truth, preference=agent.preference),
            report=report,
            truthful_utility=witness.truthful.utility,
            gain=witness.severity,
            false_names=tuple(false) or None,
            lie=None if is_plain else witness.in_words()[0][1],
            side=None if witness.preferences else agent.side,
            truthful_payment=witness.truthful.payment,
        )
        if not (witness.preferences and witness.lies and witness.deviating):
            return gain
        top = witness.lies[0].top
        # Only a lottery can stand for the outcomes of many draws.
        outcomes = None if witness.estimate and not top else (witness.truthful.awarded, witness.deviating.awarded)
        return replace(gain, outcomes=outcomes, top=top)

    def in_words(self) -> str:
        """Return what the agent does, as in "bidding 3 instead of 2"."""
        return self.lie or in_words(self.truth, [self.report])


@dataclass(frozen=True)
class LoneBidders:
    """Those with no rival in their market, among other markets. No other bid limits what they gain."""

    agents: int
    manipulable: tuple[AgentGain, ...]
    audited: int | None = None  # where that is not all of them


@dataclass(frozen=True)
class SideTotals:
    """What the audited agents of one side can gain, beside what they pay or are paid."""

    gain: Money
    payment: Money


@dataclass(frozen=True)
class Exposure:
    """Who could gain in the given markets. Each gain assumes that everyone else is truthful."""

    agents: int
    audited: int
    share: float
    total_gain: Money
    total_payment: Money  # of the audited agents. Of a market with both sides, only the larger side's counts
    manipulable: tuple[AgentGain, ...]
    share_interval: tuple[float, float] | None = None  # 95%, where the agents were a random sample
    lone_bidders: LoneBidders | None = None  # who are in none of the figures above
    buyers: SideTotals | None = None  # where agents of both sides were audited
    sellers: SideTotals | None = None


@dataclass(frozen=True)
class Regret:
    """The best gains found for the agents of the user's own markets. All are lower bounds."""

    mean: float
    interval: tuple[float, float]  # 95%
    largest: float
    share: float  # of agents who can gain
    markets: int
    agents: int


@dataclass(frozen=True)
class Contents:
    """What the given markets hold. A file says this itself, so it need not agree with the setting."""

    timing: Timing
    single_unit: bool | None = None  # these three are `None` where agents have preferences
    buyers: bool | None = None
    sellers: bool | None = None
    budgeted: bool = False

    @classmethod
    def of(cls, instances: Sequence[Instance]) -> "Contents":
        """Return what these markets hold between them."""
        agents = [agent for instance in instances for agent in instance.agents]
        timing: Timing = "offline"
        if any(agent.arrival < agent.departure for agent in agents):
            timing = "interval"
        elif any(len({agent.arrival for agent in instance.agents}) > 1 for instance in instances):
            timing = "instant"
        budgeted = any(instance.market.budget is not None for instance in instances)
        if any(agent.preference is not None for agent in agents):
            return cls(timing, budgeted=budgeted)
        return cls(
            timing,
            single_unit=all(agent.capacity == 1 for agent in agents),
            buyers=any(agent.side == "buy" for agent in agents),
            sellers=any(agent.side == "sell" for agent in agents),
            budgeted=budgeted,
        )


@dataclass(frozen=True, kw_only=True)
class WorstRatio(MarketRatio):
    """The worst market that an audit found, confirmed in a fresh process. The true worst ratio may be higher."""

    witness: Witness  # the same market, with the mechanism's awards
    markets: int  # that were measured
    grows_with: tuple[str, ...] | None = None  # the flags whose wider range gave a clearly worse ratio
    beaten: MarketRatio | None = None  # a market in which the mechanism does better than the optimum


@dataclass(frozen=True)
class Result:
    """One mechanism, audited in one setting."""

    mechanism: str
    timing: Timing
    instances: int
    replays: int
    checks: dict[str, CheckResult]
    setting: Setting = field(default_factory=Setting)
    params: dict[str, Any] = field(default_factory=dict)
    tolerance: float = 1e-9
    timeout: float = 10.0
    source: str = "generated"  # or "given", or "exhaustive"
    traced_runs: int = 0
    failed_replays: int = 0
    declined_replays: int = 0
    failed_markets: int = 0
    declined_markets: int = 0
    randomised: bool = False
    deterministic: bool = True  # the same input and seed always gave the same answer
    gains: dict[str, Money] | None = None
    exposure: Exposure | None = None
    notes: tuple[str, ...] = ()
    stopped: str | None = None  # "time-limit", "fail-fast" or "interrupted"
    problem: str | None = None  # why this audit cannot pass
    seconds: float = 0.0
    screened: int | None = None  # of `instances`, those that got a few replays and not the full search
    unreached: dict[str, list[int]] | None = None  # lines of the user's code that no watched replay ran, by file
    doubts: tuple[str, ...] | None = None  # each would be a `problem`, if no violation had been found
    hints: tuple[str, ...] | None = None  # flags to try, where a finding may come from the wrong setting
    paths: int | None = None  # through the mechanism, that `--prove` followed
    regret: Regret | None = None
    reading: tuple[Reading, ...] | None = None  # for each given file
    bids: BidForm | None = None  # how a function of one parameter was given them
    contents: Contents | None = None  # of the given markets
    ratio: WorstRatio | None = None

    def markets_in_words(self) -> str:
        """Return the kind of market audited, as in "offline, single-unit, buyers"."""
        setting, held = self.setting, self.contents
        if held:
            setting = replace(setting, timing=held.timing, single_unit=bool(held.single_unit), budgeted=held.budgeted)
            setting = replace(setting, buyers=bool(held.buyers), mixed=bool(held.buyers and held.sellers))
        return setting.summary()

    @property
    def violations(self) -> dict[str, CheckResult]:
        """The checks that are violated, whether or not they count."""
        return {name: check for name, check in self.checks.items() if check.verdict == "violated"}


@dataclass(frozen=True)
class Scan:
    """The audits of one command."""

    format: int
    seed: int
    results: tuple[Result, ...]
    survey: bool = False  # a bare scan, in which documented flaws are expected
    baseline: str | None = None  # the file that a gate compared with
    updated: bool = False  # that file now accepts these findings
    interrupted: bool = False

    def unexpected(self, check: CheckResult) -> bool:
        """Return whether this verdict makes the command exit with 1."""
        if self.baseline:
            return bool(check.standing and check.standing.fails and not self.updated)
        return check.fails and not (self.survey and check.documented)

    @property
    def exit_code(self) -> int:
        """What `python -m auditor scan` exits with."""
        if self.interrupted:
            return INTERRUPTED
        if any(result.problem for result in self.results):
            return NOT_DONE
        checks = (check for result in self.results for check in result.checks.values())
        return VIOLATION if any(map(self.unexpected, checks)) else NOTHING_FOUND

    def to_dict(self) -> dict[str, Any]:
        """Return the report as JSON-ready data."""
        return dict(to_plain(self))

    def to_json(self) -> str:
        """Return the report as `--json` writes it."""
        return to_json(self)
