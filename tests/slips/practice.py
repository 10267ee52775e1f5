"""The practice half: five mechanisms with one slip each, which anyone may study. `slip=False` repairs each."""

import math

from auditor import Agent, Instance, Market
from tests.slips import Case


def secretary_procurement(market, reports, slip=True):
    """Hajiaghayi, Kleinberg and Parkes's adaptive limited-supply auction, as a purchase of several units.

    The slip: sellers who come after the sample are offered its first losing bid, in place of its last winning one.
    """
    units, close = int(market.units), math.ceil(market.deadline / math.e)
    eligible = [report for report in reports if report.bid <= market.max_bid]
    sample = sorted((one for one in eligible if one.arrival <= close), key=lambda one: (one.bid, one.id))
    bids = [report.bid for report in sample] + [market.max_bid] * (units + 1)
    awards = {report.id: (1, bids[units]) for report in sample[:units] if report.departure >= close}
    offer = bids[units] if slip else bids[units - 1]
    for report in eligible:
        if report.arrival > close and report.bid <= offer and len(awards) < units:
            awards[report.id] = (1, offer)
    return awards


def grant_bundles(ranked):
    winners, sold = [], set()
    for report in ranked:
        if sold.isdisjoint(report.extra["bundle"]):
            winners.append(report)
            sold.update(report.extra["bundle"])
    return winners


def greedy_bundles(market, reports, slip=True):
    """Lehmann, O'Callaghan and Shoham's greedy auction for single-minded buyers.

    The slip: a loser is passed over as the critical bid if any other winner overlaps it, even one ranked below it.
    """

    def score(report):
        return report.bid / math.sqrt(len(report.extra["bundle"]))

    ranked = sorted(reports, key=lambda report: (-score(report), report.id))
    winners = grant_bundles(ranked)
    awards = {winner.id: (1, 0.0) for winner in winners}
    for place, loser in enumerate(ranked):
        if loser.id in awards:
            continue
        bundle = set(loser.extra["bundle"])
        granted = winners if slip else [report for report in ranked[:place] if report.id in awards]
        blockers = [winner for winner in granted if bundle.intersection(winner.extra["bundle"])]
        if len(blockers) == 1:
            blocker = blockers[0]
            price = score(loser) * math.sqrt(len(blocker.extra["bundle"]))
            awards[blocker.id] = (1, max(awards[blocker.id][1], price))
    return awards


def optimal_auction(market, reports, slip=True):
    """Myerson's optimal auction of identical units, for buyers with exponential priors of public means.

    The slip: the runner-up that sets the prices is the loser with the highest bid, not the highest virtual value.
    """

    def virtual_value(report):
        return report.bid - report.extra["mean"]

    eligible = [report for report in reports if virtual_value(report) >= 0]
    ranked = sorted(eligible, key=lambda report: (-virtual_value(report), report.id))
    winners, losers = ranked[: int(market.units)], ranked[int(market.units) :]
    level = 0.0
    if losers:
        runner_up = max(losers, key=lambda report: report.bid) if slip else losers[0]
        level = virtual_value(runner_up)
    return {winner.id: (1, level + winner.extra["mean"]) for winner in winners}


def sell_each_step(market, reports):
    """The winner of each step at which there is stock, or `None` if nobody waits then."""
    waiting = sorted(reports, key=lambda report: (-report.bid, report.id))
    winners, left = {}, market.units
    for step in range(1, market.deadline + 1):
        if left < 1:
            break
        winners[step] = next((report for report in waiting if report.arrival <= step <= report.departure), None)
        if winners[step] is not None:
            waiting.remove(winners[step])
            left -= 1
    return winners


def online_greedy(market, reports, slip=True):
    """Hajiaghayi, Kleinberg, Mahdian and Parkes's greedy online auction: one sale a step, here from a limited stock.

    The slip: the lowest price in a winner's window is sought in the steps before its departure, and not in that step.
    """
    awards = {}
    for won_at, winner in sell_each_step(market, reports).items():
        if winner is None:
            continue
        rivals = sell_each_step(market, [report for report in reports if report is not winner])
        later = range(won_at + 1, winner.departure if slip else winner.departure + 1)
        steps = [step for step in (won_at, *later) if step in rivals]
        awards[winner.id] = (1, min(0.0 if rivals[step] is None else rivals[step].bid for step in steps))
    return awards


