"""The held-out half, kept for judging the search: do not tune on it. `slip=False` repairs each."""

import math

from auditor import Agent, Instance, Market
from tests.slips import Case


def assign_channels(ranked, neighbours, channels):
    """Each buyer in turn gets the lowest channel that none of its neighbours holds."""
    held = {}
    for report in ranked:
        free = set(range(channels)) - {held.get(neighbour) for neighbour in neighbours[report.id]}
        if free:
            held[report.id] = min(free)
    return held


def spectrum_auction(market, reports, channels=5, reach=3.0, slip=True):
    """Zhou, Gandhi, Suri and Zheng's VERITAS, in which buyers within reach of each other cannot share a channel.

    The slip: the search for the critical neighbour counts one channel lost for each later neighbour that wins, though
    the channel that it takes may be lost already.
    """
    places = {report.id: (report.extra["x"], report.extra["y"]) for report in reports}
    neighbours = {
        one: {other for other in places if other != one and math.dist(places[one], places[other]) <= reach}
        for one in places
    }
    ranked = sorted(reports, key=lambda report: (-report.bid, report.id))
    awards = {}
    winners = assign_channels(ranked, neighbours, channels)
    for place, winner in enumerate(ranked):
        if winner.id not in winners:
            continue
        held = assign_channels(ranked[:place] + ranked[place + 1 :], neighbours, channels)
        near = neighbours[winner.id].intersection(held)
        lost = list({held[rival.id] for rival in ranked[:place] if rival.id in near})
        price = 0.0
        for rival in ranked[place + 1 :]:
            if rival.id in near and (slip or held[rival.id] not in lost):
                lost.append(held[rival.id])
                if len(lost) == channels:
                    price = rival.bid
                    break
        awards[winner.id] = (1, price)
    return awards


def coverage_order(reports):
    """Each seller that adds tasks, by its cost for each new one, with the tasks that were covered before it."""
    covered = set()
    while True:
        useful = [report for report in reports if not covered.issuperset(report.extra["tasks"])]
        if not useful:
            return
        best = min(useful, key=lambda report: (report.bid / new_tasks(report, covered), report.id))
        yield best, covered
        covered = covered.union(best.extra["tasks"])


def new_tasks(report, covered):
    return len(set(report.extra["tasks"]) - covered)


def budgeted_coverage(market, reports, slip=True):
    """Singer's budget-feasible proportional share mechanism for coverage, on half of the budget.

    The slip: the run without a winner, which sets its payment, stops at the place where the run with it stopped.
    """

    def share(report, covered):
        added = new_tasks(report, covered)
        return market.budget / 2 * added / (len(covered) + added)

    def payment(winner):
        others = [report for report in eligible if report is not winner]
        highest, reached = 0.0, set()
        for place, (rival, covered) in enumerate(coverage_order(others), 1):
            level = rival.bid * new_tasks(winner, covered) / new_tasks(rival, covered)
            highest = max(highest, min(level, share(winner, covered)))
            if rival.bid > share(rival, covered) or (slip and place == len(winners)):
                return highest
            reached = covered.union(rival.extra["tasks"])
        return max(highest, share(winner, reached))

    eligible = [report for report in reports if report.bid <= market.max_bid]
    winners = []
    for report, covered in coverage_order(eligible):
        if report.bid > share(report, covered):
            break
        winners.append(report)
    return {winner.id: (1, min(payment(winner), market.max_bid)) for winner in winners}


def learn_price(sample, budget):
    """The budget's equal share for each of the most units that it can buy from the sample at one price."""
    bids = sorted(report.bid for report in sample for _ in range(int(report.capacity)))
    bought = sum(bid * count <= budget for count, bid in enumerate(bids, 1))
    return budget / max(bought, 1)


