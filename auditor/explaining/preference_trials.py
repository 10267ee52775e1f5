"""Runs a mechanism under other flags than the audit's, to learn which preferences and markets it was written for."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

from auditor.common.dice import Dice
from auditor.common.errors import AuditError
from auditor.model import Agent, Awards, Instance, Market, goods_in
from auditor.model.attributes import draw_market_attributes
from auditor.model.lies import Lie
from auditor.model.setting import Setting, resolve_setting
from auditor.model.ticks import on_tick
from auditor.model.witness import Witness
from auditor.running.counts import Counts
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.memory import Memory
from auditor.running.replayer import Replayer
from auditor.running.samples import Sampler
from auditor.running.timer import Stopped

_MARKETS_OF_A_SIZE = 4  # at random, so that one lucky market does not pass for a rule that works
_CROWD = 20  # agents for each item: more than the copies that a rule is likely to have written into it
_LARGEST_CROWD = 200  # agents, so that a rule over many items stays quick
_COPIES_DIGITS = 4  # after the point. Chances that add up to one copy may miss it by their rounding


class Tried(NamedTuple):
    """What one call gave."""

    awards: Awards | None  # `None` if it failed or declined
    is_feasible: bool = False
    declined: bool = False


class PreferenceTrials:
    """Questions about one witness under one setting, each answered by a few replays."""

    def __init__(self, witness: Witness, replayer: Replayer) -> None:
        self._witness, self._replayer = witness, replayer
        self.setting = replayer.setting

    def under(self, **flags: Any) -> "PreferenceTrials | None":
        """Return the trials with these flags added, or `None` if the command line would refuse them."""
        mechanism = self._replayer.mechanism
        flags = mechanism.rules.flags | flags
        try:
            setting = resolve_setting(mechanism.info.declaration.setting, flags, bool(mechanism.info.bid_form))
        except AuditError:
            return None
        return PreferenceTrials(self._witness, _in_setting(self._replayer, setting))

    def witness_is_gone(self) -> bool:
        """Return whether the witness's own call now gives a result that keeps within the limits."""
        return self._run(self._witness.instance, self._witness.scenario).is_feasible

    def results(self, sizes: Iterable[int]) -> Iterator[Tried]:
        """Yield what a few truthful markets of each size give, apart from those that the mechanism declines."""
        for size in sizes:
            for instance in self._markets(size):
                tried = self._run(instance)
                if not tried.declined:
                    yield tried

    def works(self, sizes: Iterable[int], feasibly: bool = False) -> bool:
        """Return whether every market of these sizes gives a result, and there is at least one."""
        any_result = False
        for tried in self.results(sizes):
            if tried.awards is None or (feasibly and not tried.is_feasible):
                return False
            any_result = True
        return any_result

    def ever_works(self, sizes: Iterable[int]) -> bool:
        """Return whether any market of these sizes gives a result."""
        return any(tried.awards is not None for tried in self.results(sizes))

    def gives_all_the_same(self, size: int) -> bool:
        """Return whether all the agents of a market get one outcome, other than a lottery, at this size."""
        markets = [list(map(goods_in, (tried.awards or {}).values())) for tried in self.results([size])]
        are_alike = all(len(each) == size == each.count(each[0]) for each in markets)
        return bool(markets) and are_alike and not any(isinstance(each[0], dict) for each in markets)

    def own_supply(self) -> tuple[int, ...] | None:
        """Return the most copies of each item that it gives out, if that stays the same when a crowd doubles."""
        kind = self.setting.preference_kind
        assert kind and kind.items
        size = min(_LARGEST_CROWD, _CROWD * kind.items)
        some = self._most_copies(size)
        return some if some and some == self._most_copies(2 * size) else None

    def keeps_within_supply(self) -> bool:
        """Return whether the witness and a crowd both do. A rule that oversells any supply fails this."""
        return self.witness_is_gone() and self.works([_CROWD + sum(self.setting.supply or ())], feasibly=True)

    def _most_copies(self, size: int) -> tuple[int, ...] | None:
        kind = self.setting.preference_kind
        assert kind and kind.items
        most = [1] * kind.items
        for tried in self.results([size]):
            if tried.awards is None:
                return None
            given: dict[int, float] = defaultdict(float)
            for award in tried.awards.values():
                for item, part in kind.items_in(goods_in(award)).items():
                    given[item] += part
            most = [max(copies, math.ceil(round(given[item], _COPIES_DIGITS))) for item, copies in enumerate(most)]
        return tuple(most)

    def _markets(self, size: int) -> Iterator[Instance]:
        """Yield markets with the witness's attributes. In the last, all agents agree, and so compete the most."""
        for number in range(_MARKETS_OF_A_SIZE):
            dice = Dice(size * _MARKETS_OF_A_SIZE + number)
            agents = [self._agent(str(at), dice) for at in range(1, size + 1)]
            yield Instance(self._market(size), tuple(agents))
        yield Instance(self._market(size), tuple(replace(agents[0], id=agent.id) for agent in agents))

    def _market(self, size: int) -> Market:
        market = self._witness.instance.market
        if not self.setting.preferences:
            return market
        ids = [str(at) for at in range(1, size + 1)]
        extra = draw_market_attributes(self.setting.market_extra, ids, Dice(size)) | market.extra
        return Market(self.setting.units or size, market.deadline, budget=market.budget, extra=extra)

    def _agent(self, name: str, dice: Dice) -> Agent:
        first = self._witness.instance.agents[0]
        if kind := self.setting.preference_kind:
            return Agent(name, 1, 1, extra=first.extra, preference=kind.values.draw(dice, []))
        cost = dice.within(*self.setting.cost_span)
        return replace(first, id=name, cost=on_tick(cost, self.setting.tick))

    def _run(self, instance: Instance, lie: Lie = ()) -> Tried:
        runner = MarketRunner(self._replayer, instance, quiet=True)
        outcome = runner.run(lie, self._witness.draw or 0)
        if not isinstance(outcome, Failure):
            return Tried(outcome, is_feasible=not runner.faults)
        if outcome.fatal:  # each further trial might take a timeout or a process
            raise Stopped
        return Tried(None, declined=outcome.declined)


def _in_setting(replayer: Replayer, setting: Setting) -> Replayer:
    """Return a replayer under the same timer. It keeps its own records, since its calls are no part of the audit."""
    info = replace(replayer.mechanism.info, setting=setting)
    if info.bid_form and setting.preferences and not (replayer.setting.preferences or setting.batch):
        info = replace(info, bid_form=setting.bids or "list")  # the form chosen for bids says nothing here
    other = copy(replayer)
    other.mechanism, other.setting = replace(replayer.mechanism, info=info), setting
    other.counts, other.sampler, other.memory = Counts(), Sampler(), Memory(setting)
    other.incidents, other.layouts = {}, []
    return other
