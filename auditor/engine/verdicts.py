"""Words a campaign's outcome as a result: a verdict for each check, and what it rests on."""

from dataclasses import replace

from auditor.checks import CHECKS
from auditor.checks.abilities import (
    Enumerable,
    Incidental,
    JudgesFailures,
)
from auditor.common.numbers import counted, listed, show
from auditor.engine.campaign import Campaign
from auditor.engine.confirming import first_confirmed
from auditor.engine.tally import key_of
from auditor.model.options import flag
from auditor.model.results import CheckResult, Largest
from auditor.model.witness import Witness

_ENOUGH_AGENTS = 10
NOT_DETERMINISTIC = "the mechanism is not deterministic: it gave different answers to the same input and seed"


def judge(campaign: Campaign, check: str, witnesses: list[Witness], world: str | None) -> CheckResult:
    """`world` is the scope of an exhaustive audit."""
    tally, options = campaign.tally, campaign.options
    about, declared = CHECKS[check], campaign.pool.info.declaration
    result = CheckResult(
        "not-applicable",
        claimed=check in declared.claims,
        documented=check in declared.flaws,
        counts=campaign.counts(check, witnesses[0] if witnesses else None),
    )
    if tally.counts.unrepeatable and not isinstance(about, Incidental):
        return replace(result, scope="the mechanism is not deterministic")
    searched = counted(
        tally.markets.total() if isinstance(about, JudgesFailures) else tally.markets["audited"], "market"
    )
    screened = f", and screened {tally.screened.total():,}" if tally.screened else ""
    if witnesses:
        return replace(
            result,
            verdict="violated",
            scope=f"searched {searched}{screened}",
            witness=witnesses[0],
            others=tuple(witnesses[1:]),
            largest=_largest(campaign, witnesses[0]),
            markets_violated=tally.violated[check],
        )
    if reason := _why_not_applicable(campaign, check):
        return replace(result, scope=reason)

    whole = check not in tally.unproved and not tally.counts.unrepeatable and not campaign.cut_short
    if world and whole:
        scope = f"all {searched} with {world}; bids on those levels only"
        return replace(result, verdict="proved", scope=scope, markets_proved=tally.markets["audited"])
    proved = 0 if tally.randomised else tally.proved[check]
    bids = tally.bid_range if proved and about.over_bids else None
    result = replace(result, verdict="not-found", markets_proved=proved, bid_range=bids)
    if options.instance and whole and proved:
        scope = "this market only" if tally.markets.total() == 1 else f"these {searched} only"
        scope += f": every agent{about.proof}"
        if bids and (tick := campaign.setting.tick):
            scope += f" and as its bid every multiple of {show(tick)} from 0 to {show(bids[1])}"
        elif bids:
            scope += f" and every bid from {show(bids[0], 3)} to {show(bids[1])}, in real arithmetic"
        return replace(result, verdict="proved", scope=scope)
    scope = f"searched {searched}" + (f", {proved:,} of them proved" if proved else "") + screened
    lucky = tally.single_draws.get(check)
    return replace(
        result, scope=scope, single_draw=None if not lucky or campaign.cut_short else first_confirmed(campaign, [lucky])
    )


def _largest(campaign: Campaign, shown: Witness) -> Largest | None:
    if not shown.severity:
        return None
    worst = campaign.tally.largest.get(key_of(shown), shown)
    larger = worst.severity > shown.severity * (1 + 1e-6) and not campaign.failed_fast
    other = first_confirmed(campaign, [worst]) if larger else None
    largest = other if other and other.severity > shown.severity else shown
    share = largest.severity / largest.payment if largest.gain and largest.payment else None
    return Largest(largest.severity, share, None if largest is shown else largest)


def _why_not_applicable(campaign: Campaign, check: str) -> str | None:
    tally = campaign.tally
    if check not in tally.applied and (reason := CHECKS[check].why_not(campaign.setting)):
        return reason
    if campaign.options.exhaustive and not isinstance(CHECKS[check], Enumerable):
        return "--exhaustive does not cover it"
    if check in tally.applied:
        return None
    if campaign.cut_short:
        return "the search stopped before it came to that"
    if not tally.markets["audited"]:
        return "no market was audited"
    return "no such replay gave a result" if check in tally.open_to else CHECKS[check].idle


def problem_of(campaign: Campaign, checks: dict[str, CheckResult]) -> str | None:
    """Why this audit must not pass, if it checked nothing."""
    tally = campaign.tally
    settled = campaign.options.prove and any(one.verdict in ("proved", "violated") for one in checks.values())
    if not tally.markets["audited"] and not settled:
        if tally.markets["failed"]:
            return f"no market could be audited: the mechanism {tally.reasons['failed']}"
        if tally.markets["declined"]:
            reason = tally.reasons["declined"] or "no reason given"
            return f"no market could be audited: the mechanism declined them all ({reason})"
        return "no market could be audited before the search was stopped"
    if any(check.fails for check in checks.values()):
        return None
    if tally.counts.unrepeatable:
        return f"{NOT_DETERMINISTIC}. Draw from `rng`, `random` or `numpy.random`, and keep no state between calls"
    if doubts := doubts_of(campaign):
        return doubts[0]
    reasons = {check.scope for check in checks.values() if check.verdict == "not-applicable"}
    if all(check.verdict == "not-applicable" for check in checks.values()):
        return f"nothing was checked: {'; '.join(sorted(reasons))}"
    if not tally.counts.lies and tally.open_to & checks.keys() and not settled:
        return "no misreport could be tried: none gave a result before the search ended"
    return None


def doubts_of(campaign: Campaign) -> list[str]:
    """Why finding nothing would mean nothing."""
    tally = campaign.tally
    if tally.agents < _ENOUGH_AGENTS and (tally.unfinished or campaign.cut_short) and not campaign.failed_fast:
        remedy = "raise --time-limit" if campaign.cut_short else "the mechanism hung or died too often"
        return [
            *campaign.doubts,
            f"the search was cut short with {counted(tally.agents, 'agent')} searched in full; {remedy}",
        ]
    return campaign.doubts


def notes_of(campaign: Campaign) -> list[str]:
    tally, notes = campaign.tally, []
    if tally.counts.unrepeatable:
        notes.append(f"{NOT_DETERMINISTIC.capitalize()}. Replays cannot be compared, so no lie is judged.")
    elif tally.randomised:
        judged = "on single draws" if campaign.options.universal else "in expectation"
        notes.append(f"The mechanism is randomised: lies are judged {judged}, and nothing is proved.")
    if tally.counts.solver_noise:
        notes.append("Its units are a hair off whole numbers, as a solver's are, so the tiniest gains were ignored.")
    if tally.escape and not (tally.randomised or campaign.options.prove):
        notes.append(f"No proof over all bids: the bid {tally.escape}")
    if campaign.options.exhaustive and (
        left := [name for name in campaign.checks if not isinstance(CHECKS[name], Enumerable)]
    ):
        notes.append(f"--exhaustive does not cover {listed(left)}. A scan without it searches for such lies.")
    for name, check in CHECKS.items():
        idle = [flag(option) for option in check.options if getattr(campaign.options, option)]
        if idle and name not in campaign.checks:
            notes.append(f"{listed(idle)} had no effect: add --also {name}.")
    if tally.markets["declined"] and tally.reasons.get("declined"):
        notes.append(f"The first market declined: {tally.reasons['declined']}")
    return notes
