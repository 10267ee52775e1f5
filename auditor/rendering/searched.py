"""The section "What was searched", which says what an audit's verdicts rest on. It is plain text."""

from auditor.common.numbers import counted, listed, show_amount, show_range
from auditor.model.lies import window
from auditor.model.reading import in_words
from auditor.model.results import Regret, Result
from auditor.rendering.exposure import exposure_line
from auditor.rendering.plain import ROUGH_DIGITS
from auditor.rendering.preference_gains import Measure
from auditor.rendering.summary import title
from auditor.rendering.words import sentence

_MOST_LINE_RANGES = 12  # of one file: about one line of the report
_STOPS = {
    "interrupted": "Interrupted",
    "time-limit": "Stopped at the time limit",
    "fail-fast": "Stopped at the first violation",
}


def what_was_searched(result: Result) -> list[str]:
    """Return the section's lines for one audit. The first counts the work, and the rest qualify it."""
    lines = [_work(result), *_ranges(result), *_copies(result), *_lost_replays(result)]
    # With no gain there is no "who can gain" section to say that some agents were left out.
    exposure = result.exposure
    if exposure and not exposure.manipulable and (exposure.audited < exposure.agents or exposure.lone_bidders):
        lines.insert(1, exposure_line(result))
    if result.regret:
        lines.append(_regret(result.regret, result))
    if result.ratio and result.source == "generated":
        lines.append(f"The ratio was measured in {counted(result.ratio.markets, 'further market')}.")
    elif result.ratio and result.ratio.markets < result.instances:
        lines.append(f"The ratio was measured in only {result.ratio.markets:,} of those markets.")
    if result.stopped:
        lines.append(f"{_STOPS[result.stopped]}: the verdicts cover only this much.")
    lines += _unchecked(result)
    lines += _proofs(result)
    for name, check in result.checks.items():
        if check.single_draw:
            lines.append(f"On single draws only, which --universal counts ({name}): {sentence(check.single_draw)}")
    if result.unreached:
        lines.append(_unreached(result.unreached))
    already_shown = set(in_words(result.reading or ()))
    lines += [note for note in result.notes if note not in already_shown]
    lines += [f"In doubt: {doubt}." for doubt in result.doubts or ()]
    return lines


def _work(result: Result) -> str:
    counts = []
    if result.paths:
        counts.append(f"{counted(result.paths, 'path')} for the proof")
    if result.instances or not result.paths:
        source = "enumerated" if result.source == "exhaustive" else result.source
        markets = counted(result.instances, f"{source} market")
        if result.screened:
            markets += f" ({result.instances - result.screened:,} of them searched in full)"
        counts.append(markets)
    counts.append(counted(result.replays, "call"))
    if result.traced_runs:
        counts.append(counted(result.traced_runs, "traced run"))
    return f"{title(result)}: {', '.join(counts)}."


def _ranges(result: Result) -> list[str]:
    """Return a line on the markets that the auditor generated, since a flaw outside them is never seen."""
    setting = result.setting
    if result.source != "generated" or setting.markets:
        return []
    agents = "buyers and sellers" if setting.mixed else f"{setting.side}ers"
    count = " to ".join(f"{end:,}" for end in dict.fromkeys((setting.fewest_agents, setting.agents[1])))
    if setting.preferences:
        return [f"They had {count} agents (--agents), with preferences of the kind {setting.preferences}."]
    line = f"They had {count} {agents} (--agents), with {setting.amounts} {show_range(*setting.costs)} (--costs)."
    if setting.supply and setting.units is None:
        return [f"{line} The items were counted (--supply), and the units were not (--units)."]
    return [f"{line} The units never ran out (--units)." if setting.units_for_everyone else line]


def _copies(result: Result) -> list[str]:
    """Return a line on the supply where agents have preferences, since there it is counted without being asked for."""
    supply = result.setting.supply
    if not (result.setting.preferences and supply):
        return []
    if len(supply) > 1:
        return [f"The items had {listed(map(str, supply))} copies (--supply)."]
    return [f"Each item had {supply[0]:,} {'copy' if supply[0] == 1 else 'copies'} (--supply)."]


def _lost_replays(result: Result) -> list[str]:
    losses = (
        ("failed", result.failed_replays, result.failed_markets),
        ("declined", result.declined_replays, result.declined_markets),
    )
    return [
        f"The mechanism {verb} in {counted(replays, 'call')}, which left {counted(markets, 'market')} unaudited."
        for verb, replays, markets in losses
        if replays
    ]


def _regret(regret: Regret, result: Result) -> str:
    markets, kind = counted(regret.markets, "market"), result.setting.preference_kind
    # Between items a gain has no size, and one mean may mix such gains with those between lotteries.
    measure = Measure.of_kind(kind, bool(result.setting.utility), lotteries=False) if kind else Measure.UTILITY
    if measure is Measure.PLACES:
        return f"Over {markets} as drawn, a lie that pays was found for {regret.share:.1%} of the agents."
    low, high = (show_amount(end, ROUGH_DIGITS) for end in regret.interval)
    mean = show_amount(regret.mean, ROUGH_DIGITS)
    largest = show_amount(regret.largest, ROUGH_DIGITS)
    return (
        f"Over {markets} as drawn, an agent's best {measure.gain} is {mean} on average "
        f"(95% interval {low} to {high}) and at most {largest}, and {regret.share:.1%} of agents can gain. "
        "These count only the lies found, so they are lower bounds."
    )


def _unchecked(result: Result) -> list[str]:
    """Return a line for each reason why checks were not judged. Such a scope reads "not checked: REASON"."""
    names_by_scope: dict[str, list[str]] = {}
    for name, check in result.checks.items():
        if check.unchecked:
            names_by_scope.setdefault(check.scope, []).append(name)
    lines = []
    for scope, names in names_by_scope.items():
        verb = "was" if len(names) == 1 else "were"
        lines.append(f"{listed(names)} {verb} {scope}.")
    return lines


def _proofs(result: Result) -> list[str]:
    """Return a line for each scope that was proved, also where it is only a part of what was searched."""
    names_by_scope: dict[str, list[str]] = {}
    in_part: dict[str, list[str]] = {}
    for name, check in result.checks.items():
        if check.verdict == "proved":
            names_by_scope.setdefault(check.scope, []).append(name)
        elif check.bid_range and check.verdict == "not-found":
            low, high = check.bid_range
            bids = "every bid on the tick" if result.setting.tick else "every bid"
            span = show_range(low, high, ROUGH_DIGITS)
            in_part.setdefault(f"In {check.markets_proved:,} of the markets, {bids} {span} was covered", []).append(
                name
            )
    lines = [f"Proved {', '.join(names)} for {scope}." for scope, names in names_by_scope.items()]
    return lines + [f"{covered} ({', '.join(names)})." for covered, names in in_part.items()]


def _unreached(lines_by_file: dict[str, list[int]]) -> str:
    places = "; ".join(f"{file}:{_as_ranges(numbers)}" for file, numbers in lines_by_file.items())
    return f"These lines were never seen to run, so the verdicts say little about them: {places}."


def _as_ranges(numbers: list[int]) -> str:
    """Return ascending line numbers with each unbroken run of them written as one range."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    ranges = ", ".join(window(run[0], run[-1]) for run in runs[:_MOST_LINE_RANGES])
    return f"{ranges} and more" if len(runs) > _MOST_LINE_RANGES else ranges
