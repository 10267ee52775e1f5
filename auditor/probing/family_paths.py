"""The paths of a family of profiles, and the questions that checks put to the solver about them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import NamedTuple

from auditor.model import Agent, Instance, Side
from auditor.model.lies import Misreport, alone
from auditor.model.witness import Witness
from auditor.probing.profile_paths import Leaf
from auditor.probing.symbolic_domain import SymbolicDomain
from auditor.tracing.formulas import FALSE, TRUE, all_of, any_of, name_of, number, total
from auditor.tracing.regions import Tree
from auditor.tracing.solver import Point

# Names that a question leaves open: the share of an amount that is rounding noise, and the least size that counts.
NOISE, LEAST = "noise", "least"
# A gain sets four amounts and the market's own noise against each other, and no more than one tolerance is let pass.
NOISE_TERMS = 5
_COST = "cost"
Formulas = Sequence[tuple[str, str]]  # each agent's units and payment


class Question(NamedTuple):
    """Is there a point at which this check fails?"""

    check: str
    formula: str
    profile: Instance
    position: int | None = None  # of the agent that it is about
    window: tuple[int, int] | None = None  # that this agent declares
    rebids: bool = False

    def posed(self, noise: float, least: float) -> str:
        return f"(let (({NOISE} {number(noise)}) ({LEAST} {number(least)})) {self.formula})"

    def witness_at(self, domain: SymbolicDomain, point: Point) -> Witness:
        instance, lie = domain.market_at(self.profile, point)
        agent = None if self.position is None else instance.agents[self.position]
        if agent and self.window:
            lie = alone(agent.id, Misreport(*self.window, float(point[domain.lie]) if self.rebids else agent.cost))
        return Witness(self.check, instance, agent.id if agent else None).telling(lie)


class FamilyPaths:
    def __init__(
        self, domain: SymbolicDomain, family: Sequence[Instance], trees: Sequence[Tree[Leaf]], checks_units: bool
    ):
        self.domain, self.checks_units = domain, checks_units
        self.profiles = list(family)
        self._trees = dict(zip(map(_windows, family), trees, strict=True))
        self._terms: dict[tuple[object, ...], str] = {}

    def served(self) -> Iterator[Instance]:
        """The profiles that the mechanism does not always decline."""
        return (one for one in self.profiles if self._answered(one) != FALSE)

    def agents(self) -> Iterator[tuple[Instance, int, Agent]]:
        return ((profile, *each) for profile in self.served() for each in enumerate(profile.agents))

    def windows_open_to(self, agent: Agent) -> Iterable[tuple[int, int]]:
        return combinations_with_replacement(range(agent.arrival, agent.departure + 1), 2)

    def on_some_path(self, profile: Instance, breaches: Callable[[Formulas], Iterable[str]]) -> str:
        return self._trees[_windows(profile)].term(lambda leaf: FALSE if leaf is None else any_of(breaches(leaf)))

    def loses(self, profile: Instance, at: int) -> str:
        loss = f"(< {self._utility(profile, at, '+')} (- {LEAST}))"
        return f"(let (({_COST} {name_of(at)})) {all_of([self.domain.all_truthful(), loss])})"

    def gains(self, profile: Instance, at: int, window: tuple[int, int], rebids: bool) -> str:
        agents = list(profile.agents)
        agents[at] = replace(agents[at], arrival=window[0], departure=window[1])
        told, own = Instance(profile.market, tuple(agents)), name_of(at)
        bid = name_of(self.domain.lie) if rebids else own
        if not rebids and self._utility(told, at, "+") == self._utility(profile, at, "+"):
            return FALSE
        answered, utility = (
            f"(let (({own} {bid})) {term})" for term in (self._answered(told), self._utility(told, at, "-"))
        )
        conditions = [self.domain.all_truthful(), self._answered(profile), answered]
        conditions += [f"(distinct {bid} {own})"] * rebids
        conditions += [f"(> {utility} (+ {self._utility(profile, at, '+')} {LEAST}))"]
        return f"(let (({_COST} {own})) {all_of(conditions)})"

    def _answered(self, profile: Instance) -> str:
        return self._term(profile, "answered", is_answered)

    def _utility(self, profile: Instance, at: int, margin: str) -> str:
        """With its rounding noise added or taken off. The cost goes into each leaf, where the product is linear."""

        def at_leaf(leaf: Leaf) -> str:
            if leaf is None or leaf[at] == (number(0), number(0)):
                return number(0)
            units, payment = leaf[at]
            worth = f"(* {units} {_COST})"
            utility = f"(- {payment} {worth})" if profile.agents[at].side == "sell" else f"(- {worth} {payment})"
            return f"({margin} {utility} (* {NOISE} (+ (abs {payment}) (abs {worth}))))"

        return self._term(profile, (at, margin), at_leaf)

    def _term(self, profile: Instance, name: object, at_leaf: Callable[[Leaf], str]) -> str:
        key = (windows := _windows(profile), name)
        if key not in self._terms:
            self._terms[key] = self._trees[windows].term(at_leaf)
        return self._terms[key]


def is_answered(leaf: Leaf) -> str:
    return FALSE if leaf is None else TRUE


def _windows(profile: Instance) -> tuple[tuple[int, int], ...]:
    return tuple((agent.arrival, agent.departure) for agent in profile.agents)


def exceeds(amount: str, limit: str, scale: str) -> str:
    return FALSE if amount == limit else f"(> {amount} (+ {limit} (* {NOISE} {scale}) {LEAST}))"


def totals(profile: Instance, awards: Formulas, side: Side) -> tuple[str, str]:
    """The units and the payments of one side."""
    own = [award for agent, award in zip(profile.agents, awards, strict=True) if agent.side == side]
    return total(units for units, _ in own), total(payment for _, payment in own)
