"""Sets whose members can be traced numbers."""

from collections.abc import Callable, Iterator, Set
from typing import Any

from auditor.common.symbolic import symbolic_in
from auditor.tracing.escapes import Escape
from auditor.tracing.everyday.cells import at_the_point
from auditor.tracing.everyday.keepsakes import StandIn
from auditor.tracing.everyday.keys import are_equal, outline
from auditor.tracing.path import RUNNING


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
    wanted = outline(value)
    for member in members:
        other = _value_of(member)
        if (type(member) is _Held or not is_plain) and outline(other) == wanted and are_equal(other, value):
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


STAND_INS: dict[Any, Callable[..., Any]] = {set: _set, frozenset: _frozenset}
