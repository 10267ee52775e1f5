"""The paths of a family of profiles, and the questions that checks put to the solver about them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from auditor.model import NOTHING, Agent, Award, Instance, award_of, goods_in
from auditor.model.faults import Cause
from auditor.model.lies import alone
from auditor.model.preferences import PreferenceKind
from auditor.model.witness import Witness
from auditor.probing.profile_paths import Leaf
from auditor.probing.symbolic_domain import SymbolicDomain
from auditor.probing.symbolic_lies import SymbolicLie, lies_among
from auditor.probing.terms import Term, text_of, total
from auditor.probing.utility_paths import Aspects, Case, outline_of
from auditor.running.constraints import Constraint, MarketConstraints
from auditor.running.incidents import Mishap
from auditor.running.tolerance import Tolerance
from auditor.tracing.formulas import FALSE, TRUE, all_of, any_of, let, name_of, number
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
    lie: SymbolicLie | None = None  # that this agent tells

    def posed(self, noise: float, least: float) -> str:
        """Return the formula at this tolerance, which is a `ProofTolerance` or zeros."""
        return f"(let (({NOISE} {number(noise)}) ({LEAST} {number(least)})) {self.formula})"

    def witness_at(self, domain: SymbolicDomain, point: Point) -> Witness:
        """Return the suspect that one of the solver's points stands for."""
        instance, lie = domain.market_at(self.profile, point)
        agent = None if self.position is None else instance.agents[self.position]
        if agent and self.lie:
            lie = alone(agent.id, self.lie.report_at(domain, agent, domain.plain(point)))
        return Witness(self.check, instance, agent.id if agent else None).telling(lie)


