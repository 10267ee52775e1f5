"""The paths of a family of profiles, and the questions that checks put to the solver about them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import NamedTuple

from auditor.model import Agent, Instance, award_of, goods_in
from auditor.model.faults import Cause
from auditor.model.lies import Misreport, alone
from auditor.model.witness import Witness
from auditor.probing.profile_paths import Leaf
from auditor.probing.symbolic_domain import SymbolicDomain
from auditor.probing.terms import Term, text_of, total
from auditor.running.constraints import Constraint, MarketConstraints
from auditor.running.incidents import Mishap
from auditor.running.tolerance import Tolerance
from auditor.tracing.formulas import FALSE, TRUE, all_of, any_of, name_of, number
from auditor.tracing.regions import Tree
from auditor.tracing.solver import Point

# Names that a question leaves open: the share of an amount that is rounding noise, and the least size that counts.
NOISE = "noise"
LEAST = "least"
_COST = "cost"  # of the agent that a question is about
_ZERO = number(0)
_ROUNDING_OF_SHARES = 1e-15  # of an item, which add up to 1 only as nearly as floats do
# A sum in place of the maximum: see `ProofTolerance`.
_TOLERANCE = Tolerance(Term(NOISE), largest=lambda *amounts: total(amounts))
_CONSTRAINTS_ON_UNITS = (Cause.NEGATIVE_UNITS, Cause.OVER_CAPACITY, Cause.OVER_SUPPLY, Cause.UNSCHEDULABLE)


class Question(NamedTuple):
    """A question for the solver: is there a point at which this check fails?"""

    check: str
    formula: str
    profile: Instance
    position: int | None = None  # of the agent that it is about
    window: tuple[int, int] | None = None  # that this agent declares
    rebids: bool = False

    def posed(self, noise: float, least: float) -> str:
        """Return the formula at this tolerance, which is a `ProofTolerance` or zeros."""
        return f"(let (({NOISE} {number(noise)}) ({LEAST} {number(least)})) {self.formula})"

    def witness_at(self, domain: SymbolicDomain, point: Point) -> Witness:
        """Return the suspect that one of the solver's points stands for."""
        instance, lie = domain.market_at(self.profile, point)
        agent = None if self.position is None else instance.agents[self.position]
        if agent and self.window:
            lie = alone(agent.id, Misreport(*self.window, float(point[domain.lie]) if self.rebids else agent.cost))
        return Witness(self.check, instance, agent.id if agent else None).telling(lie)


