"""Dicts and sets that can hold traced numbers.

A hash would settle unseen whether a bid equals another key. So these find a number by comparing it with each.
"""

import numbers
from collections import Counter, defaultdict
from collections.abc import Callable, ItemsView, Iterable, Iterator, Mapping, MutableMapping, Set
from copy import deepcopy
from typing import Any

import numpy as np

from auditor.common.symbolic import symbolic_in
from auditor.tracing.algebra import is_traced
from auditor.tracing.escapes import Escape
from auditor.tracing.everyday.cells import at_the_point
from auditor.tracing.everyday.keepsakes import StandIn
from auditor.tracing.path import RUNNING

_MISSING: Any = object()


def _outline(key: Any) -> int:
    """Return a hash that is the same for all keys that differ only in their numbers."""
    if is_traced(key) or issubclass(type(key), numbers.Number | np.bool_):
        return 0
    if issubclass(type(key), tuple) and _hashes_as_a_tuple(type(key)):
        return hash(tuple(map(_outline, key)))
    return hash(key)


def _hashes_as_a_tuple(kind: Any) -> bool:
    return kind.__hash__ is tuple.__hash__


def _same(one: Any, other: Any) -> bool:
    return one is other or bool(one == other)


class _Key:
    """Makes a real dict compare a key with each that it may equal."""

    __slots__ = ("_hash", "value")

    def __init__(self, value: Any) -> None:
        self.value, self._hash = value, _outline(value)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: Any) -> bool:
        return _same(self.value, other.value)


class _Items(ItemsView[Any, Any]):
    """Looks a key up without making a default for it."""

    _mapping: Any

    def __contains__(self, item: Any) -> bool:
        return type(item) is tuple and len(item) == 2 and item[0] in self._mapping and super().__contains__(item)


class TracedDict(StandIn, MutableMapping[Any, Any]):
    """Stands for a `dict`. Whatever it lacks raises an error that a plain run does not, which is an escape."""

    __slots__ = ("_entries",)
    _stands_for: type = dict

    def __init__(self, pairs: Any = (), /, **more: Any) -> None:
        super().__init__()
        self._entries: dict[_Key, Any] = {}
        MutableMapping.update(self, pairs, **more)

    def _as_plain(self) -> Any:
        plain = self._stands_for()
        dict.update(plain, ((at_the_point(key), value) for key, value in self.items()))
        return plain

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        return self._stands_for

    def __getitem__(self, key: Any) -> Any:
        value = self.get(key, _MISSING)
        return self._missing(key) if value is _MISSING else value

    def _missing(self, key: Any) -> Any:
        raise KeyError(key)

    def __setitem__(self, key: Any, value: Any) -> None:
        self._entries[_Key(key)] = value

    def __delitem__(self, key: Any) -> None:
        self.pop(key)

    def __contains__(self, key: Any) -> bool:
        return _Key(key) in self._entries

    def __iter__(self) -> Iterator[Any]:
        return (key.value for key in self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{key!r}: {value!r}" for key, value in self.items()) + "}"

    def __copy__(self) -> "TracedDict":
        return self.copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> "TracedDict":
        copy = memo[id(self)] = self.copy()
        copy._entries = {_Key(deepcopy(key, memo)): deepcopy(value, memo) for key, value in self.items()}
        return copy

    def items(self) -> ItemsView[Any, Any]:
        return _Items(self)

    def get(self, key: Any, default: Any = None) -> Any:
        return self._entries.get(_Key(key), default)

    def setdefault(self, key: Any, default: Any = None) -> Any:
        return self._entries.setdefault(_Key(key), default)

    def pop(self, key: Any, default: Any = _MISSING) -> Any:
        value = self._entries.pop(_Key(key), default)
        if value is _MISSING:
            raise KeyError(key)
        return value

    def popitem(self) -> tuple[Any, Any]:
        key, value = self._entries.popitem()
        return key.value, value

    def copy(self) -> "TracedDict":
        """Return a shallow copy."""
        copy = type(self)()
        copy._entries = self._entries.copy()
        return copy


class _DefaultDict(TracedDict):
    __slots__ = ("default_factory",)
    _stands_for = defaultdict

    def __init__(self, default_factory: Callable[[], Any] | None = None, /, *pairs: Any, **more: Any) -> None:
        super().__init__(*pairs, **more)
        self.default_factory = default_factory

    def _as_plain(self) -> Any:
        return defaultdict(self.default_factory, super()._as_plain())

    def _missing(self, key: Any) -> Any:
        if self.default_factory is None:
            raise KeyError(key)
        return self.setdefault(key, self.default_factory())

    def copy(self) -> TracedDict:
        return _DefaultDict(self.default_factory, self)


class _Counter(TracedDict):
    __slots__ = ()
    _stands_for = Counter

    def __init__(self, counted: Any = None, /, **more: Any) -> None:
        super().__init__()
        self.update(counted, **more)

    def _missing(self, key: Any) -> int:
        return 0

    def __delitem__(self, key: Any) -> None:
        self.pop(key, None)

    def __eq__(self, other: object) -> bool:
        raise TypeError("a Counter ignores counts of 0 here, which is not followed")

    def update(self, counted: Any = None, /, **more: Any) -> None:
        counts = counted.items() if isinstance(counted, Mapping) else [(key, 1) for key in _or_none(counted)]
        for key, count in [*counts, *more.items()]:
            self[key] += count

    most_common, total = Counter.most_common, Counter.total


