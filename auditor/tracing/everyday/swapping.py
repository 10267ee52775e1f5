"""Gives the user's functions their rewritten code for the length of one traced run."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from types import CodeType, FunctionType
from typing import Any

from auditor.tracing.code import codes_in, is_the_users, reachable
from auditor.tracing.everyday.hooks import HOOKS
from auditor.tracing.everyday.keepsakes import replace_kept
from auditor.tracing.everyday.loans import end_loans
from auditor.tracing.everyday.rewriting import rewritten_code

# By the id of a code object. Each entry holds on to that object, so that no other can get its id.
_REWRITTEN: dict[int, tuple[CodeType, CodeType | None]] = {}
_OURS: dict[int, CodeType] = {}


class UsersCode:
    """The functions that the user's entry points lead to. Any that is missed runs as it is, and a bid may escape."""

    def __init__(self, entry_points: Callable[[], Iterable[Any]]) -> None:
        self._entry_points = entry_points
        self._originals: dict[FunctionType, CodeType] = {}  # of the functions that are swapped now
        self._looked_into: dict[int, Any] = {}

    @cached_property
    def _known(self) -> list[FunctionType]:
        return list(_functions_behind(self._entry_points()))

    @staticmethod
    def is_rewritten(code: CodeType) -> bool:
        """Return whether this code has the hooks in it."""
        return id(code) in _OURS

    @contextlib.contextmanager
    def rewritten(self, with_tables: bool) -> Iterator[None]:
        """Swap the code in, and back. `with_tables`, its dicts and sets can hold traced numbers."""
        try:
            for function in self._known:
                self._swap(function)
            with HOOKS.active(self._meet, with_tables):
                yield
        finally:
            for function, code in self._originals.items():
                function.__code__ = code
            end_loans()
            replace_kept([*self._entry_points(), *self._originals, *(one.__globals__ for one in self._originals)])
            self._originals.clear()
            self._looked_into.clear()

    def _meet(self, callee: FunctionType | type) -> None:
        """Swap what is about to be called, in case no name led to it, as after an import inside a function."""
        if isinstance(callee, FunctionType) and self.is_rewritten(callee.__code__):
            return
        if id(callee) not in self._looked_into:
            self._looked_into[id(callee)] = callee
            for function in _functions_behind([callee]):
                self._swap(function)

    def _swap(self, function: FunctionType) -> None:
        code = function.__code__
        if self.is_rewritten(code):
            return
        if id(code) not in _REWRITTEN:
            new = rewritten_code(function, HOOKS)
            _REWRITTEN[id(code)] = code, new
            _OURS.update({id(part): part for part in codes_in(new)} if new else {})
        if new := _REWRITTEN[id(code)][1]:
            self._originals[function] = code
            function.__code__ = new


def _functions_behind(values: Iterable[Any]) -> Iterator[FunctionType]:
    found = list(reachable(values))
    # Python calls these for an object without a call in the user's code, which `_meet` would see.
    implied = [getter for value in found if (getter := _getter_of(value))]
    implied += [base for value in found if isinstance(value, type) for base in value.__mro__[1:-1]]
    for value in (*found, *reachable(implied)):
        if type(value) is FunctionType and is_the_users(value):
            yield value


def _getter_of(value: Any) -> Any:
    if isinstance(value, cached_property):
        return value.func
    return value.fget if isinstance(value, property) else None
