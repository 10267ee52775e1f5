"""One agent's units against its bid, and the payments that Myerson's lemma makes of them.

A bid is stronger than another if it ought to win at least as much: a seller's lower one, or a buyer's higher one.
"""

import math
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from auditor.common.numbers import digits, is_long, roundest
from auditor.model.ticks import BESIDE, is_whole, on_tick, part_way
from auditor.probing.probe import Probe

_MOST_REPLAYS = 1500  # for one outline. A step takes about 35, so this follows some 40 of them
_CUTS = (0.29, 0.61)  # where a gap is tested. They are uneven, so that a staircase does not pass for a slope
_SAME_UNITS = 1e-6  # of the capacity: units this close count as the same, also when a solver gave them
_SLOPE_SLACK = 100  # times that, off a straight line. A curve would otherwise need endless corners
_NEIGHBOURS = 1.5  # times the finest step between bids: more than one step despite rounding, and less than two
_SMALLEST_SCALE = 1e-3  # of the highest bid tried. Without it, the finest step would vanish near a bid of 0
_PAYMENT_DIGITS = 12  # the later ones are the rounding of the integral
_PAYMENT_NOISE = 1e-12  # of the bid: a smaller payment is that rounding too, and stands for 0
_ZERO_PENALTY = 0.5  # of a digit. A bid of 0 looks like a special case, so another as short is a better example


class Point(NamedTuple):
    """The units that one bid wins."""

    bid: float
    units: float


class Allocation:
    """The allocation in the agent's true window, with everyone else truthful.

    It starts from the bids that the probe has already asked.
    """

    def __init__(self, probe: Probe) -> None:
        self._probe = probe
        self._window = (probe.agent.arrival, probe.agent.departure)
        self._sells = probe.agent.side == "sell"
        self._tolerance = _SAME_UNITS * probe.agent.capacity

    def inversion(self) -> tuple[Point, Point] | None:
        """Return a stronger bid and a weaker one that wins more, as round as they come. `None` if none was seen."""
        strongest_first = self._points()
        if not self._sells:
            strongest_first.reverse()
        inversions = []
        roundest_by_units: dict[float, Point] = {}  # of the stronger bids so far
        for point in strongest_first:
            for stronger in roundest_by_units.values():
                if stronger.units < point.units - self._tolerance:
                    inversions.append((stronger, point))
            so_far = roundest_by_units.get(point.units, point)
            roundest_by_units[point.units] = min(so_far, point, key=_awkwardness)
        return min(inversions, key=lambda pair: sum(map(_awkwardness, pair)), default=None)

    def outline(self) -> list[Point] | None:
        """Return the corners of a monotone allocation, with each step upright. `None` if it could not be followed.

        Each gap between known bids is cut up until it is flat, a straight slope, or as narrow as one step.
        """
        points = self._points()
        corners = points[:1]
        gaps = _stack_of_gaps(points)
        replays = 0
        while gaps:
            low, high = gaps.pop()
            if abs(high.units - low.units) <= self._tolerance:
                corners.append(high)
            elif self._are_neighbours(low, high):
                step = self._step_between(low, high)
                corners += [Point(step, low.units), Point(step, high.units), high]
            else:
                inner = self._points_between(low, high)
                replays += len(inner)
                if replays > _MOST_REPLAYS or any(math.isnan(point.units) for point in inner):
                    return None
                if self._on_one_line(low, inner, high):
                    corners += [*inner, high]
                else:
                    gaps += _stack_of_gaps([low, *inner, high])
        return corners

    def truthful_payment(self, corners: list[Point], bid: float) -> float:
        """Return Myerson's payment at this bid, scaled so that the weakest bid gains nothing.

        For a seller who wins at any bid, the weakest is the highest cost there can be.
        """
        if self._sells:
            always_wins = corners[-1].units > self._tolerance
            weakest = self._probe.run.runner.highest if always_wins else corners[-1].bid
            rent = _area_up_to(weakest, corners) - _area_up_to(bid, corners)
        else:
            rent = -_area_up_to(bid, corners)
        payment = Fraction(bid) * Fraction(self._units(bid)) + rent
        if is_whole(self._probe.tick) and payment.denominator == 1:
            return int(payment)
        if abs(payment) > _PAYMENT_NOISE * abs(bid):
            return float(f"{float(payment):.{_PAYMENT_DIGITS}g}")
        return 0.0

    def _units(self, bid: float) -> float:
        """Return the units that this bid wins, or NaN if the mechanism gave no result."""
        answer = self._probe.ask(*self._window, bid)
        return answer.award[0] if answer else math.nan

    def _points(self) -> list[Point]:
        """Return every bid asked so far that had a result, the lowest first."""
        points = (Point(bid, self._units(bid)) for bid in sorted(set(self._probe.bids_asked(*self._window))))
        return [point for point in points if not math.isnan(point.units)]

    def _are_neighbours(self, low: Point, high: Point) -> bool:
        finest_step = self._probe.tick or BESIDE * max(high.bid, -low.bid, _SMALLEST_SCALE * self._probe.top)
        return high.bid - low.bid <= _NEIGHBOURS * finest_step

    def _step_between(self, low: Point, high: Point) -> float:
        """Return the bid at which the units jump. On a tick that is the last bid that wins the greater number."""
        if is_long(high.bid):  # its neighbour is as truthful a price, and one of the two is often far easier to read
            return min(low.bid, high.bid, key=digits)
        if self._probe.tick:
            return low.bid if self._sells else high.bid
        return roundest(low.bid, high.bid)

    def _points_between(self, low: Point, high: Point) -> list[Point]:
        bids = [on_tick(part_way(low.bid, high.bid, cut), self._probe.tick) for cut in _CUTS]
        return [Point(bid, self._units(bid)) for bid in bids]

    def _on_one_line(self, low: Point, inner: list[Point], high: Point) -> bool:
        slope = (high.units - low.units) / (high.bid - low.bid)
        errors = (low.units + slope * (point.bid - low.bid) - point.units for point in inner)
        return all(abs(error) <= _SLOPE_SLACK * self._tolerance for error in errors)


def _stack_of_gaps(points: list[Point]) -> list[tuple[Point, Point]]:
    """Return the gaps between ascending points, so that `pop` takes the lowest."""
    return list(pairwise(points))[::-1]


def _area_up_to(end: float, corners: list[Point]) -> Fraction:
    """Return the integral of the units over the bids up to `end`, by trapezoids. Past the last corner it is flat."""
    exact = [(Fraction(bid), Fraction(units)) for bid, units in (*corners, Point(end, corners[-1].units))]
    area = Fraction(0)
    for (low, low_units), (high, high_units) in pairwise(exact):
        width = min(high, Fraction(end)) - low
        if width > 0:
            slope = (high_units - low_units) / (high - low)
            area += width * (low_units + slope * width / 2)
    return area


def _awkwardness(point: Point) -> float:
    """Return how poor an example this bid makes for a reader."""
    if point.bid == 0:
        return digits(point.bid) + _ZERO_PENALTY
    return digits(point.bid)
