"""Makes the traced runs of one job. It interferes with the user's code only as far as it must to follow a number."""

import contextlib
from collections.abc import Callable, Iterable
from enum import Enum, auto
from operator import sub
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakKeyDictionary

from auditor.model import goods_in
from auditor.running.replayer import Replayer, Tracer
from auditor.tracing.algebra import NonLinear, with_history
from auditor.tracing.escapes import Escape
from auditor.tracing.number import Traced, as_amount
from auditor.tracing.observer import Observer, running
from auditor.tracing.path import Path
from auditor.tracing.summing import noting_sums

if TYPE_CHECKING:
    from auditor.tracing.everyday.swapping import UsersCode

Value = TypeVar("Value")
_MOST_RUNS = 64  # of one path, each with other answers where float rounding decides


class _Depth(Enum):
    """How much of the user's code is given stand-ins."""

    NUMBERS = auto()  # it runs as it is, on traced numbers
    CALLS = auto()  # it is rewritten, so that calls such as `float` and `np.array` are followed
    KEYS = auto()  # and its dicts and sets can hold traced numbers


class Runs:
    """Starts at the least depth. After an escape it runs again at the next, and stays there for later paths."""

    def __init__(self, functions: Callable[[], Iterable[Any]] = tuple, strict: bool = False) -> None:
        """`functions` gives the user's functions that a run may call.

        A `strict` run is for a caller that goes on to compare the amounts, and so cannot allow for their rounding.
        """
        self._functions, self._strict = functions, strict
        self._depth = _Depth.NUMBERS
        self._keeps_floors = not strict
        self._why_steps_are_walked: str | None = None  # the escape that ended that
        self._code: UsersCode | None = None

    def outcome(self, path: Path, traced: Callable[[Tracer], Value], plain: Callable[[Tracer], object]) -> Value:
        """Return the outcome of the traced run, and leave any escape on the path, which must be new.

        `plain` makes the same run with plain numbers, to see which exceptions those cause too.
        """
        while True:
            path.keeps_floors = self._keeps_floors
            outcome = self._under_every_rounding(path, traced, plain)
            if path.cause is Escape.ENDLESS and self._why_steps_are_walked:
                path.escape = self._why_steps_are_walked  # which is the line to mend
            if not self._try_another_way(path):
                return outcome
            path.restart()

    def _try_another_way(self, path: Path) -> bool:
        """Change how the next run is made, and return whether any way was left that might avoid the path's escape."""
        if not (cause := path.cause):
            return False
        if self._depth is _Depth.NUMBERS and not cause.is_about_arithmetic:
            self._depth = _Depth.CALLS
        elif self._depth is _Depth.CALLS and cause is Escape.HASHED:
            self._depth = _Depth.KEYS
        elif path.floors:  # a step at a time they are plain numbers, which go anywhere
            self._depth, self._keeps_floors = _Depth.NUMBERS, False
            self._why_steps_are_walked = path.escape
        else:
            return False
        return True

    def _under_every_rounding(
        self, path: Path, traced: Callable[[Tracer], Value], plain: Callable[[Tracer], object]
    ) -> Value:
        """Return the outcome in exact arithmetic. It escapes unless all the ways in which floats might go agree."""
        first = self._observed(path, traced, plain)
        for _ in range(_MOST_RUNS):
            if path.escape or all(path.turns):
                return first
            last_untried = max(at for at, turned in enumerate(path.turns) if not turned)
            path.take_turns([*path.turns[:last_untried], True])
            if not self._agree(first, self._observed(path, traced, plain)):
                break
        path.leak_at(Escape.ROUNDING, "", path.rounding_place)
        return first

    def _observed(self, path: Path, traced: Callable[[Tracer], Value], plain: Callable[[Tracer], object]) -> Value:
        control, observer = Observer(), Observer(path)
        rewritten: contextlib.AbstractContextManager[None] = contextlib.nullcontext()
        if self._depth is not _Depth.NUMBERS:
            plain(control)  # first, so that imports and caches are filled with plain things
            code = self._users_code()
            rewritten, observer = code.rewritten(self._depth is _Depth.KEYS), Observer(path, code.is_rewritten)
        with running(path), noting_sums(), rewritten:
            outcome = traced(observer)
        if observer.exceptions and not path.escape:
            if self._depth is _Depth.NUMBERS:
                plain(control)
            observer.compare_with(control)
        return outcome

    def _users_code(self) -> "UsersCode":
        if self._code is None:
            from auditor.tracing.everyday.swapping import UsersCode  # few scans need it

            self._code = UsersCode(self._functions)
        return self._code

    def _agree(self, one: Any, other: Any) -> bool:
        """Return whether two outcomes differ by no more than rounding, all along the path."""
        one, other = as_amount(one), as_amount(other)
        if type(one) is Traced or type(other) is Traced:
            return self._are_alike(one, other) if type(one) is Traced else self._are_alike(other, one)
        if type(one) is dict and type(other) is dict:
            return one.keys() == other.keys() and all(self._agree(one[key], other[key]) for key in one)
        if isinstance(one, list | tuple) and isinstance(other, list | tuple):
            parts = [*one, goods_in(one)], [*other, goods_in(other)]  # type: ignore[arg-type]
            return len(one) == len(other) and all(map(self._agree, *parts))
        return (one == other) is True or (hasattr(one, "dtype") and bool((one == other).all()))

    def _are_alike(self, traced: Traced, other: Any) -> bool:
        lifted = traced._lift(other)
        if lifted is None:
            return False
        if self._strict:
            return traced._history == lifted._history and traced._top == lifted._top
        try:
            difference = with_history(traced._subtract(lifted), sub, traced, lifted, float)
        except NonLinear:
            return False
        return not difference._top or (not traced._path.whole_inputs and difference._cancels())


_BY_JOB: "WeakKeyDictionary[Replayer, dict[bool, Runs]]" = WeakKeyDictionary()


def runs_of(replayer: Replayer, strict: bool = False) -> Runs:
    """Return the job's runs. No two jobs share them, so that a result does not depend on its worker."""
    known = _BY_JOB.setdefault(replayer, {})
    if strict not in known:
        known[strict] = Runs(replayer.mechanism.functions, strict)
    return known[strict]
