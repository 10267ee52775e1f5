"""Finds out whether a function of one parameter wants its bids as a list, a dict or an array."""

from collections.abc import Iterator
from enum import IntEnum, auto
from typing import NamedTuple

from auditor.model import Agent, Awards, Instance, Market
from auditor.model.options import BID_FORMS, BidForm
from auditor.model.setting import Setting
from auditor.model.ticks import with_amounts_on
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped

# The number of bids in each trial, and their size against the setting's costs. The last two get past a reserve price
# that was set for given markets of another size.
_TRIALS = ((3, 1), (2, 1), (5, 1), (3, 1000), (3, 0.001))


class _Trial(IntEnum):
    """How far a function gets with one form, from the least."""

    WRONG_TYPE = auto()  # in every market, it raised an error that the wrong type of argument causes
    FAILS = auto()
    UNREADABLE = auto()  # it returned something that is no result
    NO_SALE = auto()  # but no failure either
    WORKS = auto()


class ChosenForm(NamedTuple):
    """The form to use. The trial's markets are not the audit's, so only a failure that comes and goes is passed on."""

    form: BidForm = "list"
    unrepeated: Failure | None = None


def choose_form(replayer: Replayer) -> ChosenForm:
    """A job. Choose the first form with which somebody wins. A list that never fails needs no winner.

    To return is not enough: code for an array can get as far as "no sale" with a list.
    If no form works, it chooses the one in which the function's own mistake is likeliest to show.
    """
    trials: dict[BidForm, _Trial] = {}
    failures: dict[BidForm, tuple[MarketRunner, Failure]] = {}
    try:
        for form in BID_FORMS:
            trials[form] = _try(form, replayer, failures)
            if trials[form] is _Trial.WORKS or trials["list"] is _Trial.NO_SALE:
                break
        else:
            form = max(trials, key=trials.__getitem__) if trials["list"] is _Trial.WRONG_TYPE else "list"
        if form in failures:
            runner, failure = failures[form]
            if not isinstance(runner.run(), Failure):
                return ChosenForm(form, failure)
    except Stopped:
        pass
    return ChosenForm(form)


def _try(form: BidForm, replayer: Replayer, failures: dict[BidForm, tuple[MarketRunner, Failure]]) -> _Trial:
    """Return how far the function gets, and note its first failure."""
    seen = set()
    for instance in _trial_markets(replayer.setting):
        runner = MarketRunner(replayer, instance, quiet=True)
        runner.bid_form = form
        outcome = runner.run()
        if isinstance(outcome, Failure) and not outcome.declined:
            failures.setdefault(form, (runner, outcome))
        seen.add(_judge(outcome))
        if _Trial.WORKS in seen:
            return _Trial.WORKS
    if len(seen) > 1 and _Trial.NO_SALE in seen:
        return _Trial.FAILS
    return max(seen)


def _judge(outcome: Awards | Failure) -> _Trial:
    if not isinstance(outcome, Failure):
        return _Trial.WORKS if any(units for units, _ in outcome.values()) else _Trial.NO_SALE
    if outcome.fatal:  # a wrong type would have raised an exception sooner
        return _Trial.WORKS
    if outcome.declined:
        return _Trial.NO_SALE
    if outcome.kind.is_malformed:
        return _Trial.UNREADABLE
    return _Trial.WRONG_TYPE if outcome.kind.suggests_a_wrong_type else _Trial.FAILS


def _trial_markets(setting: Setting) -> Iterator[Instance]:
    """Yield markets whose costs fall evenly from one end of the range to the other."""
    low, high = setting.cost_span
    for size, scale in _TRIALS:
        count = min(setting.agents[1], max(setting.agents[0], size))
        costs = [scale * (high - (high - low) * at / max(1, count - 1)) for at in range(count)]
        agents = tuple(Agent(str(at), 1, 1, 1, cost, setting.side) for at, cost in enumerate(costs, 1))
        yield with_amounts_on(setting.tick, Instance(Market(1, 1, scale * setting.ceiling), agents))
