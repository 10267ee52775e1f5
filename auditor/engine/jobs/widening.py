"""Looks just outside the setting, to tell the user which flag would reach what the search could not."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from auditor.common.dice import Dice
from auditor.common.numbers import show
from auditor.markets.generator import Generator
from auditor.model import Instance
from auditor.model.setting import Setting
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped, TooMuchWork
from auditor.tracing.code import SourceLine
from auditor.tracing.coverage import MOST_LINES, Coverage

_MARKETS = 12  # for each flag: a line that the flag is the key to runs in most of them
_MORE_AGENTS = 5  # times the most
_MOST_AGENTS = 200  # beyond which a replay takes too many lines to be watched
_HIGHER_COSTS = 100  # times the highest
_FAR_HIGHER_COSTS = (1000, 10_000, 100_000)  # likewise, for code that was written for real sums of money
_OTHER_SIZE = 10  # times the units, the deadline or the budget that was fixed
_HIGHER_LEVELS = (10, 100, 1000)  # times the highest cost, at which a reserve price is looked for
_AGENTS_FOR_A_RESERVE = 4  # enough for mechanisms that set some bidders aside
_NEAR_THE_TOP = 0.01  # of the range: a reserve that only the very highest cost meets is hardly ever met
_LOWER_LEVEL = 0.1  # times the lowest cost, at which one is looked for too


def widen(unreached: frozenset[SourceLine], seed: int, replayer: Replayer) -> dict[str, set[SourceLine]]:
    """A job. Return the unreached lines that run with each flag. Whatever goes wrong out there is no finding."""
    reached: dict[str, set[SourceLine]] = {}
    left = set(unreached)
    with contextlib.suppress(Stopped):
        for flags, setting in chain(_wider_settings(replayer.setting), _far_wider_settings(replayer.setting)):
            generator = Generator(setting, replayer.mechanism.info.checks_units)
            if lines := left & _lines_run(generator, Dice(seed), replayer):
                reached[flags] = lines
                left -= lines
            if not left:
                break
    return reached


def costs_beyond_a_reserve(replayer: Replayer) -> str | None:
    """A job. Return a `--costs` that reaches a reserve price outside the setting's, if there seems to be one.

    Where all the costs of a market are equal, only an amount in the mechanism itself can make their level matter.
    """
    (low, high), min_bid = replayer.setting.cost_span, replayer.setting.min_bid
    market = Generator(replayer.setting).fresh(Dice(0), _AGENTS_FOR_A_RESERVE)

    def anyone_wins(cost: float) -> bool | None:
        scale, terms = max(1, cost / high), market.market
        agents = tuple(replace(agent, cost=cost) for agent in market.agents)
        budget = terms.budget and scale * terms.budget
        instance = Instance(replace(terms, max_bid=scale * terms.max_bid, budget=budget), agents)
        awards = MarketRunner(replayer, instance, quiet=True).run()
        return None if isinstance(awards, Failure) else any(units for units, _ in awards.values())

    with contextlib.suppress(Stopped):
        at_the_top = anyone_wins(high - _NEAR_THE_TOP * (high - low))
        for level in _HIGHER_LEVELS:
            if {at_the_top, anyone_wins(level * high)} == {True, False}:
                return f"--costs {show(low)}..{show(level * high)}"
        lower = max(min_bid, _LOWER_LEVEL * low)
        if lower < low and low > 0 and {anyone_wins(low), anyone_wins(lower)} == {True, False}:
            return f"--costs {show(min_bid)}..{show(high)}"
    return None


def _lines_run(generator: Generator, dice: Dice, replayer: Replayer) -> set[SourceLine]:
    """Return the lines of the replays that gave awards. A line that only refuses a market is no use to reach."""
    coverage, lines = Coverage(), set()
    for _ in range(_MARKETS):
        runner = MarketRunner(replayer, generator.fresh(dice), quiet=True)
        with contextlib.suppress(TooMuchWork), coverage.following(replayer, MOST_LINES) as trail:
            if not isinstance(runner.run(), Failure):
                lines |= coverage.lines_in(trail)
    return lines


def _wider_settings(setting: Setting) -> Iterator[tuple[str, Setting]]:
    """Yield flags, each with the part of its setting that lies outside this one."""
    (fewest, most), (low, high) = setting.agents, setting.costs
    if most < _MOST_AGENTS:
        yield _with_agents(setting, _MORE_AGENTS * most)
    if fewest > 1 and not setting.mixed:
        yield f"--agents 1..{most}", replace(setting, agents=(1, fewest - 1))
    if setting.preferences:
        return
    if low > setting.min_bid:
        lower = replace(setting, costs=(setting.min_bid, low), max_bid=setting.ceiling)
        yield f"--costs {show(setting.min_bid)}..{show(high)}", lower
    if not setting.max_bid:
        yield _with_higher_costs(setting, _HIGHER_COSTS)
    for name in ("units", "deadline", "budget"):
        if fixed := getattr(setting, name):
            yield f"--{name} {show(_OTHER_SIZE * fixed)}", replace(setting, **{name: _OTHER_SIZE * fixed})
    if setting.single_unit:
        yield "--no-single-unit", replace(setting, single_unit=False)
    if not setting.budgeted:
        yield "--budgeted", replace(setting, budgeted=True)
    if setting.timing != "interval":
        yield "--timing interval", replace(setting, timing="interval")
    if not setting.mixed and most > 1:
        yield "--mixed", replace(setting, mixed=True)


def _far_wider_settings(setting: Setting) -> Iterator[tuple[str, Setting]]:
    """Yield larger steps, to be tried last: a smaller one is better advice, and a hang ends the whole job."""
    most = setting.agents[1]
    if not (setting.preferences or setting.max_bid):
        for factor in _FAR_HIGHER_COSTS:
            yield _with_higher_costs(setting, factor)
        if most < _MOST_AGENTS:
            agents_flag, crowded = _with_agents(setting, _MORE_AGENTS * most)
            costs_flag, both = _with_higher_costs(crowded, _HIGHER_COSTS)
            yield f"{agents_flag} {costs_flag}", both
    if _MORE_AGENTS * most < _MOST_AGENTS:
        yield _with_agents(setting, _MOST_AGENTS)


def _with_agents(setting: Setting, wanted: int) -> tuple[str, Setting]:
    crowd = min(_MOST_AGENTS, wanted)
    return f"--agents {setting.agents[0]}..{crowd}", replace(setting, agents=(crowd, crowd))


def _with_higher_costs(setting: Setting, factor: int) -> tuple[str, Setting]:
    low, higher = setting.costs[0], factor * setting.ceiling
    return f"--costs {show(low)}..{show(higher)}", replace(setting, costs=(low, higher))
