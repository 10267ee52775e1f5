"""What a kind of lie provides."""

from collections.abc import Callable
from typing import NamedTuple

from auditor.model.lies import Change
from auditor.model.setting import Setting
from auditor.probing.probe import Probe


def agents_can_wait(setting: Setting) -> bool:
    """Return whether an agent of this setting can stay for more than one step."""
    return setting.timing == "interval" and setting.deadline != 1


class Deviation(NamedTuple):
    """One kind of lie: how to search for it, which lies are of it, and how to word the result."""

    search: Callable[[Probe], bool]  # asks about lies, and says whether it has ruled out every one of its kind
    covers: Callable[[Change], bool]  # a lie is of the last kind that covers it
    must_beat: tuple[str, ...] = ()  # simpler kinds, whose gains it only counts beyond
    simpler: str = "from one change alone"  # those, in words
    counts_anyway: Callable[[Change], bool] = lambda change: False  # such a lie need not beat them
    optional: bool = False
    on_in: Callable[[Setting], bool] = lambda setting: False  # an optional one, without being named
    possible_in: Callable[[Setting], bool] = lambda setting: True  # some market of the setting allows such a lie
    options: tuple[str, ...] = ()  # those that only it reads
    about_bids: bool = False  # agents with preferences cannot tell it
    enumerable: bool = True  # every such lie is one report on the grid of an exhaustive search
    provable: bool = False  # --prove covers it, though it is optional
    over_bids: bool = True  # a proof covers a range of bids
    proof: str = ", every legal window"  # what else a proof covers, in words
    meaning: str = ""  # of its check, as reports give it beside the name
    idle: str = "no agent can wait"  # why there was no such lie to try

    def simpler_than(self, change: Change) -> tuple[str, ...]:
        """Return the kinds that a lie with this change has to beat."""
        return () if self.counts_anyway(change) else self.must_beat
