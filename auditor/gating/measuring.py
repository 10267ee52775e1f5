"""Finds out how the mechanism answers a stored witness now, and what its market now shows."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

from auditor.checks import CHECKS, verify
from auditor.checks.abilities import HasMagnitude, Incidental, JudgesFailures
from auditor.checks.comparison import ConfirmationPolicy, Outcome, Trouble
from auditor.engine.jobs.market import AGENTS_A_TASK, Task, audit_market
from auditor.gating.baseline import Known, for_storage
from auditor.model.witness import Witness
from auditor.probing.effort import WIDE, effort_for
from auditor.running.pool import Pool
from auditor.running.replayer import Replayer
from auditor.running.timer import Limits

_GROWTH = 1e-5  # the best lie often lies at an open boundary, which two searches may approach a little differently
_LOOSE_GROWTH = 2  # times, where the baseline holds the gain of one lie and not of the best
_MOST_FATAL_CALLS = 20  # a stored market may be known to hang, and must still be searched


@dataclass(frozen=True)
class Measured:
    """What has become of one stored witness."""

    known: Known
    same_lie: Witness | None = None  # if the stored lie still holds
    worst: Witness | None = None  # the worst that its market now shows
    trouble: Trouble | None = None  # why neither could be told
    randomised: bool = False
    cut_short: bool = False  # its market was not searched to the end

    @property
    def unjudged(self) -> bool:
        """Whether nothing can be said of it, because the mechanism gave no result."""
        if self.worst or not self.trouble:
            return False
        # Declining a market is the way to fix a crash in it. It says nothing about a lie.
        return not (self.trouble.declined and isinstance(CHECKS[self.known.witness.check], JudgesFailures))

    def grown(self, largest_known: float) -> Witness | None:
        """Return a witness that shows the flaw to be larger than it was, if there is one."""
        if self.known.fixed or self.known.witness.ratio:  # the worst ratio is compared by itself
            return None
        # The first release kept the gain of one lie for a randomised mechanism, which the best can be well above.
        loose = self.randomised and not self.known.searched
        if _exceeds(self.worst, _LOOSE_GROWTH * largest_known if loose else self.known.worst):
            return self.worst
        return self.same_lie if _exceeds(self.same_lie, self.known.worst) else None

    def accepted(self) -> Known:
        """Return what `gate --update` stores for it."""
        if self.unjudged:
            return replace(self.known, unjudged=True)
        if self.worst is None:
            return Known(self.known.witness, fixed=True)
        return Known(for_storage(self.same_lie or self.worst), self.worst.severity, searched=self.randomised or None)


def measure(pool: Pool, known: Known, scanned: Iterable[Witness], sampled: bool, deadline: float) -> Measured:
    """Replay the stored lie, then search its market, because a change can move the best lie as well.

    `scanned` are the scan's own witnesses. One in the same market spares searching a large market twice.
    """
    witness, check = known.witness, CHECKS[known.witness.check]
    limits = Limits(deadline, interruptible=False, max_fatal_calls=_MOST_FATAL_CALLS)
    policy = ConfirmationPolicy.as_recorded(witness)
    if deadline < math.inf:
        policy = replace(policy, repeats=2)
    replayed = pool.run_fresh(partial(_replay, witness, policy), limits)
    if replayed is None:
        return Measured(known, trouble=Trouble("the time limit came first, or the mechanism hung or died too often"))
    (holds, now, trouble), randomised = replayed
    if holds and isinstance(check, Incidental) and not same_fault(witness, now):
        # Another crash hides whether this one is still there. Another excess does not.
        hidden = isinstance(check, JudgesFailures)
        return Measured(known, trouble=Trouble(f"the mechanism {now.detail}") if hidden else None)

    same_lie = now if holds else None
    found = [now] if holds else []
    cut_short = False
    if isinstance(check, HasMagnitude):
        here = [one for one in scanned if for_storage(one).instance == witness.instance]
        tasks = _tasks(witness, randomised, only_its_agent=bool(here) or sampled)
        parts = list(pool.map((partial(audit_market, task) for task in tasks), limits))
        # Too many fatal calls end a job too, but a market that is known to hang can be searched no further.
        cut_short = any(part is None or (not part.finished and time.time() > deadline) for part in parts)
        seen = [one for part in parts if part for one in part.witnesses if one.check == witness.check]
        largest = max([*seen, *here], key=lambda one: one.severity, default=None)
        if largest and largest.severity > (same_lie.severity if same_lie else 0.0):
            again = pool.run_fresh(partial(verify, largest, policy), limits)
            cut_short |= again is None
            if again and again.holds:
                found.append(again.witness)
    if cut_short and not found:  # another lie may pay there, so it is not fixed
        trouble = trouble or Trouble("the search of its market was cut short")
    worst = max(found, key=lambda one: one.severity, default=None)
    return Measured(known, same_lie, worst, trouble, randomised, cut_short)


def same_fault(stored: Witness, now: Witness) -> bool:
    """Return whether two witnesses of a crash, an excess or a deficit show the same fault."""
    return stored.fault is not None and now.fault is not None and stored.fault.survives_as(now.fault)


def _exceeds(witness: Witness | None, size: float) -> bool:
    """Return whether the witness is clearly larger. For an expected gain, its whole interval must be."""
    if witness is None:
        return False
    least = witness.estimate.low if witness.estimate else witness.severity
    is_exact = type(least) is int  # so the rounding of a large payment is no excuse
    kind = witness.preference_kind
    amounts = max(size, witness.payment, kind.scale if kind else 0)  # a location has no payment to show its scale
    return least > size + _GROWTH * (size if is_exact else amounts)


def _replay(witness: Witness, policy: ConfirmationPolicy, replayer: Replayer) -> tuple[Outcome, bool]:
    return verify(witness, policy, replayer), replayer.randomised


def _tasks(witness: Witness, randomised: bool, only_its_agent: bool) -> list[Task]:
    instance = witness.instance
    effort = effort_for(instance, one_of_many=randomised)
    # The best of them is confirmed afterwards, so a screening of expected gains is enough here.
    task = Task(instance, (witness.check,), effort, universal=witness.draw is not None)
    if witness.tampering:  # which is searched once for the whole market, after any one agent
        return [replace(task, positions=[0])]
    if effort is WIDE and only_its_agent:
        return [replace(task, positions=[instance.position(witness.subjects[0].id)])]
    everyone = range(len(instance.agents))
    return [replace(task, positions=everyone[first : first + AGENTS_A_TASK]) for first in everyone[::AGENTS_A_TASK]]
