"""What `plot` draws: utility against bid for some agents of one market, and everyone's truthful award."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from auditor.common.errors import AuditError, unknown
from auditor.explaining.utility_curves import utility_curve
from auditor.files import read_markets
from auditor.model import NOTHING, Agent, Award, Instance
from auditor.model.lies import honest
from auditor.model.options import Options
from auditor.model.reading import in_words
from auditor.probing.effort import effort_for
from auditor.probing.probe import Probe
from auditor.probing.truthful_run import run_truthfully
from auditor.running.failures import Failure
from auditor.running.loaded import Rules
from auditor.running.loading import Source
from auditor.running.market_runner import MarketRunner
from auditor.running.pool import Pool
from auditor.running.replayer import Replayer
from auditor.running.timer import Limits

_DRAWS, _MOST_CURVES = 200, 6


@dataclass(frozen=True)
class Curve:
    agent: Agent
    truthful: float  # its utility
    points: Sequence[tuple[float, float]]  # bid and utility, with a point on each side of every step
    missing: int  # bids at which the mechanism gave no result


@dataclass(frozen=True)
class Curves:
    instance: Instance
    awards: dict[str, Award]
    curves: list[Curve]
    draws: int


def measure_curves(source: Source, options: Options, agents: Sequence[str]) -> tuple[Curves, list[str]]:
    """With notes on how the market was read."""
    with Pool(source, Rules.of(options)) as pool:
        instances, readings = read_markets(options, pool.info.setting)
        if len(instances) > 1:
            raise AuditError(f"plot draws one market, and was given {len(instances):,}; keep one, as with --where")
        ids = [agent.id for agent in instances[0].agents]
        for stranger in (agent for agent in agents if agent not in ids):
            raise AuditError(f"--agent names an {unknown('agent', stranger, ids)}")
        if len(agents := list(dict.fromkeys(agents))) > _MOST_CURVES:
            raise AuditError(f"--agent: more than {_MOST_CURVES} curves cannot be told apart")
        curves = pool.run(partial(_measure, instances[0], agents, options.seed), Limits())
    if not curves:
        raise AuditError(f"{source.name}: it hung or died too often to be drawn")
    return curves, in_words(readings)


def _measure(instance: Instance, chosen: Sequence[str], seed: int, replayer: Replayer) -> Curves:
    runner = MarketRunner(replayer, instance)
    run = run_truthfully(runner, runner.draws(seed * _DRAWS, _DRAWS))
    if isinstance(run, Failure):
        raise AuditError(f"{replayer.mechanism.source.name}: on {instance.name} it {run.in_words}")
    awards: dict[str, Award] = {}
    for agent in instance.agents:
        mean = runner.mean_payoff(agent, [each.get(agent.id, NOTHING) for each in run.by_draw.values()])
        awards[agent.id] = mean.units, mean.payment
    effort = replace(effort_for(instance, one_of_many=True), bisections=60 if replayer.randomised else 400)
    curves = []
    for name in chosen or _a_winner_and_a_loser(instance, awards):
        probe = Probe(run, honest(agent := runner.agents[name]), effort)
        probe.trace(agent.arrival, agent.departure)
        points = utility_curve(probe, *agent.truth)
        curves.append(Curve(agent, probe.truthful.utility, points, list(probe.answers.values()).count(None)))
    return Curves(instance, awards, curves, len(run.by_draw))


def _a_winner_and_a_loser(instance: Instance, awards: dict[str, Award]) -> list[str]:
    """The keenest of each, since a loser far from winning shows nothing."""
    ranked = sorted(instance.agents, key=lambda agent: agent.cost if agent.side == "sell" else -agent.cost)
    kinds = ([agent.id for agent in ranked if (awards[agent.id][0] > 0) == wins] for wins in (True, False))
    return [ids[0] for ids in kinds if ids]
