"""A whole scan in sentences and small tables. They are plain text: each format escapes them."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from auditor.checks import CHECKS
from auditor.common.numbers import counted, listed, show, show_amount
from auditor.model.lies import window
from auditor.model.reading import in_words
from auditor.model.results import CheckResult, Exposure, Regret, Result, Scan
from auditor.rendering.words import Grid, sentence

_MOST_RANGES = 12
_STOPS = {
    "interrupted": "Interrupted",
    "time-limit": "Stopped at the time limit",
    "fail-fast": "Stopped at the first violation",
}


def title(result: Result) -> str:
    return f"{result.mechanism} ({result.timing})"


def reading(report: Scan) -> list[str]:
    return in_words(one for result in report.results for one in result.reading or ())


def label(check: CheckResult) -> str:
    """A verdict in a few characters, with its claim. Capitals count for the exit code."""
    words = {"not-found": "not found", "not-applicable": "n/a"}.get(check.verdict, check.verdict)
    if check.witness and check.witness.excused and not check.counts:
        return "cannot be served"
    claim = "" if not check.claimed else " (claimed!)" if check.verdict == "violated" else " (claimed)"
    return (words.upper() if check.fails else words) + claim


def contradictions(report: Scan) -> list[str]:
    found = (
        (result, [name for name, check in result.violations.items() if check.claimed and check.counts])
        for result in report.results
    )
    return [f"{title(result)}: {', '.join(names)}" for result, names in found if names]


class Finding(NamedTuple):
    row: int  # its audit's place in the scan, from 1
    result: Result
    name: str
    check: CheckResult


def findings(report: Scan) -> list[Finding]:
    """Those that count come first, and of each audit's the worst. What has no size, such as a crash, is worst."""

    def order(one: Finding) -> tuple[bool, int, float]:
        witness = one.check.witness
        size = witness and witness.severity / witness.instance.market.max_bid
        return not one.check.counts, one.row, -(size or math.inf)

    each = enumerate(report.results, 1)
    return sorted((Finding(row, one, *pair) for row, one in each for pair in one.violations.items()), key=order)


def applicable(results: Sequence[Result]) -> list[str]:
    checks = [(name, check) for result in results for name, check in result.checks.items()]
    applies = {name for name, check in checks if check.verdict != "not-applicable"}
    return [name for name in CHECKS if name in applies]


def inapplicable(results: Sequence[Result]) -> list[str]:
    """One line for the checks that apply to none of these audits."""
    by_reason: dict[str, dict[str, None]] = {}
    shown = applicable(results)
    for name, check in (pair for result in results for pair in result.checks.items() if pair[0] not in shown):
        by_reason.setdefault(check.scope, {})[name] = None
    parts = [f"{', '.join(names)} ({reason})" for reason, names in by_reason.items()]
    return [f"n/a: {'; '.join(parts)}"] if parts else []


def matrix(report: Scan) -> Grid:
    names = applicable(report.results)
    rows = [
        [title(result), *(label(result.checks[name]) if name in result.checks else "" for name in names)]
        for result in report.results
    ]
    return Grid(["mechanism", *names], rows)


def regret_line(regret: Regret) -> str:
    low, high = (show_amount(end, 3) for end in regret.interval)
    return (
        f"Over {counted(regret.markets, 'market')} as drawn, an agent's best gain is {show_amount(regret.mean, 3)} on "
        f"average (95% interval {low} to {high}) and at most {show_amount(regret.largest, 3)}, and {regret.share:.1%} "
        "of agents can gain. These count only the lies found, so they are lower bounds."
    )


def extent(result: Result, check: CheckResult) -> str:
    """How bad and how common a violation is."""
    parts = []
    if check.largest and check.witness:
        share = check.largest.share_of_payment
        kind = "gain" if check.witness.gain else "amount"
        of_payment = f" ({show(100 * share, 3)}% of the payment)" if share else ""
        parts.append(f"Largest {kind} found: {show_amount(check.largest.gain, 6)}{of_payment}.")
    if (markets := result.instances - (result.screened or 0)) > 1 and check.markets_violated:
        kind = "Manipulable" if check.witness and check.witness.gain else "Seen"
        percent, full = show(100 * check.markets_violated / markets, 2), " searched in full" * bool(result.screened)
        parts.append(f"{kind} in {check.markets_violated:,} of {markets:,} markets{full} ({percent}%).")
    return " ".join(parts)


def exposure_line(exposure: Exposure) -> str:
    interval = exposure.share_interval
    within = f"; 95% interval {interval[0]:.1%} to {interval[1]:.1%}" if interval else ""
    audited = f"{exposure.audited:,} {'sampled' if interval else 'audited'} agent{'s' * (exposure.audited != 1)}"
    of_all = f" (of {exposure.agents:,})" if exposure.audited < exposure.agents else ""
    line = f"A gain was found for {len(exposure.manipulable):,} of {audited}{of_all}: {exposure.share:.1%}{within}."
    if exposure.manipulable:
        paid = exposure.total_payment
        share = f" ({show(100 * exposure.total_gain / paid, 2)}%)" if paid > 0 else ""
        line += f" Their gains, each lying alone, add up to {show(exposure.total_gain, 6)}"
        line += f" against a total payment of {show(paid, 8)}{share}."
    if lone := exposure.lone_bidders:
        line += f" Counted apart: {counted(lone.agents, 'lone bidder')}, of whom {len(lone.manipulable):,} can gain"
        line += ", held back by nothing but the ceiling." if lone.manipulable else "."
    return line


