"""Finds out whether a function of one parameter wants its bids as a list, a dict or an array."""

import re
from collections.abc import Iterator
from enum import IntEnum, auto
from typing import NamedTuple

from auditor.common.dice import Dice
from auditor.model import Agent, Awards, Instance, Market
from auditor.model.options import BID_FORMS, BidForm
from auditor.model.setting import Setting
from auditor.model.ticks import part_way, with_amounts_on
from auditor.running.failures import Failure
from auditor.running.loaded import FailedTrial
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped

# The number of bids in each trial, as far as the setting allows, and their size against its costs.
# The last two get past a reserve price that was set for given markets of another size.
_TRIALS = ((3, 1), (2, 1), (50, 1), (3, 1000), (3, 0.001))
_TYPE_NAMES: dict[BidForm, str] = {"list": "list", "dict": "dict", "array": "ndarray"}


class _Progress(IntEnum):
    """How far a function gets with one form, from the least."""

    WRONG_TYPE = auto()  # its error names the type that it was given
    FAILS = auto()
    UNREADABLE = auto()  # it returned something that is no result
    NO_SALE = auto()  # but no failure either
    HANGS = auto()  # or dies, or runs out of time. A wrong type would have raised an exception sooner
    SELLS = auto()


class Trial(NamedTuple):
    """What a few calls with one form showed."""

    form: BidForm = "list"
    progress: _Progress = _Progress.HANGS
    failed: FailedTrial | None = None  # the first call that did, if its costs are the setting's


def choose_form(replayer: Replayer) -> Trial:
    """A job. Return the trial of the first form with which somebody wins. A list that never fails needs no winner.

    To return is not enough: code for an array can get as far as "no sale" with a list.
    If no form works, it returns the one in which the function's own mistake is likeliest to show.
    """
    with_list = _try("list", replayer)
    if with_list.progress >= _Progress.NO_SALE:
        return with_list
    trials = [with_list]
    kind = replayer.setting.preference_kind
    for form in list(BID_FORMS)[1:]:
        if form == "array" and kind and not kind.fits_an_array:
            continue
        trials.append(_try(form, replayer))
        if trials[-1].progress >= _Progress.HANGS:
            return trials[-1]
    if with_list.progress is _Progress.WRONG_TYPE:
        return max(trials, key=lambda trial: trial.progress)
    return with_list


def _try(form: BidForm, replayer: Replayer) -> Trial:
    seen: set[_Progress] = set()
    failed = None
    for instance, scale in _trial_markets(replayer.setting):
        runner = MarketRunner(replayer, instance, quiet=True)
        runner.bid_form = form
        try:
            outcome = runner.run()
        except Stopped:
            return Trial(form, _Progress.HANGS, failed)
        if isinstance(outcome, Failure) and not outcome.declined and scale == 1:
            failed = failed or FailedTrial(instance, outcome)
        seen.add(_progress(outcome, form))
        if max(seen) >= _Progress.HANGS:
            return Trial(form, max(seen), failed)
    return Trial(form, max(seen - {_Progress.NO_SALE}, default=_Progress.NO_SALE), failed)


def _progress(outcome: Awards | Failure, form: BidForm) -> _Progress:
    if not isinstance(outcome, Failure):
        return _Progress.SELLS if any(units for units, _ in outcome.values()) else _Progress.NO_SALE
    if outcome.fatal:
        return _Progress.HANGS
    if outcome.declined:
        return _Progress.NO_SALE
    if outcome.kind.is_malformed:
        return _Progress.UNREADABLE
    if outcome.kind.name in ("TypeError", "AttributeError") and re.search(rf"\b{_TYPE_NAMES[form]}\b", outcome.detail):
        return _Progress.WRONG_TYPE
    return _Progress.FAILS


def _trial_markets(setting: Setting) -> Iterator[tuple[Instance, float]]:
    """Yield markets whose costs fall evenly from one end of the range to the other, each with its scale."""
    low, high = setting.cost_span
    for number, (size, scale) in enumerate(_TRIALS):
        count = min(setting.agents[1], max(setting.fewest_agents, size))
        if kind := setting.preference_kind:
            dice = Dice(number)
            agents = tuple(Agent(str(at + 1), 1, 1, preference=kind.values.draw(dice, [])) for at in range(count))
            yield Instance(Market(setting.units or count, 1), agents), 1
            continue
        costs = [max(setting.min_bid, scale * part_way(high, low, at / max(1, count - 1))) for at in range(count)]
        agents = tuple(Agent(str(at), 1, 1, 1, cost, setting.side) for at, cost in enumerate(costs, 1))
        market = Market(1, 1, scale * setting.ceiling, min_bid=setting.min_bid)
        yield with_amounts_on(setting.tick, Instance(market, agents)), scale
