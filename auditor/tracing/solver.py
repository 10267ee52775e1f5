"""The one door to z3."""

import contextlib
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

from quicktions import Fraction

from auditor.common.dice import Dice
from auditor.common.errors import import_extra
from auditor.common.numbers import roundings
from auditor.tracing.formulas import name_of, number

Point = list[Fraction]
# Milliseconds. A hard question is put again and again, so that an interrupt or a time limit is seen in between.
_PATIENCE = (500, 1000, 2000, 2000, 4000, 4000, 8000, 8000, 16000)
_STEPS_ASIDE = (3e-2, 1e-3, 1e-5, 1e-7)  # shares of a value: the largest that stays in the region is taken
_LEAST_STEP_SHARE = 0.5  # each step is shortened at random, so that variables that tie do not move together
_PARSED_FORMULAS = 4096  # kept, because the paths of one market share most of their conditions


class Undecided(Exception):
    """The solver gave no answer that can be used. The message says why."""


def require_z3() -> Any:
    """Return the z3 module, or raise an error that says how to install it."""
    return import_extra("z3", "prove", "--prove")


class Solver:
    """Answers questions about numbered real variables. `keep_going` raises when the work must end."""

    def __init__(self, variables: int, keep_going: Callable[[], None]) -> None:
        self._z3 = z3 = require_z3()
        self._keep_going = keep_going
        context = z3.Context()
        parser = z3.ParserContext(context)
        self._solver = z3.SimpleSolver(ctx=context)
        self._solver.set(ctrl_c=False, timeout=_PATIENCE[0])
        self._variables = [z3.Real(name_of(index), context) for index in range(variables)]
        for variable in self._variables:
            parser.add_decl(variable.decl())
        self._parse = lru_cache(_PARSED_FORMULAS)(lambda formula: parser.from_string(f"(assert {formula})")[0])

    def assume(self, formula: str) -> None:
        """Add a formula to the assumptions."""
        # `Solver.add` spends longer on checking its argument than z3 does on most of our questions.
        self._z3.Z3_solver_assert(self._solver.ctx.ref(), self._solver.solver, self._parse(formula).as_ast())

    @contextlib.contextmanager
    def assuming(self, *formulas: str) -> Iterator[None]:
        """Assume these formulas, and on leaving forget them and whatever was assumed inside."""
        self._solver.push()
        try:
            for formula in formulas:
                self.assume(formula)
            yield
        finally:
            self._solver.pop()

    def is_possible(self) -> bool:
        """Return whether some point meets every assumption, or raise `Undecided`."""
        for attempt, milliseconds in enumerate(_PATIENCE):
            self._keep_going()
            if attempt:
                self._solver.set(timeout=milliseconds)
            answer = self._solver.check()
            if attempt:
                self._solver.set(timeout=_PATIENCE[0])
            if answer != self._z3.unknown:
                return bool(answer == self._z3.sat)
        raise Undecided(f"the solver answered unknown ({self._solver.reason_unknown()})")

    def point(self) -> Point:
        """Return a point that meets every assumption. Call it only after `is_possible` has said yes."""
        model = self._solver.model()
        values = [model.eval(variable, True) for variable in self._variables]
        if not all(isinstance(value, self._z3.RatNumRef) for value in values):
            raise Undecided("the solver gave an irrational point, at which the mechanism cannot be run")
        # Not from the text itself: to parse one digit, quicktions 1.24 overwrites Python's shared `b"\0"`.
        return [Fraction(*map(int, value.as_string().split("/"))) for value in values]

    def points_for_floats(self) -> Iterator[Point]:
        """Yield a round point, the solver's own, and one away from the boundaries where it likes to stay."""
        dice = Dice(0)

        def rounder(value: float) -> list[float]:
            return [*roundings(value), value]

        def unmoved(value: float) -> list[float]:
            return []

        def aside(value: float) -> list[float]:
            steps = [share * (value or 1) * dice.within(_LEAST_STEP_SHARE, 1) for share in _STEPS_ASIDE]
            return [value + sign * step for step in steps for sign in (1, -1)]

        for nearby in (rounder, unmoved, aside):
            with self.assuming():
                for index in range(len(self._variables)):
                    self._pin(index, nearby)
                point = self.point() if self.is_possible() else None
            if point:
                yield point

    def _pin(self, index: int, nearby: Callable[[float], list[float]]) -> None:
        """Fix a variable at the first of the nearby values that the assumptions allow, if any."""
        if not self.is_possible():
            return
        for value in nearby(float(self.point()[index])):
            equation = f"(= {name_of(index)} {number(value)})"
            with self.assuming(equation):
                fits = self.is_possible()
            if fits:
                self.assume(equation)
                return
