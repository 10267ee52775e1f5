import math
import operator
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from auditor.tracing.number import variable
from auditor.tracing.path import Span, SpanPath

SMALL = st.integers(-6, 6)
STEPS = {
    "plus": operator.add,
    "minus": operator.sub,
    "from": lambda x, k: k - x,
    "times": operator.mul,
    "over": lambda x, k: x / (k or 1),
    "into": lambda x, k: k / x,
    "abs": lambda x, k: abs(x),
    "max": max,
    "mod": lambda x, k: x % (k or 1),
}
ENDINGS = [
    math.floor, math.ceil, int, round, bool, lambda x: x // 2, lambda x: float(round(x, 1)), lambda x: x < 2,
    lambda x: x <= 2, lambda x: x == 2, lambda x: x != 2, lambda x: x <= 1, lambda x: x > math.inf,
]  # fmt: skip


@settings(max_examples=600)
@given(
    st.lists(st.tuples(st.sampled_from(sorted(STEPS)), SMALL), max_size=4), st.sampled_from(ENDINGS), st.integers(0, 40)
)
def test_every_bid_in_a_span_gets_the_traced_answer(steps, ending, quarters):
    def answer(x):
        try:
            for name, constant in steps:
                x = STEPS[name](x, Fraction(constant) if type(x) in (int, Fraction) else constant)
            return ending(x)
        except ZeroDivisionError:
            return "undefined"

    path = SpanPath(quarters / 4, Span(0.0, 10.0))
    traced = answer(variable(path))
    assert not (path.escape or path.turns) or ({name for name, _ in steps} & {"mod", "into", "times", "max"})
    low, high, low_closed, high_closed = path.span
    low, high = Fraction(low), Fraction(high)
    bids = [low + (high - low) * Fraction(part, 1000) for part in (1, 333, 500, 999)]
    for bid in (Fraction(quarters, 4), *bids, *[low] * low_closed, *[high] * high_closed):
        assert answer(bid) == traced
