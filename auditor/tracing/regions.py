"""Finds every path through a function of several variables, by having the solver flip each decision."""

import math
from collections.abc import Callable, Generator
from operator import eq, ge, gt, le, lt, ne
from typing import Generic, NamedTuple, TypeVar

from quicktions import Fraction

from auditor.tracing import formulas
from auditor.tracing.path import Comparison, Exact, Path, mirrored
from auditor.tracing.polynomial import Polynomial, constant, degree, leading, plus, scaled, size_at, value_at
from auditor.tracing.solver import Point, Solver, Undecided
from auditor.tracing.walk import BLUR

Leaf = TypeVar("Leaf")
_MOST_OPERATIONS = 200_000  # in one run: some seconds of exact arithmetic
_MOST_PATHS = 100_000  # in one market. With more, the formula for it would be too large for the solver
_SIGNS: dict[Comparison, str] = {lt: "<", le: "<=", gt: ">", ge: ">=", eq: "=", ne: "distinct"}
_OPPOSITES: dict[Comparison, Comparison] = {lt: ge, ge: lt, le: gt, gt: le, eq: ne, ne: eq}


class RegionPath(Path):
    """A path with several variables. The points that would take it too are kept as a list of conditions."""

    most_degree = 4  # enough to compare ratios of products, and low enough for the solver to answer
    most_steps = 1000  # each step of a rounding is a path of its own

    def __init__(self, point: Point) -> None:
        super().__init__(point, _MOST_OPERATIONS)
        self.conditions: dict[str, str] = {}  # each that holds, in order, with its opposite
        self.blurred = False  # the point is where float rounding may pick another path

    def against_number(self, compare: Comparison, variable: int, number: Exact) -> bool:
        if number != number or abs(number) == math.inf:
            return bool(compare(0.0, number))
        return self.against_zero(compare, plus({(variable,): Fraction(1)}, constant(-Fraction(number))))

    def against_zero(self, compare: Comparison, polynomial: Polynomial) -> bool:
        self.operations += 1
        power = degree(polynomial)
        if not power:
            return bool(compare(polynomial.get((), 0), 0))
        if power > 1 and (shared := set.intersection(*map(set, polynomial))):
            # As in budget / one < budget / other, which is linear without its common factor.
            factor = min(shared)
            rest = {_without(monomial, factor): coefficient for monomial, coefficient in polynomial.items()}
            if self.against_number(gt, factor, 0):
                return self.against_zero(compare, rest)
            if self.against_number(lt, factor, 0):
                return self.against_zero(mirrored(compare), rest)
            return bool(compare(0, 0))
        first = leading(polynomial)
        if first != 1:  # one spelling for each condition
            polynomial = scaled(polynomial, 1 / first)
            if first < 0:
                compare = mirrored(compare)
        value = value_at(polynomial, self.values)
        answer = bool(compare(value, 0))
        holds = compare if answer else _OPPOSITES[compare]
        term = formulas.ratio(polynomial)
        self.conditions[f"({_SIGNS[holds]} {term} 0.0)"] = f"({_SIGNS[_OPPOSITES[holds]]} {term} 0.0)"
        # A tie between two variables is a tie in floats too.
        plain_tie = not value and power == 1 and len(polynomial) == 2 and not sum(polynomial.values())
        self.blurred |= not plain_tie and abs(value) <= BLUR * size_at(polynomial, self.sizes)
        return answer


def _without(monomial: tuple[int, ...], variable: int) -> tuple[int, ...]:
    at = monomial.index(variable)
    return monomial[:at] + monomial[at + 1 :]


class Tree(NamedTuple, Generic[Leaf]):
    """Every path, and how they branch. It is flat, because a chain of roundings can be deeper than Python's stack."""

    leaves: list[Leaf]
    exits: list[list[tuple[str, int]]]  # from each path: a condition, and the later path taken if it holds

    def term(self, at_leaf: Callable[[Leaf], str]) -> str:
        """Return one formula for what `at_leaf` says of whichever path is taken."""
        terms: dict[int, str] = {}
        for index in reversed(range(len(self.leaves))):
            terms[index] = at_leaf(self.leaves[index])
            for condition, other in reversed(self.exits[index]):
                terms[index] = formulas.either(condition, terms.pop(other), terms[index])
        return terms[0]


def every_path(solver: Solver, run: Callable[[RegionPath], Leaf]) -> Tree[Leaf]:
    """Return the paths of all the points that the solver's assumptions allow, of which there must be one."""
    tree = Tree[Leaf]([], [])

    def follow(assumed: frozenset[str]) -> Generator[frozenset[str], None, None]:
        """Run one path, and yield the conditions of each way out of it while the solver assumes them."""
        path = RegionPath(solver.point())
        exits: list[tuple[str, int]] = []
        tree.leaves.append(run(path))
        tree.exits.append(exits)
        if len(tree.leaves) > _MOST_PATHS:
            raise Undecided(f"one market has more than {_MOST_PATHS:,} paths")
        with solver.assuming():
            for condition, opposite in path.conditions.items():
                if condition not in assumed:
                    with solver.assuming(opposite):
                        if solver.is_possible():
                            exits.append((opposite, len(tree.leaves)))
                            yield assumed | {opposite}
                    solver.assume(condition)
                    assumed |= {condition}

    solver.is_possible()  # which finds the first point
    open_paths = [follow(frozenset())]
    try:
        while open_paths:
            if (conditions := next(open_paths[-1], None)) is None:
                open_paths.pop()
            else:
                open_paths.append(follow(conditions))
    finally:
        for unfinished in reversed(open_paths):
            unfinished.close()
    return tree
