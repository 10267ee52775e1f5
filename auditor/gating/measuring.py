"""Finds out how the mechanism answers a stored witness now, and what its market now shows."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

from auditor.checks import CHECKS, verify
from auditor.checks.abilities import (
    HasMagnitude,
    Incidental,
    JudgesFailures,
)
from auditor.checks.comparison import ConfirmationPolicy, Outcome, Trouble
from auditor.engine.market_audit import Task, audit_market
from auditor.gating.baseline import Known, for_storage
from auditor.model.witness import Witness
from auditor.probing.effort import WIDE, effort_for
from auditor.running.pool import Pool
from auditor.running.replayer import Replayer
from auditor.running.timer import Limits

# The best lie often lies at an open boundary, which two searches may approach a little differently.
_GROWTH = 1e-5
_AGENTS_A_TASK = 24
_LIVES = 20


@dataclass(frozen=True)
class Measured:
    known: Known
    same_lie: Witness | None = None  # if the stored lie still holds
    worst: Witness | None = None  # the worst that its market now shows
    trouble: Trouble | None = None  # why neither could be told
    randomised: bool = False

    @property
    def unjudged(self) -> bool:
        # Declining a market is the way to fix a crash in it. It says nothing about a lie.
        fair = (
            self.trouble is not None
            and self.trouble.declined
            and isinstance(CHECKS[self.known.witness.check], JudgesFailures)
        )
        return self.worst is None and self.trouble is not None and not fair

    def grown(self, largest_known: float) -> Witness | None:
        """What shows that the flaw has grown, if anything."""
        # The first release kept the gain of one lie for a randomised mechanism, which the best can be well above.
        loose = self.randomised and not self.known.searched
        bars = (self.worst, 2 * largest_known if loose else self.known.worst), (self.same_lie, self.known.worst)
        for witness, bar in bars if not self.known.fixed else ():
            if witness and _least(witness) > bar + _GROWTH * max(bar, witness.payment):
                return witness
        return None

    def accepted(self) -> Known:
        if self.unjudged:
            return replace(self.known, unjudged=True)
        if self.worst is None:
            return Known(self.known.witness, fixed=True)
        return Known(for_storage(self.same_lie or self.worst), self.worst.severity, searched=self.randomised or None)


def _least(witness: Witness) -> float:
    return witness.estimate.low if witness.estimate else witness.severity


def measure(pool: Pool, known: Known, scanned: Iterable[Witness], sampled: bool, deadline: float) -> Measured:
    """Replay the stored lie, then search its market, because a change can move the best lie as well.

    `scanned` are the scan's own witnesses. One in the same market spares searching a large market twice.
    """
    witness, check = known.witness, CHECKS[known.witness.check]
    limits, policy = (
        Limits(deadline, interruptible=False, max_fatal_calls=_LIVES),
        ConfirmationPolicy.as_recorded(witness),
    )
    if deadline < float("inf"):
        policy = replace(policy, repeats=2)
    replayed = pool.run_fresh(partial(_replay, witness, policy), limits)
    if replayed is None:
        return Measured(known, trouble=Trouble("the time limit came first, or the mechanism hung or died too often"))
    (holds, now, trouble), randomised = replayed
    if holds and isinstance(check, Incidental) and not same_fault(witness, now):
        # Another crash hides whether this one is still there. Another excess does not.
        return Measured(
            known, trouble=Trouble(f"the mechanism {now.detail}") if isinstance(check, JudgesFailures) else None
        )
    found = [now] if holds else []
    if isinstance(check, HasMagnitude):
        here = [one for one in scanned if for_storage(one).instance == witness.instance]
        tasks = _tasks(witness, randomised, only_its_agent=bool(here) or sampled)
        parts = list(pool.map((partial(audit_market, task) for task in tasks), limits))
        seen = [one for part in parts if part for one in part.witnesses if one.check == witness.check]
        largest = max([*seen, *here], key=lambda one: one.severity, default=None)
        if largest and largest.severity > now.severity * holds:
            again = pool.run_fresh(partial(verify, largest, policy), limits)
            found += [again.witness] if again and again.holds else []
    worst = max(found, key=lambda one: one.severity, default=None)
    return Measured(known, now if holds else None, worst, trouble, randomised)


def same_fault(stored: Witness, now: Witness) -> bool:
    """Return whether two witnesses of a crash, an excess or a deficit show the same fault."""
    return stored.fault is not None and now.fault is not None and stored.fault.survives_as(now.fault)


def _replay(witness: Witness, policy: ConfirmationPolicy, replayer: Replayer) -> tuple[Outcome, bool]:
    return verify(witness, policy, replayer), replayer.randomised


def _tasks(witness: Witness, randomised: bool, only_its_agent: bool) -> list[Task]:
    instance = witness.instance
    effort, everyone = effort_for(instance, one_of_many=randomised), range(len(instance.agents))
    groups = [everyone[start : start + _AGENTS_A_TASK] for start in everyone[::_AGENTS_A_TASK]]
    if effort is WIDE and only_its_agent:
        groups = [everyone[(own := instance.position(witness.subjects[0].id)) : own + 1]]
    # The best of them is confirmed afterwards, so a screening of expected gains is enough here.
    task = Task(instance, (witness.check,), effort, universal=witness.draw is not None)
    return [replace(task, positions=group) for group in groups]
