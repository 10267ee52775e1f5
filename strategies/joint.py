"""Change two or three things at once."""

from collections.abc import Iterable

from auditor.model import Award, Declared
from auditor.probing.probe import Probe

from .bids import extreme_bids, search_bids
from .deviation import Deviation, agents_can_wait
from .steps import search_steps


def search(probe: Probe) -> bool:
    if probe.windows == 1:
        return True
    best_single = max(map(probe.gain, probe.answers))
    first, last, cost = probe.agent.truth
    windows = all_windows(probe)
    for window in windows:
        probe.ask(*window, cost)
    if highest_gain(probe) is not None:
        return rules_out(probe, [probe], best_single)

    limit = len(probe.answers) + probe.effort.joint
    # The keenest bid reaches awards in shorter windows that no single change hints at.
    keenest, _ = extreme_bids(probe, probe.agent)
    probe.ask(last, last, keenest)
    if probe.truthful.award[0] > 0 or ((keen := probe.ask(first, last, keenest)) and keen.award[0] > 0):
        vary(probe, (first, last, keenest))
    _follow_new_awards(probe, limit)
    if probe.effort.dense:
        drawn = (sorted(probe.dice.randint(first, last) for _ in range(2)) for _ in range(probe.effort.joint))
        for arrival, departure in probe.dice.sample(windows, len(windows)) or drawn:
            if len(probe.answers) >= limit:
                break
            probe.ask(arrival, departure, probe.dice.random() * probe.market.max_bid)
            search_bids(probe, arrival, departure)
    return False


def all_windows(probe: Probe) -> list[tuple[int, int]]:
    """None where they are too many to try."""
    first, last, _ = probe.agent.truth
    few = probe.windows <= probe.effort.windows
    return [(a, d) for a in range(first, last + 1) for d in range(a, last + 1)] if few else []


def highest_gain(probe: Probe) -> float | None:
    """Over every window and bid, if tracing covers them all."""
    if probe.windows > probe.effort.traced_windows:
        return None
    ceilings = [probe.trace(*window) for window in all_windows(probe)]
    return None if None in ceilings else max(ceiling or 0.0 for ceiling in ceilings)


def rules_out(probe: Probe, branches: Iterable[Probe], best_simpler: float) -> bool:
    """Whether tracing shows that no window and bid of these gains more than a simpler lie does."""
    allowed = best_simpler + probe.margin(*probe.awards()) if best_simpler else 0.0
    return all(ceiling is not None and ceiling <= allowed for ceiling in map(highest_gain, branches))


def _follow_new_awards(probe: Probe, limit: int) -> None:
    """From each report that gave a new award, vary the bid, the arrival and the departure in turn."""
    followed: set[Award] = {probe.truthful.award}
    while len(probe.answers) < limit:
        new = [(lie, answer) for lie, answer in probe.answers.items() if answer and answer.award not in followed]
        if not new:
            return
        award = max(new, key=lambda pair: pair[1].utility)[1].award
        followed.add(award)
        # Two bids with one award can part ways in a shorter window, so the lowest and the highest are followed.
        routes = sorted((lie for lie, answer in new if answer.award == award), key=lambda lie: lie[2])
        for declared in dict.fromkeys((routes[0], routes[-1])) if award[0] > 0 else ():
            vary(probe, declared)


def vary(probe: Probe, declared: Declared) -> None:
    arrival, departure, bid = declared
    search_bids(probe, arrival, departure)
    search_steps(probe, probe.agent.arrival, departure, lambda step: probe.ask(step, departure, bid))
    search_steps(probe, arrival, probe.agent.departure, lambda step: probe.ask(arrival, step, bid))


DEVIATION = Deviation(
    search,
    lambda change: change.arrival + change.departure + change.bid > 1,
    ("cost", "arrival", "departure"),
    possible_in=agents_can_wait,
)