def exposure_grid(result: Result, most: int) -> Grid | None:
    if not result.exposure or not result.exposure.manipulable:
        return None
    many = result.instances > 1
    rows = [
        [*[one.market] * many, one.agent, show_amount(one.gain, 7), one.in_words()]
        for one in result.exposure.manipulable[:most]
    ]
    if (more := len(result.exposure.manipulable) - most) > 0:
        rows.append([*[""] * many, "", "", f"and {more:,} more; --csv FILE lists them all"])
    return Grid([*["market"] * many, "agent", "gain", "best lie"], rows)


def searched(result: Result) -> list[str]:
    """What the verdicts rest on. The first line is the summary."""
    kind = {"exhaustive": "enumerated"}.get(result.source, result.source)
    work = [counted(result.instances, f"{kind} market"), counted(result.replays, "replay")]
    work[0] += f" ({result.instances - result.screened:,} in full)" if result.screened else ""
    work += [counted(result.traced_runs, "traced run")] if result.traced_runs else []
    if result.paths:
        work = [f"{counted(result.paths, 'path')} for the proof", *work[not result.instances :]]
    lines = [f"{title(result)}: {', '.join(work)}."]
    for verb, replays, markets in (
        ("failed", result.failed_replays, result.failed_markets),
        ("declined", result.declined_replays, result.declined_markets),
    ):
        if replays:
            lines.append(
                f"{counted(replays, 'replay')} {verb}; {counted(markets, 'market')} could not be audited for that."
            )
    if result.regret:
        lines.append(regret_line(result.regret))
    if result.stopped:
        lines.append(f"{_STOPS[result.stopped]}: the verdicts cover only this much.")
    proofs: dict[str, list[str]] = {}
    for name, check in result.checks.items():
        if check.verdict == "proved":
            proofs.setdefault(check.scope, []).append(name)
        elif check.bid_range and check.verdict == "not-found":
            low, high = check.bid_range
            bids = f"every bid{' on the tick' * bool(result.setting.tick)} from {show(low, 3)} to {show(high)}"
            scope = f"{check.markets_proved:,} of these markets, over {bids}"
            proofs.setdefault(scope, []).append(name)
    lines += [f"Proved {', '.join(names)} for {scope}." for scope, names in proofs.items()]
    lucky = [(name, check.single_draw) for name, check in result.checks.items() if check.single_draw]
    lines += [f"On single draws only, which --universal counts ({name}): {sentence(one)}" for name, one in lucky]
    if result.unreached:
        places = "; ".join(f"{file}:{_ranges(numbers)}" for file, numbers in result.unreached.items())
        lines.append(
            f'Never ran in the replays that were watched: {places}. "Not found" says little about those lines.'
        )
    doubts = [f"In doubt: {doubt}." for doubt in result.doubts or ()]
    told = set(in_words(result.reading or ()))
    return [*lines, *(note for note in result.notes if note not in told), *doubts]


def _ranges(numbers: list[int]) -> str:
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0])]
    return ", ".join(window(run[0], run[-1]) for run in runs[:_MOST_RANGES]) + " and more" * (len(runs) > _MOST_RANGES)


def hints(report: Scan) -> list[str]:
    several = len(report.results) > 1
    return [f"{title(result)}: " * several + hint for result in report.results for hint in result.hints or ()]


def standings(report: Scan) -> Grid:
    rows = [
        [
            title(result),
            name,
            check.standing.status.upper() if report.unexpected(check) else check.standing.status,
            check.standing.detail,
        ]
        for result in report.results
        for name, check in result.checks.items()
        if check.standing
    ]
    return Grid(["mechanism", "check", "status", "detail"], rows)


def conclusion(report: Scan) -> str:
    checks = [check for result in report.results for check in result.checks.values()]
    failing = sum(map(report.unexpected, checks))
    if report.interrupted:
        return f"Interrupted, with {counted(failing, 'check')} failing so far."
    if report.exit_code == 2:
        return "The audit could not be done."
    if report.updated:
        return f"Wrote {report.baseline}, which now accepts these findings."
    if report.baseline:
        outcome = f"fails on {counted(failing, 'check')}" if failing else "passes: nothing is new, worse or back"
        return f"The gate {outcome}, against {report.baseline}."
    if failing:
        return f"{counted(failing, 'check')} violated{', beyond the documented flaws' * report.survey}."
    flawed = [(one, [name for name, check in one.checks.items() if check.fails]) for one in report.results]
    parts = [f"{title(result)} fails {listed(names)}" for result, names in flawed if names]
    if parts:
        return f"Found only documented flaws: {'; '.join(parts)}."
    searched_only = any(check.verdict == "not-found" for check in checks)
    return "No violation found." + ' "Not found" speaks only for what was searched.' * searched_only
