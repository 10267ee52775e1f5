"""A few telling reports, which sketch all that an agent could get in a market."""

import math

from auditor.model.lies import alone
from auditor.probing.probe import Probe

from .attribute import attribute_lies
from .bids import extreme_bids, search_bids
from .cost import hinted
from .steps import search_steps

SWEEPS = 4  # ways to vary a window: either end, at the most competitive bid or at the true one
_HINTED_BIDS = 2  # one number from the code as it is, and one combined with a rival's bid
_ATTRIBUTE_LIES = 4  # a screened market gets only a few replays
_SECOND_LOOK_CHANCE = 0.3  # where no shorter window is promising, so that faults in the bid alone still come up


def screen(probe: Probe, sweep: int) -> None:
    """Ask a few reports of each sort. `sweep`, which is below `SWEEPS`, says how to vary the window."""
    agent, dice = probe.agent, probe.dice
    first, last, _ = agent.truth
    probe.ask_all([(first, last, bid) for bid in (dice.uniform() * probe.market.max_bid, *hinted(probe, _HINTED_BIDS))])
    if first == last:
        search_bids(probe, first, last)
    else:
        _screen_windows(probe, sweep)
    if probe.setting.private:
        lies, _ = attribute_lies(probe, agent)
        for told in dice.sample(lies, _ATTRIBUTE_LIES):
            probe.try_lie(alone(agent.id, probe.report.with_extra(told, agent)))


def _screen_windows(probe: Probe, sweep: int) -> None:
    first, last, cost = probe.agent.truth
    competitive, _ = extreme_bids(probe, probe.agent)
    bids_truly, arrives_late = divmod(sweep, 2)
    bid = cost if bids_truly else competitive
    if arrives_late:
        search_steps(probe, first, last, lambda step: probe.ask(step, last, bid))
    else:
        search_steps(probe, first, last, lambda step: probe.ask(first, step, bid))
    if window := _promising_window(probe):
        search_bids(probe, *window)
        search_bids(probe, first, last)
    elif probe.dice.chance(_SECOND_LOOK_CHANCE):
        search_bids(probe, first, last)
        arrival, departure = sorted(probe.dice.between(first, last) for _ in range(2))
        probe.ask(arrival, departure, bid)


def _promising_window(probe: Probe) -> tuple[int, int] | None:
    """Return the shorter window with the best price for an award of its own, if the true window has a worse price."""
    true_window = probe.agent.truth[:2]
    sign = 1 if probe.agent.side == "sell" else -1
    won = {asked: answer.award for asked, answer in probe.answers.items() if answer and answer.award[0] > 0}
    usual = {award for asked, award in won.items() if asked[:2] == true_window}
    prices = {asked[:2]: sign * award[1] / award[0] for asked, award in won.items() if award not in usual}
    worst_usual = min((sign * paid / units for units, paid in usual), default=-math.inf)
    if prices and max(prices.values()) > worst_usual:
        return max(prices, key=prices.__getitem__)
    return None
