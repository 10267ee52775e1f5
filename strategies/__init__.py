"""The ways to cheat. A new one is one file and one line in `DEVIATIONS`, after the simpler ones.

A strategy only asks its probe about lies. The auditor reads the findings from what was asked.
"""

from functools import cache

from auditor.model.lies import Change

from . import arrival, attribute, capacity, coalition, cost, departure, false_names, joint, preference
from . import auctioneer as auctioneer
from .bids import search_bids as search_bids
from .deviation import Deviation
from .preference_groups import favours as favours
from .sweep import sweep as sweep
from .waiting import sweep_wait as sweep_wait

DEVIATIONS: dict[str, Deviation] = {
    "cost": cost.DEVIATION,
    "preference": preference.DEVIATION,
    "arrival": arrival.DEVIATION,
    "departure": departure.DEVIATION,
    "joint": joint.DEVIATION,
    "capacity": capacity.DEVIATION,
    "attribute": attribute.DEVIATION,
    "false-names": false_names.DEVIATION,
    "coalition": coalition.DEVIATION,
}
USUAL = tuple(name for name, deviation in DEVIATIONS.items() if not deviation.optional)
PLAIN = (*USUAL, "preference")  # the lies of one report about what every agent has. Each setting allows some of them


@cache
def kind_of(change: Change) -> str | None:
    """Return the name of the kind of lie that makes this change, or `None` for the truth."""
    return next((name for name in reversed(DEVIATIONS) if DEVIATIONS[name].covers(change)), None)
