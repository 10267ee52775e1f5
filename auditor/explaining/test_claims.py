"""The body of a generated test: the runs of a witness, and what any right mechanism would show in them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

from auditor.checks import CHECKS
from auditor.checks.causality import Causality
from auditor.checks.crash import Crash
from auditor.checks.incident import IncidentCheck
from auditor.checks.misreport import Misreporting
from auditor.checks.rationality import Rationality
from auditor.checks.sovereignty import Sovereignty, StrictSovereignty
from auditor.model import Agent, Report
from auditor.model.faults import Cause
from auditor.model.lies import Lie, most_units
from auditor.model.setting import Setting
from auditor.model.ticks import beside, on_tick, part_way, with_amounts_on
from auditor.model.witness import Witness
from auditor.running.inputs import Inputs
from auditor.running.tolerance import Tolerance

# A test passes once the fault is this many times smaller, or no more than the share below of the amounts around it.
_MARGIN_DIVISOR = 1000
_COARSEST_ROUNDING = 1e-5  # of an amount. It covers a fix that works in float32, or with a solver
_LARGEST_MARGIN = 0.9  # of the fault, so that the test still fails when the margin is rounded to two digits
# The bids with which an agent tries to win are those of the sovereignty check.
_TINY_BID = 1e-6  # of the highest cost, which should undercut any seller
_HUGE_BID = 10**6  # times the highest cost, which should outbid any buyer
_BID_STEPS = 10  # between the extremes, for a mechanism that likes neither
_MOST_RIVALS = 40  # beside whose costs it also bids
_TOTALS = "(sold, earned), (bought, spent) = totals(awards, reports, 'sell'), totals(awards, reports, 'buy')"
_UNITS = "units = {agent: units for agent, (units, _, _) in awards.items()}"
_ABOUT_MONEY = (Cause.NEGATIVE_PAYMENT, Cause.OVER_BUDGET, Cause.DEFICIT)


class Claims:
    """Writes the test of one witness. A market that the mechanism declines passes, since that is a fair fix."""

    def __init__(self, witness: Witness, setting: Setting, tolerance: float) -> None:
        self._witness = replace(witness, instance=with_amounts_on(setting.tick, witness.instance))
        self._setting = setting
        self._tolerance = Tolerance(tolerance, max, setting.tick)
        self._inputs = Inputs(witness.instance, setting.tick, setting.market_extra)
        self._last_market = ""  # that the lines so far have set

    def lines(self) -> list[str] | None:
        """Return the lines of the test's body, or `None` for a check that has no test."""
        check = CHECKS[self._witness.check]
        writers = (
            (Misreporting, self._no_gain),
            (Rationality, self._no_loss),
            (StrictSovereignty, self._can_win),
            (Causality, self._no_change),
            (Crash, self._no_crash),
            (IncidentCheck, self._no_excess),
        )
        write = next((write for kind, write in writers if isinstance(check, kind)), None)
        return list(write()) if write else None

    # One method for each kind of check

    def _no_gain(self) -> Iterator[str]:
        witness = self._witness
        yield from self._runs(truthful=(), deviating=witness.lie)
        yield "gains = []"
        for agent, move, names in zip(witness.subjects, witness.lie, self._inputs.names(witness.lie), strict=True):
            yield from self._utility("before", agent, "truthful", [agent.id])
            yield from self._utility("after", agent, "deviating", names, most_units(agent, move.reports, self._setting))
            yield "gains.append(after - before)"
        members, scale = witness.lies or (), self._payoff_scale()
        collusion = self._setting.collusion if len(members) > 1 else "transfers"
        if collusion == "all-gain":
            least = min(
                one.deviating.utility - one.truthful.utility for one in members if one.truthful and one.deviating
            )
            yield self._assertion("min(gains)", least, scale)
            return
        if collusion == "none-lose":
            yield f"if {self._exceeds('-min(gains)', self._tolerance.share * scale)}:"
            yield "    return  # a member who loses would not take part"
        yield self._assertion("sum(gains)", witness.severity, scale)

    def _no_loss(self) -> Iterator[str]:
        agent = self._witness.subject
        yield from self._runs(truthful=())
        yield from self._utility("worth", agent, "truthful", [agent.id])
        yield self._assertion("-worth", self._witness.severity, self._payoff_scale())

    def _no_change(self) -> Iterator[str]:
        witness, highest = self._witness, self._highest()
        yield from self._runs(truthful=(), later=witness.scenario)
        yield f"units, payment, goods = truthful[{witness.agent!r}]"
        yield f"other_units, other_payment, other_goods = later[{witness.agent!r}]"
        yield f"change = max(abs(other_units - units) * {highest!r}, abs(other_payment - payment))"
        yield self._assertion("change", witness.severity, max(highest, self._payoff_scale()))
        yield "assert other_goods == goods"

    def _can_win(self) -> Iterator[str]:
        agent, highest = self._witness.subject, self._highest()
        yield from self._reports(())
        yield "rivalries = [(market, reports)]"
        if isinstance(CHECKS[self._witness.check], Sovereignty):
            far_bids = [highest, 2 * highest] if agent.side == "sell" else [self._inputs.terms.min_bid]
            unrivalled = [one for one in self._inputs.reports(()) if one.id == agent.id or one.side != agent.side]
            yield f"unrivalled = [one for one in reports if one.id == {agent.id!r} or one.side != {agent.side!r}]"
            yield f"lineups = [(market, reports), ({self._market(unrivalled)}, unrivalled)]"
            yield f"for bid in {far_bids!r}:  # which prices rivals out, and makes the other side eager"
            yield f"    rivalries += [(terms, with_others_at(among, {agent.id!r}, bid)) for terms, among in lineups]"
        yield f"bids = {self._bids_to_try(agent)!r}"
        yield f"assert can_win(run, rivalries, {agent.id!r}, bids)"

    def _no_crash(self) -> Iterator[str]:
        yield from self._reports(self._witness.scenario)
        yield self._call()

    def _no_excess(self) -> Iterator[str]:
        witness, market = self._witness, self._inputs.terms
        assert witness.fault
        yield from self._runs(awards=witness.scenario)
        yield from self._excess(witness.fault.cause)
        largest_capacity = max(agent.capacity for agent in witness.instance.agents)
        scale = market.budget or market.max_bid if witness.fault.cause in _ABOUT_MONEY else largest_capacity
        yield self._assertion("excess", witness.severity, scale)

    def _excess(self, cause: Cause) -> list[str]:
        """Return the lines that work out by how much the awards break the limit that the witness breaks."""
        setting = self._setting
        match cause:
            case Cause.NEGATIVE_UNITS:
                return [_UNITS, "excess = -min(units.values())"]
            case Cause.OVER_CAPACITY:
                return [_UNITS, "excess = max(units[one.id] - one.capacity for one in reports)"]
            case Cause.OVER_SUPPLY | Cause.UNSCHEDULABLE:
                return [_UNITS, f"excess = overbooked(units, reports, market.units, reusable={setting.reusable})"]
            case Cause.OVER_ITEM_SUPPLY:
                supply = list(setting.supply or ())
                return [f"excess = items_overbooked(awards, reports, {supply}, reusable={setting.reusable})"]
            case Cause.NEGATIVE_PAYMENT:  # one buyer may get a rebate, but not all of them together
                to_sellers = "to_sellers = [awards[one.id][1] for one in reports if one.side == 'sell']"
                return [_TOTALS, to_sellers, "excess = -min([spent, earned, *to_sellers])"]
            case Cause.OVER_BUDGET:
                anyone_sells = any(agent.side == "sell" for agent in self._witness.instance.agents)
                return [_TOTALS, f"excess = {'earned' if anyone_sells else 'spent'} - market.budget"]
            case Cause.MORE_BOUGHT_THAN_SOLD:
                return [_TOTALS, "excess = bought - sold"]
            case Cause.DEFICIT:
                return [_TOTALS, "excess = earned - spent"]
        raise AssertionError(f"no constraint has the cause {cause}")

    # What those have in common

    def _reports(self, lie: Lie) -> Iterator[str]:
        reports = self._inputs.reports(lie)
        if (market := self._market(reports)) != self._last_market:
            self._last_market = market
            yield f"market = {market}"
        yield "reports = ["
        yield from (f"    {_record('Report', report)}," for report in reports)
        yield "]"

    def _market(self, reports: list[Report]) -> str:
        """Return the market for these reports. A ranking of the agents has just their names."""
        return _record("Market", self._inputs.market(reports))

    def _call(self) -> str:
        draw = self._witness.draw
        return "run(market, reports)" if draw is None else f"run(market, reports, draw={draw})"

    def _runs(self, **lies: Lie) -> Iterator[str]:
        """Yield the lines that give each of these names the awards under its lie."""
        for name, lie in lies.items():
            yield from self._reports(lie)
            yield f"{name} = {self._call()}"
        yield f"if {' or '.join(f'{name} is None' for name in lies)}:"
        yield "    return  # the mechanism declines the market"

    def _utility(self, result: str, agent: Agent, run: str, names: list[str], most: float = math.inf) -> Iterator[str]:
        """Yield the lines that set `result` to an agent's utility, from what it wins under all its names."""
        yield f"units, payment, goods = won({run}, {', '.join(map(repr, names))})"
        if most < math.inf and agent.side == "sell":
            yield f"if {self._exceeds(f'units - {_plain(most)!r}', self._tolerance.share * most)}:"
            yield f"    return  # agent {agent.id!r} could not deliver so much"
        elif most < math.inf:
            yield f"units = min(units, {_plain(most)!r})  # it has no use for more"
        if self._setting.utility:
            yield f"{result} = valued_by(utility, {_record('Agent', agent)}, units, payment, goods)"
        else:
            yield f"{result} = {agent.utility(_Expression('units'), _Expression('payment')).text}"

    def _highest(self) -> float:
        highest: float = _plain(max(self._inputs.terms.max_bid, *(one.cost for one in self._witness.instance.agents)))
        return highest

    def _bids_to_try(self, agent: Agent) -> list[float]:
        tick, agents = self._setting.tick, self._witness.instance.agents
        lowest, highest = self._inputs.terms.min_bid, self._highest()
        strongest = tick or _TINY_BID * highest if agent.side == "sell" else _HUGE_BID * highest
        bids = [strongest, agent.cost, 2 * highest]
        bids += [part_way(lowest, highest, step / _BID_STEPS) for step in range(_BID_STEPS + 1)]
        if len(agents) <= _MOST_RIVALS:
            bids += [bid for other in agents for bid in (other.cost, *beside(other.cost, tick))]
        return sorted({_plain(on_tick(max(lowest, bid), tick)) for bid in bids})

    def _payoff_scale(self) -> float:
        """Return the largest amount that went into the utilities."""
        witness = self._witness
        payoffs = [one for member in witness.lies or [witness] for one in (member.truthful, member.deviating) if one]
        dearest = max(abs(agent.cost) for agent in witness.subjects)
        return max(witness.payment, dearest * max([1, *(abs(one.units) for one in payoffs)]))

    def _assertion(self, amount: str, fault: float, scale: float) -> str:
        """Return the assertion that an amount, which is now as large as `fault`, is no more than rounding."""
        margin = margin_for(fault, scale, self._tolerance.share)
        if not self._tolerance.integers_are_exact:
            return f"assert {amount} <= {margin:.2g}"
        if isinstance(fault, int):  # it fails whatever the margin is, which must suit a fix in floats
            margin = max(margin, self._tolerance.share * scale)
        return f"assert not {self._exceeds(amount, margin)}"

    def _exceeds(self, amount: str, margin: float) -> str:
        if self._tolerance.integers_are_exact:
            return f"beyond_rounding({amount}, {margin:.2g})"
        return f"{amount} > {margin:.2g}"


def margin_for(fault: float, scale: float, tolerance: float) -> float:
    """Return how small a fault of this size must become for its test to pass, among amounts of this scale."""
    return min(_LARGEST_MARGIN * fault, max(fault / _MARGIN_DIVISOR, _COARSEST_ROUNDING * scale, tolerance * scale))


@dataclass(frozen=True)
class _Expression:
    """Python source with the operators that a utility uses. What it multiplies or subtracts must bind tightly."""

    text: str

    def __mul__(self, factor: float) -> "_Expression":
        return _Expression(f"{self.text} * {_plain(factor)!r}")

    def __sub__(self, other: "_Expression") -> "_Expression":
        return _Expression(f"{self.text} - {other.text}")


def _record(kind: str, handed: Any) -> str:
    return f"{kind}({', '.join(repr(_plain(getattr(handed, one.name))) for one in fields(handed))})"


def _plain(value: Any) -> Any:
    """Return one of NumPy's numbers as Python's own, which can be written as a literal."""
    return value.item() if hasattr(value, "dtype") else value
