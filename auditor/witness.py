"""A witness: one market, and what to do in it, that shows a check failing."""

from dataclasses import dataclass

from auditor.model import Agent, Declared, Instance


@dataclass(frozen=True)
class Misreport:
    arrival: int
    departure: int
    bid: float

    @property
    def declared(self) -> Declared:
        return self.arrival, self.departure, self.bid


@dataclass(frozen=True)
class Payoff:
    units: float
    payment: float
    utility: float


@dataclass(frozen=True)
class Estimate:
    """How a randomised mechanism's expected gain was measured. The interval allows for the candidates."""

    low: float
    high: float
    draws: int
    first_draw: int
    candidates: int


@dataclass(frozen=True)
class Witness:
    check: str
    instance: Instance
    agent: str | None = None
    report: Misreport | None = None  # what `agent` declares instead of the truth
    changed_bids: dict[str, float] | None = None  # what other agents bid instead of their costs
    truthful: Payoff | None = None
    deviating: Payoff | None = None
    gain: float | None = None  # from a misreport
    best_single_gain: float | None = None  # what a joint misreport had to beat
    amount: float | None = None  # a loss, an excess, or the size of a change
    detail: str | None = None
    location: str | None = None  # the mechanism's own line, for a crash
    draw: int | None = None  # the one random draw on which this holds
    estimate: Estimate | None = None
    curve: tuple[tuple[float, float], ...] | None = None  # bid, utility; in the misreport's window
    window_map: tuple[tuple[int, int, float], ...] | None = None  # arrival, departure, utility; at its bid
    command: str | None = None

    @property
    def position(self) -> int:
        return self.instance.position(self.agent)

    @property
    def subject(self) -> Agent:
        return self.instance.agents[self.position]

    @property
    def severity(self) -> float:
        return self.gain or self.amount or 0.0

    @property
    def payment(self) -> float:
        """The larger of the two payments: the yardstick for a gain."""
        return max((abs(payoff.payment) for payoff in (self.truthful, self.deviating) if payoff), default=0.0)
