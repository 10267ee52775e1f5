"""Dicts whose keys can be traced numbers."""

from collections import Counter, defaultdict
from collections.abc import Callable, ItemsView, Iterable, Iterator, Mapping, MutableMapping
from copy import deepcopy
from typing import Any

from auditor.tracing.everyday.cells import at_the_point
from auditor.tracing.everyday.keepsakes import StandIn
from auditor.tracing.everyday.keys import are_equal, outline

_MISSING: Any = object()


class _Key:
    """Makes a real dict compare a key with each that it may equal."""

    __slots__ = ("_hash", "value")

    def __init__(self, value: Any) -> None:
        self.value, self._hash = value, outline(value)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: Any) -> bool:
        return are_equal(self.value, other.value)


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


def from_keys(keys: Iterable[Any], value: Any = None, /) -> TracedDict:
    """Stands for `dict.fromkeys`."""
    return TracedDict((key, value) for key in keys)


STAND_INS: dict[Any, Callable[..., Any]] = {dict: TracedDict, defaultdict: _DefaultDict, Counter: _Counter}
