"""Turns a campaign's candidates into witnesses: shrunk, confirmed in a fresh process, and illustrated."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from auditor.checks import CHECKS, sentence, verify
from auditor.checks.abilities import (
    Incidental,
)
from auditor.checks.comparison import ConfirmationPolicy, Outcome
from auditor.engine.campaign import Campaign
from auditor.explaining.diagnosis import explained
from auditor.markets.generator import Generator
from auditor.markets.shrinking import rank, shrink
from auditor.model.witness import Witness

_SHRINKING_LIVES = 16
_LOCATING_SECONDS = 0.4
_EARLY_ATTEMPTS, _STARTS = 2, 2
_LEAST_SHRINKING = 12  # replays


def confirm_news(campaign: Campaign) -> None:
    """While the search goes on, confirm each new kind of finding that counts, so that it can be told at once."""
    tally = campaign.tally
    for key, witness in list(tally.largest.items()):
        check = witness.check
        wanted = check in campaign.checks and campaign.counts(check) and not witness.excused
        told = key in campaign.confirmed or campaign.failed_fast
        # A hang takes the whole timeout to confirm, and a mechanism that does not repeat itself shows nothing.
        dear = witness.fault and witness.fault.cause == "hang" and not campaign.options.fail_fast
        shaky = tally.counts.unrepeatable and not isinstance(CHECKS[check], Incidental)
        if wanted and not (told or dear or shaky) and campaign.attempts[key] < _EARLY_ATTEMPTS:
            campaign.attempts[key] += 1
            # These looks have their own share of the chance of a false alarm.
            policy = ConfirmationPolicy.for_report(
                campaign.options.seed, 2 * _EARLY_ATTEMPTS * _lies(campaign), repeats=2
            )
            plainest = witness if tally.randomised else tally.candidates[key][0]
            limits = replace(campaign.confirming, interruptible=True)
            outcome = campaign.run_fresh(partial(verify, plainest, replace(policy, hasty=True)), limits)
            if outcome and outcome.holds:
                campaign.found(key, outcome.witness)


def settle(campaign: Campaign, generator: Generator | None) -> dict[str, list[Witness]]:
    """The confirmed witnesses of each check. Without a generator, markets stay as they are."""
    tally = campaign.tally
    groups = {}
    for key, candidates in tally.candidates.items():
        largest = tally.largest[key]
        if generator is None and largest.severity:
            candidates = [largest, *(other for other in candidates if other is not largest)]
        # More than one start is worth its replays only where a gain can be traded for size.
        tries = _STARTS if generator and largest.gain and not (tally.randomised or campaign.cut_short) else 1
        if not campaign.failed_fast or key in campaign.confirmed:
            groups[key] = candidates[: tries * (largest.check in campaign.checks)], [*candidates, largest]
    # Time may run out, so what counts goes first.
    groups = dict(sorted(groups.items(), key=lambda group: not campaign.counts(group[0][0], group[1][1][0])))

    campaign.report("shrinking", 1.0)
    # Whoever wants to stop early does not want to shrink for longer than the search took.
    most = max(_LEAST_SHRINKING, tally.counts.replays) if campaign.failed_fast else None
    jobs = [partial(shrink, start, generator, most) for starts, _ in groups.values() for start in starts]
    shrunk = iter(campaign.run_all(jobs, replace(campaign.finishing, max_fatal_calls=_SHRINKING_LIVES)))
    campaign.report("confirming", 1.0)
    settled: dict[str, list[Witness]] = {}
    for key, (starts, others) in groups.items():
        smallest = sorted((next(shrunk, None) or start for start in starts), key=rank)[:1]
        # Those that cost a timeout or a process each get two chances, not all.
        tried = [*smallest, *others[: 1 if others[0].leaves_no_traceback else None]]
        if witness := _confirmed(campaign, tried, campaign.confirmed.get(key)):
            settled.setdefault(witness.check, []).append(witness)
    for check, (_, suspect, trouble) in tally.unsettled.items():
        if check not in settled and not tally.counts.unrepeatable and not campaign.failed_fast:
            (outcome,) = _outcomes(campaign, [suspect])
            if outcome and outcome.holds:
                settled[check] = [outcome.witness]
            elif trouble := trouble or (outcome.trouble if outcome else "there was no time left"):
                campaign.doubts.append(f"the search saw a sign that {check} fails, and could not check it: {trouble}")
    return {check: _best_first(campaign, witnesses) for check, witnesses in settled.items()}


def _best_first(campaign: Campaign, witnesses: list[Witness]) -> list[Witness]:
    telling = [witness for witness in witnesses if not witness.excused] or witnesses
    return [_illustrated(campaign, witness) for witness in telling]


def _confirmed(campaign: Campaign, witnesses: Sequence[Witness], earlier: Witness | None) -> Witness | None:
    """The first that holds. If none does and nothing explains that, the audit is in doubt."""
    outcomes = []
    for outcome in _outcomes(campaign, witnesses):
        if outcome and outcome.holds:
            return outcome.witness
        outcomes.append(outcome)
    if earlier and None in outcomes:  # there was no time to confirm a better one
        return earlier
    first, tally = witnesses[-1], campaign.tally
    about = CHECKS[first.check]
    # A lucky mean, or a lie that a harder search matches with a simpler one, is no mystery.
    by_chance = tally.randomised and first.draw is None and not isinstance(about, Incidental)
    accounted_for = all(one and not one.trouble and (by_chance or one.witness.best_single_gain) for one in outcomes)
    matters = campaign.counts(first.check, first) and not (
        tally.counts.unrepeatable and not isinstance(about, Incidental)
    )
    if matters and not accounted_for:
        trouble = next((one.trouble for one in outcomes if one and one.trouble), [None])[0]
        cause = "there was no time to confirm it" if None in outcomes else "a fresh replay here does not repeat it"
        seen = sentence(first).rstrip(".")
        where = f" at {first.location}" if first.location else ""
        campaign.doubts.append(f"the search saw a failure of {first.check}, but {trouble or cause}: {seen}{where}")
    return None


def first_confirmed(campaign: Campaign, witnesses: Sequence[Witness]) -> Witness | None:
    return next((one.witness for one in _outcomes(campaign, witnesses) if one and one.holds), None)


def _outcomes(campaign: Campaign, witnesses: Sequence[Witness]) -> Iterator[Outcome | None]:
    policy = ConfirmationPolicy.for_report(campaign.options.seed, _lies(campaign))
    if campaign.cut_short or campaign.failed_fast:  # the user is waiting, and the mechanism may be slow
        policy = replace(policy, repeats=2, hasty=True)
    for at, witness in enumerate(witnesses):
        if witness not in witnesses[:at]:
            yield campaign.run_fresh(partial(verify, witness, policy), campaign.confirming)


def _lies(campaign: Campaign) -> int:
    return max(1, campaign.tally.counts.lies)


def _illustrated(campaign: Campaign, witness: Witness) -> Witness:
    if ending := witness.leaves_no_traceback and witness.fault.cause:
        # That leaves no traceback, so follow one more replay line by line.
        limits = replace(campaign.confirming, locate=True, timeout=_LOCATING_SECONDS if ending == "hang" else None)
        outcome = campaign.pool.run_fresh(partial(verify, witness, ConfirmationPolicy.as_recorded(witness)), limits)
        return replace(witness, location=outcome.witness.location if outcome else None)
    if witness.gain is None:
        return witness
    # A witness is worth two more replays after any limit.
    job, briefly = partial(explained, witness), partial(explained, witness, briefly=True)
    whole = None if campaign.failed_fast else campaign.pool.run(job, campaign.finishing)
    return whole or campaign.pool.run(briefly, campaign.confirming) or witness
