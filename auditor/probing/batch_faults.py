"""Points out the profiles of a batch that may show a fault. Only an ordinary replay judges them."""

from collections.abc import Callable, Hashable, Iterator

import numpy as np

from auditor.probing.climbing import Floats
from auditor.running.batch_results import Array, Batch
from auditor.running.failures import Failure
from auditor.running.replayer import Replayer
from auditor.running.tolerance import share_slack

_CLEARLY_WORSE = 2  # times the excess of the last report that was passed on for the same limit


def slack_of(replayer: Replayer) -> float:
    """Return how far below 0 rounding may take a share, given the results so far."""
    return share_slack(max(replayer.mechanism.rules.tolerance, replayer.counts.precision.tolerance))


class FaultSpotter:
    """Hands the worst report for each kind of fault to `replay`."""

    def __init__(self, replayer: Replayer, budget: float | None, replay: Callable[[Floats], object]) -> None:
        self._replayer, self._budget, self._replay = replayer, budget, replay
        self._passed_on: dict[Hashable, float] = {}  # the largest excess, by kind of fault

    def look_over(self, answer: Batch | Failure, told: Floats) -> None:
        """Look at the answer to these reports."""
        excesses = [(answer.kind, np.ones(1))] if isinstance(answer, Failure) else self._excesses(answer)
        for fault, each in excesses:
            worst = np.nan_to_num(each.reshape(len(told), -1).astype(float)).max(1)
            if worst.max() > _CLEARLY_WORSE * self._passed_on.get(fault, 0):
                self._passed_on[fault] = worst.max()
                self._replay(told[worst.argmax()])

    def _excesses(self, batch: Batch) -> Iterator[tuple[Hashable, Array]]:
        """Yield by how much each profile's result goes beyond each limit."""
        setting, outcomes = self._replayer.setting, batch.outcomes.astype(float)
        yield "no outcome", ~np.isfinite(outcomes)
        if setting.preference_kind and setting.preference_kind.has_items:
            yield "negative share", outcomes < -slack_of(self._replayer)
            yield "more than all", outcomes - 1
            if setting.supply is not None:
                yield "supply", np.maximum(0, outcomes).sum(1) - setting.supply
        if batch.payments is not None:
            payments = batch.payments.astype(float)
            yield "no payment", ~np.isfinite(payments)
            yield "negative payment", -payments
            yield "negative total", -payments.sum(1)
            if self._budget is not None:
                yield "budget", payments.sum(1) - self._budget
