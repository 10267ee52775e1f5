"""Decides whether an audit that found no violation may pass. Like a verdict, that follows from the evidence alone."""

from collections.abc import Mapping

from auditor.checks import CHECKS
from auditor.checks.abilities import Measures
from auditor.common.numbers import counted
from auditor.engine.evidence import Compared, Markets, Searched, Status, Stop, Unresolved
from auditor.engine.record import Record
from auditor.engine.verdict import can_be_judged, is_refuted
from auditor.model.results import CheckResult

_ENOUGH_AGENTS = 10  # a search that was stopped before this many is too thin to pass on
_ENOUGH_MARKETS = 100  # the same, for the worst ratio
NOT_DETERMINISTIC = "the mechanism is not deterministic: it gave different answers to the same input and seed"
NOBODY_GETS_ANYTHING = "no agent ever got anything, so no lie could pay; check that the function returns its outcome"


def why_it_cannot_pass(verdicts: Mapping[str, CheckResult], record: Record, preferences: bool = False) -> str | None:
    """Return why the audit must exit with 2, or `None` if its verdicts decide the exit code."""
    if not _by_solver(verdicts, record) and (reason := _why_no_market(record)):
        return reason
    if any(one.fails for one in verdicts.values()):
        return None
    if not record.deterministic:
        return f"{NOT_DETERMINISTIC}. Draw from `rng`, `random` or `numpy.random`, and keep no state between calls"
    if doubts := doubts_in(verdicts, record, preferences):
        return doubts[0]
    if _nothing_was_checked(verdicts):
        return f"nothing was checked: {'; '.join(sorted({one.scope for one in verdicts.values()}))}"
    return None


def doubts_in(verdicts: Mapping[str, CheckResult], record: Record, preferences: bool = False) -> list[str]:
    """Return each reason why finding nothing would mean nothing. The gate heeds them beside a known flaw too."""
    if Stop.NO_RESULT in record.stops:  # which is no doubt, but certain
        return []
    doubts = [one.reason for one in record.of(Unresolved) if one.counts and can_be_judged(CHECKS[one.check], record)]
    stops = record.stops
    if Stop.LOST_JOB in stops:
        doubts.append(f"{Stop.LOST_JOB.value}, so part of the audit is missing")
    elif stops and Stop.FAIL_FAST not in stops and _is_thin(verdicts, record):
        remedy = "raise --time-limit" if Stop.TIME_LIMIT in stops else stops[0].value
        doubts.append(f"the search was cut short with {counted(record.agents, 'agent')} searched in full; {remedy}")
    cut_off_by_the_user = Stop.INTERRUPTED in stops or Stop.FAIL_FAST in stops
    if cut_off_by_the_user or _nothing_was_checked(verdicts) or not record.deterministic:
        return doubts
    attempted = any(not piece.attempted.isdisjoint(verdicts) for piece in record.of(Searched))
    if attempted and not record.counts.lies and not _by_solver(verdicts, record):
        doubts.append("no misreport could be tried: none gave a result before the search ended")
    # With bids, sovereignty is the check for that.
    if preferences and record.markets(Status.AUDITED) and not record.anyone_wins:
        doubts.append(NOBODY_GETS_ANYTHING)
    for name, one in verdicts.items():
        if CHECKS[name].must_be_tried and one.verdict == "not-applicable":
            doubts.append(f"the check {name} could try no lie: {one.scope}")
    if not record.of(Compared):
        doubts.append("the mechanism's answers could not be compared with those of a fresh process")
    return doubts


def _is_thin(verdicts: Mapping[str, CheckResult], record: Record) -> bool:
    """Return whether a search that was stopped came too short a way to pass on."""
    if all(isinstance(CHECKS[name], Measures) for name in verdicts):  # which search markets, and no agents
        return record.markets_measured < _ENOUGH_MARKETS
    return record.agents < _ENOUGH_AGENTS and not _all_proved(verdicts)


def _by_solver(verdicts: Mapping[str, CheckResult], record: Record) -> bool:
    return any(one.proof or is_refuted(name, record) for name, one in verdicts.items())


def _nothing_was_checked(verdicts: Mapping[str, CheckResult]) -> bool:
    return all(one.verdict == "not-applicable" for one in verdicts.values())


def _all_proved(verdicts: Mapping[str, CheckResult]) -> bool:
    """Return whether every check that applies is proved, so that no verdict rests on the search."""
    applying = [one for one in verdicts.values() if one.verdict != "not-applicable" or one.unchecked]
    return bool(applying) and all(one.verdict == "proved" for one in applying)


def _why_no_market(record: Record) -> str | None:
    statuses = {piece.status for piece in record.of(Markets)}
    if Status.AUDITED in statuses or record.markets_measured:
        return None
    if Status.FAILED in statuses:
        return f"no market could be audited: the mechanism {record.first_reason(Status.FAILED)}"
    if Status.DECLINED in statuses:
        reason = record.first_reason(Status.DECLINED) or "no reason given"
        return f"no market could be audited: the mechanism declined them all ({reason})"
    return "no market could be audited before the search was stopped" if record.stops else None