class FamilyPaths:
    """The paths of profiles among which each lie leads to another. Its conditions are SMT-LIB text."""

    def __init__(
        self,
        domain: SymbolicDomain,
        family: Sequence[Instance],
        trees: Sequence[Tree[Leaf]],
        checks_units: bool,
        utilities: Mapping[str, Aspects] | None = None,
    ):
        """Before a gain or a loss is asked about, `utilities` must have the key of each of the `cases`."""
        self.domain = domain
        self.checks_units = checks_units
        self.profiles = list(family)
        self._utilities = {} if utilities is None else utilities
        self._has_traced_utility = bool(domain.setting.utility or domain.setting.preferences)
        # Equal agents are one object throughout a family, and an `Agent` cannot be hashed.
        self._trees = {_key(profile.agents): tree for profile, tree in zip(family, trees, strict=True)}
        self._types = [
            list({id(one.agents[at]): one.agents[at] for one in family}.values()) for at in range(domain.agents)
        ]
        self._lies: dict[int, list[SymbolicLie]] = {}
        self._terms: dict[tuple[object, ...], str] = {}
        self._at_leaves: dict[tuple[object, object], str] = {}

    def served(self) -> Iterator[Instance]:
        """Yield the profiles that the mechanism does not always decline."""
        return (one for one in self.profiles if self._answered(one.agents) != FALSE)

    def agents(self) -> Iterator[tuple[Instance, int, Agent]]:
        """Yield each agent of each served profile, after the profile and its position there."""
        return ((profile, *each) for profile in self.served() for each in enumerate(profile.agents))

    def lies_open_to(self, at: int, agent: Agent) -> list[SymbolicLie]:
        """Return every way for the agent at this position to differ from the truth."""
        if id(agent) not in self._lies:
            self._lies[id(agent)] = list(lies_among(self._types[at], agent, self.domain))
        return self._lies[id(agent)]

    def cases(self) -> Iterator[Case]:
        """Yield each agent with each award whose utility must be traced for it."""
        for at, agents in enumerate(self._types if self._has_traced_utility else ()):
            awards = (leaf[at] for tree in self._trees.values() for leaf in tree.leaves if leaf)
            # By their text, since 1 and 1.0 are equal, and a utility may tell them apart.
            outlines = {repr((one, goods_in(one))): one for one, _ in map(outline_of, awards)}
            yield from (Case(agent, outline) for agent in agents for outline in outlines.values())

    def ever_pays(self, profile: Instance, at: int) -> bool:
        """Return whether the agent at this position has a payment on any path."""
        return any(leaf and leaf[at][1] != 0 for leaf in self._trees[_key(profile.agents)].leaves)

    def breaks_a_constraint(self, profile: Instance, mishap: Mishap) -> str:
        """Return the condition under which the awards break one of the market's constraints of this family."""

        def at_leaf(leaf: Leaf) -> str:
            if leaf is None:
                return FALSE
            pairs = zip(profile.agents, leaf, strict=True)
            awards = {agent.id: award_of(*_as_terms(won), goods_in(won)) for agent, won in pairs}
            breaches = (_breach(one) for one in self._constraints(profile).on(awards) if one.mishap is mishap)
            return any_of(dict.fromkeys(breaches))

        # A leaf's formula depends on the capacities, and with a reusable supply on the windows too.
        limits = _key(profile.agents) if self.domain.setting.reusable else tuple(one.capacity for one in profile.agents)
        return self._term(profile.agents, (mishap, limits), at_leaf)

    def _constraints(self, profile: Instance) -> MarketConstraints:
        plain = MarketConstraints.of(profile, self.checks_units, self.domain.setting)
        budget = Term(name_of(self.domain.budget)) if self.domain.budget else plain.budget
        if kind := self.domain.setting.preference_kind:
            plain.items_in = partial(_items_in, kind)
        # A constant scale spares the solver a maximum. It is never larger, so a proof forgives no more.
        return replace(plain, budget=budget, total=total, largest=lambda constant, *_: constant)

    def loses(self, profile: Instance, at: int) -> str:
        """Return the condition under which the agent at this position loses, though everybody is truthful."""
        agents = profile.agents
        conditions = [self.domain.all_truthful(), f"(< {self._utility(agents, at, agents[at], 0, True)} (- {LEAST}))"]
        if self.domain.setting.preferences:  # without a payment, there is nothing to say what staying out is worth
            payment = self._term(agents, ("payment", at), lambda leaf: text_of(leaf[at][1]) if leaf else _ZERO)
            conditions.append(f"(distinct {payment} {_ZERO})")
        return self._with_the_truth(at, all_of(conditions))

    def gains(self, profile: Instance, at: int, lie: SymbolicLie) -> str:
        """Return the condition under which the agent at this position gains by this lie."""
        agents, agent = profile.agents, profile.agents[at]
        told = (*agents[:at], lie.told, *agents[at + 1 :])
        changed = lie.changed_variables(self.domain, at)
        rises = []
        for aspect in range(self._aspects.get(id(agent), 1)):
            truthful = self._utility(agents, at, agent, aspect, rounded_up=True)
            if changed or self._utility(told, at, agent, aspect, rounded_up=True) != truthful:
                lying = let(changed, self._utility(told, at, agent, aspect, rounded_up=False))
                rises.append(f"(> {lying} (+ {truthful} {LEAST}))")
        if not rises:
            return FALSE
        conditions = [self.domain.all_truthful(), self._answered(agents), let(changed, self._answered(told))]
        return self._with_the_truth(at, all_of([*conditions, *lie.conditions(self.domain, at), any_of(rises)]))

    def _with_the_truth(self, at: int, formula: str) -> str:
        """Give the agent's true numbers names of their own, which stay when a lie takes the place of its variables."""
        variables = [at, *self.domain.variables_of(at)]
        return let(dict(zip(self._true_names, map(name_of, variables), strict=True)), formula)

    @cached_property
    def _true_names(self) -> list[str]:
        return [_COST, *(f"true{place}" for place in range(len(self.domain.variables_of(0))))]

    @cached_property
    def _aspects(self) -> dict[int, int]:
        """How many figures each agent with a traced utility judges an award by."""
        return {id(case.agent): len(self._utilities[case.key]) for case in self.cases()}

    def _answered(self, agents: Sequence[Agent]) -> str:
        return self._term(agents, "answered", is_answered)

    def _utility(self, agents: Sequence[Agent], at: int, truth: Agent, aspect: int, rounded_up: bool) -> str:
        """Return what these agents' reports get the one whose type is `truth`, with its noise added or taken off.

        The cost goes into each leaf, where it is linear.
        """

        def at_leaf(leaf: Leaf) -> str:
            if leaf is None or (not self._has_traced_utility and tuple(leaf[at]) == NOTHING):
                return _ZERO
            units, payment = _as_terms(leaf[at])
            if self._has_traced_utility:
                utility = self._traced_utility(truth, leaf[at], aspect)
            else:
                utility = truth.private_type.utility(Term(_COST), units, payment)
            if self.domain.setting.preferences:
                noise = Term(NOISE) * self.domain.scale
            else:
                noise = _TOLERANCE.in_utility(Term(_COST), [(units, payment)])
            return (utility + noise if rounded_up else utility - noise).text

        return self._term(agents, (at, rounded_up, aspect, self._has_traced_utility and id(truth)), at_leaf)

    def _traced_utility(self, truth: Agent, award: Award, aspect: int) -> Term:
        outline, terms = outline_of(award)
        values = [*self._true_names, *(term.text for term in terms)]
        formula = self._utilities[Case(truth, outline).key][aspect]
        return Term(let({name_of(index): value for index, value in enumerate(values)}, formula))

    def _term(self, agents: Sequence[Agent], name: object, at_leaf: Callable[[Leaf], str]) -> str:
        """Return one formula for what `at_leaf` says of the path taken. `name` tells it from the others kept."""

        def remembered(leaf: Leaf) -> str:
            # A utility of the user's may tell apart what is equal, such as two orders of one dict.
            spelling = repr([(one, goods_in(one)) for one in leaf]) if leaf and self.domain.setting.utility else leaf
            if (formula := self._at_leaves.get((name, spelling))) is None:
                formula = self._at_leaves[name, spelling] = at_leaf(leaf)
            return formula

        key = _key(agents)
        if (key, name) not in self._terms:
            self._terms[key, name] = self._trees[key].term(remembered)
        return self._terms[key, name]


