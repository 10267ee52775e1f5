"""Measures utility around a misreport, so that reports can draw it."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace

from auditor.checks import CHECKS
from auditor.checks.abilities import JudgesMarkets
from auditor.checks.gains import strategies
from auditor.explaining.outcomes import with_outcomes, with_truthful_awards
from auditor.model.lies import Misreport
from auditor.model.ticks import beside, on_tick, part_way
from auditor.model.witness import Witness
from auditor.probing.effort import QUICK, WIDE, Effort, effort_for
from auditor.probing.probe import Probe, probe_for
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped

_DRAWS = 64  # of a randomised mechanism: enough for a curve's shape, and no verdict rests on it
_BISECTIONS = 120  # enough for a few steps that no rival's bid or price points to
_CURVE_INTERVALS = 48  # between evenly spaced bids: about one for each column of the picture
_BID_DIGITS = 10  # as many as reports show, so that a bid is not asked with float noise in it
_MARGIN = 1.2  # the curve goes on by a fifth, to show what happens just past the last bid of interest
_MOST_TIMES_COST = 10  # a ceiling further above every cost would squeeze the curve's steps into a corner
_EDGE_SLACK = 1.001  # keeps the last bid, which rounding may have put just past the edge
_MAP_STEPS = 10  # along each axis of the window map, which then fits in a terminal
_SPREAD_STEPS = _MAP_STEPS - 2  # of a longer stay. The other two are the lie's own arrival and departure


def with_utility_curves(witness: Witness, replayer: Replayer) -> Witness:
    """Return the witness with utility against bid and against window, if it is a gain from one false report.

    Preferences have no such curves, nor has a whole market, so their reports get everyone's outcomes instead.
    """
    if witness.preferences:
        return with_outcomes(witness, replayer)
    if isinstance(CHECKS[witness.check], JudgesMarkets):
        return with_truthful_awards(witness, replayer)
    report = witness.report
    if report is None or witness.gain is None:
        return witness
    with contextlib.suppress(Stopped):
        if truthful := probe_for(witness, replayer, _effort(witness, replayer), draws=_DRAWS):
            probe = truthful.branch(witness.lie)
            witness = replace(witness, window_map=_window_map(probe, *report.declared))
            if witness.costless and report.bid == probe.agent.cost:
                return witness
            witness = replace(witness, curve=utility_curve(probe, *report.declared))
            arrival, departure, _ = probe.agent.truth
            if report != Misreport(arrival, departure, report.bid):
                witness = replace(witness, truthful_curve=utility_curve(truthful, arrival, departure, report.bid))
    return witness


def _effort(witness: Witness, replayer: Replayer) -> Effort:
    """Return an effort that places each step exactly, unless replays are dear."""
    is_dear = replayer.randomised or effort_for(witness.instance) is WIDE
    return QUICK if is_dear else replace(QUICK, bisections=_BISECTIONS)


def utility_curve(probe: Probe, arrival: int, departure: int, marked_bid: float) -> tuple[tuple[float, float], ...]:
    """Return pairs of bid and utility in this window, with a point on each side of every step found."""
    left_edge, right_edge = _edges(probe, marked_bid)
    shares = (part / _CURVE_INTERVALS for part in reversed(range(_CURVE_INTERVALS + 1)))
    evenly_spaced = [float(f"{part_way(left_edge, right_edge, share):.{_BID_DIGITS}g}") for share in shares]
    just_beside = [bid if probe.tick else float(f"{bid:.{_BID_DIGITS}g}") for bid in beside(marked_bid, probe.tick)]
    for bid in (marked_bid, *just_beside, *evenly_spaced):
        probe.ask(arrival, departure, bid)
    strategies.search_bids(probe, arrival, departure)
    if probe.tick:
        left_edge, right_edge = (on_tick(bid, probe.tick) for bid in (evenly_spaced[-1], evenly_spaced[0]))
    else:
        left_edge, right_edge = min(left_edge, left_edge * _EDGE_SLACK), right_edge * _EDGE_SLACK
    bids = sorted(bid for bid in probe.bids_asked(arrival, departure) if left_edge <= bid <= right_edge)
    points = [(bid, answer.utility) for bid in bids if (answer := probe.answers[arrival, departure, bid])]
    return _without_flat_middles(points)


def _edges(probe: Probe, marked_bid: float) -> tuple[float, float]:
    """Return the lowest and the highest bid worth drawing."""
    furthest = _MOST_TIMES_COST * max(abs(agent.cost) for agent in probe.run.runner.instance.agents) or math.inf
    left = max(probe.bottom, _MARGIN * min(marked_bid, -furthest))
    return left, _MARGIN * max(marked_bid, min(probe.market.max_bid, furthest))


def _without_flat_middles(points: list[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    """Return the points that shape the curve. Within a flat stretch only the ends do."""
    utilities = [utility for _, utility in points]
    kept = []
    for index, point in enumerate(points):
        is_end = index in (0, len(points) - 1)
        if is_end or not utilities[index - 1] == utilities[index] == utilities[index + 1]:
            kept.append(point)
    return tuple(kept)


def _window_map(probe: Probe, arrival: int, departure: int, bid: float) -> tuple[tuple[int, int, float], ...] | None:
    """Return the arrival, departure and utility of windows inside the true one. `None` for a stay of one step."""
    first, last = probe.agent.arrival, probe.agent.departure
    if first == last:
        return None
    steps: Sequence[int] = range(first, last + 1)
    if len(steps) > _MAP_STEPS:
        spread = [first + (last - first) * part // (_SPREAD_STEPS - 1) for part in range(_SPREAD_STEPS)]
        steps = sorted({arrival, departure, *spread})
    windows = [(start, end) for start in steps for end in steps if start <= end]
    return tuple((*window, answer.utility) for window in windows if (answer := probe.ask(*window, bid)))
