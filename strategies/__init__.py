"""The ways in which an agent can cheat. A new one is one file and one line in `DEVIATIONS`.

A deviation's `search` asks its probe about lies, and says whether it has ruled out every one of its kind.
The auditor reads the findings from what was asked.
"""

from auditor.model import Declared

from . import arrival, cost, departure, joint
from .bids import search_bids as search_bids
from .deviation import Deviation

DEVIATIONS: dict[str, Deviation] = {
    "cost": cost.DEVIATION,
    "arrival": arrival.DEVIATION,
    "departure": departure.DEVIATION,
    "joint": joint.DEVIATION,
}


def kind_of(truth: Declared, declared: Declared) -> str | None:
    """The deviation that a report belongs to; `None` for the truth."""
    changed = truth[0] != declared[0], truth[1] != declared[1], truth[2] != declared[2]
    return next((name for name, deviation in DEVIATIONS.items() if deviation.covers(*changed)), None)
