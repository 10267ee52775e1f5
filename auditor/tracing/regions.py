"""Finds every path through a function of several variables, by having the solver flip each decision."""

import math
from collections.abc import Callable, Collection, Generator
from functools import lru_cache
from operator import eq, ge, gt, le, lt, ne
from typing import Generic, NamedTuple, TypeVar

from quicktions import Fraction

from auditor.tracing import formulas
from auditor.tracing.escapes import Escape
from auditor.tracing.path import Comparison, Exact, Path, mirrored
from auditor.tracing.polynomial import (
    ONE,
    Monomial,
    Polynomial,
    constant,
    degree,
    leading,
    plus,
    scaled,
    size_at,
    value_at,
)
from auditor.tracing.solver import Point, Solver, Undecided
from auditor.tracing.walk import BLUR

Leaf = TypeVar("Leaf")
_MOST_OPERATIONS = 200_000  # in one run: some seconds of exact arithmetic
_MOST_PATHS = 100_000  # in one market. With more, the formula for it would be too large for the solver
_CONDITIONS_KEPT = 4096  # because the paths of one market share most of theirs
_FEW_STEPS = 32  # of a rounding, which are then quicker as paths than as an integer in the solver
_NEAR = 2.0**-6  # of its terms: the point is near a boundary that it misses by less
_MOST_MARGINS = 12  # below that. An even scale of prices would need more steps than there may be paths
_SIGNS: dict[Comparison, str] = {lt: "<", le: "<=", gt: ">", ge: ">=", eq: "=", ne: "distinct"}
_OPPOSITES: dict[Comparison, Comparison] = {lt: ge, ge: lt, le: gt, gt: le, eq: ne, ne: eq}


class RegionPath(Path):
    """A path with several variables. The points that would take it too are kept as a list of conditions."""

    most_degree = 4  # enough to compare ratios of products, and low enough for the solver to answer
    most_steps = 1000  # each step of a rounding is a path of its own

    def __init__(self, point: Point, largest: float = 0.0, whole_inputs: Collection[int] = ()) -> None:
        """`largest` is the size that the variables usually reach, which says how many steps a rounding has."""
        self._largest = largest
        self._settled: tuple[dict[str, str], bool] = {}, False
        super().__init__(point, _MOST_OPERATIONS, whole_inputs)

    def restart(self) -> None:
        super().restart()
        conditions, blurred = self._settled
        self.conditions = conditions.copy()  # each that holds, in order, with its opposite
        self.blurred = blurred  # the point is where float rounding may pick another path
        self._names = tuple(map(formulas.name_of, range(len(self.inputs))))
        self._margins: set[int] = set()  # by which the point has missed a boundary, as powers of two

    def settle(self) -> None:
        """Keep the decisions so far through any restart, because another function is to run on this path."""
        self._settled = self.conditions, self.blurred
        self.restart()

    def term(self, top: Polynomial, bottom: Polynomial = ONE) -> str:
        """Return a ratio of polynomials as a formula of the inputs alone."""
        return formulas.ratio(top, bottom, self._names)

    def has_many_steps(self, polynomial: Polynomial) -> bool:
        if not self.keeps_floors or degree(polynomial) != 1:
            return False
        moving = {monomial: coefficient for monomial, coefficient in polynomial.items() if monomial}
        variables = {variable for monomial in moving for variable in monomial}
        return variables <= self.whole or size_at(moving, [self._largest] * len(self.values)) > _FEW_STEPS

    def floor_of(self, polynomial: Polynomial) -> int:
        name = formulas.floor(self.term(polynomial))
        if name not in self._names:
            value = value_at(polynomial, self.values)
            whole = math.floor(value)
            if not self.whole_inputs:
                self.blurred |= min(value - whole, whole + 1 - value) <= BLUR * size_at(polynomial, self.sizes)
            self.whole.add(len(self.values))
            self.values.append(Fraction(whole))
            self.sizes.append(abs(float(whole)) or 1.0)
            self._names += (name,)
        return self._names.index(name)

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
        polynomial, changed_sign, term = _in_one_spelling(tuple(polynomial.items()), self._names)
        if changed_sign:
            compare = mirrored(compare)
        value = value_at(polynomial, self.values)
        answer = bool(compare(value, 0))
        holds = compare if answer else _OPPOSITES[compare]
        self.conditions[f"({_SIGNS[holds]} {term} 0.0)"] = f"({_SIGNS[_OPPOSITES[holds]]} {term} 0.0)"
        # A tie between two variables is a tie in floats too.
        plain_tie = not value and power == 1 and len(polynomial) == 2 and not sum(polynomial.values())
        if not (plain_tie or self.whole_inputs):
            self._note_margin(abs(value), size_at(polynomial, self.sizes))
        return answer

    def _note_margin(self, margin: Fraction, size: float) -> None:
        """Note how near a boundary the point is. Only a bisection passes it at every scale, and has endless paths."""
        if margin < _NEAR * size:
            self.blurred |= margin <= BLUR * size
            self._margins.add(math.frexp(float(margin) / size)[1])
            if len(self._margins) > _MOST_MARGINS:
                self.leak(Escape.BISECTION)


@lru_cache(_CONDITIONS_KEPT)
def _in_one_spelling(
    terms: tuple[tuple[Monomial, Fraction], ...], names: tuple[str, ...]
) -> tuple[Polynomial, bool, str]:
    """Return the multiple of a polynomial that stands for them all, whether its sign is the other, and its formula."""
    first = leading(dict(terms))
    polynomial = scaled(dict(terms), 1 / first)
    return polynomial, first < 0, formulas.ratio(polynomial, ONE, names)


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


def every_path(
    solver: Solver, run: Callable[[RegionPath], Leaf], path_at: Callable[[Point], RegionPath] = RegionPath
) -> Tree[Leaf]:
    """Return the paths of all the points that the solver's assumptions allow, of which there must be one."""
    tree = Tree[Leaf]([], [])

    def follow(assumed: frozenset[str]) -> Generator[frozenset[str], None, None]:
        """Run one path, and yield the conditions of each way out of it while the solver assumes them."""
        path = path_at(solver.point())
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
