"""Whether an agent can win at all."""

from collections.abc import Iterator
from dataclasses import replace

from auditor.model import NOTHING, Agent, Declared
from auditor.numbers import beside
from auditor.running.failures import Failure
from auditor.running.replayer import Table

_SMALL = 40  # agents


def can_win(table: Table, position: int, draws: range, eased: bool) -> bool | None:
    """Whether some bid wins, with the rivals as they are or, if `eased`, out of the way.

    `None` means that the mechanism gave no result on which to judge.
    """
    judged = False
    for trial, at, others in _eased(table, position) if eased else [(table, position, {})]:
        agent = trial.instance.agents[at]
        for index, bid in enumerate(_bids(trial, agent)):
            # The keenest bids are the likeliest to win, so they get the most draws.
            for draw in draws if index < 2 else draws[:8]:
                awards = trial.run({**others, at: (agent.arrival, agent.departure, bid)}, draw)
                if isinstance(awards, Failure):
                    break
                if awards.get(agent.id, NOTHING)[0] > 0:
                    return True
                judged = True
    return False if judged else None


def _bids(table: Table, agent: Agent) -> Iterator[float]:
    highest, agents = table.highest, table.instance.agents
    yield from (highest * 1e-6, 0.0) if agent.side == "sell" else (highest, 1e6 * highest)
    yield from (agent.cost, 2 * highest, *(highest * part / 10 for part in range(11)))
    if len(agents) <= _SMALL:
        yield from sorted({bid for other in agents for bid in (other.cost, *beside(other.cost))})


def _eased(table: Table, position: int) -> Iterator[tuple[Table, int, dict[int, Declared]]]:
    """The market with rivals priced out, or removed, and with any agents of the other side keen to trade."""
    instance, agent = table.instance, table.instance.agents[position]

    def priced_out(among: tuple[Agent, ...], dear: float) -> tuple[Table, int, dict[int, Declared]]:
        bid = dear if agent.side == "sell" else 0.0  # what prices a rival out makes the other side keen
        others = {at: (one.arrival, one.departure, bid) for at, one in enumerate(among) if one is not agent}
        trial = table.replayer.table(replace(instance, agents=among), quiet=True)
        return trial, among.index(agent), others

    alone = tuple(other for other in instance.agents if other.side != agent.side or other is agent)
    # Alone is cheap to run, but many small mechanisms cannot cope with it.
    small = len(instance.agents) <= _SMALL
    for among in (instance.agents, alone) if small else (alone, instance.agents):
        yield priced_out(among, table.highest)
        if len(among) > 1 and agent.side == "sell":
            yield priced_out(among, 2 * table.highest)
