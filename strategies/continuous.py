"""Searches a preference that is made of real numbers, a location or a value for each item, for the best lie."""

from functools import partial

import numpy as np

from auditor.common.numbers import roundest
from auditor.model.lies import Lie, alone
from auditor.probing.batch_faults import FaultSpotter
from auditor.probing.batch_utilities import BatchUtilities, fits_arrays, truths_in
from auditor.probing.climbing import Floats, Utilities, climb, full_allowance
from auditor.probing.effort import MEDIUM
from auditor.probing.probe import Probe

_LEAST_A_COORDINATE = 30  # reports, beside those that the effort allows: enough to sweep, and to climb a little
_ROUNDINGS = (0.1, 0.01, 0.001, 0.0001)  # shares of the range by which the best report may move to a rounder one
_SEEDS = 2**32


def search(probe: Probe) -> None:
    """Climb to the best report, and ask about rounder ones near it, which may gain nearly as much."""
    kind, instance = probe.setting.preference_kind, probe.run.runner.instance
    assert kind
    profile, position = truths_in(instance), instance.position(probe.agent.id)
    share = probe.effort.lies_per_kind / MEDIUM.lies_per_kind
    allowance = round(share * full_allowance(len(kind.ranges))) + _LEAST_A_COORDINATE * len(kind.ranges)
    rivals, seed = np.delete(profile, position, axis=0), [probe.dice.between(0, _SEEDS)]
    utilities = _utilities(probe, profile, position)
    (best,), (gain,) = climb(utilities, profile[None, position], rivals[None], kind.ranges, allowance, seed)
    if gain > 0:
        rounder = (_rounded(best, profile[position], kind.ranges, share) for share in _ROUNDINGS)
        probe.try_lies([_stating(probe, report) for report in (best, *rounder)])


def _utilities(probe: Probe, profile: Floats, position: int) -> Utilities:
    runner = probe.run.runner
    if not fits_arrays(runner.replayer):
        return partial(_asked_of, probe)

    def replay(report: Floats) -> None:
        probe.try_lie(_stating(probe, report))

    spotter = FaultSpotter(runner.replayer, runner.instance.market.budget, replay)
    return BatchUtilities(runner.replayer, profile[None], np.array([position]), [probe.agent], spotter)


def _asked_of(probe: Probe, reports: Floats) -> Floats:
    answers = probe.try_lies([_stating(probe, report) for report in reports[0]])
    return np.array([[answer.utility if answer else np.nan for answer in answers]])


def _stating(probe: Probe, report: Floats) -> Lie:
    told = report.tolist() if isinstance(probe.agent.preference, list) else report.item()
    return alone(probe.agent.id, probe.report.with_preference(told, probe.agent))


def _rounded(report: Floats, truth: Floats, ranges: list[tuple[float, float]], share: float) -> Floats:
    """Return round numbers on the way back to the truth, since the best lie often lies just short of a jump."""
    numbers = []
    for told, true, (low, high) in zip(report.tolist(), truth.tolist(), ranges, strict=True):
        reach = share * (high - low)
        if abs(true - told) <= reach:
            numbers.append(true)
        else:
            numbers.append(roundest(*sorted((told, told + reach if true > told else told - reach))))
    rounded: Floats = np.array(numbers).clip(*np.transpose(ranges))
    return rounded
