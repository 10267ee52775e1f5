"""For users' own test suites."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from auditor.api import ScanReport, scan
from auditor.common.dice import Dice
from auditor.common.errors import import_extra
from auditor.engine.plan import require_generable
from auditor.engine.requests import checked_options
from auditor.markets.generator import Generator
from auditor.model import Agent, Instance, Market, Side
from auditor.model.attributes import Spec, kind_of
from auditor.model.options import SETTING, names_in
from auditor.model.setting import resolve_setting
from auditor.rendering.findings import finding
from auditor.rendering.parts import heading, plain_text, text
from auditor.rendering.summary import title

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

__all__ = ["assert_truthful", "markets"]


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
        failing = {name: check for name, check in result.checks.items() if check.fails}
        parts = [part for name, check in failing.items() for part in (*heading(name), *finding(result, check))]
        summary = result.problem or f"violates {', '.join(failing)}"
        raise AssertionError(f"{title(result)}: {summary}\n{plain_text([*parts, *map(text, result.hints or ())])}")
    return report


def markets(**setting: Any) -> "SearchStrategy[Instance]":
    """A Hypothesis strategy for instances. It takes the setting's flags, such as `timing` and `agents`."""
    st = import_extra("hypothesis.strategies", "testing", "auditor.testing.markets")
    chosen = resolve_setting({}, checked_options(setting, names_in(SETTING)))
    require_generable(chosen)
    low, high = chosen.costs
    # Few distinct costs make ties likely; any float makes the rest.
    levels = [min(high, float(f"{low + (high - low) * level / 9:.12g}")) for level in range(10)]
    costs = st.sampled_from([max(low, level) for level in levels]) | st.floats(low, high, allow_subnormal=False)

    def attributes(draw: Callable[[Any], Any], specs: dict[str, Spec], earlier: list[dict[str, Any]]) -> dict[str, Any]:
        dice = Dice(draw(st.integers(0, 2**32))) if specs else Dice(0)
        akin = earlier if dice.chance(0.5) else []
        return {name: kind_of(spec).draw(dice, [one[name] for one in akin]) for name, spec in specs.items()}

    def instance(draw: Callable[[Any], Any]) -> Instance:
        deadline = 1 if chosen.timing == "offline" else chosen.deadline or draw(st.integers(1, 16))
        agents: list[Agent] = []
        for index in range(draw(st.integers(chosen.fewest_agents, chosen.agents[1]))):
            arrival = draw(st.integers(1, deadline))
            departure = draw(st.integers(arrival, deadline)) if chosen.timing == "interval" else arrival
            capacity = 1 if chosen.single_unit else draw(st.integers(1, 6))
            sides: list[Side] = ["sell", "buy"]
            side = chosen.side if not chosen.mixed else sides[index] if index < 2 else draw(st.sampled_from(sides))
            extra = attributes(draw, chosen.extra, [agent.extra for agent in agents])
            agents.append(Agent(str(index + 1), arrival, departure, capacity, draw(costs), side, extra))
        supply = sum(agent.capacity for agent in agents)
        budget = chosen.budget
        if chosen.budgeted and budget is None:
            budget = draw(st.floats(chosen.ceiling / 10, chosen.ceiling * supply))
        market = Market(
            chosen.units or draw(st.integers(1, supply + 2)),
            deadline,
            chosen.ceiling,
            budget,
            attributes(draw, chosen.market_extra, []),
        )
        return Generator(chosen).fit(Instance(market, tuple(agents)))

    return st.composite(instance)()  # type: ignore[no-any-return]
