"""What rewritten code calls. Outside a traced run, each hook does just what the code did before."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from functools import partial
from types import BuiltinFunctionType, MethodType
from typing import Any

import numpy as np

from auditor.tracing.code import is_the_users
from auditor.tracing.escapes import Escape
from auditor.tracing.everyday import dicts, numpy_calls, scalars, sets, text
from auditor.tracing.path import RUNNING

_CONVERSIONS: dict[int, Callable[[Any], str]] = {ord("s"): str, ord("r"): repr, ord("a"): ascii}


class Hooks:
    """One object for the whole process, since rewritten code holds it as a constant."""

    def __init__(self) -> None:
        self._meet: Callable[[Any], None] | None = None  # set while a traced run is under way
        self._with_tables = False
        self._terminal = text.Terminal()
        stand_ins: dict[Any, Callable[..., Any]] = {
            **scalars.STAND_INS,
            **text.STAND_INS,
            map: partial(self._with_function, map),
            filter: partial(self._with_function, filter),
            **{function: partial(self._in_any_order, function) for function in (sorted, min, max)},
        }
        # By id, since the user may call what cannot be hashed.
        self._stand_ins = {id(function): stand_in for function, stand_in in stand_ins.items()}
        self._tables = {id(function): stand_in for function, stand_in in (dicts.STAND_INS | sets.STAND_INS).items()}

    @contextlib.contextmanager
    def active(self, meet: Callable[[Any], None], with_tables: bool) -> Iterator[None]:
        """Hand out stand-ins. `meet` is shown each of the user's functions and classes before it is called."""
        self._meet, self._with_tables, self._terminal = meet, with_tables, text.Terminal()
        try:
            yield
        finally:
            self._meet, self._with_tables = None, False

    def callee(self, function: Any) -> Any:
        """Return what to call in place of this function."""
        if self._meet is None:
            return function
        if stand_in := self._stand_ins.get(id(function)) or (self._with_tables and self._tables.get(id(function))):
            return stand_in
        if stand_in := numpy_calls.stand_in_for(function) or self._terminal.stand_in_for(function):
            return stand_in
        inner = function.__func__ if type(function) is MethodType else function
        if is_the_users(inner):
            self._meet(inner)
        elif type(function) is BuiltinFunctionType and self._with_tables and function == dict.fromkeys:
            return dicts.from_keys
        return function

    def handed_on(self, value: Any) -> Any:
        """Return the value of a name `type` that is not being called. If it is the built-in, anybody might call it."""
        if value is type and self._meet:
            RUNNING[-1].leak(Escape.TYPE_UNSEEN, "by whatever is handed `type`")
        return value

    def joiner(self, value: Any) -> Any:
        """Return the value of a name `r_`."""
        return numpy_calls.Joiner() if value is np.r_ and self._meet else value

    def modulo(self, left: Any, right: Any) -> Any:
        """Return `left % right`."""
        return text.written(str.__mod__, left, right) if type(left) is str and self._meet else left % right

    def formatted(self, value: Any, conversion: int, specification: Any) -> Any:
        """Return one field of an f-string."""
        if convert := _CONVERSIONS.get(conversion):
            value = self.callee(convert)(value)
        return self.callee(format)(value, specification)

    def joined(self, *parts: Any) -> Any:
        """Return an f-string."""
        return text.join("", parts) if self._meet else "".join(parts)

    def returned_text(self, value: Any) -> Any:
        """Return the result of a method such as `__repr__`, which Python wants as a plain `str`."""
        return text.handed_back(value, sys._getframe(1))

    def dict_of(self, pairs: Any) -> Any:
        """Return a dict that is written with braces."""
        return self.callee(dict)(pairs)

    def set_of(self, members: Any) -> Any:
        """Return a set that is written with braces."""
        if type(members) is set:
            return sets.TracedSet(members) if self._with_tables else members
        return self.callee(set)(members)

    def _with_function(self, apply: Callable[..., Any], function: Any, /, *iterables: Any, **options: Any) -> Any:
        return apply(self.callee(function), *iterables, **options)

    def _in_any_order(self, choose: Callable[..., Any], /, *values: Any, **options: Any) -> Any:
        """Call `sorted`, `min` or `max`. Without a key no two members of a set tie, so its order plays no part."""
        if options.get("key") is not None:
            options["key"] = self.callee(options["key"])
        elif len(values) == 1 and type(values[0]) is sets.TracedSet:
            values = (values[0].in_any_order(),)
        return choose(*values, **options)


HOOKS = Hooks()
