"""What one audit is asked to do."""

from typing import NamedTuple

from auditor.model.options import Options
from auditor.running.loading import Source

USUAL_EFFORT = 80_000  # ordinary replays, which a mechanism of a few lines makes in some seconds


class Assignment(NamedTuple):
    """One mechanism, and the options to audit it with."""

    source: Source
    options: Options
    effort: int = USUAL_EFFORT  # of the search of generated markets
    flaws: tuple[str, ...] = ()  # documented, beyond those that the mechanism declares
    cases: tuple[str, ...] = ()  # published markets, whose witnesses are shown in place of generated ones
    expected: tuple[str, ...] = ()  # checks whose violation is no news, and so no reason to stop
    may_use_spare_time: bool = False  # of a time limit, to search beyond the effort. A gate must not follow the clock