def regional_vcg(market, reports, slip=True):
    """The VCG procurement auction with side constraints: no region supplies more than half, rounded up.

    The slip: the units that replace a winner's are checked against their region's room, but never taken off it.
    """
    eligible = [report for report in reports if report.bid <= market.max_bid]
    ranked = sorted(eligible, key=lambda report: (report.bid, report.id))
    room = {report.extra["region"]: math.ceil(market.units / 2) for report in ranked}
    bought, left = {}, market.units
    for report in ranked:
        bought[report.id] = min(report.capacity, left, room[report.extra["region"]])
        room[report.extra["region"]] -= bought[report.id]
        left -= bought[report.id]

    def payment(winner):
        missing, total, spare = bought[winner.id], 0.0, dict(room)
        spare[winner.extra["region"]] += missing
        for rival in ranked:
            if rival is winner:
                continue
            units = min(rival.capacity - bought[rival.id], missing, spare[rival.extra["region"]])
            total += units * rival.bid
            missing -= units
            if not slip:
                spare[rival.extra["region"]] -= units
        return total + missing * market.max_bid

    return {report.id: (bought[report.id], payment(report)) for report in ranked if bought[report.id]}


CASES = [
    Case(
        mechanism=secretary_procurement,
        flags="--timing interval --single-unit",
        instance=Instance(
            Market(units=1, deadline=7, max_bid=10.0),
            (
                Agent("1", 2, 2, 1, 2.0, "sell"),
                Agent("2", 2, 4, 1, 3.0, "sell"),
            ),
        ),
        agent="2",
        lie=(4, 4, 3.0),
    ),
    Case(
        mechanism=greedy_bundles,
        flags="--timing offline --buyers --single-unit --units 6 --extra bundle=subset:6",
        instance=Instance(
            Market(units=6, deadline=1, max_bid=10.0),
            (
                Agent("1", 1, 1, 1, 2.0, "buy", {"bundle": [1, 5]}),
                Agent("2", 1, 1, 1, 1.0, "buy", {"bundle": [3, 4]}),
                Agent("3", 1, 1, 1, 5.0, "buy", {"bundle": [0, 1, 2, 4, 5]}),
            ),
        ),
        agent="1",
        lie=(1, 1, 3.5),
    ),
    Case(
        mechanism=optimal_auction,
        flags="--timing offline --buyers --single-unit --extra mean=1..5",
        instance=Instance(
            Market(units=1, deadline=1, max_bid=10.0),
            (
                Agent("1", 1, 1, 1, 7.0, "buy", {"mean": 1}),
                Agent("2", 1, 1, 1, 9.0, "buy", {"mean": 4}),
                Agent("3", 1, 1, 1, 8.0, "buy", {"mean": 1}),
            ),
        ),
        agent="1",
        lie=(1, 1, 8.0),
    ),
    Case(
        mechanism=online_greedy,
        flags="--timing interval --buyers --single-unit",
        instance=Instance(
            Market(units=6, deadline=6, max_bid=10.0),
            (
                Agent("1", 3, 4, 1, 9.0, "buy"),
                Agent("2", 3, 4, 1, 9.0, "buy"),
            ),
        ),
        agent="1",
        lie=(4, 4, 9.0),
    ),
    Case(
        mechanism=regional_vcg,
        flags="--timing offline --extra region=int:1..4",
        instance=Instance(
            Market(units=7, deadline=1, max_bid=10.0),
            (
                Agent("1", 1, 1, 1, 5.0, "sell", {"region": 2}),
                Agent("2", 1, 1, 4, 4.0, "sell", {"region": 2}),
                Agent("3", 1, 1, 4, 2.0, "sell", {"region": 1}),
            ),
        ),
        agent="3",
        lie=(1, 1, 4.0),
    ),
]
