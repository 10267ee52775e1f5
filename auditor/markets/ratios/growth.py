"""Finds out which ranges of the setting still hold the worst ratio back."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

from auditor.common.dice import Dice
from auditor.common.errors import AuditError
from auditor.markets.generator import Generator
from auditor.markets.ratios.climber import Climber
from auditor.markets.ratios.scoring import Scorer
from auditor.model import Instance
from auditor.model.attributes import Spec
from auditor.model.setting import Setting
from auditor.probing.ratio_meter import RatioMeter
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped

_EFFORT = 1500  # of each short climb
_RANDOM_EFFORT = 4000  # where each market costs many draws
_CLEARLY_WORSE = 1.01  # times the ratio, which is well above what shrinking loses
_CLEARLY_WORSE_BY_CHANCE = 1.1  # of a ratio that is estimated
_WIDER = 4  # times a range
_MORE_AGENTS = 3  # which is enough to show growth, and leaves an optimum by brute force within reach
_SHARE_MORE_AGENTS = 0.34  # where that is more, since one agent matters less among many
_FINAL_DRAWS = 240  # fresh ones, on which the end of each climb is measured
_FIRST_DRAW = 2 * 10**9  # beyond those of the climbs and the shrinker


def still_growing(instance: Instance, generator: Generator, replayer: Replayer) -> tuple[str, ...]:
    """Return the flags whose wider range gives a clearly worse ratio, by short climbs from this market."""
    meter = RatioMeter(replayer, quiet=True)
    flags: list[str] = []
    with contextlib.suppress(Stopped):
        # A climb in the setting itself, so that what the search merely missed is not put down to a range.
        inside = _ratio_after_a_climb(instance, generator, meter)
        if not 0 < inside < math.inf:
            return ()
        margin = _CLEARLY_WORSE if meter.is_exact(instance, _FINAL_DRAWS) else _CLEARLY_WORSE_BY_CHANCE
        for flag, setting in _wider_settings(generator.setting, instance):
            if flag in flags:
                continue
            wider = Generator(setting, replayer.mechanism.info.checks_units)
            start = instance if setting.preferences else _with_ceiling(instance, generator.setting, setting)
            if _ratio_after_a_climb(start, wider, meter) > margin * inside:
                flags.append(flag)
    return tuple(flags)


def _ratio_after_a_climb(instance: Instance, generator: Generator, meter: RatioMeter) -> float:
    """Return the worst ratio near this market, or 0. Outside its setting, the user's code is free to fail."""
    scorer = Scorer(meter, _FIRST_DRAW)
    try:
        start = scorer.measure(generator.fit(instance))
        if start is None:
            return 0
        climber = Climber(start, generator, scorer, Dice(0))
        climber.climb(_RANDOM_EFFORT if meter.is_random else _EFFORT)
        if meter.is_random:
            scorer.redraw(_FINAL_DRAWS)
            climber.measure_again()
    except AuditError:  # from the objective or the optimum
        return scorer.worst.value if scorer.worst and not meter.is_random else 0
    return climber.worst.value


def _with_ceiling(instance: Instance, old: Setting, new: Setting) -> Instance:
    return instance if new.ceiling == old.ceiling else instance.with_market(max_bid=new.ceiling)


def _wider_settings(setting: Setting, instance: Instance) -> Iterator[tuple[str, Setting]]:
    if not setting.preferences and setting.costs[0] < setting.costs[1]:
        low, high = _widened(*setting.costs)
        costs = max(low, setting.min_bid), min(high, setting.max_bid or high)
        if costs != setting.costs:
            yield "--costs", replace(setting, costs=costs)
    fewest, most = setting.agents
    more = max(_MORE_AGENTS, int(most * _SHARE_MORE_AGENTS))
    if fewest < most < len(instance.agents) + more:  # a market that is well below the limit does not feel it
        yield "--agents", replace(setting, agents=(fewest, most + more))
    for name, spec in setting.extra.items():
        if wider := _wider_kind(spec):
            yield "--extra", replace(setting, extra=setting.extra | {name: wider})
    for name, spec in setting.market_extra.items():
        if wider := _wider_kind(spec):
            yield "--market-extra", replace(setting, market_extra=setting.market_extra | {name: wider})


def _widened(low: float, high: float) -> tuple[float, float]:
    """Return a range that is wider at both ends, without a change of sign."""
    return low / _WIDER if low > 0 else low * _WIDER, high * _WIDER if high > 0 else high / _WIDER


def _wider_kind(spec: Spec) -> Spec | None:
    """Return a wider kind, if this is a range of numbers and not one fixed number."""
    if not isinstance(spec, str):
        return _widened(*spec) if spec[0] < spec[1] else None
    if not spec.startswith("int:"):
        return None
    low, _, high = spec.removeprefix("int:").partition("..")
    if not high or low == high:
        return None
    wider_low, wider_high = _widened(int(low), int(high))
    return f"int:{math.ceil(wider_low)}..{math.ceil(wider_high)}"
