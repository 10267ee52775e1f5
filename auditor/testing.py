"""An assertion and a Hypothesis strategy, for users' own test suites."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from auditor.api import scan
from auditor.common.dice import Dice
from auditor.common.errors import import_extra
from auditor.engine.plan import require_generable
from auditor.engine.requests import checked_options
from auditor.markets.generator import Generator
from auditor.model import NO_AMOUNT, Agent, Instance, Market, Quantity, Side, quantity
from auditor.model.attributes import Spec, draw_market_attributes, kind_of
from auditor.model.options import SETTING, names_in
from auditor.model.results import Result
from auditor.model.setting import Setting, resolve_setting
from auditor.model.ticks import is_whole
from auditor.printable import ScanReport
from auditor.rendering.findings import finding
from auditor.rendering.parts import heading, plain_text, text
from auditor.rendering.summary import title

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy
    from rich.console import RenderableType

__all__ = ["assert_truthful", "markets"]

_COST_LEVELS = 10  # evenly spaced costs: so few that agents often tie
_COST_DIGITS = 12  # drops the float noise from those levels
_LONGEST_DEADLINE = 16  # steps: room for several stages of an online mechanism, in a market that stays readable
_LARGEST_CAPACITY = 6  # enough for an agent to be served in part, or over several stages
_MOST_SHORTFALL = 2  # units asked for beyond the supply, so that some markets cannot be filled
_SMALLEST_BUDGET_DIVISOR = 10  # of the ceiling, so that some budgets buy next to nothing
_LARGEST_SEED = 2**32  # so many that attributes seldom repeat
_CHANCE_OF_LIKENESS = 0.5  # that attributes are drawn to resemble earlier agents', so that both cases are common
_SIDES: tuple[Side, ...] = ("sell", "buy")


def assert_truthful(mechanism: str | Callable[..., Any], **options: Any) -> ScanReport:
    """Fail, with each shrunk witness, if `auditor.scan` finds a violation or could check nothing.

    Passing means that none was found. Bad options raise `AuditError`.
    """
    __tracebackhide__ = True
    report = scan(mechanism, **options)
    if report.interrupted:
        raise KeyboardInterrupt
    if report.exit_code:
        (result,) = report.results
        raise AssertionError(_failure_message(result))
    return report


def _failure_message(result: Result) -> str:
    failing = {name: check for name, check in result.checks.items() if check.fails}
    parts: list[RenderableType] = [text(hint) for hint in result.hints or ()]
    for name, check in failing.items():
        parts += heading(name)
        parts += finding(result, check)
    summary = result.problem or f"violates {', '.join(failing)}"
    return f"{title(result)}: {summary}\n{plain_text(parts)}"


def markets(**setting: Any) -> "SearchStrategy[Instance]":
    """Return a Hypothesis strategy for instances. It takes the setting's flags, such as `timing` and `agents`."""
    st = import_extra("hypothesis.strategies", "testing", "auditor.testing.markets")
    chosen = resolve_setting({}, checked_options(setting, names_in(SETTING)))
    require_generable(chosen)
    costs = st.integers(*chosen.cost_span) if is_whole(chosen.tick) else _costs(st, *chosen.costs)

    def instance(draw: Callable[[Any], Any]) -> Instance:
        return _MarketBuilder(st, draw, chosen, costs).instance()

    return st.composite(instance)()  # type: ignore[no-any-return]


def _costs(st: Any, low: float, high: float) -> "SearchStrategy[float]":
    """Return a strategy that draws from a few levels, to make ties likely, or else any float in the range."""
    levels = []
    for index in range(_COST_LEVELS):
        level = low + (high - low) * index / (_COST_LEVELS - 1)
        rounded = float(f"{level:.{_COST_DIGITS}g}")
        levels.append(max(low, min(high, rounded)))
    return st.sampled_from(levels) | st.floats(low, high, allow_subnormal=False)  # type: ignore[no-any-return]


class _MarketBuilder:
    """Makes one market from Hypothesis's draws. It is handed `hypothesis.strategies`, which is optional."""

    def __init__(self, st: Any, draw: Callable[[Any], Any], setting: Setting, costs: "SearchStrategy[float]") -> None:
        self._st = st
        self._draw = draw
        self._setting = setting
        self._costs = costs

    def instance(self) -> Instance:
        """Return a market that fits the setting."""
        setting = self._setting
        deadline = self._deadline()
        agents: list[Agent] = []
        for _ in range(self._integer(setting.fewest_agents, setting.agents[1])):
            agents.append(self._agent(deadline, earlier=agents))
        supply = sum(agent.capacity for agent in agents)
        budget = setting.budget
        if setting.budgeted and budget is None:
            budget = self._draw(
                self._st.floats(setting.ceiling / _SMALLEST_BUDGET_DIVISOR, float(setting.ceiling * supply))
            )
        units = setting.units or self._integer(1, int(supply) + _MOST_SHORTFALL)
        ids = [agent.id for agent in agents]
        extra = draw_market_attributes(setting.market_extra, ids, self._dice()) if setting.market_extra else {}
        highest_bid = NO_AMOUNT if setting.preferences else setting.ceiling
        market = Market(units, deadline, highest_bid, budget, extra, setting.min_bid)
        return Generator(setting).fit(Instance(market, tuple(agents)))

    def _deadline(self) -> int:
        if self._setting.timing == "offline":
            return 1
        return self._setting.deadline or self._integer(1, _LONGEST_DEADLINE)

    def _agent(self, deadline: int, earlier: list[Agent]) -> Agent:
        setting = self._setting
        arrival = self._integer(1, deadline)
        departure = self._integer(arrival, deadline) if setting.timing == "interval" else arrival
        capacity: Quantity = 1 if setting.single_unit else self._integer(1, _LARGEST_CAPACITY)
        if setting.has_fractional_capacities:
            capacity = quantity(self._integer(1, 10 * _LARGEST_CAPACITY) / 10)
        side = self._side(position=len(earlier))
        extra = self._attributes(setting.extra, earlier)
        name = str(len(earlier) + 1)
        if kind := setting.preference_kind:
            dice = self._dice()
            preference = kind.values.draw(dice, [agent.preference for agent in _models(dice, earlier)])
            return Agent(name, arrival, departure, extra=extra, preference=preference)
        return Agent(name, arrival, departure, capacity, self._draw(self._costs), side, extra)

    def _side(self, position: int) -> Side:
        if not self._setting.mixed:
            return self._setting.side
        if position < len(_SIDES):  # so that a mixed market has both
            return _SIDES[position]
        side: Side = self._draw(self._st.sampled_from(_SIDES))
        return side

    def _attributes(self, specs: dict[str, Spec], earlier: list[Agent]) -> dict[str, Any]:
        if not specs:
            return {}
        dice = self._dice()
        alike = _models(dice, earlier)
        return {name: kind_of(spec).draw(dice, [agent.extra[name] for agent in alike]) for name, spec in specs.items()}

    def _dice(self) -> Dice:
        return Dice(self._integer(0, _LARGEST_SEED))

    def _integer(self, low: int, high: int) -> int:
        return int(self._draw(self._st.integers(low, high)))


def _models(dice: Dice, earlier: list[Agent]) -> list[Agent]:
    """Return the agents whom the next one is drawn to resemble."""
    return earlier if dice.chance(_CHANCE_OF_LIKENESS) else []
