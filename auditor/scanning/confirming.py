"""Turns a campaign's candidates into witnesses: shrunk, confirmed in a fresh process, and illustrated."""

import time
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from auditor.checks import CHECKS, verify
from auditor.checks.comparison import Standard
from auditor.checks.landscape import with_landscape
from auditor.markets.generator import Generator
from auditor.markets.shrinking import rank, shrink
from auditor.model.witness import Witness
from auditor.running.failures import fatality
from auditor.running.watch import Limits
from auditor.scanning.campaign import Campaign

_HURRIED_SECONDS = 1.0  # for shrinking, after a time limit or an interrupt
_SHRINKING_LIVES = 16
_LOCATING_SECONDS = 0.4


def settle(campaign: Campaign, generator: Generator | None) -> dict[str, list[Witness]]:
    """The confirmed witnesses of each check. Without a generator, markets stay as they are."""
    tally = campaign.tally
    groups = []
    for check in campaign.checks:
        for candidates in tally.candidates.get(check, {}).values():
            largest = tally.largest[check]
            if generator is None and largest.severity:
                candidates = [largest, *(other for other in candidates if other is not largest)]
            # More than one start is worth its replays only where a gain can be traded for size.
            tries = len(candidates) if generator and largest.gain and not tally.randomised else 1
            groups.append((check, candidates, candidates[:tries]))

    campaign.progress("shrinking", 1.0)
    jobs = [partial(shrink, start, generator) for _, _, starts in groups for start in starts]
    shrunk = iter(campaign.run_all(jobs, _finishing(campaign, _SHRINKING_LIVES)))
    campaign.progress("confirming", 1.0)
    settled: dict[str, list[Witness]] = {}
    for check, candidates, starts in groups:
        smaller = sorted((next(shrunk, None) or start for start in starts), key=rank)
        fallback = [*candidates, tally.largest[check]] if CHECKS[check].kind(candidates[0]) is None else candidates[:1]
        if witness := first_confirmed(campaign, [smaller[0], *fallback]):
            settled.setdefault(check, []).append(_illustrated(campaign, witness))
    return settled


def first_confirmed(campaign: Campaign, witnesses: Iterable[Witness]) -> Witness | None:
    standard = Standard.for_report(campaign.options.seed, max(1, campaign.tally.counts["lies"]))
    if campaign.cut_short:  # the user is waiting, and the mechanism may be slow
        standard = replace(standard, repeats=2)
    tried: list[Witness] = []
    for witness in witnesses:
        if witness not in tried:
            tried.append(witness)
            job = partial(verify, witness, standard)
            outcome = campaign.run_fresh(job, Limits(interruptible=False))
            if outcome and outcome.holds:
                return outcome.witness
    return None


def _finishing(campaign: Campaign, lives: int) -> Limits:
    if campaign.pool.stop.is_set() or time.time() > campaign.deadline - _HURRIED_SECONDS:
        return Limits(deadline=time.time() + _HURRIED_SECONDS, interruptible=False, lives=lives)
    return replace(campaign.limits, lives=lives)


def _illustrated(campaign: Campaign, witness: Witness) -> Witness:
    if ending := fatality(witness.detail):
        # That leaves no traceback, so follow one more replay line by line.
        limits = Limits(interruptible=False, locate=True, timeout=_LOCATING_SECONDS if ending == "hang" else None)
        outcome = campaign.pool.run_fresh(partial(verify, witness, Standard.as_recorded(witness)), limits)
        return replace(witness, location=outcome.witness.location if outcome else None)
    if witness.gain is None:
        return witness
    return campaign.pool.run(partial(with_landscape, witness), _finishing(campaign, 3)) or witness
