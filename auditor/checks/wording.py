"""Phrases that several checks' sentences share."""

from auditor.common.numbers import show, show_amount
from auditor.model.witness import Witness

_MOST_BIDS = 4


def size_in_words(witness: Witness) -> str:
    return f"{show_amount(witness.severity, 3)} in expectation" if witness.estimate else show_amount(witness.severity)


def others_in_words(witness: Witness) -> str:
    bids = list((witness.changed_bids or {}).items())
    first = ", ".join(f"agent {agent} bidding {show(bid)}" for agent, bid in bids[:_MOST_BIDS])
    return first + (f" and {len(bids) - _MOST_BIDS:,} more" if len(bids) > _MOST_BIDS else "")
