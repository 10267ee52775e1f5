"""What can be read off the user's own code: its lines, and the numbers in it."""

import dis
import os
import sys
from collections.abc import Iterable, Iterator
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

from auditor.common.numbers import is_long
from auditor.common.symbolic import is_symbolic, symbolic_in
from auditor.running.failures import owner
from auditor.running.replayer import Replayer

SourceLine = tuple[str, int]  # the file's name, and the number
_MOST_OBJECTS = 2000  # to look into, since a module can lead to a whole data set
_MOST_NUMBERS = 200  # more could not all be tried
_LONGEST_TABLE = 32  # a longer list or dictionary is data, and holds no thresholds
_LARGEST_NUMBER = 1e15  # a larger one stands for infinity, unless the bids are that large


class Code(NamedTuple):
    """The user's own code, as far as the mechanism's names lead. It is empty for a program or for C code."""

    numbers: tuple[float, ...] = ()  # sorted
    lines: frozenset[SourceLine] = frozenset()  # without those that raise an exception, which need never run


def read_code(replayer: Replayer) -> Code:
    """A job. It follows the mechanism's names to the user's other functions, classes and constants."""
    mechanism = replayer.mechanism
    largest = max(_LARGEST_NUMBER, 2 * replayer.setting.ceiling)
    numbers: dict[float, None] = {}
    lines: set[SourceLine] = set()
    raising: set[SourceLine] = set()
    for value in reachable([mechanism.rules.params, mechanism.function]):
        if _is_number(value) and 0 < abs(value) < largest:
            numbers[abs(value) if is_long(value) else float(abs(value))] = None
        elif _is_the_users_function(value):
            for code in codes_in(value.__code__):
                lines.update(_lines_of(code))
                raising.update(_raising_lines_of(code))
    return Code(tuple(sorted(list(numbers)[:_MOST_NUMBERS])), frozenset(lines - raising))


def reachable(starts: Iterable[Any]) -> Iterator[Any]:
    """Yield these values, and the functions, classes and constants that the user's names lead to from them."""
    seen: dict[int, Any] = {}
    pending: list[tuple[Any, tuple[str, ...]]] = [(start, ()) for start in starts]
    for value, names in pending:  # which grows
        if is_symbolic(value):  # kept by the user's code, or in the hands of the run that asks
            continue
        if _is_number(value):
            yield value
        elif (isinstance(value, ModuleType) or id(value) not in seen) and len(pending) < _MOST_OBJECTS:
            seen[id(value)] = value
            yield value
            if _is_the_users_function(value):
                codes = list(codes_in(value.__code__))
                names = tuple(dict.fromkeys(name for code in codes for name in code.co_names))
                pending += [(constant, ()) for code in codes for constant in _constants_of(code)]
                pending += [(value.__globals__[name], names) for name in names if name in value.__globals__]
            pending += [(part, names) for part in _parts_of(value, names) if not isinstance(part, ModuleType)]


def is_the_users(value: Any) -> bool:
    """Return whether this is a function or a class of the user's."""
    if not issubclass(type(value), type):
        return _is_the_users_function(value)
    file = getattr(sys.modules.get(value.__module__), "__file__", None)
    return owner(file) == "user" if file else value.__module__ not in sys.stdlib_module_names  # as in a notebook


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_the_users_function(value: Any) -> bool:
    return type(value) is FunctionType and owner(value.__code__.co_filename) == "user"


def _parts_of(value: Any, names: tuple[str, ...]) -> list[Any]:
    """Return what a value holds that may lead to more of the user's code. `names` are those that its user reads."""
    if isinstance(value, FunctionType):
        mine = owner(value.__code__.co_filename) == "user"
        cells = [cell.cell_contents for cell in value.__closure__ or () if cell != type(cell)()]
        defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        return [*cells, *defaults] if mine else [getattr(value, "__wrapped__", None)]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, dict):
        return [*value, *value.values()] if len(value) <= _LONGEST_TABLE else []
    if isinstance(value, list | tuple | frozenset | set):
        return sorted(value, key=repr) if len(value) <= _LONGEST_TABLE and symbolic_in(value) is None else []
    if isinstance(value, ModuleType):
        mine = owner(getattr(value, "__file__", None) or "<frozen") == "user"
        return [vars(value)[name] for name in names if name in vars(value)] if mine else []
    kind = value if isinstance(value, type) else type(value)
    # From Python 3.13 a class holds the number of its own first line, which is no threshold.
    methods = [getattr(one, "__func__", one) for name, one in vars(kind).items() if name != "__firstlineno__"]
    if any(isinstance(one, FunctionType) and owner(one.__code__.co_filename) == "user" for one in methods):
        return [*methods, *(getattr(value, "__dict__", {}).values() if value is not kind else ())]
    return [getattr(value, "__wrapped__", None)] if callable(value) and kind is not value else []


def _constants_of(code: CodeType) -> Iterator[Any]:
    """Yield its constants. From Python 3.14 small integers are in the instructions, and slices are constants too."""
    for constant in code.co_consts:
        yield from (constant.start, constant.stop, constant.step) if isinstance(constant, slice) else (constant,)
    yield from dict.fromkeys(one.argval for one in dis.get_instructions(code) if one.opname == "LOAD_SMALL_INT")


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """Yield this code, and all that is defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def _lines_of(code: CodeType) -> Iterator[SourceLine]:
    """Return its lines, without the one that defines it, which is no step of a call."""
    name = os.path.basename(code.co_filename)
    starts = (line for _, line in dis.findlinestarts(code) if line and line != code.co_firstlineno)
    return ((name, line) for line in starts) if name.endswith(".py") else iter(())


def _raising_lines_of(code: CodeType) -> Iterator[SourceLine]:
    name = os.path.basename(code.co_filename)
    for instruction in dis.get_instructions(code):
        where = instruction.positions
        if instruction.opname == "RAISE_VARARGS" and where and where.lineno and where.end_lineno:
            yield from ((name, line) for line in range(where.lineno, where.end_lineno + 1))
