"""A traced run must not depend on what its process ran before."""

import functools
import sys

import pytest

from auditor.tracing.number import variable
from auditor.tracing.path import Span, SpanPath
from auditor.tracing.runs import Runs


def price_for(key):
    return 2 * key + 1 if key < 5 else key


def memo_by_asking(function):
    known = {}

    def cached(key):
        if key not in known:
            known[key] = function(key)
        return known[key]

    return cached


def memo_by_trying(function):
    known = {}

    def cached(key):
        try:
            return known[key]
        except KeyError:
            return known.setdefault(key, function(key))

    return cached


CACHES = [functools.cache, memo_by_asking, memo_by_trying]


def trace(mechanism):
    """Return all that a traced run at a bid of 3 leaves behind."""
    path, runs = SpanPath(3.0, Span(0.0, 10.0)), []

    def run(bid, tracer):
        runs.append(bid)
        before = sys.gettrace()
        sys.settrace(tracer)
        try:
            return mechanism(bid)
        finally:
            sys.settrace(before)

    Runs().outcome(path, functools.partial(run, variable(path)), functools.partial(run, 3.0))
    return {"span": path.span, "operations": path.operations, "escape": path.escape, "runs": len(runs)}


@pytest.mark.parametrize("cache", CACHES)
def test_a_cache_of_bids_is_the_same_escape_cold_or_warm(cache):
    price = cache(price_for)

    def mechanism(bid):
        return price(bid) > 6

    cold = trace(mechanism)
    for bid in range(10):
        mechanism(float(bid))
    assert trace(mechanism) == cold and "was hashed" in cold["escape"]


@pytest.mark.parametrize("cache", CACHES)
def test_a_cache_of_other_things_is_no_escape_cold_or_warm(cache):
    price = cache(price_for)

    def mechanism(bid):
        return bid <= price(2)

    cold = trace(mechanism)
    assert trace(mechanism) == cold and cold["escape"] is None


def test_numbers_of_two_runs_are_unequal_and_prove_nothing():
    earlier, now = SpanPath(3.0, Span(0.0, 10.0)), SpanPath(3.0, Span(0.0, 10.0))
    assert variable(now) not in [variable(earlier)] and variable(earlier) != variable(now)
    assert "earlier run" in now.escape