def _or_none(values: Iterable[Any] | None) -> Iterable[Any]:
    return () if values is None else values


class _Held:
    """A member of a set that has a traced number in it. It equals only itself, so a real set never looks inside."""

    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return 0  # so that the order of comparisons is the same in every run


def _value_of(member: Any) -> Any:
    return member.value if type(member) is _Held else member


def _member_for(value: Any, members: Any) -> Any:
    """Return the member that equals the value, or else what to store for it."""
    is_plain = symbolic_in(value) is None
    if is_plain and value in members:
        return value
    outline = _outline(value)
    for member in members:
        other = _value_of(member)
        if (type(member) is _Held or not is_plain) and _outline(other) == outline and _same(other, value):
            return member
    return value if is_plain else _Held(value)


def _of_a_member(name: str) -> Callable[..., Any]:
    def operate(self: "TracedSet", value: Any) -> Any:
        return getattr(self._members, name)(_member_for(value, self._members))

    return operate


def _of_sets(name: str, is_operator: bool = False) -> Callable[..., Any]:
    def operate(self: "TracedSet", *others: Any) -> Any:
        if is_operator and not isinstance(others[0], set | frozenset):
            raise TypeError(f"a set's {name} is followed only with another set")
        seen = set(self._members)
        result = getattr(self._members, name)(*[_as_members(other, seen) for other in others])
        if result is self._members and name.startswith("__i"):
            return self
        return TracedSet(result) if type(result) in (set, frozenset) else result

    return operate


def _as_members(values: Any, seen: set[Any]) -> Any:
    """Return the values as a real set can take them: each that equals one of those seen is that one."""
    given = values._members if type(values) is TracedSet else values
    listed = list(map(_value_of, given))
    if symbolic_in(listed) is None and not any(type(member) is _Held for member in seen):
        seen.update(listed)
        return given if type(given) in (set, frozenset, dict) else listed  # a plain set keeps its real order
    members = set()
    for value in listed:
        members.add(member := _member_for(value, seen))
        seen.add(member)
    return members


class TracedSet(StandIn):
    """Stands for a `set` or a `frozenset`. Their order follows the hashes, so with traced members it is an escape."""

    __slots__ = ("_members",)

    def __init__(self, members: Any) -> None:
        super().__init__()
        self._members = members

    def _as_plain(self) -> Any:
        return type(self._members)(map(at_the_point, self.in_any_order()))

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        return type(self._members)

    def in_any_order(self) -> list[Any]:
        """Return its members, for a use to which their order makes no difference."""
        return list(map(_value_of, self._members))

    def _leak_if_traced(self, cause: Escape) -> None:
        if RUNNING and any(type(member) is _Held for member in self._members):
            RUNNING[-1].leak(cause)

    def __iter__(self) -> Iterator[Any]:
        if len(self) > 1:
            self._leak_if_traced(Escape.SET_ORDER)
        return map(_value_of, self._members)

    def pop(self) -> Any:
        """Remove any one member, and return it."""
        iter(self)
        return _value_of(self._members.pop())

    def __len__(self) -> int:
        return len(self._members)

    def __hash__(self) -> int:
        self._leak_if_traced(Escape.HASHED)
        return hash(self._members)

    def __repr__(self) -> str:
        return "{" + ", ".join(map(repr, self.in_any_order())) + "}" if self else repr(self._members)

    def __eq__(self, other: object) -> bool:
        if other is None or type(other) in (list, tuple, str):
            return False
        return bool(_of_sets("__eq__", is_operator=True)(self, other))

    def __copy__(self) -> "TracedSet":
        return TracedSet(self._members.copy())

    add, discard, remove, __contains__ = map(_of_a_member, ("add", "discard", "remove", "__contains__"))


Set.register(TracedSet)
for _name in ("union", "intersection", "difference", "symmetric_difference"):
    setattr(TracedSet, _name, _of_sets(_name))
    setattr(TracedSet, _changing := "update" if _name == "union" else f"{_name}_update", _of_sets(_changing))
for _name in ("issubset", "issuperset", "isdisjoint", "copy", "clear"):
    setattr(TracedSet, _name, _of_sets(_name))
# A real set on the left is not followed: `|=` would then make a new set, where it should change the old one.
for _name in ("or", "and", "sub", "xor", "ior", "iand", "isub", "ixor", "lt", "le", "gt", "ge"):
    setattr(TracedSet, f"__{_name}__", _of_sets(f"__{_name}__", is_operator=True))


def _set(values: Any = (), /) -> TracedSet:
    return TracedSet(set(_as_members(values, set())))


def _frozenset(values: Any = (), /) -> Any:
    members = frozenset(_as_members(values, set()))
    return TracedSet(members) if any(type(member) is _Held for member in members) else members


def from_keys(keys: Iterable[Any], value: Any = None, /) -> TracedDict:
    """Stands for `dict.fromkeys`."""
    return TracedDict((key, value) for key in keys)


STAND_INS: dict[Any, Callable[..., Any]] = {
    dict: TracedDict,
    defaultdict: _DefaultDict,
    Counter: _Counter,
    set: _set,
    frozenset: _frozenset,
}
