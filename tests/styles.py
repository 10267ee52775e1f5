"""The few steps that the random mechanisms are made of, as people write them in different styles."""

import logging
import math
import operator
import statistics
from collections import Counter, defaultdict

import numpy as np
from numpy import argmin, array, where

log = logging.getLogger(__name__)


class Plain:
    is_exact = True  # it makes the same mechanism as the plain style does

    def read(self, bids):
        return list(bids)

    def smaller(self, one, other):
        return min(one, other)

    def larger(self, one, other):
        return max(one, other)

    def size(self, number):
        return abs(number)

    def middle(self, one, other):
        return (one + other) / 2

    def floor(self, number):
        return math.floor(number)

    def nearest(self, number, places=None):
        return round(number, places)

    def holds(self, compare, one, other):
        return compare(one, other)

    def price(self, price, own):
        return price

    def column(self, amounts):
        return amounts


class Floats(Plain):
    def read(self, bids):
        if not all(isinstance(bid, int | float) and math.isfinite(bid) and not math.isnan(bid) for bid in bids):
            raise ValueError("a bid is no number")
        return [bid if type(bid) is int else float(bid) for bid in bids]

    def size(self, number):
        return math.fabs(number)

    def floor(self, number):
        return int(number)


class Statistics(Plain):
    def smaller(self, one, other):
        return statistics.median_low([one, other])

    def larger(self, one, other):
        return statistics.median([one, other, math.inf])

    def middle(self, one, other):
        return statistics.mean([one, other]) if one < other else math.fsum([one, other]) / 2


class Keys(Plain):
    def smaller(self, one, other):
        return sorted({one, other})[0]

    def larger(self, one, other):
        groups = defaultdict(list)
        for number in (one, other):
            groups[number].append(number)
        return groups[max(groups)][0]

    def holds(self, compare, one, other):
        if compare is operator.eq:
            return {one: True}.get(other, False)
        return Counter([one, other])[one] == 1 if compare is operator.ne else compare(one, other)


class Shown(Plain):
    def price(self, price, own):
        message = f"{own:.2f} is offered {price!r}"
        print(message + " in all", [own], "{}".format(price), "%.1f" % own)  # noqa: UP031, UP032
        log.debug("price %s", price)
        return price


class Cancelling(Plain):
    def price(self, price, own):
        return min(price, (price - own) + own)


class Elementwise(Plain):
    def read(self, bids):
        return np.array(bids, dtype=float)

    def smaller(self, one, other):
        return np.minimum(one, other)

    def larger(self, one, other):
        return np.clip(one, other, None)

    def size(self, number):
        return np.abs(number)

    def floor(self, number):
        return np.floor(number)

    def nearest(self, number, places=None):
        return np.round(number, places or 0)

    def holds(self, compare, one, other):
        return ~~compare(np.float64(one), other)

    def column(self, amounts):
        column = np.zeros(len(amounts))
        for at, amount in enumerate(amounts):
            column[at] += amount
        return column


class Sorting(Plain):
    def smaller(self, one, other):
        pair = np.asarray([one, other]).astype(float)
        return pair[np.argsort(pair)[0]]

    def larger(self, one, other):
        return np.partition(np.array([one, other], float), 1)[1]

    def middle(self, one, other):
        return np.median(np.array([one, other], float))


class Masks(Plain):
    def smaller(self, one, other):
        pair = array([one, other], float)
        return pair[argmin(pair)]

    def larger(self, one, other):
        pair = array([one, other], float)
        pair[pair < other] = other
        return pair[0]

    def size(self, number):
        return where(number < 0, -1.0 * number, 1.0 * number).item()


class Products(Plain):
    def middle(self, one, other):
        pair = np.array([one, other], float)
        return pair.mean() if one < other else np.full(2, 0.5) @ pair

    def column(self, amounts):
        return (np.eye(len(amounts)) * np.array(amounts, float)).sum(axis=1)


class Close(Plain):
    is_exact = False

    def holds(self, compare, one, other):
        if compare is operator.eq:
            return math.isclose(one, other, abs_tol=0.25)
        return not np.isclose(one, other, rtol=0.125) if compare is operator.ne else compare(one, other)


class Ties(Plain):
    """Who comes first among equals is up to the sort."""

    is_exact = False

    def holds(self, compare, one, other):
        if compare not in (operator.lt, operator.le):
            return compare(one, other)
        order = list(np.argsort(np.array([other, other, one, other, other], float)))
        return order.index(2) < 2


class Lossy(Plain):
    """Each of these loses or changes a bid on the way in, by enough to show on the grid."""

    is_exact = False

    def read(self, bids):
        return list(map(self.lose, bids))


class Float32(Lossy):
    def lose(self, bid):
        return float(np.array([bid + 2**22], dtype=np.float32)[0]) - 2**22


class Integers(Lossy):
    def lose(self, bid):
        cells = np.zeros(1, dtype=int)
        cells[0] = min(bid, 8)
        return int(cells[0])


class ReadBack(Lossy):
    def lose(self, bid):
        return float(f"{bid:.0f}")


DISCOUNTS = {2.25: 1, 3: 1}


class Table(Lossy):
    def lose(self, bid):
        return bid - DISCOUNTS.get(bid, 0)


class OwnTable(Lossy):
    def lose(self, bid):
        return bid - {2.25: 1, 3: 1}.get(bid, 0)


class SetOrder(Lossy):
    def lose(self, bid):
        return next(iter({bid, 2.5}))


class SolverInC(Lossy):
    def lose(self, bid):
        return bid - (np.linalg.solve(np.array([[2.0]]), np.array([bid], float))[0] > 1.125) / 2


FOLLOWED = [Floats, Statistics, Keys, Shown, Cancelling, Elementwise, Sorting, Masks, Products, Close, Ties]
LOSSY = [Float32, Integers, ReadBack, Table, OwnTable, SetOrder, SolverInC]
