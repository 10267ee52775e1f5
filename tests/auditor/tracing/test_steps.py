"""A number that moves in steps lies exactly on boundaries, so there the tracer must round just as floats do."""

import math
import operator
import random
from functools import partial
from itertools import product

import numpy as np
import pytest
from quicktions import Fraction

from auditor.tracing.algebra import as_type
from auditor.tracing.number import at_the_point, variable
from auditor.tracing.regions import RegionPath
from auditor.tracing.runs import Runs

CONSTANTS = [1, 2, 3, 7, 10, 100, 0.1, 0.2, 0.3, 0.5, 0.7, 0.95, 1.2, 2.5, 1e17]
STEPS = [
    *(operator.add, operator.sub, operator.mul, operator.mul, operator.truediv, operator.floordiv, operator.mod),
    lambda number, constant: constant - number,
    lambda number, constant: round(number, 1),
    lambda number, constant: round(number),
    lambda number, constant: math.floor(number),
    lambda number, constant: math.ceil(number),
    lambda number, constant: abs(number),
    lambda number, constant: as_type(number, np.float64),
]
COMPARISONS = [operator.lt, operator.le, operator.eq]


def worked_out(steps, number):
    for step, constant in steps:
        number = step(number, constant)
    return number


def mismatches(seed):
    """Compare a random formula of a stepped number with another, or with a value that it takes."""
    dice = random.Random(seed)
    left, right = (
        [(dice.choice(STEPS), dice.choice(CONSTANTS)) for _ in range(dice.randint(low, 3))] for low in (1, 0)
    )
    compare, is_whole, has_a_mark = dice.choice(COMPARISONS), dice.random() < 0.5, dice.random() < 0.5
    start = (lambda bid: bid) if is_whole else (lambda bid: round(bid * 4) / 10)
    bids = range(1, 25) if is_whole else [step / 4 + 1 / 32 for step in range(24)]
    mark = worked_out(left, start(dice.choice(bids)))
    mark = dice.choice([mark, round(mark, 6)])

    def answer(bid, tracer=None):
        stepped = start(bid)
        return bool(compare(worked_out(left, stepped), mark if has_a_mark else worked_out(right, stepped)))

    for bid in bids:
        path = RegionPath([Fraction(bid)], largest=10, whole_inputs=[0] if is_whole else [])
        traced = Runs().outcome(path, partial(answer, variable(path)), partial(answer, bid))
        if not path.escape:
            yield at_the_point(traced) != answer(bid)


@pytest.mark.parametrize("seeds", [range(150), pytest.param(range(150, 600), marks=pytest.mark.slow)])
def test_what_does_not_escape_is_what_floats_give(seeds):
    found = {seed: list(mismatches(seed)) for seed in seeds}
    assert [seed for seed, each in found.items() if any(each)] == []
    assert sum(map(len, found.values())) > 12 * len(seeds)


@pytest.mark.parametrize("step", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_one_operation_compares_with_the_decimal_that_it_seems_to_give(step):
    """3 * 0.1 lies halfway between two floats, and is rounded to the one above 0.3."""
    for bid, constant, compare in product(range(1, 25), CONSTANTS, COMPARISONS):
        path, decimal = RegionPath([Fraction(bid)], whole_inputs=[0]), round(step(bid, constant), 6)
        assert compare(step(variable(path), constant), decimal) == compare(step(bid, constant), decimal), (
            bid,
            constant,
        )
        assert not (path.escape or path.turns)
