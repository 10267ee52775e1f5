"""Puts plain values in place of the stand-ins that the user's code has kept, so that no ordinary replay meets one."""

import weakref
from collections import deque
from collections.abc import Iterable
from types import FunctionType, MethodType
from typing import Any

from auditor.common.symbolic import Symbolic, is_symbolic
from auditor.tracing.algebra import is_traced
from auditor.tracing.code import is_the_users
from auditor.tracing.path import RUNNING

_MOST_ENTRIES = 1000  # looked at in one list or dict, from its end. One run adds few, and a log can be very long
_MOST_DEPTH = 20  # of containers inside containers
_made: list["weakref.ref[StandIn]"] = []  # in the run that is under way


class StandIn(Symbolic):
    """Stands for an array, a text, a dict or a set."""

    __slots__ = ("__weakref__",)

    def __init__(self) -> None:
        if RUNNING:
            _made.append(weakref.ref(self))

    def _as_plain(self) -> Any:
        """Return what it stands for in this run, which is no escape. The values in a container may still be traced."""
        raise NotImplementedError


def replace_kept(holders: Iterable[Any]) -> None:
    """Go through these namespaces and objects, if any stand-in of the run is still alive."""
    if any(made() is not None for made in _made):
        replacer = _Replacer()
        for holder in holders:
            replacer.plain(holder, _MOST_DEPTH)
    _made.clear()


class _Replacer:
    def __init__(self) -> None:
        self._done: dict[int, tuple[Any, Any]] = {}  # each value with its replacement, so that shared ones stay shared

    def plain(self, value: Any, depth: int) -> Any:
        """Return the value without stand-ins. What can be changed in place is."""
        if is_traced(value):
            return value._at_the_point()
        if not depth or type(value) in (str, float, int):
            return value
        if id(value) not in self._done:
            new = value._as_plain() if is_symbolic(value) else value
            self._done[id(value)] = value, new
            if issubclass(type(new), tuple):
                self._done[id(value)] = value, self._rebuilt(new, depth - 1)
            else:
                self._change(new, depth - 1)
        return self._done[id(value)][1]

    def _rebuilt(self, values: Any, depth: int) -> Any:
        parts = [self.plain(part, depth) for part in values[:_MOST_ENTRIES]]
        if all(new is old for new, old in zip(parts, values, strict=False)):
            return values
        return getattr(type(values), "_make", tuple)([*parts, *values[_MOST_ENTRIES:]])

    def _change(self, holder: Any, depth: int) -> None:
        kind = type(holder)
        if issubclass(kind, list | deque | dict):
            places = list(holder) if issubclass(kind, dict) else range(len(holder))
            for place in places[-_MOST_ENTRIES:]:
                if (new := self.plain(holder[place], depth)) is not holder[place]:
                    holder[place] = new
        elif kind is MethodType:
            self.plain(holder.__self__, depth)
        elif is_the_users(holder) or is_the_users(kind):
            for owner, name in _attributes_of(holder):
                old = getattr(owner, name, None)
                if (new := self.plain(old, depth)) is not old:
                    (setattr if issubclass(type(owner), type) else object.__setattr__)(owner, name, new)


def _attributes_of(holder: Any) -> list[tuple[Any, str]]:
    """Return where a function, a class or an object of the user's can keep a value."""
    names = [name for name in getattr(holder, "__dict__", ()) if not name.startswith("__")]
    if type(holder) is FunctionType:
        filled = [cell for cell in holder.__closure__ or () if cell != type(cell)()]
        return [(holder, name) for name in (*names, "__defaults__")] + [(cell, "cell_contents") for cell in filled]
    return [(holder, name) for name in (*names, *getattr(type(holder), "__slots__", ()))]
