"""Change two or three things at once."""

from collections.abc import Iterable

from auditor.model import Award, Declared
from auditor.model.ticks import part_way
from auditor.probing.probe import Answer, Probe

from . import preference
from .bids import extreme_bids, search_bids
from .deviation import Deviation, agents_can_wait
from .steps import search_steps


def search(probe: Probe) -> bool:
    """Try windows and bids together, and return whether tracing rules out that any beats a single change."""
    if probe.windows == 1:
        return True
    best_single = best_gain(probe)
    first, last, cost = probe.agent.truth
    windows = _all_windows(probe)
    probe.ask_all([(*window, cost) for window in windows])
    if probe.setting.preferences:
        return preference.search_with_windows(probe, windows)
    if _gain_bound(probe) is not None:
        return rules_out(probe, [probe], best_single)

    limit = len(probe.answers) + probe.effort.joint
    # The most competitive bid reaches awards in shorter windows that no single change hints at.
    competitive, _ = extreme_bids(probe, probe.agent)
    probe.ask(last, last, competitive)
    if _wins(probe.truthful) or _wins(probe.ask(first, last, competitive)):
        vary(probe, (first, last, competitive))
    _follow_new_awards(probe, limit)
    if probe.effort.dense:
        _search_at_random(probe, windows, limit)
    return False


def best_gain(probe: Probe) -> float:
    """Return the largest gain among the reports asked so far."""
    return max(map(probe.gain, probe.answers))


def rules_out(probe: Probe, branches: Iterable[Probe], best_simpler: float) -> bool:
    """Return whether tracing shows that no window and bid of these gains more than a simpler lie does."""
    allowed = best_simpler + probe.margin(*probe.awards()) if best_simpler else 0.0
    return all(bound is not None and bound <= allowed for bound in map(_gain_bound, branches))


def vary(probe: Probe, declared: Declared) -> None:
    """Search the bid, the arrival and the departure of a report in turn, with the other two held still."""
    arrival, departure, bid = declared
    search_bids(probe, arrival, departure)
    search_steps(probe, probe.agent.arrival, departure, lambda step: probe.ask(step, departure, bid))
    search_steps(probe, arrival, probe.agent.departure, lambda step: probe.ask(arrival, step, bid))


def _wins(answer: Answer | None) -> bool:
    return answer is not None and answer.award[0] > 0


def _all_windows(probe: Probe) -> list[tuple[int, int]]:
    """Return every legal window, or none where they are too many to try."""
    if probe.windows > probe.effort.windows:
        return []
    first, last, _ = probe.agent.truth
    return [(arrival, departure) for arrival in range(first, last + 1) for departure in range(arrival, last + 1)]


def _gain_bound(probe: Probe) -> float | None:
    """Return the most that any window and bid can gain, if tracing covers them all."""
    if probe.windows > probe.effort.traced_windows:
        return None
    bounds = [probe.trace(*window) for window in _all_windows(probe)]
    return None if None in bounds else max(bound or 0.0 for bound in bounds)


def _follow_new_awards(probe: Probe, limit: int) -> None:
    """Vary each report that gave a new award, the best first, until `limit` reports have been asked."""
    followed: set[Award] = {probe.truthful.award}
    while len(probe.answers) < limit:
        new = {asked: answer for asked, answer in probe.answers.items() if answer and answer.award not in followed}
        if not new:
            return
        best = max(new.values(), key=lambda answer: answer.utility)
        followed.add(best.award)
        if not _wins(best):
            continue
        # Two bids with one award can part ways in a shorter window, so the lowest and the highest are followed.
        alike = [asked for asked, answer in new.items() if answer.award == best.award]
        alike.sort(key=lambda asked: asked[2])
        for declared in dict.fromkeys((alike[0], alike[-1])):
            vary(probe, declared)


def _search_at_random(probe: Probe, windows: list[tuple[int, int]], limit: int) -> None:
    """Search the bids of the windows in a random order, or of random windows where none are listed."""
    dice = probe.dice
    first, last, _ = probe.agent.truth
    drawn = (sorted(dice.between(first, last) for _ in range(2)) for _ in range(probe.effort.joint))
    for arrival, departure in dice.shuffled(windows) or drawn:
        if len(probe.answers) >= limit:
            break
        probe.ask(arrival, departure, part_way(probe.bottom, probe.market.max_bid, dice.uniform()))
        search_bids(probe, arrival, departure)


DEVIATION = Deviation(
    search,
    lambda change: change.arrival + change.departure + change.bid + change.preference > 1,
    meaning="no mix of false bid and times pays",
    must_beat=("cost", "preference", "arrival", "departure"),
    possible_in=agents_can_wait,
)
