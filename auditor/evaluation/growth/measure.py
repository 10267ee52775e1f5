"""Times a mechanism on ever larger markets, until the time, the sizes or the mechanism give out."""

import math
import time
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.common.numbers import counted, show
from auditor.engine.plan import require_generable
from auditor.engine.progress import Progress
from auditor.evaluation.growth.figures import FORMAT, Ending, Growth, GrowthReport
from auditor.evaluation.growth.fitting import fit_growth, sizes_to_fit
from auditor.evaluation.growth.markets import describe_markets
from auditor.evaluation.growth.samples import Samples
from auditor.evaluation.growth.sizes import larger_sizes, size_between, slowdown
from auditor.evaluation.growth.timing import Timed, time_market
from auditor.model.options import Options
from auditor.running.failures import Failure
from auditor.running.loaded import Rules
from auditor.running.loading import Source
from auditor.running.pool import Pool
from auditor.running.timer import Limits

PAPER_MECHANISMS = ("homo-omz", "hetero-omz", "hetero-omg")
DEFAULT_SECONDS = 5.0  # for each mechanism: enough for a quick one to reach some ten thousand agents
DEFAULT_MARKETS = 3  # of each size: the fewest whose median ignores an odd one
_FIRST_SIZE = 2  # a lone agent is often a special case
_SHARE_FOR_GROWING = 0.5  # of the time. The rest is for sizes in between, and for timing the fitted sizes again
_MOST_REVISITS = 2  # after which a size has most likely met a quiet moment
_OVERRUN = 5  # times the expected time, after which a size that is cut off looks like a hang
_LONGEST_PAUSE = 0.5  # seconds for which a busy machine may hold up a sound mechanism


class _End(NamedTuple):
    """Why the sizes stopped growing."""

    ending: Ending
    note: str


def measure_growth(names: Sequence[str], options: Options, progress: Progress) -> GrowthReport:
    """Return how the time of each mechanism grows. Raise an `AuditError` if one cannot be timed at any size."""
    results = []
    for name in names:
        # One worker and one mechanism at a time, since any other would disturb the clock.
        with Pool(Source(name), Rules.of(options)) as pool:
            require_generable(pool.info.setting)
            results.append(_Measurement(pool, options, progress).run())
    return GrowthReport(FORMAT, options.seed, tuple(results))


