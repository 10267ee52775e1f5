"""Sums up the calls on every market as one time for each size."""

from collections.abc import Iterator
from statistics import median, median_low

from auditor.evaluation.growth.figures import Size
from auditor.evaluation.growth.timing import Timed
from auditor.running.loaded import MechanismInfo

_CACHED_SPEEDUP = 10  # of a repeated call. Warming the processor's caches gives far less
_LEAST_RUNNING = 0.8  # the share of a call on the processor, below which waiting bends the curve
_LONG_CALL = 0.002  # seconds. In a shorter one, a single pause can pass for a cache or for waiting


class Samples:
    """The markets that were timed, by their number of agents and then by their index."""

    def __init__(self) -> None:
        self.by_size: dict[int, dict[int, Timed]] = {}

    def add(self, agents: int, by_index: dict[int, Timed]) -> None:
        """Take in the calls of one visit to a size."""
        known = self.by_size.setdefault(agents, {})
        for index, timed in by_index.items():
            known.setdefault(index, Timed(timed.market, [])).calls.extend(timed.calls)

    def times(self) -> dict[int, float]:
        """Return the median time of each size."""
        return {agents: median(self._seconds(agents)) for agents in self.by_size}

    def sizes(self, info: MechanismInfo) -> Iterator[Size]:
        """Yield the figures of each size, from the smallest."""
        has_terms = not info.bid_form
        is_online = has_terms and info.setting.timing != "offline"
        for agents in sorted(self.by_size):
            timed = self.by_size[agents].values()
            seconds = self._seconds(agents)
            budgets = [one.market.budget for one in timed if one.market.budget is not None]
            yield Size(
                agents=agents,
                seconds=median(seconds),
                fastest=min(seconds),
                slowest=max(seconds),
                markets=len(timed),
                calls=sum(len(one.calls) for one in timed),
                units=median_low(one.market.units for one in timed) if has_terms else None,
                budget=median_low(budgets) if has_terms and budgets else None,
                deadline=median_low(one.market.deadline for one in timed) if is_online else None,
            )

    def notes(self, is_program: bool) -> Iterator[str]:
        """Yield what a reader must know to trust the times."""
        if self._is_cached():
            yield "A repeated call is far quicker, as with a cache, so only the first call on each market counts."
        if is_program:
            yield "A program's time includes reading its question and writing its answer, but not starting."
            return
        quickest = [min(one.calls) for one in self._largest()]
        running = median(call.processor_seconds / call.seconds for call in quickest)
        if running < _LEAST_RUNNING and min(quickest).seconds > _LONG_CALL:
            yield (
                f"The largest calls spent {1 - running:.0%} of their time waiting. Unless the mechanism waits for "
                "something itself, the machine was busy, and the growth may be overstated."
            )

    def _seconds(self, agents: int) -> list[float]:
        """Return each market's time. Noise only ever adds, so that is its quickest call."""
        if self._is_cached():
            return [one.calls[0].seconds for one in self.by_size[agents].values()]
        return [min(one.calls).seconds for one in self.by_size[agents].values()]

    def _is_cached(self) -> bool:
        return all(
            one.calls[0].seconds > max(_LONG_CALL, _CACHED_SPEEDUP * min(one.calls).seconds) for one in self._largest()
        )

    def _largest(self) -> list[Timed]:
        return list(self.by_size[max(self.by_size)].values())
