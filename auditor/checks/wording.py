"""Phrases that several checks' sentences share."""

from auditor.common.numbers import show, show_amount
from auditor.model.witness import Witness

# More than these would not fit in a sentence.
_MOST_BIDS = 4
# An estimated mean is not known to more digits than these.
_DIGITS_OF_A_MEAN = 3


def size_in_words(witness: Witness) -> str:
    """Return the gain or the loss, as a sentence gives it."""
    if witness.estimate:
        return f"{show_amount(witness.severity, _DIGITS_OF_A_MEAN)} in expectation"
    return show_amount(witness.severity)


def others_in_words(witness: Witness) -> str:
    """Return the bids that other agents change, as in "agent 2 bidding 3", or an empty string."""
    bids = list((witness.changed_bids or {}).items())
    first = ", ".join(f"agent {agent} bidding {show(bid)}" for agent, bid in bids[:_MOST_BIDS])
    return first + (f" and {len(bids) - _MOST_BIDS:,} more" if len(bids) > _MOST_BIDS else "")
