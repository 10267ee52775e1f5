"""Finds what each agent of a witness gets with the truth and with the lie, where no curve can show that."""

from dataclasses import replace

from auditor.explaining.key_agents import MOST_AGENTS_SHOWN, nearest_agents
from auditor.explaining.tampered_awards import with_tampered_awards
from auditor.model import NOTHING, Agent, Awards, Instance, goods_in
from auditor.model.lies import Lie
from auditor.model.witness import BothRuns, Witness
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.preference_inputs import PreferenceInputs
from auditor.running.replayer import Replayer


def with_outcomes(witness: Witness, replayer: Replayer) -> Witness:
    """Return the witness with the outcomes of its key agents and of each false name, and with any payments."""
    if witness.estimate or witness.leaves_no_traceback or _is_a_mean_ratio(witness):  # one draw says nothing of a mean
        return witness
    runner = MarketRunner.quiet(replayer, witness.instance)
    entered = as_entered(runner, witness.lie)
    truthful = runner.run((), witness.draw or 0)
    deviating = MarketRunner(replayer, entered, quiet=True).run((), witness.draw or 0)
    if isinstance(truthful, Failure) or isinstance(deviating, Failure):
        return witness
    shown = _key_ids(witness, runner, truthful, deviating)
    shown += [agent.id for agent in entered.agents if agent.id not in runner.agents]
    runs = {one: (truthful.get(one, NOTHING), deviating.get(one, NOTHING)) for one in shown}
    witness = replace(witness, outcomes={one: (goods_in(old), goods_in(new)) for one, (old, new) in runs.items()})
    if not any(payment for both in runs.values() for _, payment in both):
        return witness
    return replace(witness, awards={one: BothRuns(old[:2], new[:2]) for one, (old, new) in runs.items()})


def with_truthful_awards(witness: Witness, replayer: Replayer) -> Witness:
    """Return a witness about a whole market of bids with its awards and any goods. Of a crowd, winners are shown."""
    if witness.tampering:
        return with_tampered_awards(witness, replayer)
    awards = MarketRunner.quiet(replayer, witness.instance).run((), witness.draw or 0)
    if isinstance(awards, Failure) or _is_a_mean_ratio(witness):
        return witness
    each = {agent.id: awards.get(agent.id, NOTHING) for agent in witness.instance.agents}
    shown = sorted(each, key=lambda agent: each[agent] == NOTHING)[:MOST_AGENTS_SHOWN]
    goods = {agent: (goods_in(each[agent]),) * 2 for agent in shown}
    both = {agent: BothRuns(each[agent][:2], each[agent][:2]) for agent in shown}
    return replace(witness, awards=both, outcomes=goods if any(one is not None for one, _ in goods.values()) else None)


def _is_a_mean_ratio(witness: Witness) -> bool:
    return bool(witness.ratio and (witness.ratio.draws or witness.ratio.orders))


def as_entered(runner: MarketRunner, lie: Lie) -> Instance:
    """Return the market whose truth is this lie. The mechanism sees no difference, and each name is an agent."""
    assert isinstance(runner.inputs, PreferenceInputs)
    agents = (
        Agent(report.id, report.arrival, report.departure, extra=report.extra, preference=report.preference)
        for report in runner.inputs.reports(lie)
    )
    return replace(runner.instance, agents=tuple(agents))


def _key_ids(witness: Witness, runner: MarketRunner, truthful: Awards, deviating: Awards) -> list[str]:
    """Return the ids to show, in the market's order: the liars', and then first those whose outcomes change."""
    subjects = {agent.id for agent in witness.subjects}
    moved = {agent.id for agent in runner.moved(truthful, deviating)}
    ranked = sorted(nearest_agents(witness), key=lambda agent: (agent.id not in subjects, agent.id not in moved))
    chosen = {agent.id for agent in ranked[:MOST_AGENTS_SHOWN]}
    return [agent.id for agent in witness.instance.agents if agent.id in chosen]
