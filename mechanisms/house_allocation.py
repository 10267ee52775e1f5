"""Ways to hand out items, one copy of each, to agents who rank them. No money changes hands."""

from fractions import Fraction

from auditor.model.setting import mechanism


@mechanism(preferences="shortlist:4", agents="1..6", claims=["preference", "coalition"])
def serial_dictatorship(shortlists: list[list[int]]) -> list[int | None]:
    """Each agent in turn takes the best item on its list that is left."""
    taken: list[int | None] = []
    for shortlist in shortlists:
        taken.append(next((item for item in shortlist if item not in taken), None))
    return taken


@mechanism(preferences="ranking:4", agents="1..6", claims=["preference", "coalition"], flaws=["false-names"])
def top_trading_cycles(rankings: list[list[int]]) -> list[int | None]:
    """The first agent owns item 0, the second item 1, and so on. Agents who want each other's items trade, and leave.

    An item with no owner left belongs to the first agent who is still there.
    """
    outcomes: list[int | None] = [None] * len(rankings)
    waiting = list(range(len(rankings)))
    while waiting:
        wants = {agent: next((item for item in rankings[agent] if item not in outcomes), None) for agent in waiting}
        chain, agent = [], waiting[0]
        while agent not in chain:
            chain.append(agent)
            item = wants[agent]
            if item is not None:  # otherwise it lists nothing that is left, and leaves alone
                agent = item if item in waiting else waiting[0]
        for trader in chain[chain.index(agent) :]:
            outcomes[trader] = wants[trader]
            waiting.remove(trader)
    return outcomes


@mechanism(preferences="ranking:3", agents="1..6", flaws=["preference", "coalition", "false-names"])
def probabilistic_serial(rankings: list[list[int]]) -> list[dict[int, float]]:
    """All eat of their best item that is left, at one speed, for one unit of time. What each eats is its lottery."""
    left = {item: Fraction(1) for ranking in rankings for item in ranking}
    eaten: list[dict[int, Fraction]] = [{} for _ in rankings]
    time_left = Fraction(1)
    while time_left:
        eating = [next((item for item in ranking if left[item]), None) for ranking in rankings]
        step = min([time_left, *(left[item] / eating.count(item) for item in eating if item is not None)])
        for lottery, item in zip(eaten, eating, strict=True):
            if item is not None:
                lottery[item] = lottery.get(item, 0) + step
                left[item] -= step
        time_left -= step
    return [{item: float(chance) for item, chance in lottery.items()} for lottery in eaten]
