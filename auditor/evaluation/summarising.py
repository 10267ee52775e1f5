"""Sums up the samples of a series as rows of figures, with a note for each figure that cannot be given."""

from collections.abc import Iterator, Sequence
from typing import Any

from auditor.evaluation.figures import METRICS, Figure, Row
from auditor.evaluation.measuring import Sample, Series
from auditor.model import Quantity

# A mean of these over only the markets that have one would flatter the mechanism.
_NEEDED_IN_EVERY_MARKET = ("payment_over_opt", "payment_over_opt_2l", "alpha")
_RATIOS_TO_OPTIMUM = ("social_cost_ratio", *_NEEDED_IN_EVERY_MARKET)


def rows_of(series: Series, samples: Sequence[Sequence[Sample]]) -> Iterator[Row]:
    """Yield a row for each number of tasks. `samples` are by market, then by number of tasks."""
    for units, samples_for_units in zip(series.units, zip(*samples, strict=True), strict=True):
        yield _row(series, units, samples_for_units)


def _row(series: Series, units: Quantity, samples: Sequence[Sample]) -> Row:
    measured = [sample.values for sample in samples if sample.values]
    figures = _figures(measured)
    notes = list(_notes_on_faults(samples))
    supplies = [values["supply"] or 0 for values in measured]
    short = sum(supply < units for supply in supplies)
    short_of_twice = sum(supply < 2 * units for supply in supplies)
    if short:
        notes.append(
            f"Supply is short of the tasks asked for in {short} of {len(measured)} markets, so there is no ratio."
        )
        figures = {metric: figure for metric, figure in figures.items() if metric not in _RATIOS_TO_OPTIMUM}
    elif short_of_twice:
        notes.append(
            f"Supply is short of 2L in {short_of_twice} of {len(measured)} markets, so there is no ratio to OPT(2L)."
        )
    if measured and not short and "alpha" not in figures:
        notes.append("The payment can exceed the cost of the whole supply, so there is no alpha.")
    return Row(
        experiment=series.experiment,
        mechanism=series.label,
        timing=series.population.timing,
        units=units,
        rate=None if series.population.given else series.population.rate,
        markets=len(measured),
        **figures,
        notes=tuple(notes),
        faults=sum(sample.is_fault for sample in samples),
    )


def _figures(measured: Sequence[dict[str, float | None]]) -> dict[str, Any]:
    figures = {}
    for metric in METRICS:
        known = [value for values in measured if (value := values[metric]) is not None]
        if known and (len(known) == len(measured) or metric not in _NEEDED_IN_EVERY_MARKET):
            figures[metric] = Figure.of(known)
    return figures


def _notes_on_faults(samples: Sequence[Sample]) -> Iterator[str]:
    failures = [sample.failure for sample in samples if sample.failure]
    if failures:
        first = failures[0]
        cause = f"declined ({first.detail})" if first.declined else first.detail
        yield f"{len(failures)} of {len(samples)} markets are left out: the mechanism {cause}{first.where}"
    infeasible = [sample.infeasibility for sample in samples if sample.infeasibility]
    if infeasible:
        yield f"The awards are infeasible in {len(infeasible)} of {len(samples)} markets: {infeasible[0]}."
