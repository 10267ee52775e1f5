"""Says which flag to try where a finding probably comes from the wrong setting.

Each hint rests on what the mechanism read and did in the witness's market. None changes a verdict.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence

from auditor.checks import CHECKS
from auditor.checks.abilities import Incidental, JudgesFailures, JudgesMarkets
from auditor.common.numbers import EXACT_INTEGER_LIMIT, show
from auditor.explaining.fields_read import fields_read
from auditor.explaining.hint import QUOTED_KEY, Hint
from auditor.explaining.preference_hints import preference_hint, rankings_hint
from auditor.explaining.supply_trials import SupplyTrials
from auditor.explaining.trials import COMMON_TICKS, Trials
from auditor.model.faults import Cause
from auditor.model.lies import reports_in
from auditor.model.ticks import is_on_tick, is_whole
from auditor.model.witness import Witness
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped

_COSTLY_TO_REPLAY = (Cause.HANG, Cause.DEATH, Cause.PROGRAM_EXIT)  # each replay takes a timeout or a process
_MAY_BE_MISREAD = (
    "Some results could not be read, so others may have been misread. Mend the finding under `crash` before the rest."
)
_SELLS_AGAIN = (
    "The mechanism awards the market's units again at every step. That is right only if they really come back, "
    "as a room does, and is otherwise overselling"
)
_SELLS_ITEMS = (
    "The mechanism awards goods, and ignores `market.units`, so its limit may be one copy of each item. "
    "To limit which items exist as well, list their copies, as in 1,1,1"
)
_TIME_FIELDS = {"arrival", "departure", "deadline"}
_ROUNDING = 1e-4  # of the amounts in the market. Errors of `float32`, or of a solver, stay well below this
_TOLERANCE_MARGIN = 0.5  # in powers of ten, so that the tolerance offered is at least three times the failure
_SMALLEST_AMOUNT = 1e-300  # saves dividing by 0 in a market where everything is free


def hints_for(witnesses: Sequence[Witness], replayer: Replayer) -> list[str]:
    """Return at most one hint for each flag, as far as time allows. `witnesses` are the worst of each check."""
    some_malformed = any(one.fault and one.fault.is_malformed for one in witnesses)
    if some_malformed and len({one.check for one in witnesses}) > 1:
        # A hint for any other finding would rest on those results.
        unreadable = [one for one in witnesses if one.fault and one.fault.is_malformed and one.preferences]
        return [*_hints_in_words(unreadable, replayer), _MAY_BE_MISREAD]
    return _hints_in_words(witnesses, replayer)


def _hints_in_words(witnesses: Sequence[Witness], replayer: Replayer) -> list[str]:
    by_flag: dict[str, Hint] = {}
    with contextlib.suppress(Stopped):
        for witness in witnesses:
            if _cause_of(witness) in _COSTLY_TO_REPLAY:
                continue
            for hint in _hints_from(witness, replayer):
                by_flag.setdefault(hint.flag, hint)
    return [hint.in_words() for hint in by_flag.values()]


def _hints_from(witness: Witness, replayer: Replayer) -> Iterator[Hint]:
    if isinstance(CHECKS[witness.check], JudgesMarkets):  # the user has said what it is about
        return
    if replayer.setting.preferences:
        hint = preference_hint(witness, replayer)
    else:
        yield from _HintFinder(witness, replayer).hints()
        hint = rankings_hint(witness, replayer)
    if hint:
        yield hint


def _cause_of(witness: Witness) -> Cause | None:
    return witness.fault.cause if witness.fault else None


class _HintFinder:
    """The rules that lead from one witness to hints. Each returns its hint, or `None` if it has no grounds."""

    def __init__(self, witness: Witness, replayer: Replayer) -> None:
        self._witness = witness
        self._replayer = replayer
        self._instance = witness.instance
        self._setting = replayer.setting
        self._mechanism = replayer.mechanism
        self._check = CHECKS[witness.check]
        self._fields_read = fields_read(witness, replayer)
        self._trials = Trials(witness, replayer)

    def hints(self) -> Iterator[Hint]:
        """Yield each hint as soon as it is found, since time may run out before the next."""
        for rule in (self._timing, self._budget, self._supply, self._agents, self._extra, self._exact_amounts):
            if hint := rule():
                yield hint
        if MarketRunner.quiet(self._replayer, self._instance).ignores_cost(self._witness.scenario):
            return  # the other rules are all about money
        # These explain the same thing in different ways, so only the first that fits is offered.
        if hint := self._side() or self._min_bid() or self._tick() or self._tolerance():
            yield hint

    def _timing(self) -> Hint | None:
        chosen = "timing" in self._mechanism.rules.flags or "timing" in self._mechanism.info.declaration.setting
        if chosen or not self._check.about_time or self._fields_read & _TIME_FIELDS:
            return None
        return Hint("The mechanism never reads a time, so it may be meant for sealed bids", "--timing", "offline")

    def _budget(self) -> Hint | None:
        if self._instance.market.budget is not None or not self._surely_reads("budget"):
            return None
        # A budgeted market has units for everyone, which would only hide the excess of one that was told its units.
        if _cause_of(self._witness) is Cause.OVER_SUPPLY and self._surely_reads("units"):
            return None
        if self._trials.holds_with_a_budget():
            return None
        return Hint("The mechanism reads `market.budget`, and these markets have none", "--budgeted")

    def _supply(self) -> Hint | None:
        if _cause_of(self._witness) is not Cause.OVER_SUPPLY:
            return None
        trials, setting = SupplyTrials(self._witness, self._replayer), self._setting
        if setting.timing != "offline" and self._instance.market.deadline > 1 and trials.sells_again_at_every_step():
            return Hint(_SELLS_AGAIN, "--reusable")
        if self._surely_reads("units") or setting.supply:
            return None
        if trials.names_goods():
            if setting.units is not None:  # then they were meant, and --supply would count them too
                return None
            return Hint(_SELLS_ITEMS, "--supply", "1")
        limit = trials.own_limit()
        if limit is None or limit <= self._instance.market.units or setting.units is not None:
            return None
        reason = (
            f"The mechanism ignores `market.units`, and stops at {limit}. That is right only if it has {limit} to give"
        )
        return Hint(reason, "--units", str(limit))

    def _min_bid(self) -> Hint | None:
        lowest = self._trials.lowest_working_bid()
        if lowest is None:
            return None
        return Hint("The mechanism turns the lowest bids away, so they may not be legal", "--min-bid", show(lowest))

    def _agents(self) -> Hint | None:
        instance, most = self._instance, self._setting.agents[1]
        is_generated = instance.name is None
        if not (isinstance(self._check, JudgesFailures) and is_generated and len(instance.agents) == 1 < most):
            return None
        if not self._trials.works_with_a_rival():
            return None
        reason = "The mechanism fails with a single agent, so it may be meant for two or more"
        return Hint(reason, "--agents", f"2..{most}")

    def _extra(self) -> Hint | None:
        fault = self._witness.fault
        if not (fault and fault.name == "KeyError" and "extra" in self._fields_read):
            return None
        missing = QUOTED_KEY.search(self._witness.detail or "")
        if not missing or missing[1] in self._instance.agents[0].extra:
            return None
        reason = f"The mechanism may read an attribute {missing[1]!r}, which these agents do not have"
        return Hint(reason, "--extra", f"{missing[1]}=KIND")

    def _exact_amounts(self) -> Hint | None:
        is_long = self._instance.market.max_bid >= EXACT_INTEGER_LIMIT and is_whole(self._setting.tick)
        if not (self._mechanism.program and is_long) or self._setting.exact_amounts:
            return None
        return Hint("JavaScript and many JSON readers lose the last digits of such large numbers", "--exact-amounts")

    def _side(self) -> Hint | None:
        if self._setting.mixed or self._surely_reads("side") or isinstance(self._check, Incidental):
            return None
        if not self._trials.favours_the_wrong_side():
            return None
        if self._setting.buyers:
            return Hint("Only the lower bid wins, as if the agents were sellers", "--no-buyers")
        return Hint("Only the higher bid wins, as if the agents were buyers", "--buyers")

    def _tick(self) -> Hint | None:
        if self._setting.tick:
            return None
        tick = self._tick_behind_crash() if isinstance(self._check, JudgesFailures) else self._tick_behind_rounding()
        if tick is None:
            return None
        return Hint(f"The mechanism seems to count in steps of {show(tick)}", "--tick", show(tick))

    def _tolerance(self) -> Hint | None:
        witness = self._witness
        largest_amount = max(witness.payment, *(abs(agent.cost) for agent in self._instance.agents), _SMALLEST_AMOUNT)
        share = witness.severity / largest_amount
        if not 0 < share < _ROUNDING or type(witness.severity) is int:  # integers do not round
            return None
        tolerance = 10.0 ** math.ceil(math.log10(share) + _TOLERANCE_MARGIN)
        reason = f"The worst failure of {witness.check} is so small that it may be rounding inside the mechanism"
        return Hint(reason, "--tolerance", f"{tolerance:g}")

    def _surely_reads(self, field: str) -> bool:
        """Return whether the mechanism itself read the field. An outside program is sent them all, used or not."""
        return field in self._fields_read and not self._mechanism.program

    def _tick_behind_crash(self) -> float | None:
        if _cause_of(self._witness) is Cause.RAISED and self._trials.needs_integers():
            return 1
        return None

    def _tick_behind_rounding(self) -> float | None:
        """Return the tick that payments are rounded to, if that rounding accounts for the whole finding."""
        witness = self._witness
        supply = sum(agent.capacity for agent in self._instance.agents)
        if not 0 < witness.severity <= max(COMMON_TICKS) * supply:
            return None
        tick = self._trials.tick_of_payments()
        if tick is None or witness.severity > tick * supply:
            return None
        amounts = [agent.cost for agent in self._instance.agents]
        amounts += [report.bid for _, _, report in reports_in(witness.scenario)]
        if all(is_on_tick(amount, tick) for amount in amounts) or self._trials.holds_on_tick(tick):
            return None
        return tick
