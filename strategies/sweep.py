"""A handful of reports that test one agent, at the bids that its prices point to.

A truthful mechanism changes an award just where the agent is indifferent to the change. For a lone unit that is at its
price. So two bids, one on each side of such a point, test a whole step of the payment rule.
"""

import math
from itertools import pairwise

from auditor.common.numbers import is_long, to_digits
from auditor.model import NOTHING, Award
from auditor.model.lies import alone
from auditor.model.ticks import beside, on_tick, unit_price
from auditor.probing.probe import Probe

from . import preference
from .attribute import attribute_lies
from .bids import extreme_bids
from .cost import hinted

_NEAR = 1e-3  # of a price: close enough to test it, and far enough for a gain that rounding cannot make
_BID_DIGITS = 5  # no more than it takes to be near a price, so that a bid is easy to read
_FURTHER = (2e-3, 1.0)  # shares of the range of costs. Nothing says how near to the price a flaw lies
_MOST_PRICES = 3  # of one agent's payment rule. Further ones come up in other markets
_HINTED_BIDS = 2  # one number from the code as it is, and one combined with a rival's bid
_WINDOWS = 3  # shorter ones, for an agent who can wait and win
_ATTRIBUTE_LIES = 4  # about as many calls as the bids take


def sweep(probe: Probe) -> None:
    """Ask about a few bids or preferences, windows and attributes."""
    first, last, cost = probe.agent.truth
    best_bid = cost
    if probe.setting.preferences:
        preference.sweep(probe)
    elif probe.may_read("bid"):
        best_bid = _best_bid(probe)
        probe.ask(first, last, best_bid)
        _test_prices(probe, first, last)
    if first < last:
        wins = any(units for units, _ in probe.awards())
        for window in _shorter_windows(probe, _WINDOWS if wins else 1):
            probe.ask(*window, probe.dice.pick([best_bid, cost]) if probe.truthful.award[0] else best_bid)
    if probe.setting.private:
        lies, _ = attribute_lies(probe, probe.agent)
        for told in probe.dice.sample(lies, _ATTRIBUTE_LIES):
            probe.try_lie(alone(probe.agent.id, probe.report.with_extra(told, probe.agent)))


def _best_bid(probe: Probe) -> float:
    """Return the most competitive bid that could have been the truth, and so is a test in both directions."""
    low, high = probe.cost_span
    return low if probe.agent.side == "sell" else high


def _test_prices(probe: Probe, first: int, last: int) -> None:
    """Bid around each step between the awards seen. A new award there gives new steps, unless it is a gain."""
    tested: list[float] = []
    awards = {NOTHING, *probe.awards()}
    untested = _steps(awards, probe.bottom)
    while untested and len(tested) < _MOST_PRICES:
        price = untested.pop(probe.dice.between(0, len(untested) - 1))
        bids = _both_sides(probe, price) if tested else (*_both_sides(probe, price), _well_inside(probe, price))
        tested.append(price)
        known = len(awards)
        for bid in bids:
            if answer := probe.ask(first, last, bid):
                awards.add(answer.award)
        if len(awards) > known:
            if probe.any_gain():
                return
            untested = _steps(awards, probe.bottom)
            for old in tested:
                untested = [one for one in untested if not math.isclose(one, old)]
    if probe.run.numbers:
        probe.ask_all((first, last, bid) for bid in hinted(probe, _HINTED_BIDS))
    # If every bid has won, a type may be winning at a loss. A lie can escape that only if some bid wins nothing.
    if not probe.has_won_nothing():
        _, withdrawal = extreme_bids(probe, probe.agent)
        probe.ask(first, last, withdrawal)


def _steps(awards: set[Award], lowest_bid: float) -> list[float]:
    """Return the unit prices at which the agent is indifferent between two neighbouring awards."""
    prices = []
    for (fewer, smaller), (more, larger) in pairwise(sorted(awards)):
        if more > fewer and (larger >= smaller or lowest_bid < 0):
            step = larger - smaller
            prices.append(unit_price(step, more - fewer) if is_long(step) else step / (more - fewer))
    return prices


def _both_sides(probe: Probe, price: float) -> tuple[float, float]:
    """Return a bid just below the price and one just above it. The side that should win is kept among true costs."""
    if probe.tick:
        below, above = beside(on_tick(price, probe.tick), probe.tick)
    else:
        step = _NEAR * (abs(price) or probe.market.max_bid)
        below, above = to_digits(price - step, _BID_DIGITS), to_digits(price + step, _BID_DIGITS)
    low, high = probe.cost_span
    if probe.agent.side == "sell":
        return (high if below > high else below), above
    return below, (low if above < low else above)


def _well_inside(probe: Probe, price: float) -> float:
    """Return a true cost on the side of the price that should win, at a random distance from it."""
    low, high = probe.cost_span
    distance = probe.dice.on_log_scale(*_FURTHER) * (high - low)
    bid = to_digits(price - distance if probe.agent.side == "sell" else price + distance, _BID_DIGITS)
    return low if bid <= low else high if bid >= high else bid


def _shorter_windows(probe: Probe, count: int) -> list[tuple[int, int]]:
    """Return some of: a later arrival, an earlier departure, and a single step."""
    dice = probe.dice
    first, last, _ = probe.agent.truth
    step = dice.between(first, last)
    windows = [(dice.between(first + 1, last), last), (first, dice.between(first, last - 1)), (step, step)]
    return dice.sample(windows, count)
