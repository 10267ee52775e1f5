"""Says which flag to try where a finding probably comes from the wrong setting.

Each hint rests on what the mechanism read and did in the witness's market. None changes a verdict.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from auditor.checks import CHECKS, verify
from auditor.checks.abilities import (
    Incidental,
    JudgesFailures,
)
from auditor.checks.comparison import ConfirmationPolicy
from auditor.common.numbers import show
from auditor.model import NOTHING, Agent, Awards, Instance, MarketView, Report
from auditor.model.faults import Cause
from auditor.model.lies import Lie, Misreport, alone, first_unused_number, reports_in
from auditor.model.ticks import is_on_tick, lie_on_tick, with_amounts_on
from auditor.model.witness import Witness
from auditor.running.failures import Failure
from auditor.running.inputs import Inputs
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped

_TICKS = (1, 0.5, 0.25, 0.1, 0.05, 0.01, 0.001, 0.0001)
_UNROUND = 1.00371293  # a factor that takes an amount off every tick
_ROUNDING = 1e-4  # of the amounts in the market
_CROWD = 100
_READ: set[str] = set()


def hints_for(witnesses: Sequence[Witness], replayer: Replayer) -> list[str]:
    """`witnesses` are the worst of each check."""
    hints: dict[str, str] = {}
    with contextlib.suppress(Stopped):
        for witness in witnesses:
            if _cause_of(witness) in (Cause.HANG, Cause.DEATH, Cause.PROGRAM_EXIT):
                continue  # each replay would cost a timeout or a process
            for flag, reason in _Study(witness, replayer).hints():
                hints.setdefault(flag.split()[0], f"{reason}. Try {flag}.")
    return list(hints.values())


def _cause_of(witness: Witness) -> Cause | None:
    return witness.fault.cause if witness.fault else None


def _noting(self: object, name: str) -> Any:
    _READ.add(name)
    return object.__getattribute__(self, name)


_Report = type("Report", (Report,), {"__slots__": (), "__getattribute__": _noting})
_Market = type("MarketView", (MarketView,), {"__slots__": (), "__getattribute__": _noting})


class _Watched(Inputs):
    def market(self) -> MarketView:
        market = super().market()
        market.__class__ = _Market
        return market

    def reports(self, lie: Lie) -> list[Report]:
        reports = [replace(report) for report in super().reports(lie)]
        for report in reports:
            report.__class__ = _Report
        return reports


class _Study:
    def __init__(self, witness: Witness, replayer: Replayer) -> None:
        self.witness, self.replayer, self.instance = witness, replayer, witness.instance
        self.setting, self.check = replayer.setting, CHECKS[witness.check]

    def hints(self) -> Iterator[tuple[str, str]]:
        witness, market = self.witness, self.instance.market
        timeless = not self.reads & {"arrival", "departure", "deadline"}
        mechanism = self.replayer.mechanism
        chosen = "timing" in {*mechanism.rules.flags, *mechanism.info.declaration.setting}
        if self.check.about_time and timeless and not chosen:
            yield "--timing offline", "The mechanism never reads a time, so it may be meant for sealed bids"
        if (
            market.budget is None
            and "budget" in self.reads
            and not self.replayer.mechanism.program
            and not self._holds_in(self._with_a_budget())
        ):
            yield "--budgeted", "The mechanism reads `market.budget`, and these markets have none"
        oversold = _cause_of(witness) is Cause.OVER_SUPPLY
        if oversold and "units" not in self.reads and (most := math.ceil(self._most_awarded())) > market.units:
            yield f"--units {most}", "The mechanism never reads `market.units`, so it may have a number of its own"
        if MarketRunner.quiet(self.replayer, self.instance).ignores_cost(witness.scenario):
            return
        sideless = "side" not in self.reads or self.replayer.mechanism.program  # which is sent every field
        if not self.setting.mixed and sideless and not isinstance(self.check, Incidental) and self._backwards():
            other = ("--no-buyers", "lower", "sellers") if self.setting.buyers else ("--buyers", "higher", "buyers")
            yield other[0], f"Only the {other[1]} bid wins, as if the agents were {other[2]}"
        elif tick := self._tick():
            yield f"--tick {show(tick)}", f"The mechanism seems to count in steps of {show(tick)}"
        elif 0 < (share := self._relative_size()) < _ROUNDING:
            reason = f"The worst failure of {witness.check} is so small that it may be rounding inside the mechanism"
            yield f"--tolerance {10.0 ** math.ceil(math.log10(share) + 0.5):g}", reason

    @cached_property
    def reads(self) -> set[str]:
        runner = MarketRunner(self.replayer, self.instance, quiet=True)
        runner.inputs = _Watched(self.instance, runner.tick)
        _READ.clear()
        for lie in dict.fromkeys([(), self.witness.scenario]):
            runner.run(lie, self.witness.draw or 0)
        return set(_READ)

    def _awards(self, instance: Instance, lie: Lie = ()) -> Awards:
        awards = MarketRunner(self.replayer, instance, quiet=True).run(lie, self.witness.draw or 0)
        return {} if isinstance(awards, Failure) else awards

    def _holds_in(self, instance: Instance, lie: Lie | None = None) -> bool:
        changed = replace(self.witness, instance=instance).telling(self.witness.lie if lie is None else lie)
        holds, now, _ = verify(changed, ConfirmationPolicy(), self.replayer)
        return holds and self.check.kind(now) == self.check.kind(self.witness)

    def _with_a_budget(self) -> Instance:
        supply = sum(agent.capacity for agent in self.instance.agents)
        return self.instance.with_market(units=supply, budget=2 * supply * self.instance.market.max_bid)

    def _crowded(self, *costs: float) -> Instance:
        """The first agent, and rivals like it with these costs."""
        first, number = self.instance.agents[0], first_unused_number(self.instance)
        rivals = (replace(first, id=str(number + at), cost=cost) for at, cost in enumerate(costs))
        return replace(self.instance, agents=(first, *rivals))

    def _most_awarded(self) -> float:
        """To a crowd of keen agents, no two of whom tie."""
        ceiling, count = self.instance.market.max_bid, self.setting.agents[1]
        shares = [0.1 * at / count + 0.9 * self.setting.buyers for at in range(1, min(count, _CROWD) + 1)]
        crowd = self._crowded(*(ceiling * share for share in shares[1:])).with_agent(0, cost=ceiling * shares[0])
        # With attributes, a crowd that is all alike says little about how many can win.
        return count if self.setting.extra else sum(award[0] for award in self._awards(crowd).values())

    def _backwards(self) -> bool:
        """Whether the bid that should lose wins, and the one that should win loses."""
        agent, ceiling = self.instance.agents[0], self.instance.market.max_bid
        count = max(2, len(self.instance.agents), self.setting.fewest_agents)
        crowd = self._crowded(*(ceiling * (0.4 + 0.2 * at / count) for at in range(1, count))).with_market(units=1)
        low, high = (self._wins(crowd, agent, ceiling * share) for share in (0.01, 0.99))
        return (high and not low) if agent.side == "sell" else (low and not high)

    def _wins(self, instance: Instance, agent: Agent, bid: float) -> bool:
        lie = alone(agent.id, Misreport(agent.arrival, agent.departure, bid))
        return self._awards(instance, lie).get(agent.id, NOTHING)[0] > 0

    def _tick(self) -> float | None:
        witness = self.witness
        if self.setting.tick:
            return None
        if isinstance(self.check, JudgesFailures):
            return 1 if self._runs_on_whole_numbers() else None
        amounts = [agent.cost for agent in self.instance.agents]
        amounts += [report.bid for _, _, report in reports_in(witness.scenario)]
        supply = sum(agent.capacity for agent in self.instance.agents)
        for tick in self._ticks_of_payments() if 0 < witness.severity <= _TICKS[0] * supply else ():
            within_rounding = witness.severity <= tick * supply and not all(is_on_tick(one, tick) for one in amounts)
            if within_rounding and not self._holds_in(
                with_amounts_on(tick, self.instance), lie_on_tick(witness.lie, tick)
            ):
                return tick
        return None

    def _ticks_of_payments(self) -> list[float]:
        """The coarsest tick that the payments keep to, and follow the bids in, when the bids keep to none."""
        ceiling, payments = self.instance.market.max_bid, []
        for share in (0.31, 0.47, 0.73):
            crowd = self._crowded(*(ceiling * share * _UNROUND * step for step in (0.91, 1, 1.13)))
            payments += [
                award[1] for award in self._awards(crowd.with_agent(0, cost=ceiling * share * _UNROUND**2)).values()
            ]
        if len(set(payments) - {0}) < 2:
            return []
        return [tick for tick in _TICKS if all(is_on_tick(abs(one), tick) for one in payments)][:1]

    def _runs_on_whole_numbers(self) -> bool:
        """Whether a crash is over the type alone: whole floats fail, and the same as `int` do not."""
        if _cause_of(self.witness) is not Cause.RAISED:
            return False
        whole, lie = with_amounts_on(1, self.instance), lie_on_tick(self.witness.lie, 1)
        floats = replace(whole, agents=tuple(replace(agent, cost=float(agent.cost)) for agent in whole.agents))
        return self._holds_in(floats, lie) and not self._holds_in(whole, lie)

    def _relative_size(self) -> float:
        witness = self.witness
        return witness.severity / max(witness.payment, *(agent.cost for agent in self.instance.agents), 1e-300)
