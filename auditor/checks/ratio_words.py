"""Words the ratio of one market."""

from auditor.common.numbers import show
from auditor.model.ratio import Ratio

_DIGITS = 4  # unless more are needed to tell a ratio from its claim
_MOST_DIGITS = 12
_ESTIMATE_DIGITS = 3  # its interval is wider than a fourth


def ratio_in_words(ratio: Ratio) -> str:
    """Return the ratio alone, as in "1.98" or "unbounded"."""
    if ratio.worst is None:
        return "unbounded"
    enough = range(_ESTIMATE_DIGITS if ratio.draws else _DIGITS, _MOST_DIGITS)
    other = 1 if ratio.claim is None else ratio.claim
    digits = next((count for count in enough if show(ratio.worst, count) != show(other, count)), _DIGITS)
    if not ratio.draws:
        return show(ratio.worst, digits)
    return f"{'at least' if ratio.worst == ratio.least and ratio.most is None else 'about'} {show(ratio.worst, digits)}"


def figures_in_words(ratio: Ratio) -> str:
    """Return the two figures that the ratio divides, as a clause."""
    mean = " on average" if ratio.draws or ratio.orders else ""
    objective, optimum = show(ratio.objective, _DIGITS + 2), show(ratio.optimum, _DIGITS + 2)
    return f"the mechanism's objective is {objective}{mean}, and the optimum is {optimum}"


def ratio_sentence(ratio: Ratio) -> str:
    """Return the ratio beside any claim and its figures, without a full stop."""
    claim = f", above the claimed {show(ratio.claim)}" if ratio.claim and ratio.exceeds else ""
    return f"The ratio is {ratio_in_words(ratio)}{claim}: {figures_in_words(ratio)}"
