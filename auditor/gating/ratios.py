"""Sets the worst ratio against the baseline's."""

from dataclasses import replace
from functools import partial

from auditor.checks import verify
from auditor.checks.comparison import ConfirmationPolicy
from auditor.checks.ratio_words import ratio_in_words
from auditor.gating.baseline import for_storage
from auditor.model.ratio import Ratio
from auditor.model.results import Result, Standing
from auditor.model.witness import Witness
from auditor.running.pool import Pool
from auditor.running.timer import Limits

_GROWTH = 1.01  # two searches come about this near to one bound


def has_grown(before: Ratio, now: Ratio) -> bool:
    """Return whether a ratio is worse by more than the search, or chance, accounts for."""
    most = before.most if before.draws else before.worst
    least = now.least if now.least is not None else now.size
    return most is not None and least > most * _GROWTH


def worst_now(pool: Pool, stored: Witness | None, scanned: Result, deadline: float) -> Witness | None:
    """Return the worse of the scan's market and the stored one, as the mechanism now does in them."""
    if scanned.ratio is None:
        return None
    found = scanned.ratio.witness
    if stored is None:
        return found
    job = partial(verify, stored, ConfirmationPolicy.as_recorded(stored))
    outcome = pool.run_fresh(job, Limits(deadline, interruptible=False))
    again = outcome.witness if outcome else None
    # The stored market stays while it is as bad, so that the baseline changes only when the ratio does.
    return again if again and again.ratio and not has_grown(again.ratio, scanned.ratio) else found


def with_growth(result: Result, stored: Witness | None, now: Witness | None) -> Result:
    """Return the result with a failing standing if the worst ratio has grown."""
    if not (stored and stored.ratio and now and now.ratio and has_grown(stored.ratio, now.ratio)):
        return result
    check = result.checks[now.check]
    if check.standing and check.standing.fails:
        return result
    detail = f"The worst ratio grew from {ratio_in_words(stored.ratio)} to {ratio_in_words(now.ratio)}."
    worse = replace(check, standing=Standing("worse", detail, fails=True))
    return replace(result, checks=result.checks | {now.check: worse})


def to_store(stored: Witness | None, now: Witness | None) -> Witness | None:
    """Return what `gate --update` keeps. A scan that left the ratio out says nothing against the stored one."""
    return replace(for_storage(now), outcomes=None) if now else stored
