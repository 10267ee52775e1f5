"""The experiments of Zhao, Ma and Liu, and their numeric claims. L is the number of tasks asked for."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from auditor.evaluation.arrivals import Population
from auditor.evaluation.figures import Claim, Row
from auditor.evaluation.measuring import OPTIMUM, OPTIMUM_2L, Series
from auditor.model import Market, Timing

SINGLE = "single-unit"
_MULTI = "multi-unit"  # both of the next two
BY_TASKS = f"{_MULTI} by tasks"
BY_RATE = f"{_MULTI} by rate"
_DELTA_1 = "hetero-omz, delta 1"
_RANDOM = "random-threshold"

# The paper's settings. Each series sets the market's units itself.
_MARKET = Market(units=1, deadline=Population.deadline, max_bid=10.0)
_SINGLE_UNIT_TASKS = (100, 200, 300, 400)
_MULTI_UNIT_TASKS = tuple(range(100, 1001, 100))
_RATES = (0.2, 0.4, 0.6, 0.8, 1.0)
_TASKS_AT_EACH_RATE = 500

# The paper's figures.
_SINGLE_UNIT_RATIO = 2.5  # the most that hetero-omz pays, over OPT(L)
_MULTI_UNIT_RATIO = 2.4
_MOST_SUPPLY = 828

# How the claims that the paper makes in words are read.
_ALL_DONE = 0.99  # of L: "completes all tasks"
_VERY_CLOSE = 0.15  # relative: "very close to"

_COMPLETION = "done / L"
_SHOWN_WHOLE_ABOVE = 100  # such a figure is a count of tasks, whose decimals say nothing


class _Contender(NamedTuple):
    """A mechanism with its parameters, under the label that its rows get."""

    label: str
    mechanism: str
    params: dict[str, Any]
    timing: Timing = "instant"


# The optimum needs no mechanism, but every series runs beside one, so it names any.
_BENCHMARKS = [_Contender(label, _RANDOM, {}) for label in (_RANDOM, OPTIMUM, OPTIMUM_2L)]
_SINGLE_UNIT_CONTENDERS = [
    _Contender("homo-omz", "homo-omz", {}),
    _Contender(_DELTA_1, "hetero-omz", {"delta": 1}),
    _Contender("hetero-omz", "hetero-omz", {}),
    *_BENCHMARKS,
]
_MULTI_UNIT_CONTENDERS = [
    _Contender("hetero-omz", "hetero-omz", {}),
    _Contender("hetero-omg", "hetero-omg", {}, "interval"),
    _Contender("hetero-omv", "hetero-omv", {}, "interval"),
    *_BENCHMARKS,
]


def experiments() -> Iterator[tuple[str, dict[str, Any], Series]]:
    """Yield each series of the paper's experiments, after its mechanism's name and parameters."""
    for label, mechanism, params, timing in _SINGLE_UNIT_CONTENDERS:
        population = Population(timing, single_unit=True)
        yield mechanism, params, Series(SINGLE, label, population, _MARKET, _SINGLE_UNIT_TASKS)
    for label, mechanism, params, timing in _MULTI_UNIT_CONTENDERS:
        yield mechanism, params, Series(BY_TASKS, label, Population(timing), _MARKET, _MULTI_UNIT_TASKS)
        for rate in _RATES:
            population = Population(timing, rate=rate)
            yield mechanism, params, Series(BY_RATE, label, population, _MARKET, (_TASKS_AT_EACH_RATE,))


def claims(rows: Sequence[Row]) -> Iterator[Claim]:
    """Yield each of the paper's claims, judged by these rows. It holds if it does at every point of the sweeps."""
    yield from _single_unit_claims(_Results(SINGLE, rows))
    yield from _multi_unit_claims(_Results(_MULTI, rows))


