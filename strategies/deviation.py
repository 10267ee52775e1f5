"""What a kind of lie provides."""

from collections.abc import Callable
from typing import NamedTuple

from auditor.model.lies import Change
from auditor.probing.probe import Probe


class Deviation(NamedTuple):
    search: Callable[[Probe], bool]  # asks about lies, and says whether it has ruled out every one of its kind
    covers: Callable[[Change], bool]  # a lie is of the last kind that covers it
    must_beat: tuple[str, ...] = ()  # simpler kinds, whose gains it only counts beyond
    over_bids: bool = True  # a proof covers a range of bids,
    proof: str = ", every legal window"  # and this
    idle: str = "no agent can wait"  # why there was no such lie to try
