"""Makes sure that the mechanism can give a result at all, so that one which cannot is given up in a few calls."""

import contextlib
from collections.abc import Iterator, Sequence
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

    markets: Sequence[Instance]
    generator: Generator | None = None  # if any market of the setting is part of the audit

    @classmethod
    def among(cls, instances: Sequence[Instance]) -> "FirstResult":
        """Return the phase for the first of these markets of each size, and then others at random."""
        first_by_size: dict[int, int] = {}
        for index, instance in enumerate(instances):
            first_by_size.setdefault(len(instance.agents), index)
        chosen = dict.fromkeys([*first_by_size.values(), *Dice(0).sample(range(len(instances)), _MOST_MARKETS)])
        return cls([instances[index] for index in list(chosen)[:_MOST_MARKETS]])

    @classmethod
    def in_grids(cls, grids: Sequence[MarketGrid]) -> "FirstResult":
        """Return the phase for some markets of each grid, the largest first."""
        each = max(1, _MOST_MARKETS // len(grids))
        return cls.among([instance for grid in reversed(grids) for instance in grid.some_instances(each)])

    @classmethod
    def generated(cls, generator: Generator, seed: int) -> "FirstResult":
        """Return the phase for markets of every small size in the setting. A lone agent's result shows too little."""
        setting, dice = generator.setting, Dice(seed)
        fewest, most = setting.agents
        sizes = range(min(most, max(2, fewest)), most + 1)
        others = (generator.fresh(dice, sizes[at % len(sizes)]) for at in range(_MOST_MARKETS - 1))
        return cls([_market_to_show(generator, dice), *others], generator)

    def run(self, context: Context) -> Iterator[list[Evidence]]:
        """Yield the failures met. If there was nothing else, that ends the audit."""
        limits = replace(context.schedule.opening, max_fatal_calls=1)
        (done,) = context.run_all([partial(_run_until_a_result, self.markets)], limits)
        tried = done.value or _Tried()
        evidence: list[Evidence] = [done.work, *map(Candidate, tried.failures)]
        if tried.why_none:
            evidence += [Markets(Status.FAILED, len(self.markets), tried.why_none), Unfinished(Stop.NO_RESULT)]
        elif trial := context.pool.info.failed_trial:
            evidence += self._follow_up(trial, context, limits)
        yield evidence

    def _follow_up(self, trial: FailedTrial, context: Context, limits: Limits) -> list[Evidence]:
        """Run a failed trial again. It is a candidate if its market is part of the audit, and a doubt if it passes."""
        instance = trial.instance
        if self.generator:
            instance = self.generator.fresh(Dice(0), len(instance.agents))
            for position, agent in enumerate(trial.instance.agents):
                instance = instance.with_agent(position, cost=agent.cost)
        (done,) = context.run_all([partial(_failures_in, instance)], limits)
        if done.value:
            return [done.work, *map(Candidate, done.value)] if self.generator else []
        reason = f"in a first trial the mechanism {trial.failure.in_words}, and another call does not repeat that"
        return [Unresolved(Crash.name, reason, counts=True)]


def _market_to_show(generator: Generator, dice: Dice) -> Instance:
    instance, (low, high) = generator.fresh(dice, len(_PARTS_SHOWN)), generator.setting.costs
    for position, (start, end) in enumerate(_PARTS_SHOWN[: len(instance.agents)]):
        instance = instance.with_agent(position, cost=roundest(low + start * (high - low), low + end * (high - low)))
    return generator.fit(instance)


@dataclass
class _Tried:
    failures: list[Witness] = field(default_factory=list)
    why_none: str | None = None  # of the markets gave a result, in words that continue "the mechanism ..."


def _failures_in(instance: Instance, replayer: Replayer) -> list[Witness]:
    MarketRunner(replayer, instance).run()
    return witnesses_met((), replayer)


def _run_until_a_result(markets: Sequence[Instance], replayer: Replayer) -> _Tried:
    """A job. To decline a market is a result too. Hangs and deaths are left to the search, which limits them."""
    failed = 0
    with contextlib.suppress(Stopped):
        for instance in markets:
            outcome = MarketRunner(replayer, instance).run()
            if not isinstance(outcome, Failure) or outcome.declined or outcome.fatal:
                break
            failed += 1
        if failed and failed == len(markets):
            first = witnesses_met((), replayer)[0]
            call = failed_call(MarketRunner(replayer, first.instance, quiet=True), (), first.draw or 0)
            where = f" at {first.location}" if first.location else ""
            return _Tried([first], f"{first.detail}{where}. {call.in_one_line()}")
    return _Tried(witnesses_met((), replayer))