class _Results:
    """The rows of the single-unit or the multi-unit experiments."""

    def __init__(self, experiment: str, rows: Sequence[Row]) -> None:
        self._experiment = experiment
        self._rows = [row for row in rows if row.experiment.startswith(experiment)]

    def means(self, mechanism: str, metric: str) -> list[float]:
        """Return the mechanism's mean of the metric at each point that has one."""
        figures = (getattr(row, metric) for row in self._rows if row.mechanism == mechanism)
        return [figure.mean for figure in figures if figure]

    def ratios(self, mechanism: str, other: str, metric: str) -> list[float]:
        """Return the mechanism's mean over the other's, at each point."""
        pairs = zip(self.means(mechanism, metric), self.means(other, metric), strict=True)
        return [ours / theirs for ours, theirs in pairs]

    def claim(
        self, text: str, values: list[float], at_least: float = 0, below: float = math.inf, unit: str = "ratio"
    ) -> Claim:
        """Return the claim that all the values lie in a range."""
        lowest = min(values)
        highest = max(values)
        if lowest > _SHOWN_WHOLE_ABOVE:
            style = ",.0f"
        elif unit == _COMPLETION:
            style = ",.3f"  # one more place, to tell 0.989 from 0.99
        else:
            style = ",.2f"
        distinct_ends = dict.fromkeys([format(lowest, style), format(highest, style)])
        holds = at_least <= lowest and highest < below
        return Claim(self._experiment, text, f"{unit}: {' to '.join(distinct_ends)}", holds)


def _single_unit_claims(results: _Results) -> Iterator[Claim]:
    yield _completes_all_tasks(results, "hetero-omz")
    yield from _payment_bounds(results, _SINGLE_UNIT_RATIO)
    yield _cheaper_than_random(results, "homo-omz")
    yield _cheaper_than_random(results, "hetero-omz")
    for name in ("homo-omz", _DELTA_1):
        completion = results.means(name, "completion")
        yield results.claim(f"{name} leaves tasks undone", completion, below=_ALL_DONE, unit=_COMPLETION)
    yield results.claim(
        f"the market supplies at most {_MOST_SUPPLY} tasks",
        results.means(OPTIMUM, "supply"),
        below=_MOST_SUPPLY + 0.5,  # the paper's figure is rounded
        unit="supply",
    )


def _multi_unit_claims(results: _Results) -> Iterator[Claim]:
    yield _completes_all_tasks(results, "hetero-omz")
    yield _completes_all_tasks(results, "hetero-omg")
    yield from _payment_bounds(results, _MULTI_UNIT_RATIO)
    yield _cheaper_than_random(results, "hetero-omz")
    yield _cheaper_than_random(results, "hetero-omg")
    yield results.claim(
        f"hetero-omg pays very close to OPT(2L) (within {_VERY_CLOSE:.0%})",
        results.means("hetero-omg", "payment_over_opt_2l"),
        at_least=1 - _VERY_CLOSE,
        below=1 + _VERY_CLOSE,
    )
    payments = results.ratios("hetero-omg", "hetero-omz", "payment")
    yield results.claim("hetero-omg pays more than hetero-omz", payments, at_least=1)


def _completes_all_tasks(results: _Results, name: str) -> Claim:
    text = f"{name} completes all tasks ({_ALL_DONE:.0%} or more)"
    return results.claim(text, results.means(name, "completion"), at_least=_ALL_DONE, unit=_COMPLETION)


def _payment_bounds(results: _Results, ratio: float) -> Iterator[Claim]:
    over_opt_2l = results.means("hetero-omz", "payment_over_opt_2l")
    yield results.claim("hetero-omz pays less than OPT(2L)", over_opt_2l, below=1)
    over_opt = results.means("hetero-omz", "payment_over_opt")
    yield results.claim(f"hetero-omz pays less than {ratio} OPT(L)", over_opt, below=ratio)


def _cheaper_than_random(results: _Results, name: str) -> Claim:
    prices = results.ratios(name, _RANDOM, "price_per_task")
    return results.claim(f"{name} pays less a task than {_RANDOM}", prices, below=1)
