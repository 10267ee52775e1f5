"""Four properties from the literature. Each is a check, as in `--property properties.py:envy_free`."""

ROUNDING = 1e-9  # a property compares the numbers itself, so it must allow for that


def envy_free(market, agents, awards):
    """For bids: nobody would rather have another agent's units and payment."""
    for agent in agents:
        own = agent.utility(*awards[agent.id][:2])
        for other in agents:
            units, payment = awards[other.id][:2]
            if units <= agent.capacity:
                assert agent.utility(units, payment) <= own + ROUNDING, f"agent {agent.id} envies agent {other.id}"


def strongly_budget_balanced(market, agents, awards):
    """For --mixed: the sellers are paid just what the buyers pay."""
    paid_in = sum(awards[agent.id][1] for agent in agents if agent.side == "buy")
    paid_out = sum(awards[agent.id][1] for agent in agents if agent.side == "sell")
    assert abs(paid_in - paid_out) <= ROUNDING, f"buyers pay {paid_in:g}, and sellers get {paid_out:g}"


def stable(market, agents, awards):
    """For rankings or shortlists with priorities: no agent and item would rather have each other."""
    for agent in agents:
        own = awards[agent.id]
        assert own is None or own in agent.preference, f"agent {agent.id} gets {own}, which it did not list"
        for item in agent.preference:
            if item == own:
                break
            holders = [other.id for other in agents if awards[other.id] == item]
            assert len(holders) >= market.supply[item], f"agent {agent.id} prefers {item}, which has a free place"
            place = market.extra["priorities"][item].index
            for holder in holders:
                assert place(holder) < place(agent.id), f"agent {agent.id} prefers {item}, and outranks agent {holder}"


def pareto_efficient(market, agents, awards):
    """For rankings or shortlists: the agents could have chosen their items one after another, in some order."""
    left, waiting = list(market.supply), list(agents)

    def best_left(agent):
        return next((item for item in agent.preference if left[item]), None)

    while waiting:
        content = next((agent for agent in waiting if awards[agent.id] == best_left(agent)), None)
        assert content, f"some of the agents {', '.join(agent.id for agent in waiting)} could gain, and none lose"
        waiting.remove(content)
        if awards[content.id] is not None:
            left[awards[content.id]] -= 1
