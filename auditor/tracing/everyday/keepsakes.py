"""Puts plain values in place of the stand-ins that the user's code has kept, so that no ordinary replay meets one."""

import contextlib
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from operator import is_
from types import FunctionType, MemberDescriptorType, MethodType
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
        old = list(tuple.__iter__(values))
        new = [self.plain(part, depth) for part in old[:_MOST_ENTRIES]]
        if all(map(is_, new, old)):
            return values
        return tuple.__new__(type(values), [*new, *old[_MOST_ENTRIES:]])

    def _change(self, holder: Any, depth: int) -> None:
        if type(holder) is MethodType:
            self.plain(holder.__self__, depth)
        for old, put in _contents_of(holder):
            if (new := self.plain(old, depth)) is not old:
                put(new)


def _contents_of(holder: Any) -> Iterator[tuple[Any, Callable[[Any], None]]]:
    """Yield each value that it keeps, with a way to replace that. None of the user's own methods is called."""
    kind = type(holder)
    if issubclass(kind, dict):
        for key, value in list(islice(reversed(dict.items(holder)), _MOST_ENTRIES)):
            yield value, partial(dict.__setitem__, holder, key)
    elif issubclass(kind, list | deque):
        base: Any = list if issubclass(kind, list) else deque
        for at in range(base.__len__(holder))[-_MOST_ENTRIES:]:
            yield base.__getitem__(holder, at), partial(base.__setitem__, holder, at)
    elif kind is FunctionType and is_the_users(holder):
        yield holder.__defaults__, partial(setattr, holder, "__defaults__")
        yield from _contents_of(vars(holder))
        for cell in holder.__closure__ or ():
            if cell != type(cell)():
                yield cell.cell_contents, partial(setattr, cell, "cell_contents")
    elif is_the_users(holder):
        for name, value in list(vars(holder).items()):
            yield value, partial(type.__setattr__, holder, name)
    elif is_the_users(kind):
        with contextlib.suppress(AttributeError):
            yield from _contents_of(object.__getattribute__(holder, "__dict__"))
        for slot in (one for base in kind.__mro__ for one in vars(base).values() if type(one) is MemberDescriptorType):
            with contextlib.suppress(AttributeError):
                yield slot.__get__(holder), partial(slot.__set__, holder)
