"""Confirms the worst ratio of an audit in a fresh process, and puts it into the result."""

from collections.abc import Iterator
from dataclasses import fields, replace
from functools import partial

from auditor.checks import verify
from auditor.checks.comparison import ConfirmationPolicy
from auditor.checks.ratio_words import ratio_in_words
from auditor.engine.context import Context
from auditor.engine.evidence import Evidence, RatioSeen, StillGrowing, Unresolved, Violation
from auditor.engine.record import Record
from auditor.explaining.diagnosis import explained
from auditor.model.ratio import MarketRatio, Ratio
from auditor.model.results import CheckResult, WorstRatio
from auditor.model.witness import Witness

_SAME_RATIO = 1e-6  # the share by which a fresh process may differ, as a solver or a parallel sum does


def confirm_ratios(context: Context, record: Record) -> Iterator[Evidence]:
    """Yield the worst market as a fresh process measures it, and the mildest too if it beats the optimum."""
    seen = sorted((one.witness for one in record.of(RatioSeen)), key=lambda witness: witness.severity)
    if not seen:
        return
    wanted = [] if any(one.check == seen[-1].check for one in record.of(Violation)) else [seen[-1]]
    if _beats_the_optimum(seen[0]) and seen[0] not in wanted:
        wanted.append(seen[0])
    policy = replace(ConfirmationPolicy.for_report(context.options.seed, 1), hasty=record.stopped_early)
    for witness in wanted:
        done = context.run_fresh(partial(verify, witness, policy), context.schedule.confirming)
        yield done.work
        now = done.value.witness if done.value else None
        if now is None or not _agree(witness, now):
            cause = "there was no time to confirm it" if now is None else "a fresh process does not repeat it"
            yield Unresolved(witness.check, f"the search measured a ratio, but {cause}", counts=True)
            continue
        now = context.pool.run(partial(explained, now), context.schedule.confirming) or now
        # The first look at a mean is rougher than this one, and may have missed a small excess.
        is_new_violation = now.ratio and now.ratio.exceeds and witness is seen[-1]
        yield Violation(now.check, (now,)) if is_new_violation else RatioSeen(now, confirmed=True)


def _agree(first: Witness, again: Witness) -> bool:
    if again.ratio is None:
        return False
    return bool(again.ratio.draws) or abs(first.severity - again.severity) <= _SAME_RATIO * again.severity


def _beats_the_optimum(witness: Witness) -> bool:
    ratio = witness.ratio
    if ratio is None or ratio.size >= 1:
        return False
    return ratio.interval is None or not ratio.interval[0] <= ratio.optimum <= ratio.interval[1]


def worst_ratio(record: Record) -> WorstRatio | None:
    """Return the worst confirmed market, with what else the search learnt."""
    confirmed = [one.witness for one in record.of(RatioSeen) if one.confirmed]
    violations = [witness for one in record.of(Violation) for witness in one.witnesses if witness.ratio]
    if not (confirmed or violations):
        return None
    worst = max(violations or confirmed, key=lambda witness: witness.severity)
    beating = next(filter(_beats_the_optimum, confirmed), None)
    return WorstRatio(
        **vars(_with_market(worst)),
        witness=worst,
        markets=record.markets_measured,
        grows_with=next((one.flags for one in record.of(StillGrowing)), None) or None,
        beaten=_with_market(beating) if beating else None,
    )


def _with_market(witness: Witness) -> MarketRatio:
    figures = {one.name: getattr(witness.ratio, one.name) for one in fields(Ratio)}
    return MarketRatio(**figures, instance=witness.instance)


def with_figure(check: CheckResult, worst: WorstRatio) -> CheckResult:
    """Return the check with the figure that reports show beside its verdict."""
    if check.verdict != "not-found":
        return check
    figure = f"the worst found is {ratio_in_words(worst)}"
    if worst.claim and worst.size > worst.claim:
        figure += f", which {'chance' if worst.draws else 'rounding'} may explain"
    return replace(
        check, figure=figure, measured_only=worst.claim is None or None, scope=f"{figure}, in {worst.markets:,} markets"
    )
