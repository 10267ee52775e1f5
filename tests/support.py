"""Plain ways to build and run a market, which share no code with the auditor's own replays."""

from copy import deepcopy
from pathlib import Path

from auditor import Agent, Instance, Market
from auditor.model import MarketView, Report
from auditor.model.setting import declaration_of
from auditor.running.loaded import Rules, load_mechanism
from auditor.running.loading import Source
from auditor.running.replayer import Replayer
from auditor.running.seeding import Seeding
from auditor.running.timer import CallTimer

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


def replayer_of(function, **flags):
    """What a worker would give a job, but in this process."""
    return Replayer(load_mechanism(Source.of(function), Rules(flags=flags)), CallTimer(10), Seeding.UNUSED)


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


def rich_utility(function, instance, agent, reports):
    """What an agent gets for these reports, each (bid, attributes), in a sealed-bid market."""
    market, entered, names = (
        instance.market,
        [],
        [agent.id, *(f"{len(instance.agents) + at}" for at in range(1, len(reports)))],
    )
    for other in instance.agents:
        own = zip(names, reports, strict=True) if other is agent else [(other.id, (other.cost, other.extra))]
        entered += [Report(name, 1, 1, 1, bid, other.side, deepcopy(extra)) for name, (bid, extra) in own]
    awards = function(MarketView(market.units, 1, market.max_bid, market.budget, market.extra), entered)
    won = [(*awards[name], None)[:3] for name in names if name in awards]
    units, payment, goods = min(1, sum(one[0] for one in won)), sum(one[1] for one in won), [one[2] for one in won]
    utility = declaration_of(function).setting.get("utility")
    if utility is None:
        return agent.utility(units, payment)
    return utility(
        agent, units, payment, [each for one in goods for each in one] if len(goods) > 1 else next(iter(goods), None)
    )


def rich_gain(function, witness):
    agent, told = witness.subject, [(report.bid, report.extra) for report in witness.lies[0].reports]
    return rich_utility(function, witness.instance, agent, told) - rich_utility(
        function, witness.instance, agent, [(agent.cost, agent.extra)]
    )
