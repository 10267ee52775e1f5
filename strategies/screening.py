"""A few telling reports, which sketch all that an agent could get in a market."""

import math

from auditor.model.lies import alone
from auditor.probing.probe import Probe

from .attribute import attribute_lies
from .bids import extreme_bids, search_bids
from .cost import hinted
from .steps import search_steps

SWEEPS = 4  # ways to vary a window: either end, at the keenest bid or at the true one


def screen(probe: Probe, sweep: int) -> None:
    agent, dice = probe.agent, probe.dice
    first, last, cost = agent.truth
    keenest, _ = extreme_bids(probe, agent)
    for bid in (dice.random() * probe.market.max_bid, *hinted(probe, 2)):
        probe.ask(first, last, bid)
    if first == last:
        search_bids(probe, first, last)
    else:
        bid = cost if sweep // 2 else keenest
        if sweep % 2 == 0:
            search_steps(probe, first, last, lambda step: probe.ask(first, step, bid))
        else:
            search_steps(probe, first, last, lambda step: probe.ask(step, last, bid))
        # The bids in the shorter window with the best price, if any has an award of its own that could be wanted.
        sign = 1 if agent.side == "sell" else -1
        won = {asked: answer.award for asked, answer in probe.answers.items() if answer and answer.award[0] > 0}
        whole = {award for asked, award in won.items() if asked[:2] == (first, last)}
        prices = {asked[:2]: sign * award[1] / award[0] for asked, award in won.items() if award not in whole}
        if prices and max(prices.values()) > min((sign * paid / units for units, paid in whole), default=-math.inf):
            search_bids(probe, *max(prices, key=prices.__getitem__))
            search_bids(probe, first, last)
        elif dice.random() < 0.3:
            search_bids(probe, first, last)
            arrival, departure = sorted(dice.randint(first, last) for _ in range(2))
            probe.ask(arrival, departure, bid)
    if probe.setting.private:
        lies = attribute_lies(probe, agent)[0]
        for told in dice.sample(lies, min(len(lies), 4)):
            probe.try_lie(alone(agent.id, probe.report.with_extra(told, agent)))