class FamilyPaths:
    """The paths of profiles that differ only in their windows. Its conditions are SMT-LIB text."""

    def __init__(
        self, domain: SymbolicDomain, family: Sequence[Instance], trees: Sequence[Tree[Leaf]], checks_units: bool
    ):
        self.domain = domain
        self.checks_units = checks_units
        self.profiles = list(family)
        self._trees = dict(zip(map(_windows, family), trees, strict=True))
        self._terms: dict[tuple[object, ...], str] = {}
        # The profiles differ only in their windows, so a leaf gives the same formula in all of them.
        self._at_leaves: dict[tuple[object, Leaf], str] = {}

    def served(self) -> Iterator[Instance]:
        """Yield the profiles that the mechanism does not always decline."""
        return (one for one in self.profiles if self._answered(one) != FALSE)

    def agents(self) -> Iterator[tuple[Instance, int, Agent]]:
        """Yield each agent of each served profile, after the profile and its position there."""
        return ((profile, *each) for profile in self.served() for each in enumerate(profile.agents))

    def windows_open_to(self, agent: Agent) -> Iterable[tuple[int, int]]:
        """Return every window inside the agent's true one."""
        return combinations_with_replacement(range(agent.arrival, agent.departure + 1), 2)

    def breaks_a_constraint(self, profile: Instance, mishap: Mishap) -> str:
        """Return the condition under which the awards break one of the market's constraints of this family."""

        def at_leaf(leaf: Leaf) -> str:
            if leaf is None:
                return FALSE
            pairs = zip(profile.agents, leaf, strict=True)
            awards = {agent.id: award_of(Term(won[0]), Term(won[1]), goods_in(won)) for agent, won in pairs}
            breaches = (_breach(one) for one in self._constraints(profile).on(awards) if one.mishap is mishap)
            return any_of(dict.fromkeys(breaches))

        # Only a reusable supply makes a leaf's formula depend on the windows.
        return self._term(profile, (mishap, self.domain.setting.reusable and _windows(profile)), at_leaf)

    def _constraints(self, profile: Instance) -> MarketConstraints:
        plain = MarketConstraints.of(profile, self.checks_units, self.domain.setting)
        budget = Term(name_of(self.domain.budget)) if self.domain.budget else plain.budget
        # A constant scale spares the solver a maximum. It is never larger, so a proof forgives no more.
        return replace(plain, budget=budget, total=total, largest=lambda constant, *_: constant)

    def loses(self, profile: Instance, at: int) -> str:
        """Return the condition under which the agent at this position loses, though everybody is truthful."""
        loss = f"(< {self._utility(profile, at, rounded_up=True)} (- {LEAST}))"
        return _let(_COST, name_of(at), all_of([self.domain.all_truthful(), loss]))

    def gains(self, profile: Instance, at: int, window: tuple[int, int], rebids: bool) -> str:
        """Return the condition under which this agent gains by declaring `window`, with another bid if `rebids`."""
        told = profile.with_agent(at, arrival=window[0], departure=window[1])
        truthful = self._utility(profile, at, rounded_up=True)
        if not rebids and self._utility(told, at, rounded_up=True) == truthful:
            return FALSE
        own = name_of(at)
        bid = name_of(self.domain.lie) if rebids else own
        conditions = [self.domain.all_truthful(), self._answered(profile), _let(own, bid, self._answered(told))]
        if rebids:
            conditions.append(f"(distinct {bid} {own})")
        lying = _let(own, bid, self._utility(told, at, rounded_up=False))
        conditions.append(f"(> {lying} (+ {truthful} {LEAST}))")
        return _let(_COST, own, all_of(conditions))

    def _answered(self, profile: Instance) -> str:
        return self._term(profile, "answered", is_answered)

    def _utility(self, profile: Instance, at: int, rounded_up: bool) -> str:
        """Return the utility, with its noise added or taken off. The cost goes into each leaf, where it is linear."""

        def at_leaf(leaf: Leaf) -> str:
            if leaf is None or leaf[at] == (_ZERO, _ZERO):
                return _ZERO
            units, payment = map(Term, leaf[at])
            utility = profile.agents[at].private_type.utility(Term(_COST), units, payment)
            noise = _TOLERANCE.in_utility(Term(_COST), [(units, payment)])
            return (utility + noise if rounded_up else utility - noise).text

        return self._term(profile, (at, rounded_up), at_leaf)

    def _term(self, profile: Instance, name: object, at_leaf: Callable[[Leaf], str]) -> str:
        """Return one formula for what `at_leaf` says of the path taken. `name` tells it from the others kept."""

        def remembered(leaf: Leaf) -> str:
            if (name, leaf) not in self._at_leaves:
                self._at_leaves[name, leaf] = at_leaf(leaf)
            return self._at_leaves[name, leaf]

        windows = _windows(profile)
        if (windows, name) not in self._terms:
            self._terms[windows, name] = self._trees[windows].term(remembered)
        return self._terms[windows, name]


def is_answered(leaf: Leaf) -> str:
    """Return the condition that the mechanism gives awards at this leaf, and does not decline."""
    return FALSE if leaf is None else TRUE


def _windows(profile: Instance) -> tuple[tuple[int, int], ...]:
    return tuple((agent.arrival, agent.departure) for agent in profile.agents)


def _let(name: str, value: str, formula: str) -> str:
    return f"(let (({name} {value})) {formula})"


def _breach(constraint: Constraint) -> str:
    """Return the condition under which it is broken, or `FALSE` where that is plain without a solver."""
    if constraint.item is not None:  # on one path the goods are plain values
        return TRUE if constraint.is_broken(_ROUNDING_OF_SHARES) else FALSE
    amount, bound = text_of(constraint.amount), text_of(constraint.bound)
    # The scale of a constraint on units is a capacity or the supply, and so is above zero.
    bound_is_positive = constraint.cause in _CONSTRAINTS_ON_UNITS and bound == text_of(constraint.scale)
    if amount == bound or (amount == _ZERO and bound_is_positive):
        return FALSE
    return text_of(constraint.is_broken(Term(NOISE), Term(LEAST)))