def staged_pricing(market, reports, slip=True):
    """Singer and Mittal's online pricing of tasks, in stages that double in length and in budget.

    The slip: a stage's halfway step is rounded up for its sample and down for its start, so that in a stage that ends
    at an odd step the first sellers help to set their own price.
    """
    eligible = [report for report in reports if report.bid <= market.max_bid]
    ends = [market.deadline]
    while ends[0] > 1:
        ends.insert(0, ends[0] // 2)
    awards, spent = {}, 0.0
    for end in ends:
        start = end // 2 + 1
        allowance = market.budget * end / market.deadline
        seen = math.ceil(end / 2) if slip and start > 1 else end // 2
        sample = [report for report in eligible if report.arrival <= seen]
        price = min(learn_price(sample, allowance), market.max_bid)
        for report in eligible:
            if start <= report.arrival <= end and report.bid <= price:
                affordable = math.floor((allowance - spent) / price + 1e-12) if price else report.capacity
                units = min(report.capacity, affordable)
                if units > 0:
                    awards[report.id] = (units, units * price)
                    spent += units * price
    return awards


def cheapest_routes(links, origin, leaves="tail", enters="head"):
    """For each node that can be reached from `origin`, the cost of the cheapest route and the links on it."""
    settled, frontier = {}, {origin: (0.0, [])}
    while frontier:
        node = min(frontier, key=lambda node: (frontier[node][0], node))
        cost, route = settled[node] = frontier.pop(node)
        for link in links:
            end = link.extra[enters]
            if link.extra[leaves] != node or end in settled:
                continue
            if end not in frontier or cost + link.bid < frontier[end][0]:
                frontier[end] = (cost + link.bid, [*route, link])
    return settled


def shortest_path_auction(market, reports, source=0, target=3, slip=True):
    """Nisan and Ronen's VCG purchase of a path, with Hershberger and Suri's detours across a cut of the route tree.

    The slip: a detour ends with the cheapest route to the target in the whole graph, which is right for two-way links
    but here can run back through the link that the detour is to avoid.
    """
    links = [report for report in reports if report.bid <= market.max_bid]
    outward = cheapest_routes(links, source)
    if target not in outward:
        return {}
    total, path = outward[target]
    awards = {}
    for winner in path:
        others = [link for link in links if link is not winner]
        inward = cheapest_routes(links if slip else others, target, leaves="head", enters="tail")
        near = {node for node, (_, route) in outward.items() if winner not in route}
        detour = math.inf
        for link in others:
            tail, head = link.extra["tail"], link.extra["head"]
            if tail in near and head not in near and head in inward:
                detour = min(detour, outward[tail][0] + link.bid + inward[head][0])
        awards[winner.id] = (1, min(detour - total + winner.bid, market.max_bid))
    return awards


def marginal_traders(buyers, sellers):
    """The places of the buyer and the seller of the last unit that is worth trading."""
    demand = [place for place, report in enumerate(buyers) for _ in range(int(report.capacity))]
    supply = [place for place, report in enumerate(sellers) for _ in range(int(report.capacity))]
    last = (0, 0)
    for buyer, seller in zip(demand, supply, strict=False):
        if buyers[buyer].bid < sellers[seller].bid:
            break
        last = (buyer, seller)
    return last


def multi_unit_double_auction(market, reports, slip=True):
    """Huang, Scheller-Wolf and Sycara's multi-unit double auction, whose long side shares the excess evenly.

    The slip: what a small trader cannot bear of the excess is passed on in order of bid, and not in order of size.
    """
    buyers = sorted((one for one in reports if one.side == "buy"), key=lambda one: (-one.bid, one.id))
    sellers = sorted((one for one in reports if one.side == "sell"), key=lambda one: (one.bid, one.id))
    last_buyer, last_seller = marginal_traders(buyers, sellers)
    if not last_buyer or not last_seller:
        return {}
    sides = [(buyers[:last_buyer], buyers[last_buyer].bid), (sellers[:last_seller], sellers[last_seller].bid)]
    volume = min(sum(report.capacity for report in traders) for traders, _ in sides)
    awards = {}
    for traders, price in sides:
        excess = sum(report.capacity for report in traders) - volume
        cuts = {report.id: 0.0 for report in traders}
        queue = traders if slip else sorted(traders, key=lambda report: report.capacity)
        while excess > 1e-12:
            queue = [report for report in queue if cuts[report.id] < report.capacity]
            for place, report in enumerate(queue):
                cut = min(excess / (len(queue) - place), report.capacity - cuts[report.id])
                cuts[report.id] += cut
                excess -= cut
        for report in traders:
            units = max(report.capacity - cuts[report.id], 0.0)
            awards[report.id] = (units, units * price)
    return awards


CASES = [
    Case(
        mechanism=spectrum_auction,
        flags="--timing offline --buyers --single-unit --units 12 --extra x=0..10 --extra y=0..10",
        instance=Instance(
            Market(units=12, deadline=1, max_bid=10.0),
            (
                Agent("1", 1, 1, 1, 6.0, "buy", {"x": 5, "y": 0}),
                Agent("2", 1, 1, 1, 7.0, "buy", {"x": 7, "y": 0}),
                Agent("3", 1, 1, 1, 1.0, "buy", {"x": 4, "y": 4}),
                Agent("4", 1, 1, 1, 7.0, "buy", {"x": 4, "y": 2}),
                Agent("5", 1, 1, 1, 9.0, "buy", {"x": 6, "y": 2}),
                Agent("6", 1, 1, 1, 5.0, "buy", {"x": 5, "y": 1}),
            ),
        ),
        agent="5",
        lie=(1, 1, 7.0),
    ),
    Case(
        mechanism=budgeted_coverage,
        flags="--timing offline --single-unit --budgeted --extra tasks=subset:8",
        instance=Instance(
            Market(units=2, deadline=1, max_bid=10.0, budget=58.0),
            (
                Agent("1", 1, 1, 1, 1.0, "sell", {"tasks": [0, 1, 2, 3, 4, 5, 6]}),
                Agent("2", 1, 1, 1, 3.0, "sell", {"tasks": [0, 2, 4]}),
            ),
        ),
        agent="1",
        lie=(1, 1, 7.5),
    ),
    Case(
        mechanism=staged_pricing,
        flags="--timing instant --budgeted",
        instance=Instance(
            Market(units=5, deadline=7, max_bid=10.0, budget=42.0),
            (Agent("1", 4, 4, 5, 3.0, "sell"),),
        ),
        agent="1",
        lie=(4, 4, 8.5),
    ),
    Case(
        mechanism=shortest_path_auction,
        flags="--timing offline --single-unit --units 3 --extra tail=int:0..3 --extra head=int:0..3",
        instance=Instance(
            Market(units=3, deadline=1, max_bid=10.0),
            (
                Agent("1", 1, 1, 1, 6.0, "sell", {"tail": 0, "head": 2}),
                Agent("2", 1, 1, 1, 1.0, "sell", {"tail": 2, "head": 0}),
                Agent("3", 1, 1, 1, 2.0, "sell", {"tail": 0, "head": 3}),
                Agent("4", 1, 1, 1, 2.0, "sell", {"tail": 3, "head": 2}),
            ),
        ),
        agent="3",
        lie=(1, 1, 3.0),
    ),
    Case(
        mechanism=multi_unit_double_auction,
        flags="--timing offline --mixed",
        instance=Instance(
            Market(units=23, deadline=1, max_bid=10.0),
            (
                Agent("1", 1, 1, 5, 10.0, "buy"),
                Agent("2", 1, 1, 4, 6.0, "buy"),
                Agent("3", 1, 1, 5, 4.0, "sell"),
                Agent("4", 1, 1, 3, 9.0, "buy"),
                Agent("5", 1, 1, 1, 10.0, "buy"),
                Agent("6", 1, 1, 5, 3.0, "sell"),
            ),
        ),
        agent="4",
        lie=(1, 1, 10.0),
    ),
]
