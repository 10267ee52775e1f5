"""A witness: one market, and what to do in it, that shows a check failing."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from auditor.common.numbers import Money
from auditor.model.attributes import Spec
from auditor.model.faults import FaultKind
from auditor.model.lies import (
    Lie,
    Misreport,
    Move,
    alone,
    bidding,
    first_unused_number,
    in_words,
    liars,
    names_in,
    truth_of,
)
from auditor.model.market import NO_AMOUNT, Agent, Instance, Quantity
from auditor.model.preferences import PreferenceKind, preference_kind
from auditor.model.ratio import Ratio
from auditor.model.setting import Setting
from auditor.model.tampering import Tampering


@dataclass(frozen=True)
class Payoff:
    """What one agent gets in one run, or on average over draws."""

    units: float
    payment: Money
    utility: Money

    @property
    def awarded(self) -> Any:
        """The goods, or `None` if there are none to show."""
        return getattr(self, "goods", None)


@dataclass(frozen=True)
class PayoffWithGoods(Payoff):
    """A payoff that also says what was awarded."""

    goods: Any


@dataclass(frozen=True)
class Estimate:
    """How a randomised mechanism's expected gain was measured. The interval allows for the candidates."""

    low: float
    high: float
    draws: int
    first_draw: int
    candidates: int


@dataclass(frozen=True)
class Entered:
    """A report as the mechanism gets it."""

    id: str
    arrival: int
    departure: int
    capacity: Quantity = 1
    bid: Money = NO_AMOUNT
    extra: dict[str, Any] = field(default_factory=dict)
    preference: Any = None

    @property
    def unstored(self) -> tuple[str, ...]:
        """The fields that files leave out."""
        return () if self.preference is None else ("capacity",)

    @classmethod
    def of(cls, name: str, report: Misreport, agent: Agent) -> "Entered":
        """Return the report that this agent enters under `name`, with everything spelt out."""
        return cls(
            name,
            report.arrival,
            report.departure,
            report.capacity or agent.capacity,
            report.bid,
            agent.extra | (report.extra or {}),
            report.preference_of(agent),
        )

    def as_misreport(self, agent: Agent) -> Misreport:
        """Return the same report, with its capacity, attributes and preference only where they are not true."""
        capacity = None if self.capacity == agent.capacity else self.capacity
        report = Misreport(self.arrival, self.departure, self.bid, capacity).with_extra(self.extra, agent)
        return report if self.preference is None else report.with_preference(self.preference, agent)


@dataclass(frozen=True)
class Member:
    """One agent's part in a lie."""

    agent: str
    reports: tuple[Entered, ...]
    truthful: PayoffWithGoods | Payoff | None = None
    deviating: PayoffWithGoods | Payoff | None = None
    top: int | None = None  # where lotteries are compared: its utility is its chance of this many best outcomes


@dataclass(frozen=True)
class Diagnosis:
    """Why a lie pays."""

    kind: Literal["allocation", "payment", "window", "other"]
    text: str
    bids: tuple[Money, Money] | None = None  # first the more competitive bid, which wins fewer units
    truthful_payment: Money | None = None  # Myerson's, for the truthful report
    deviating_payment: Money | None = None  # and for the lie
    parting: str | None = None  # the line of the mechanism after which the two runs first differ


@dataclass(frozen=True)
class BothRuns:
    """One agent's units and payment in each run."""

    truthful: tuple[float, Money]
    deviating: tuple[float, Money]


@dataclass(frozen=True)
class Call:
    """A call that gave no result, written as code."""

    made: tuple[str, ...]  # in lines
    returned: str | None = None  # unless it raised
    right: dict[str, str] | None = None  # results that would have been read, each by what it holds
    advice: str | None = None  # on what the function is given, where that may not be what it expects

    def lines(self) -> list[str]:
        """Return it as lines that must not be wrapped."""
        lines = ["The call was:", *(f"  {line}" for line in self.made)]
        if self.returned is not None:
            lines += ["It returned:", f"  {self.returned}"]
        if self.right:
            lines.append("For that call, a result of the right form would be, for example:")
            lines += [f"  {result}  # {meaning}" for meaning, result in self.right.items()]
        return lines

    def in_one_line(self, said: str = "") -> str:
        """Return the call and one right result, unless that has been `said`, as a sentence without its full stop."""
        made, (right, *_) = " ".join(map(str.strip, self.made)), (self.right or {}).values()
        if right in said:
            return f"The call was {made}"
        return f"The call was {made}, and a result of the right form would be {right}"