def is_answered(leaf: Leaf) -> str:
    """Return the condition that the mechanism gives awards at this leaf, and does not decline."""
    return FALSE if leaf is None else TRUE


def _key(agents: Sequence[Agent]) -> tuple[int, ...]:
    return tuple(map(id, agents))


def _as_terms(award: Award) -> tuple[Term, Term]:
    return Term(text_of(award[0])), Term(text_of(award[1]))


def _items_in(kind: PreferenceKind, outcome: Any) -> dict[str, Any]:
    """Return how much of each item an outcome takes, as `OutcomeJudge.items_in` does for plain shares."""

    def used(part: Any) -> Any:
        return (part + abs(part)) * 0.5 if isinstance(part, Term) else max(0, part)

    return {str(item): used(part) for item, part in kind.items_in(outcome).items()}


def _breach(constraint: Constraint) -> str:
    """Return the condition under which it is broken, or `FALSE` where that is plain without a solver."""
    if constraint.item is not None and not isinstance(constraint.amount, Term):
        return TRUE if constraint.is_broken(_ROUNDING_OF_SHARES) else FALSE
    amount, bound = text_of(constraint.amount), text_of(constraint.bound)
    # The scale of a constraint on units is a capacity or the supply, and so is above zero.
    bound_is_positive = constraint.cause in _CONSTRAINTS_ON_UNITS and bound == text_of(constraint.scale)
    if amount == bound or (amount == _ZERO and bound_is_positive):
        return FALSE
    return text_of(constraint.is_broken(Term(NOISE), Term(LEAST)))
