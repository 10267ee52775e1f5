"""Watches a mechanism's first calls in a fresh process, to see whether it remembers what it has worked out."""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

from auditor.model import Instance
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import TooMuchWork
from auditor.tracing.code import SourceLine
from auditor.tracing.coverage import MOST_LINES, Coverage


class FirstCalls(NamedTuple):
    """What those calls showed."""

    lines: frozenset[SourceLine] = frozenset()
    remembers: bool = False  # the same call took other lines the second time, as with a cache


def watch_first_calls(markets: Sequence[Instance], replayer: Replayer) -> FirstCalls:
    """A job. Run each market twice, and compare the lines that ran."""
    coverage, remembers = Coverage(), False
    for instance in markets:
        runner, trails = MarketRunner(replayer, instance, quiet=True), []
        for _ in range(2):
            with contextlib.suppress(TooMuchWork), coverage.following(replayer, MOST_LINES) as trail:
                trails.append(trail)
                runner.run()
        remembers |= trails[0] != trails[1]
    return FirstCalls(frozenset(coverage.lines()), remembers)
