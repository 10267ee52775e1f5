"""Plain ways to build and run a market, which share no code with the auditor's own replays."""

from pathlib import Path

from auditor import Agent, Instance, Market
from auditor.model import MarketView, Report

ROOT = Path(__file__).parent.parent
LARGE = ROOT / "tests" / "cases" / "omg-large.csv"

FIRST_PRICE = """
def auction(bids):
    winner = bids.index(min(bids))
    won = [at == winner and bid <= 10 for at, bid in enumerate(bids)]
    return won, [bid * one for bid, one in zip(bids, won)]
"""
SECOND_PRICE = FIRST_PRICE.replace(
    "[bid * one for bid, one in zip(bids, won)]", "[sorted([*bids, 10])[1] * one for one in won]"
)


def sealed(*costs, units=1, max_bid=10.0, budget=None):
    agents = tuple(Agent(str(number), 1, 1, 1, float(cost)) for number, cost in enumerate(costs, 1))
    return Instance(Market(units, 1, max_bid, budget), agents)


def play(function, instance, lies=None, **params):
    """Awards for every agent. `lies` maps an id to its (arrival, departure, bid)."""
    capacities = {agent.id: agent.capacity for agent in instance.agents}
    entered = {agent: [(*lie, capacities[agent])] for agent, lie in (lies or {}).items()}
    return play_reports(function, instance, entered, **params)


def play_reports(function, instance, entered, **params):
    """`entered` maps an id to all its reports, each (arrival, departure, bid, capacity)."""
    market, reports, owners = instance.market, [], {}
    for agent in instance.agents:
        for at, (arrival, departure, bid, capacity) in enumerate(
            entered.get(agent.id, [(*agent.truth, agent.capacity)])
        ):
            name = str(len(instance.agents) + at) if at else agent.id
            owners[name] = agent.id
            reports.append(Report(name, arrival, departure, capacity, bid, agent.side, dict(agent.extra)))
    reports.sort(key=lambda report: report.arrival)
    ids = [report.id for report in reports]
    if function.__code__.co_varnames[0] == "bids":
        awards = dict(zip(ids, zip(*function([report.bid for report in reports]), strict=True), strict=True))
    else:
        view = MarketView(market.units, market.deadline, market.max_bid, market.budget, dict(market.extra))
        awards = function(view, reports, **params)
    totals = {agent.id: (0, 0) for agent in instance.agents}
    for name, (units, payment, *_) in awards.items():
        totals[owners[name]] = totals[owners[name]][0] + units, totals[owners[name]][1] + payment
    return totals


def gains_of(function, instance, entered):
    """Each liar's gain, or `None` if a seller with several names is awarded more than it has."""
    before, after, gains = play(function, instance), play_reports(function, instance, entered), []
    for agent in map(instance.agent, entered):
        units, payment = after[agent.id]
        if len(entered[agent.id]) > 1 and units > agent.capacity + 1e-9:
            if agent.side == "sell":
                return None
            units = agent.capacity
        gains.append(agent.utility(units, payment) - agent.utility(*before[agent.id]))
    return gains


def entered_in(witness):
    return {
        member.agent: [(one.arrival, one.departure, one.bid, one.capacity) for one in member.reports]
        for member in witness.lies
    }


def gain(function, instance, agent, lie):
    truthful, lying = play(function, instance)[agent.id], play(function, instance, {agent.id: lie})[agent.id]
    return agent.utility(*lying) - agent.utility(*truthful)


def windows(agent):
    steps = range(agent.arrival, agent.departure + 1)
    return [(first, last) for first in steps for last in steps if first <= last]


def verdicts(report):
    return {name: check.verdict for name, check in report.results[0].checks.items()}


def without_seconds(document):
    return document | {"results": [result | {"seconds": 0} for result in document["results"]]}


def kind_of(agent, lie):
    changed = [
        name
        for name, true, told in zip(("arrival", "departure", "cost"), agent.truth, lie, strict=True)
        if true != told
    ]
    return changed[0] if len(changed) == 1 else "joint"
