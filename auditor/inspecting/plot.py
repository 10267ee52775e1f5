"""What `plot` draws: utility against bid for some agents of one market, and everyone's truthful award."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from auditor.common.errors import AuditError, unknown
from auditor.common.numbers import counted
from auditor.explaining.calls import refusal
from auditor.explaining.utility_curves import utility_curve
from auditor.files import read_markets, require_instance
from auditor.inspecting.run import RUN_OPTIONS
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

PLOT_OPTIONS = [*RUN_OPTIONS, "no_trace"]

_DRAWS = 200  # of a randomised mechanism: a mean's noise is then about 7% of one draw's
_MOST_CURVES = 6  # as many dash patterns as can be told apart without colour
_BISECTIONS = 400  # enough to place each step of a curve exactly
_RANDOMISED_BISECTIONS = 60  # fewer, because each bid costs a replay for every draw


@dataclass(frozen=True)
class Curve:
    """One agent's utility against its bid, with everyone else truthful."""

    agent: Agent
    truthful: float  # its utility
    points: Sequence[tuple[float, float]]  # bid and utility, with a point on each side of every step
    missing: int  # bids at which the mechanism gave no result


@dataclass(frozen=True)
class Curves:
    """All that the figure of one market shows. For a randomised mechanism these are means over `draws`."""

    instance: Instance
    awards: dict[str, Award]
    curves: list[Curve]
    draws: int
    notes: tuple[str, ...] = ()  # on how the market was read, and what could not be drawn


def measure_curves(source: Source, options: Options, agents: Sequence[str]) -> Curves:
    """Return the curves of these agents, or of a winner and a loser."""
    require_instance("plot", options)
    with Pool(source, Rules.of(options)) as pool:
        if pool.info.setting.preferences:
            raise AuditError(f"{source.name}: `plot` cannot draw preferences; `run` shows each agent's outcome")
        instances, readings = read_markets(options, pool.info.setting)
        if len(instances) > 1:
            raise AuditError(f"plot draws one market, and was given {len(instances):,}; keep one, as with --where")
        ids = [agent.id for agent in instances[0].agents]
        chosen = list(dict.fromkeys(agents))
        for name in chosen:
            if name not in ids:
                advice = (
                    "" if "id" in readings[0].columns else "; if a column holds the ids, name it with --column id=NAME"
                )
                raise AuditError(f"--agent names an {unknown('agent', name, ids)}{advice}")
        if len(chosen) > _MOST_CURVES:
            raise AuditError(f"--agent: more than {_MOST_CURVES} curves cannot be told apart")
        curves = pool.run(partial(_measure, instances[0], chosen, options.seed), Limits())
    if not curves:
        raise AuditError(f"{source.name}: it hung or died too often to be drawn")
    notes = in_words(readings)
    if pool.info.note_on_bids:
        notes.append(pool.info.note_on_bids)
    for curve in curves.curves:
        if curve.missing:
            notes.append(f"The mechanism gave no result at {counted(curve.missing, 'bid')} of agent {curve.agent.id}.")
    return replace(curves, notes=tuple(notes))


def _measure(instance: Instance, chosen: Sequence[str], seed: int, replayer: Replayer) -> Curves:
    runner = MarketRunner(replayer, instance)
    run = run_truthfully(runner, runner.draws(seed * _DRAWS, _DRAWS))
    if isinstance(run, Failure):
        raise refusal(runner, run, seed * _DRAWS)
    awards: dict[str, Award] = {}
    for agent in instance.agents:
        mean = runner.mean_payoff(agent, [each.get(agent.id, NOTHING) for each in run.by_draw.values()])
        awards[agent.id] = mean.units, mean.payment
    bisections = _RANDOMISED_BISECTIONS if replayer.randomised else _BISECTIONS
    effort = replace(effort_for(instance, one_of_many=True), bisections=bisections)
    curves = []
    for name in chosen or _a_winner_and_a_loser(instance, awards):
        agent = runner.agents[name]
        probe = Probe(run, honest(agent), effort)
        probe.trace(agent.arrival, agent.departure)
        points = utility_curve(probe, *agent.truth)
        missing = list(probe.answers.values()).count(None)
        curves.append(Curve(agent, probe.truthful.utility, points, missing))
    return Curves(instance, awards, curves, len(run.by_draw))


def _a_winner_and_a_loser(instance: Instance, awards: dict[str, Award]) -> list[str]:
    """Return the winner and the loser with the strongest bids, since a loser far from winning shows nothing."""
    ranked = sorted(instance.agents, key=lambda agent: agent.cost if agent.side == "sell" else -agent.cost)
    winners = [agent.id for agent in ranked if awards[agent.id][0] > 0]
    losers = [agent.id for agent in ranked if awards[agent.id][0] <= 0]
    return winners[:1] + losers[:1]
