"""The experiments of Zhao, Ma and Liu, and their numeric claims."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from auditor.evaluation.arrivals import Population
from auditor.evaluation.figures import Claim, Row
from auditor.evaluation.measuring import OPTIMUM, OPTIMUM_2L, Series
from auditor.model import Market, Timing

SINGLE, BY_TASKS, BY_RATE = "single-unit", "multi-unit by tasks", "multi-unit by rate"
_DELTA_1, _RANDOM = "hetero-omz, delta 1", "random-threshold"
_Named = dict[str, tuple[str, dict[str, Any]]]  # label: mechanism, parameters
_MARKET = Market(1, Population.deadline, 10.0)
# How the claims that the paper makes in words are read.
_ALL_DONE, _VERY_CLOSE = 0.99, 0.15


def experiments() -> Iterator[tuple[str, dict[str, Any], Series]]:
    """Each series with its mechanism and parameters. The optimum needs no mechanism, so it rides with any."""
    benchmarks: _Named = dict.fromkeys((_RANDOM, OPTIMUM, OPTIMUM_2L), (_RANDOM, {}))
    single: _Named = {
        "homo-omz": ("homo-omz", {}),
        _DELTA_1: ("hetero-omz", {"delta": 1}),
        "hetero-omz": ("hetero-omz", {}),
    }
    for label, (name, params) in (single | benchmarks).items():
        yield name, params, Series(SINGLE, label, Population("instant", True), _MARKET, (100, 200, 300, 400))
    waiting = ("hetero-omg", "hetero-omv")
    for label, (name, params) in ({name: (name, {}) for name in ("hetero-omz", *waiting)} | benchmarks).items():
        timing: Timing = "interval" if label in waiting else "instant"
        series = Series(BY_TASKS, label, Population(timing), _MARKET, tuple(range(100, 1001, 100)))
        yield name, params, series
        for rate in (0.2, 0.4, 0.6, 0.8, 1.0):
            yield (
                name,
                params,
                replace(series, experiment=BY_RATE, population=Population(timing, rate=rate), units=(500,)),
            )


def claims(rows: Sequence[Row]) -> Iterator[Claim]:
    """A claim holds if it does at every point of the paper's sweeps."""

    def means(group: str, mechanism: str, metric: str) -> list[float]:
        chosen = (row for row in rows if row.experiment.startswith(group) and row.mechanism == mechanism)
        return [figure.mean for row in chosen if (figure := getattr(row, metric))]

    def over(group: str, mechanism: str, other: str, metric: str) -> list[float]:
        pairs = zip(means(group, mechanism, metric), means(group, other, metric), strict=True)
        return [ours / theirs for ours, theirs in pairs]

    def within(group: str, claim: str, values: list[float], low: float, high: float, unit: str) -> Claim:
        places = 0 if min(values) > 100 else 3 if unit == "done / L" else 2
        ours = " to ".join(dict.fromkeys(f"{value:,.{places}f}" for value in (min(values), max(values))))
        return Claim(group, claim, f"{unit}: {ours}", low <= min(values) and max(values) < high)

    endless = float("inf")
    for group, ceiling in ((SINGLE, 2.5), ("multi-unit", 2.4)):
        for name in ("hetero-omz",) if group == SINGLE else ("hetero-omz", "hetero-omg"):
            yield within(
                group,
                f"{name} completes all tasks (99% or more)",
                means(group, name, "completion"),
                _ALL_DONE,
                endless,
                "done / L",
            )
        yield within(
            group,
            "hetero-omz pays less than OPT(2L)",
            means(group, "hetero-omz", "payment_over_opt_2l"),
            0,
            1,
            "ratio",
        )
        yield within(
            group,
            f"hetero-omz pays less than {ceiling} OPT(L)",
            means(group, "hetero-omz", "payment_over_opt"),
            0,
            ceiling,
            "ratio",
        )
        for name in ("homo-omz", "hetero-omz") if group == SINGLE else ("hetero-omz", "hetero-omg"):
            yield within(
                group,
                f"{name} pays less a task than {_RANDOM}",
                over(group, name, _RANDOM, "price_per_task"),
                0,
                1,
                "ratio",
            )
        if group == SINGLE:
            for name in ("homo-omz", _DELTA_1):
                yield within(
                    group,
                    f"{name} leaves tasks undone",
                    means(group, name, "completion"),
                    0,
                    _ALL_DONE,
                    "done / L",
                )
            yield within(
                group,
                "the market supplies at most 828 tasks",
                means(group, OPTIMUM, "supply"),
                0,
                828.5,
                "supply",
            )
    closeness = means("multi-unit", "hetero-omg", "payment_over_opt_2l")
    yield within(
        "multi-unit",
        "hetero-omg pays very close to OPT(2L) (within 15%)",
        closeness,
        1 - _VERY_CLOSE,
        1 + _VERY_CLOSE,
        "ratio",
    )
    yield within(
        "multi-unit",
        "hetero-omg pays more than hetero-omz",
        over("multi-unit", "hetero-omg", "hetero-omz", "payment"),
        1,
        endless,
        "ratio",
    )
