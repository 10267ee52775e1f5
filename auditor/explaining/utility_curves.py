"""Measures utility around a misreport, so that reports can draw it."""

import contextlib
from dataclasses import replace

from auditor.checks.gains import strategies
from auditor.model.ticks import beside
from auditor.model.witness import Witness
from auditor.probing.effort import QUICK
from auditor.probing.probe import Probe, probe_for
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped

_CURVE_POINTS, _MAP_STEPS = 48, 10


def with_utility_curves(witness: Witness, replayer: Replayer) -> Witness:
    if witness.report is None or witness.gain is None:
        return witness
    lie = witness.report.declared
    with contextlib.suppress(Stopped):
        if probe := probe_for(witness, replayer, QUICK, draws=64):
            probe = probe.branch(witness.lie)
            witness = replace(witness, window_map=_window_map(probe, *lie))
            if not witness.costless or lie[2] != probe.agent.cost:
                witness = replace(witness, curve=utility_curve(probe, *lie))
    return witness


def utility_curve(probe: Probe, arrival: int, departure: int, lie: float) -> tuple[tuple[float, float], ...]:
    costs = [agent.cost for agent in probe.run.runner.instance.agents]
    reach = 1.2 * max(lie, min(probe.market.max_bid, 10 * max(costs) or probe.market.max_bid))
    for bid in (
        lie,
        *beside(lie, probe.tick),
        *(reach * part / _CURVE_POINTS for part in range(_CURVE_POINTS, -1, -1)),
    ):
        probe.ask(arrival, departure, float(f"{bid:.10g}") if bid != lie else lie)
    strategies.search_bids(probe, arrival, departure)
    bids = sorted(bid for bid in probe.bids_asked[arrival, departure] if bid <= reach * 1.001)
    points = [(bid, answer.utility) for bid in bids if (answer := probe.answers[arrival, departure, bid])]
    # Within a flat stretch only the ends say anything.
    return tuple(
        point
        for index, point in enumerate(points)
        if index in (0, len(points) - 1) or not points[index - 1][1] == point[1] == points[index + 1][1]
    )


def _window_map(probe: Probe, arrival: int, departure: int, bid: float) -> tuple[tuple[int, int, float], ...] | None:
    first, last, _ = probe.agent.truth
    if first == last:
        return None
    spread = (first + (last - first) * part // (_MAP_STEPS - 3) for part in range(_MAP_STEPS - 2))
    steps = range(first, last + 1) if last - first < _MAP_STEPS else sorted({arrival, departure, *spread})
    windows = [(start, end) for start in steps for end in steps if start <= end]
    return tuple((*window, answer.utility) for window in windows if (answer := probe.ask(*window, bid)))
