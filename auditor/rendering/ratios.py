"""What every format says of the worst ratio, beside its market."""

from collections.abc import Iterator

from auditor.checks.ratio_words import figures_in_words
from auditor.common.numbers import counted, listed, show
from auditor.model.ratio import Ratio
from auditor.model.results import Result, Scan, WorstRatio
from auditor.model.witness import Witness

HEADING = "the worst ratio found"
_INTERVAL_DIGITS = 4
_AGENTS_NAMED = 6  # of a market that is given in one line
_WIDER = {"--costs": "the range of costs", "--agents": "the number of agents"}


def within_the_claim(report: Scan) -> Iterator[tuple[Result, Witness]]:
    """Yield each worst market that no finding shows."""
    for result in report.results:
        if result.ratio and not any(check.witness and check.witness.ratio for check in result.checks.values()):
            yield result, result.ratio.witness


def on_the_mean(ratio: Ratio) -> list[str]:
    """Return what an expected objective rests on."""
    if ratio.orders:
        return [f"That is the exact mean over {counted(ratio.orders, 'order')} of arrival."]
    if not (ratio.interval and ratio.draws):
        return []
    low, high = (show(end, _INTERVAL_DIGITS) for end in ratio.interval)
    return [f"The objective has a 99.9% interval {low} to {high}, from {ratio.draws:,} fresh draws."]


def remarks(result: Result) -> list[str]:
    """Return what the figure is worth: that it is a lower bound, whether it grows, and any doubt of the optimum."""
    worst = result.ratio
    if worst is None:
        return []
    lines = []
    if result.source == "given":
        lines.append("It is the worst of the given markets, and says nothing of others." if worst.markets > 1 else "")
    elif not worst.unbounded:
        lines.append("That is a lower bound on the true worst ratio, since a market that was not tried may be worse.")
    if worst.grows_with:
        wider = (f"{_WIDER.get(flag, 'the range of an attribute')} ({flag})" for flag in worst.grows_with)
        lines.append(f"It is still growing with {listed(wider)}.")
    if worst.beaten:
        lines.append(_on_being_beaten(result, worst))
    return list(filter(None, lines))


def _on_being_beaten(result: Result, worst: WorstRatio) -> str:
    assert worst.beaten
    instance, setting = worst.beaten.instance, result.setting
    kind = setting.preference_kind
    truths = [kind.show(agent.preference) if kind else show(agent.cost) for agent in instance.agents[:_AGENTS_NAMED]]
    if len(instance.agents) > _AGENTS_NAMED:
        truths.append("so on")
    where = f"in {instance.name}" if instance.name else f"where the agents have {listed(truths)}"
    if setting.optimum:
        cause = "That is probably a mistake in the optimum, unless it is only a benchmark"
    elif setting.minimises:
        cause = "The built-in optimum buys all the market's units, so the mechanism may buy fewer, or pay below cost"
    elif result.bids and setting.units is None:
        cause = "The built-in optimum trades one unit; if the mechanism trades more, give --units"
    else:
        cause = "So it breaks a limit of the market, or somebody pays more than an award is worth"
    return f"The mechanism beats the optimum {where}: {figures_in_words(worst.beaten)}. {cause}."
