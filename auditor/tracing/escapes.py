"""The ways in which a traced number gets lost, each with the advice that a report gives."""

from enum import Enum

_KEEP_EXACT = "use +, -, *, / and comparisons on it, and compare squares in place of roots"
_NO_LIBRARY = "use lists and float64 arrays made inside the function, and keep bids out of other libraries"


class Escape(Enum):
    """What happened to a number, in words that follow "a bid", and what to write in its place."""

    CONVERTED = "was converted to a float by code that is not followed", _KEEP_EXACT
    NON_LINEAR = "took a non-linear step", "multiply and divide it only by plain numbers, or by few other bids"
    FOREIGN = "was combined with {}", "combine it only with floats, ints and float64 arrays"
    ATTRIBUTE = "was asked for .{}", _KEEP_EXACT
    ARRAY = "was put in a NumPy array that is not followed", _NO_LIBRARY
    ARRAY_FUNCTION = (
        "went through {}, which is not followed",
        "keep to dtype=float, and to the functions that docs/proofs.md lists",
    )
    SHARED_ARRAY = "may have met an array that changed while a library held it", "hand the library a copy"
    HASHED = "was hashed", "build the dict or the set inside the function, and cache nothing by a bid"
    SET_ORDER = "was in a set whose order was used", "go through sorted(...) of the set"
    FORMATTED = "was formatted", "only print or log the text"
    READ_BACK = "was formatted, and the text was read", "use round() on the number, and only print or log the text"
    PICKLED = "was pickled", "copy with copy.deepcopy, and keep to one process"
    FORKED = "was copied into a forked process", "keep to one process"
    TYPE = "had its type tested by a library", _NO_LIBRARY
    TYPE_IN_A_LIBRARY = "may have had its type tested by a library that is called", _NO_LIBRARY
    TYPE_UNSEEN = "may have had its type tested, {}", "test types with isinstance, in your own code"
    EXCEPTION = "caused {}", "pass it only to code that takes any number"
    KEPT = "met one that was kept from an earlier run", "keep nothing between calls"
    ROUNDING = (
        "came to lie on a boundary, where float rounding decides the award",
        "simplify the formula, or compare with a margin such as 1e-9",
    )
    INEXACT = (
        "moved in whole steps, and then became a float whose rounding decides the award",
        "stay in integers, as in whole cents and bid * 95 // 100",
    )
    ENDLESS = "was rounded to more steps than can be walked", "cap it with min() before it is rounded"
    BISECTION = (
        "was narrowed down by bisection",
        "work out the price directly: it is a rival's bid, the reserve, or a formula of those",
    )

    @property
    def is_about_arithmetic(self) -> bool:
        """Whether it comes from what is worked out, however the code is written."""
        return self in (Escape.NON_LINEAR, Escape.ROUNDING, Escape.INEXACT, Escape.ENDLESS, Escape.BISECTION)

    def in_words(self, detail: str, place: str | None) -> str:
        """Return what happened and where, and how to get a proof."""
        how, advice = self.value
        return f"{how.format(detail)}{f' at {place}' if place else ''}. For a proof, {advice}"
