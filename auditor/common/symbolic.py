"""The mark of a value that a traced run puts in place of a plain one, for the layers below the tracer."""

from typing import Any


class Symbolic:
    """Stands for a number, an array, a text or a table. Whoever reads a result must hand it on unconverted."""

    __slots__ = ()

    def _array_of(self, values: Any) -> Any:
        """Return what stands for the NumPy array of these values, among which this is."""
        raise NotImplementedError


def is_symbolic(value: Any) -> bool:
    """Return whether the value is a stand-in. `isinstance` cannot tell, since it gets the plain type's answer."""
    return issubclass(type(value), Symbolic)


def is_symbolic_number(value: Any) -> bool:
    """Return whether the value stands for one finite number."""
    return is_symbolic(value) and isinstance(value, float | int)


def symbolic_in(value: Any) -> Any:
    """Return the first stand-in in this value or in its lists and tuples, or `None`."""
    if not issubclass(type(value), list | tuple):
        return value if is_symbolic(value) else None
    for part in value:
        if (found := symbolic_in(part)) is not None:
            return found
    return None