@dataclass(frozen=True)
class Witness:
    """A market and what to do in it, with the figures of a run that shows a check failing."""

    check: str
    instance: Instance
    agent: str | None = None
    report: Misreport | None = None  # the whole lie, where one agent enters one report
    changed_bids: dict[str, Money] | None = None  # what other agents bid instead of their costs
    truthful: PayoffWithGoods | Payoff | None = None
    deviating: PayoffWithGoods | Payoff | None = None
    gain: Money | None = None  # from a misreport
    best_single_gain: Money | None = None  # from a simpler lie, which this one had to beat
    amount: Money | None = None  # a loss, an excess, or the size of a change
    detail: str | None = None
    location: str | None = None  # the mechanism's own line, for a crash
    draw: int | None = None  # the one random draw on which this holds
    estimate: Estimate | None = None
    curve: tuple[tuple[Money, Money], ...] | None = None  # bid, utility; in the misreport's window
    window_map: tuple[tuple[int, int, Money], ...] | None = None  # arrival, departure, utility; at its bid
    command: str | None = None
    lies: tuple[Member, ...] | None = None
    excused: bool | None = None  # it fails the check only to the letter
    kinds: dict[str, Spec] | None = None  # of the agents' attributes
    market_kinds: dict[str, Spec] | None = None
    costless: bool | None = None  # the utility ignores the cost, so reports leave it out
    diagnosis: Diagnosis | None = None
    awards: dict[str, BothRuns] | None = None  # of every agent, in a small market
    test: str | None = None  # a pytest file that fails while this holds
    fault: FaultKind | None = None  # of a crash, an excess or a deficit
    call: Call | None = None  # of a crash
    bids_only: bool | None = None  # the mechanism is told nothing of the market, so reports leave its terms out
    truthful_curve: tuple[tuple[Money, Money], ...] | None = None  # as `curve`, with all but the bid told truly
    note: str | None = None  # on rounding inside the mechanism that the finding may come from
    preferences: str | None = None  # their kind, where agents have them. A payoff's goods are then its outcome
    shared: bool | None = None  # one outcome is for everybody
    ratio: Ratio | None = None
    own_utility: bool | None = None  # the user's utility ranks the outcomes, and not the kind
    outcomes: dict[str, tuple[Any, Any]] | None = None  # of the key agents, with the truth and with the lie
    tampering: Tampering | None = None  # the lie, where it is the auctioneer's

    @property
    def preference_kind(self) -> PreferenceKind | None:
        """The private type of its agents, unless that is a cost or a value."""
        return preference_kind(self.preferences) if self.preferences else None

    @property
    def lie(self) -> Lie:
        """What the liars report, which is empty if nobody lies."""
        if self.report:
            return alone(str(self.agent), self.report)
        return tuple(
            Move(member.agent, tuple(one.as_misreport(self.instance.agent(member.agent)) for one in member.reports))
            for member in self.lies or ()
        )

    @property
    def scenario(self) -> Lie:
        """All that differs from the truthful run."""
        bids = self.changed_bids
        if not bids:
            return self.lie
        return (*self.lie, *(bidding(agent, bids[agent.id]) for agent in self.instance.agents if agent.id in bids))

    def telling(self, lie: Lie) -> "Witness":
        """Return the same witness with another lie, which is yet to be measured."""
        if not lie:
            return replace(self, report=None, lies=None)
        lie = tuple(sorted(lie, key=lambda move: self.instance.position(move.agent)))
        named = zip(lie, liars(lie, self.instance), names_in(lie, first_unused_number(self.instance)), strict=True)
        members = tuple(
            Member(agent.id, tuple(Entered.of(*each, agent) for each in zip(names, move.reports, strict=True)))
            for move, agent, names in named
        )
        lone = len(lie) == 1
        report = lie[0].reports[0] if lone and len(lie[0].reports) == 1 else None
        return replace(self, agent=lie[0].agent if lone else None, report=report, lies=members)

    def in_words(self) -> list[tuple[str, str]]:
        """Return each liar's id, and what it does: an empty string for one who tells the truth."""
        members = self.telling(self.lie).lies or ()
        told = []
        for agent, move, member in zip(self.subjects, self.lie, members, strict=False):
            names = [report.id for report in member.reports]
            words = in_words(
                truth_of(agent), move.reports, names, self.kinds, bool(self.costless), self.preference_kind
            )
            told.append((agent.id, words))
        return told

    def described_by(self, setting: Setting) -> "Witness":
        """Return the same witness with what it takes to word it: the kinds of its attributes and preferences."""
        with_kinds = replace(self, kinds=setting.extra or None, market_kinds=setting.market_extra or None)
        if not setting.preferences:
            return with_kinds
        shared, own_utility = setting.shared or None, bool(setting.utility) or None
        return replace(with_kinds, preferences=setting.preferences, shared=shared, own_utility=own_utility)

    def bare(self) -> "Witness":
        """Return the same witness without the figures of any run."""
        plain = Witness(self.check, self.instance, self.agent, changed_bids=self.changed_bids, draw=self.draw)
        if self.tampering:
            plain = replace(plain, tampering=Tampering(self.tampering.added, self.tampering.left_out))
        return replace(plain, detail=self.detail, location=self.location, fault=self.fault).telling(self.lie)

    @property
    def leaves_no_traceback(self) -> bool:
        """Whether it shows a hang or a death."""
        return self.fault is not None and self.fault.leaves_no_traceback

    @property
    def position(self) -> int:
        """The index of its one agent in the market."""
        return self.instance.position(self.agent)

    @property
    def subject(self) -> Agent:
        """The one agent that it is about."""
        return self.instance.agent(self.agent)

    @property
    def subjects(self) -> list[Agent]:
        """The agents that it is about."""
        return liars(self.lie, self.instance) or ([] if self.agent is None else [self.subject])

    @property
    def severity(self) -> float:
        """The gain, loss or excess, by which witnesses of one check are ranked."""
        return self.ratio.size if self.ratio else self.gain or self.amount or 0.0

    @property
    def payment(self) -> float:
        """The largest of the payments, beside which a gain is large or small."""
        if self.tampering:
            return self.tampering.payment
        payoffs = [self.truthful, self.deviating]
        payoffs += [payoff for member in self.lies or () for payoff in (member.truthful, member.deviating)]
        return max((abs(payoff.payment) for payoff in payoffs if payoff), default=0.0)
