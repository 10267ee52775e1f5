"""Finds what each bid gets with and without a lie of the auctioneer's."""

from dataclasses import replace

from auditor.explaining.key_agents import MOST_AGENTS_SHOWN
from auditor.model import NOTHING
from auditor.model.witness import BothRuns, Witness
from auditor.probing.ledger import Ledger
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer


def with_tampered_awards(witness: Witness, replayer: Replayer) -> Witness:
    """Return the witness with the awards of its fake bids and its agents. Of a crowd, those affected are shown."""
    tampering = witness.tampering
    if tampering is None or (replayer.randomised and witness.draw is None):  # one draw says nothing of a mean
        return witness
    runner = MarketRunner.quiet(replayer, witness.instance)
    truthful = runner.run((), witness.draw or 0)
    deviating = Ledger(runner).runner_for(tampering).run((), witness.draw or 0)
    if isinstance(truthful, Failure) or isinstance(deviating, Failure):
        return witness

    def both_runs(agent: str) -> BothRuns:
        return BothRuns(truthful.get(agent, NOTHING)[:2], deviating.get(agent, NOTHING)[:2])

    left_out = set(tampering.left_out)
    moved = {agent.id for agent in runner.moved(truthful, deviating)}
    ranked = sorted(runner.agents, key=lambda agent: (agent not in left_out, agent not in moved))
    fakes = [agent.id for agent in tampering.fake_agents(witness.instance)]
    return replace(witness, awards={agent: both_runs(agent) for agent in (*ranked[:MOST_AGENTS_SHOWN], *fakes)})
