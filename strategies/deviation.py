"""What a kind of deviation provides."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from auditor.search.probe import Probe


class Deviation(NamedTuple):
    search: Callable[["Probe"], bool]
    covers: Callable[[bool, bool, bool], bool]  # given whether arrival, departure and bid were changed
    must_beat: tuple[str, ...] = ()  # simpler deviations, whose gains it only counts beyond