class _Measurement:
    """The timing of one mechanism."""

    def __init__(self, pool: Pool, options: Options, progress: Progress) -> None:
        self._pool = pool
        self._options = options
        self._progress = progress
        self._allowance = options.time_limit or DEFAULT_SECONDS
        self._started = time.time()
        self._samples = Samples()
        self._failures: dict[tuple[int, int], Failure] = {}  # by the market's size and index
        self._spent: dict[int, float] = {}  # seconds on the latest visit to each size, with making its markets

    def run(self) -> Growth:
        """Return the times and their fit."""
        source, info = self._pool.source, self._pool.info
        end = self._grow()
        if not self._samples.by_size:
            (agents, _), failure = next(iter(self._failures.items()))
            cause = f"with {counted(agents, 'agent')} the mechanism {failure.in_words}"
            raise AuditError(f"{source.name}: no size could be timed: {cause}")
        self._fill_in()
        self._revisit()
        notes = (end.note, *self._notes_on_failures(), *self._samples.notes(bool(source.command)))
        sizes = tuple(self._samples.sizes(info))
        fit = fit_growth(self._samples.times())
        return Growth(source.name, info.setting.summary(), describe_markets(info), sizes, fit, end.ending, notes)

    def _grow(self) -> _End:
        """Time ever larger sizes. Failures before the first answer are passed over, as it may need more agents."""
        most, at_most = self._size_limit()
        size = min(most, max(_FIRST_SIZE, self._pool.info.setting.fewest_agents))
        deadline = self._started + _SHARE_FOR_GROWING * self._allowance
        expected = 0.0
        # The first size is bound only by --timeout, so that there is always a time or a failure to report.
        failure = self._time(size, math.inf)
        while True:
            if failure and (failure.fatal or self._samples.by_size):
                return _failed_at(size, failure)
            if not failure and size not in self._samples.by_size:
                return self._cut_off_at(size, expected)
            if size == most:
                return _End(Ending.SIZE_LIMIT, at_most)
            costs = {one: self._expected_seconds(one) for one in larger_sizes(self._samples.times(), size, most)}
            affordable = [one for one, seconds in costs.items() if time.time() + seconds < deadline]
            if not affordable:
                return _End(Ending.TIME_LIMIT, f"A larger size would not fit into {self._time_limit}.")
            size = affordable[0]
            expected = costs[size]
            failure = self._time(size, deadline)

    def _size_limit(self) -> tuple[int, str]:
        """Return the most agents, and the note for reaching them. The default of a scan is no limit here."""
        info = self._pool.info
        most = info.setting.agents[1]
        if self._options.agents:
            return most, f"The sizes end at {counted(most, 'agent')} (--agents)."
        if "agents" in info.declaration.setting:
            return most, f"The mechanism declares at most {counted(most, 'agent')}. --agents overrides that."
        return limits.AGENTS, f"The sizes end at {limits.AGENTS:,} agents, the most that a market may have."

    def _expected_seconds(self, size: int) -> float:
        """Return how long a larger size should take. Our own work grows in proportion to the agents."""
        times = self._samples.times()
        if not times:
            return 0.0
        largest = max(times)
        calls = sum(len(one.calls) for one in self._samples.by_size[largest].values())
        in_calls = calls * times[largest]
        ours = max(0.0, self._spent[largest] - in_calls) if len(times) > 1 else 0.0  # the first size also warms up
        return in_calls * slowdown(times, size) + ours * size / largest

    def _fill_in(self) -> None:
        """Time sizes between the larger ones, where doubling gave the fit too few."""
        while size := size_between(self._samples.times()):
            self._time(size, self._started + self._allowance)
            if size not in self._samples.by_size:
                return

    def _revisit(self) -> None:
        """Time the fitted sizes again, since a machine can be slow for longer than one size takes."""
        deadline = self._started + self._allowance
        for _ in range(_MOST_REVISITS):
            sizes = sizes_to_fit(self._samples.times())
            # All or none, since more calls give a quicker best, and that would tilt the line.
            if time.time() + sum(self._spent[size] for size in sizes) > deadline:
                return
            for size in reversed(sizes):
                self._time(size, deadline)

    def _time(self, size: int, deadline: float) -> Failure | None:
        """Time one size, unless the deadline comes first. Return the failure, if that is why it has no time."""
        started = time.time()
        share = min(1.0, (started - self._started) / self._allowance)
        self._progress.update(f"{self._pool.source.name}: {counted(size, 'agent')}", share)
        timed: dict[int, Timed] = {}
        failure = None
        for index in range(self._options.instances or DEFAULT_MARKETS):
            outcome = self._pool.run(partial(time_market, size, self._options.seed, index), Limits(deadline))
            self._spent[size] = time.time() - started
            if outcome is None:
                return None
            if isinstance(outcome, Timed):
                timed[index] = outcome
                continue
            self._failures[size, index] = outcome
            if outcome.fatal:  # each further market could cost a timeout
                return outcome
            failure = failure or outcome
        if not timed:
            return failure
        self._samples.add(size, timed)
        return None

    @property
    def _time_limit(self) -> str:
        return f"the {show(self._allowance)} s allowed (--time-limit)"

    def _cut_off_at(self, size: int, expected: float) -> _End:
        spent = self._spent[size]
        note = f"With {counted(size, 'agent')} it was cut off after {spent:.1f} s, to keep to {self._time_limit}."
        if spent > max(_OVERRUN * expected, _LONGEST_PAUSE):
            note += " That is far longer than the smaller sizes suggest, so it may hang there."
        return _End(Ending.TIME_LIMIT, note)

    def _notes_on_failures(self) -> Iterator[str]:
        largest = max(self._samples.by_size)
        if left_out := [(agents, failure) for (agents, _), failure in self._failures.items() if agents <= largest]:
            agents, failure = left_out[0]
            yield (
                f"The times leave out {counted(len(left_out), 'market')} without a result. In the first, with "
                f"{counted(agents, 'agent')}, the mechanism {failure.in_words}"
            )


def _failed_at(size: int, failure: Failure) -> _End:
    note = f"With {counted(size, 'agent')} the mechanism {failure.in_words}"
    if failure.hung:
        return _End(Ending.HUNG, note)
    return _End(Ending.DECLINED if failure.declined else Ending.FAILED, note)
