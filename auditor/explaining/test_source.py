"""A witness as a pytest file that needs only the user's function."""

import ast
import inspect
import keyword
from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import PurePath
from typing import Any

from auditor.model import Agent, Report
from auditor.model.witness import Witness
from auditor.running.inputs import Inputs
from auditor.running.loaded import MechanismInfo
from auditor.running.loading import Source

# Each agent takes a line in each run, and nobody reads a longer test.
_MOST_AGENTS = 40
# The test passes once the gain or the loss is this many times smaller, which leaves room for rounding.
_MARGIN_DIVISOR = 1000
_ARGUMENTS = {
    None: "market, list(reports)",
    "list": "[report.bid for report in reports]",
    "dict": "{report.id: report.bid for report in reports}",
    "array": "numpy.array([report.bid for report in reports])",
}
_HELPERS = '''

Market = make_dataclass("Market", "units deadline max_bid budget extra".split(), eq=False)
Report = make_dataclass("Report", "id arrival departure capacity bid side extra".split(), eq=False)


def awards_in(result, ids):
    """Return {id: (units, payment)}, in whichever form the result is written."""

    def by_id(values):
        pairs = values.items() if hasattr(values, "items") else enumerate(values)
        return {key if isinstance(key, str) else ids[key]: value for key, value in pairs}

    if isinstance(result, tuple):  # a named one may have fields called columns or items
        result = tuple(result)
    if hasattr(result, "columns"):
        agents = result["id"] if "id" in result.columns else result.index
        result = dict(zip(agents, zip(result["units"], result["payment"])))
    if hasattr(result, "items"):
        won = {agent: award for agent, award in by_id(result).items() if award is not None}
        return {agent: award if hasattr(award, "__len__") else (1, award) for agent, award in won.items()}
    first, second, *_ = result
    if isinstance(first, str) or not hasattr(first, "__len__"):  # the winner, or None
        first = {} if first is None else {getattr(first, "id", first): 1}
    elif hasattr(second, "items") and not hasattr(first, "items"):  # several winners, unless it is the units
        if isinstance(first, set) or all(isinstance(getattr(one, "id", one), str) for one in first):
            first = {getattr(one, "id", one): 1 for one in first}
    if getattr(second, "ndim", None) == 0 or not hasattr(second, "__len__"):  # the price
        second = dict.fromkeys(first, second)
    units, payments = by_id(first), by_id(second)
    return {agent: (units.get(agent, 0), payments.get(agent, 0)) for agent in ids}
'''
_TEST = """

def test_{name}():
    def run(*reports):
        market = {market}
        ids = [report.id for report in reports]
        return awards_in({call}, ids)

    def utility(awards):
        won = {{agent: awards.get(agent, (0, 0)) for agent in {names}}}
        return {utility}

{runs}
    assert {claim}
"""


def as_a_test(witness: Witness, source: Source, info: MechanismInfo, params: dict[str, Any]) -> str | None:
    """Return a pytest file for a gain or a loss. It is `None` with a user's utility, random draws or many agents."""
    plain = not (info.setting.utility or witness.estimate or info.takes_rng) and witness.draw is None
    small = len(witness.instance.agents) <= _MOST_AGENTS
    inputs, lie = Inputs(witness.instance, info.setting.tick), witness.lie
    literals = [params, witness.instance.market.extra, *(agent.extra for agent in witness.instance.agents)]
    if not (plain and small and _is_literal(literals) and (found := _import_of(source))):
        return None
    loading, function = found
    names = inputs.names(lie) if lie else [[witness.subject.id]]
    arguments = _ARGUMENTS[info.bid_form]
    if params:
        arguments += f", **{params!r}"
    margin = f"{witness.severity / _MARGIN_DIVISOR:.1g}"
    runs = [_run("truthful", inputs.reports(()))]
    claim = f"utility(truthful) >= -{margin}"
    if lie:
        runs.append(_run("deviating", inputs.reports(lie)))
        claim = f"utility(deviating) <= utility(truthful) + {margin}"
    test = _TEST.format(
        name=f"{witness.check.replace('-', '_')}_witness",
        market=_record("Market", inputs.market()),
        call=f"{function}({arguments})",
        names=[name for own in names for name in own],
        utility=" + ".join(map(_utility, witness.subjects, names)),
        runs="\n".join(runs),
        claim=claim,
    )
    if info.bid_form == "array":
        loading = f"\nimport numpy{loading}"
    return f"from dataclasses import make_dataclass\n{loading}{_HELPERS}{test}"


@dataclass(frozen=True)
class _Expression:
    """Python source with the operators that a utility uses. What it multiplies or subtracts must bind tightly."""

    text: str

    def __mul__(self, factor: float) -> "_Expression":
        return _Expression(f"{factor!r} * {self.text}")

    def __sub__(self, other: "_Expression") -> "_Expression":
        return _Expression(f"{self.text} - {other.text}")


def _utility(agent: Agent, names: list[str]) -> str:
    """Return the source of an agent's utility, from what it wins under all its names."""
    units = " + ".join(f"won[{name!r}][0]" for name in names)
    paid = " + ".join(f"won[{name!r}][1]" for name in names)
    if len(names) > 1:
        units = f"min({agent.capacity!r}, {units})"
        paid = f"({paid})"
    return agent.utility(_Expression(units), _Expression(paid)).text


def _run(name: str, reports: list[Report]) -> str:
    rows = [f"        {_record('Report', report)}," for report in reports]
    return "\n".join([f"    {name} = run(", *rows, "    )"])


def _record(kind: str, handed: Any) -> str:
    return f"{kind}({', '.join(repr(getattr(handed, one.name)) for one in fields(handed))})"


def _is_literal(value: Any) -> bool:
    try:
        return bool(ast.literal_eval(repr(value)) == value)
    except (ValueError, SyntaxError):
        return False


def _import_of(source: Source) -> tuple[str, str] | None:
    """Return the line that loads the function, and its name after that."""
    place, _, function = source.name.rpartition(":")
    first = function.partition(".")[0]
    if source.command or not place or place == "__main__" or not _are_names(function.split(".")):
        return None
    if source.function and not inspect.isfunction(source.function):
        return None
    parts = PurePath(place).with_suffix("").parts if source.file else place.split(".")
    named = "mechanism" + function.removeprefix(first)  # its own name may be one that the test uses
    if _are_names(parts):
        return f"\nfrom {'.'.join(parts)} import {first} as mechanism", named
    return (f"from runpy import run_path\n\nmechanism = run_path({place!r})[{first!r}]", named) if source.file else None


def _are_names(parts: Iterable[str]) -> bool:
    return all(part.isidentifier() and not keyword.iskeyword(part) for part in parts)
