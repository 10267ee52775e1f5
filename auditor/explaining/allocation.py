"""One agent's units against its bid, and the payments that Myerson's lemma makes of them."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from auditor.common.numbers import digits, roundest
from auditor.model.ticks import BESIDE, on_tick
from auditor.probing.probe import Probe

_MOST_REPLAYS = 1500
_SHARES = (0.29, 0.61)  # of a gap. They are uneven, so that a staircase does not pass for a slope
_NEAR = 1e-6  # of the capacity: units that count as the same, also from a solver


class Point(NamedTuple):
    bid: float
    units: float


class Allocation:
    """In the true window, with everyone else truthful. It starts from the bids that the probe has asked."""

    def __init__(self, probe: Probe) -> None:
        self._probe, self._window = probe, probe.agent.truth[:2]
        self._sells, self._near = probe.agent.side == "sell", _NEAR * probe.agent.capacity

    def _units(self, bid: float) -> float:
        answer = self._probe.ask(*self._window, bid)
        return answer.award[0] if answer else math.nan

    def _points(self) -> list[Point]:
        points = (Point(bid, self._units(bid)) for bid in sorted(set(self._probe.bids_asked[self._window])))
        return [point for point in points if not math.isnan(point.units)]

    def inversion(self) -> tuple[Point, Point] | None:
        """A keener bid and a less keen one that wins more, as round as they come."""
        pairs, fewest = [], dict[float, Point]()  # the roundest of the keener bids, by their units
        for point in self._points()[:: 1 if self._sells else -1]:
            pairs += [(keener, point) for units, keener in fewest.items() if units < point.units - self._near]
            fewest[point.units] = min(fewest.get(point.units, point), point, key=_awkwardness)
        return min(pairs, key=lambda pair: sum(map(_awkwardness, pair)), default=None)

    def outline(self) -> list[Point] | None:
        """The corners of a monotone allocation, with each step upright. `None` if it could not be followed."""
        tick, points = self._probe.tick, self._points()
        corners, gaps, left = points[:1], list(pairwise(points))[::-1], _MOST_REPLAYS
        while gaps:
            low, high = gaps.pop()
            width = high.bid - low.bid
            if abs(high.units - low.units) <= self._near:
                corners.append(high)
            elif width <= 1.5 * (tick or BESIDE * max(high.bid, self._probe.top / 1000)):
                step = (low.bid if self._sells else high.bid) if tick else roundest(low.bid, high.bid)
                corners += [Point(step, low.units), Point(step, high.units), high]
            else:
                bids = (on_tick(low.bid + share * width, tick) for share in _SHARES)
                inner = [Point(bid, self._units(bid)) for bid in bids]
                if (left := left - len(inner)) < 0 or any(math.isnan(point.units) for point in inner):
                    return None
                slope = (high.units - low.units) / width
                if all(abs(low.units + slope * (bid - low.bid) - units) <= 100 * self._near for bid, units in inner):
                    corners += [*inner, high]
                else:
                    gaps += list(pairwise([low, *inner, high]))[::-1]
        return corners

    def truthful_payment(self, corners: list[Point], bid: float) -> float:
        """The least keen bid gains nothing. For a seller who wins at any bid, that is the highest cost there can be."""
        bids, units = map(np.array, zip(*corners, strict=True))
        areas = np.concatenate([[0], np.cumsum(np.diff(bids) * (units[1:] + units[:-1]) / 2)])

        def area_to(end: float) -> float:
            at = max(0, int(np.searchsorted(bids, end, "right")) - 1)
            return float(areas[at] + (end - bids[at]) * (units[at] + np.interp(end, bids, units)) / 2)

        last = self._probe.top / 2 if units[-1] > self._near else bids[-1]
        payment = bid * self._units(bid) + (area_to(last) - area_to(bid) if self._sells else -area_to(bid))
        return float(f"{payment:.12g}") if abs(payment) > 1e-12 * bid else 0.0


def _awkwardness(point: Point) -> float:
    return digits(point.bid) + 0.5 * (not point.bid)
