"""Makes sure that the mechanism can give a result at all, so that one which cannot is given up in a few calls."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from auditor.checks import witnesses_met
from auditor.checks.crash import Crash
from auditor.common.dice import Dice
from auditor.common.numbers import roundest
from auditor.engine.context import Context
from auditor.engine.evidence import Candidate, Evidence, Markets, Status, Stop, Unfinished, Unresolved
from auditor.explaining.calls import failed_call
from auditor.markets.generator import Generator
from auditor.model import Instance
from auditor.model.witness import Witness
from auditor.probing.grid import MarketGrid
from auditor.running.failures import Failure
from auditor.running.loaded import FailedTrial
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import Limits, Stopped

_MOST_MARKETS = 24  # two of each usual size, since code may suit one number of agents only
# Where in the range of costs each agent of the first market lies. Reports show it, so it has a winner, a runner-up and
# a loser, whose round costs are easy to tell apart.
_PARTS_SHOWN = ((0.3, 0.4), (0.6, 0.7), (0.4, 0.55))


@dataclass(frozen=True)
class FirstResult:
    """The phase that runs markets truthfully until one gives a result, which is nearly always the first."""

    markets: Callable[[], Iterable[Instance]]  # a worker calls it, so that only the markets it needs are made
    generator: Generator | None = None  # if any market of the setting is part of the audit

    @classmethod
    def among(cls, instances: Sequence[Instance]) -> "FirstResult":
        """Return the phase for the first of these markets of each size, and then others at random."""
        first_by_size: dict[int, int] = {}
        for index, instance in enumerate(instances):
            first_by_size.setdefault(len(instance.agents), index)
        chosen = dict.fromkeys([*first_by_size.values(), *Dice(0).sample(range(len(instances)), _MOST_MARKETS)])
        return cls(partial(iter, [instances[index] for index in list(chosen)[:_MOST_MARKETS]]))

    @classmethod
    def in_grids(cls, grids: Sequence[MarketGrid]) -> "FirstResult":
        """Return the phase for some markets of each grid, the largest first."""
        each = max(1, _MOST_MARKETS // len(grids))
        return cls.among([instance for grid in reversed(grids) for instance in grid.some_instances(each)])

    @classmethod
    def generated(cls, generator: Generator, seed: int) -> "FirstResult":
        """Return the phase for markets of the generator's setting."""
        return cls(partial(_markets_of_each_size, generator, seed), generator)

    def run(self, context: Context) -> Iterator[list[Evidence]]:
        """Yield the failures met. If there was nothing else, that ends the audit."""
        limits = replace(context.schedule.opening, max_fatal_calls=1)
        (done,) = context.run_all([partial(_run_until_a_result, self.markets)], limits)
        tried = done.value or _Tried()
        evidence: list[Evidence] = [done.work, *map(Candidate, tried.failures)]
        if tried.why_none:
            evidence += [Markets(Status.FAILED, tried.markets, tried.why_none), Unfinished(Stop.NO_RESULT)]
        elif trial := context.pool.info.failed_trial:
            evidence += self._follow_up(trial, context, limits)
        yield evidence

    def _follow_up(self, trial: FailedTrial, context: Context, limits: Limits) -> list[Evidence]:
        """Run a failed trial again. It is a candidate if its market is part of the audit, and a doubt if it passes."""
        instance = trial.instance
        if self.generator:
            costs = [agent.cost for agent in instance.agents]
            instance = _with_costs(self.generator.fresh(Dice(0), len(costs)), costs)
        (done,) = context.run_all([partial(_failures_in, instance)], limits)
        if done.value:
            return [done.work, *map(Candidate, done.value)] if self.generator else []
        reason = f"in a first trial the mechanism {trial.failure.in_words}, and another call does not repeat that"
        return [Unresolved(Crash.name, reason, counts=True)]


def _markets_of_each_size(generator: Generator, seed: int) -> Iterator[Instance]:
    """Yield the market to show, and then every small size in turn. A lone agent's result shows too little."""
    dice = Dice(seed)
    (fewest, most), (low, high) = generator.setting.agents, generator.setting.costs
    costs = [roundest(low + start * (high - low), low + end * (high - low)) for start, end in _PARTS_SHOWN]
    yield generator.fit(_with_costs(generator.fresh(dice, len(costs)), costs))
    sizes = range(min(most, max(2, fewest)), most + 1)
    for at in range(_MOST_MARKETS - 1):
        yield generator.fresh(dice, sizes[at % len(sizes)])


def _with_costs(instance: Instance, costs: Sequence[float]) -> Instance:
    """Return the market with these costs for its first agents, unless they have preferences."""
    if instance.agents[0].preference is not None:
        return instance
    for position, cost in enumerate(costs[: len(instance.agents)]):
        instance = instance.with_agent(position, cost=cost)
    return instance


@dataclass
class _Tried:
    failures: list[Witness] = field(default_factory=list)
    why_none: str | None = None  # of the markets gave a result, in words that continue "the mechanism ..."
    markets: int = 0  # how many those were


def _failures_in(instance: Instance, replayer: Replayer) -> list[Witness]:
    MarketRunner(replayer, instance).run()
    return witnesses_met((), replayer)


def _run_until_a_result(markets: Callable[[], Iterable[Instance]], replayer: Replayer) -> _Tried:
    """A job. To decline a market is a result too. Hangs and deaths are left to the search, which limits them."""
    failed = 0
    with contextlib.suppress(Stopped):
        for instance in markets():
            outcome = MarketRunner(replayer, instance).run()
            if not isinstance(outcome, Failure) or outcome.declined or outcome.fatal:
                return _Tried(witnesses_met((), replayer))
            failed += 1
        if failed:
            first = witnesses_met((), replayer)[0]
            call = failed_call(MarketRunner(replayer, first.instance, quiet=True), (), first.draw or 0)
            where = f" at {first.location}" if first.location else ""
            return _Tried([first], f"{first.detail}{where}. {call.in_one_line(first.detail or '')}", failed)
    return _Tried(witnesses_met((), replayer))
