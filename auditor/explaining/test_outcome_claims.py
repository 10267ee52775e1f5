"""The body of a generated test where agents have preferences: the runs of a witness, and what they must show."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from auditor.checks import CHECKS
from auditor.checks.crash import Crash
from auditor.checks.incident import IncidentCheck
from auditor.checks.misreport import Misreporting
from auditor.checks.rationality import Rationality
from auditor.explaining.test_claims import margin_for
from auditor.explaining.test_outcome_kinds import source_of
from auditor.model import Agent, PreferenceReport
from auditor.model.faults import Cause
from auditor.model.lies import Lie
from auditor.model.preferences import PreferenceKind
from auditor.model.preferences.orders import Order
from auditor.model.witness import Witness
from auditor.running.loaded import MechanismInfo
from auditor.running.preference_inputs import PreferenceInputs


class OutcomeClaims:
    """Writes the test of one witness. A market that the mechanism declines passes, since that is a fair fix."""

    def __init__(self, witness: Witness, info: MechanismInfo, kind: PreferenceKind, tolerance: float) -> None:
        self._witness, self._setting, self._kind = witness, info.setting, kind
        self._is_long_form = info.bid_form is None
        self._inputs = PreferenceInputs(witness.instance, info.setting, kind)
        self._source = source_of(kind, info.setting)
        self._compares_chances = isinstance(kind, Order) and not info.setting.utility
        self._tolerance = tolerance

    def lines(self) -> list[str] | None:
        """Return the lines of the test's body, or `None` for a check that has no test."""
        check = CHECKS[self._witness.check]
        writers = (
            (Misreporting, self._no_gain),
            (Rationality, self._no_loss),
            (Crash, self._no_crash),
            (IncidentCheck, self._no_excess),
        )
        return next((list(write()) for kind, write in writers if isinstance(check, kind)), None)

    # One method for each kind of check

    def _no_gain(self) -> Iterator[str]:
        witness = self._witness
        yield from self._runs(truthful=(), lying=witness.lie)
        liars = list(zip(witness.subjects, self._inputs.names(witness.lie), strict=True))
        if len(liars) == 1:
            yield from self._gain("gain = {}", *liars[0])
            yield self._assertion("gain", witness.severity)
            return
        yield "gains = []"
        for agent, names in liars:
            yield from self._gain("gains.append({})", agent, names)
        if self._setting.collusion == "all-gain":
            payoffs = ((one.truthful, one.deviating) for one in witness.lies or ())
            least = min(after.utility - before.utility for before, after in payoffs if before and after)
            yield self._assertion("min(gains)", least)
            return
        if self._setting.collusion == "none-lose":
            yield f"if min(gains) < -{self._noise()}:"
            yield "    return  # a member who loses would not take part"
        yield self._assertion("sum(gains)", witness.severity)

    def _no_loss(self) -> Iterator[str]:
        agent = self._witness.subject
        yield from self._runs(truthful=())
        yield self._truth(agent)
        yield f"outcome, payment = truthful[{agent.id!r}]"
        yield f"loss = -({self._utility('outcome', 'payment')}) if payment else 0"
        yield self._assertion("loss", self._witness.severity)

    def _no_crash(self) -> Iterator[str]:
        return self._run("", self._witness.scenario)

    def _no_excess(self) -> Iterator[str]:
        witness = self._witness
        assert witness.fault
        yield from self._runs(result=witness.scenario)
        yield from self._excess(witness.fault.cause)
        is_money = witness.fault.cause in (Cause.NEGATIVE_PAYMENT, Cause.OVER_BUDGET)
        yield self._assertion("excess", witness.severity, None if is_money else 1)

    def _excess(self, cause: Cause) -> Iterator[str]:
        """Yield the lines that work out by how much the result breaks the limit that the witness breaks."""
        market = self._inputs.terms
        each = f"for agent, {'(outcome, _)' if self._kind.has_payments else 'outcome'} in result.items()"
        match cause:
            case Cause.OVER_ITEM_SUPPLY:
                yield "excess = 0"
                yield f"for item, supply in enumerate({self._supply()}):"
                copies = self._source.copies.format(outcome="outcome")
                yield f"    amounts = {{agent: max(0, {copies}.get(item, 0)) {each}}}"
                yield f"    excess = max(excess, {self._above('supply')})"
            case Cause.OVER_SUPPLY | Cause.UNSCHEDULABLE:
                yield f"amounts = {{agent: {self._units('outcome')} {each}}}"
                yield f"excess = {self._above(repr(market.units))}"
            case Cause.NEGATIVE_PAYMENT:  # one agent may get a rebate, but not all of them together
                yield "excess = -sum(payment for _, payment in result.values())"
            case Cause.OVER_BUDGET:
                yield f"excess = sum(payment for _, payment in result.values()) - {market.budget!r}"
            case _:
                raise AssertionError(f"no constraint on outcomes has the cause {cause}")

    def _above(self, on_offer: str) -> str:
        """Return an expression for how far the `amounts` exceed what is on offer."""
        if not self._setting.reusable:
            return f"sum(amounts.values()) - {on_offer}"
        windows = {one.id: (one.arrival, one.departure) for one in self._inputs.reports(self._witness.scenario)}
        return f"overbooked_in_time(amounts, {on_offer}, windows={windows!r})"

    # The runs

    def _run(self, assignment: str, lie: Lie) -> Iterator[str]:
        reports = self._inputs.reports(lie)
        if self._is_long_form:
            # A ranking of the agents has the false names too, so each run has a market of its own.
            yield f"market = {_record('Market', self._inputs.market(reports))}"
            yield "reports = ["
            yield from (f"    {_record('Report', report)}," for report in reports)
            yield "]"
        else:
            yield "preferences = {"
            yield from (f"    {report.id!r}: {report.preference!r}," for report in reports)
            yield "}"
        draw = "" if self._witness.draw is None else f", draw={self._witness.draw}"
        yield f"{assignment}run({'market, reports' if self._is_long_form else 'preferences'}{draw})"

    def _runs(self, **lies: Lie) -> Iterator[str]:
        """Yield the lines that give each of these names the outcomes under its lie."""
        for name, lie in lies.items():
            yield from self._run(f"{name} = ", lie)
        yield f"if {' or '.join(f'{name} is None' for name in lies)}:"
        yield "    return  # the mechanism declines the market"

    # What they are worth

    def _gain(self, statement: str, agent: Agent, names: list[str]) -> Iterator[str]:
        """Yield the lines that put an agent's gain, from what it gets under all its names, into the statement."""
        pays = self._kind.has_payments
        yield self._truth(agent)
        yield f"{'before, paid_before' if pays else 'before'} = truthful[{agent.id!r}]"
        if len(names) == 1:
            yield f"{'after, paid_after' if pays else 'after'} = lying[{agent.id!r}]"
        else:
            won = f"[lying[name] for name in {names!r}]"
            yield f"outcomes, payments = zip(*{won})" if pays else f"outcomes = {won}"
            yield f"after, paid_after = {self._joined()}, sum(payments)" if pays else f"after = {self._joined()}"
        if self._compares_chances:
            yield statement.format(f"rise(truth, before, after, noise={self._noise()})")
            return
        for run in ("before", "after"):
            yield f"utility_{run} = {self._utility(run, f'paid_{run}' if pays else None)}"
        yield statement.format("utility_after - utility_before")

    def _truth(self, agent: Agent) -> str:
        if not self._setting.utility:
            return f"truth = {agent.preference!r}  # of agent {agent.id!r}"
        true = PreferenceReport(agent.id, agent.arrival, agent.departure, agent.preference, agent.extra)
        return f"agent = {_record('Agent', true)}"

    def _joined(self) -> str:
        if self._setting.shared:
            return "outcomes[0]"
        if self._compares_chances:
            return f"best_prize(truth, outcomes, supply={self._supply()})"
        return self._source.joined.format(outcomes="outcomes", worth=self._utility("one", None))

    def _utility(self, outcome: str, payment: str | None) -> str:
        if self._setting.utility:
            return f"own_utility(utility, agent, {outcome}, payment={payment or 0}, units={self._units(outcome)})"
        worth = self._source.worth.format(outcome=outcome)
        return f"{worth} - {payment}" if payment else worth

    def _units(self, outcome: str) -> str:
        """Return an expression for the chance that the outcome is anything at all."""
        if not self._kind.has_items:
            return "1"
        parts = f"[0, *{self._source.copies.format(outcome=outcome)}.values()]"
        return f"min(1, {'sum' if isinstance(self._kind, Order) else 'max'}({parts}))"

    def _supply(self) -> list[int] | None:
        return self._inputs.market([]).supply

    def _scale(self) -> float:
        """Return the largest amount that went into the utilities."""
        witness = self._witness
        payoffs = [one for member in witness.lies or [witness] for one in (member.truthful, member.deviating) if one]
        return max(self._kind.scale, witness.payment, *(abs(one.utility) for one in payoffs))

    def _noise(self) -> str:
        """Return what rounding may do to one utility. In coarse floats that grows with the market."""
        return f"{self._tolerance * self._scale() * len(self._witness.instance.agents):.2g}"

    def _assertion(self, amount: str, fault: float, scale: float | None = None) -> str:
        """Return the assertion that an amount, which is now as large as `fault`, is no more than rounding."""
        return f"assert {amount} <= {margin_for(fault, scale or self._scale(), self._tolerance):.2g}"


def _record(kind: str, handed: Any) -> str:
    return f"{kind}({', '.join(f'{one.name}={getattr(handed, one.name)!r}' for one in fields(handed))})"
