"""A witness as a pytest file that needs only the user's function."""

import ast
import inspect
import keyword
from collections.abc import Iterable
from dataclasses import fields
from pathlib import PurePath
from typing import Any

from auditor.model import Agent
from auditor.model.lies import Lie
from auditor.model.witness import Witness
from auditor.running.inputs import Inputs
from auditor.running.loaded import MechanismInfo
from auditor.running.loading import Source

_MOST_AGENTS = 40
_HELPERS = """

Market = make_dataclass("Market", "units deadline max_bid budget extra".split(), eq=False)
Report = make_dataclass("Report", "id arrival departure capacity bid side extra".split(), eq=False)
"""
_TEST = """

def test_{name}():
    def run(*reports):
        market = {market}
        result = {call}
        ids = [report.id for report in reports]
        return result if hasattr(result, "keys") else dict(zip(ids, zip(*result)))

    def utility(awards):
        won = {{agent: awards.get(agent, (0, 0)) for agent in {names}}}
        return {utility}

{runs}
    assert {claim}
"""


def as_a_test(witness: Witness, source: Source, info: MechanismInfo, params: dict[str, Any]) -> str | None:
    """For a gain or a loss under the standard utility, without random draws."""
    plain = not (info.setting.utility or witness.estimate or info.takes_rng) and witness.draw is None
    small = len(witness.instance.agents) <= _MOST_AGENTS
    inputs, lie = Inputs(witness.instance, info.setting.tick), witness.lie
    literals = [params, witness.instance.market.extra, *(agent.extra for agent in witness.instance.agents)]
    if not (plain and small and _is_literal(literals) and (found := _import_of(source))):
        return None
    loading, function = found
    names = inputs.names(lie) if lie else [[witness.subject.id]]
    arguments = "[report.bid for report in reports]" if info.short_form else "market, list(reports)"
    scenarios: dict[str, Lie] = {"truthful": (), "deviating": lie} if lie else {"truthful": ()}
    runs = [
        "\n".join(
            [f"    {name} = run(", *(f"        {_record('Report', one)}," for one in inputs.reports(told)), "    )"]
        )
        for name, told in scenarios.items()
    ]
    margin = f"{witness.severity / 1000:.1g}"
    test = _TEST.format(
        name=f"{witness.check.replace('-', '_')}_witness",
        market=_record("Market", inputs.market()),
        call=f"{function}({arguments}{f', **{params!r}' * bool(params)})",
        names=[name for own in names for name in own],
        utility=" + ".join(map(_utility, witness.subjects, names)),
        runs="\n".join(runs),
        claim=f"utility(deviating) <= utility(truthful) + {margin}" if lie else f"utility(truthful) >= -{margin}",
    )
    return f"from dataclasses import make_dataclass\n{loading}{_HELPERS}{test}"


def _utility(agent: Agent, names: list[str]) -> str:
    units, paid = (" + ".join(f"won[{name!r}][{part}]" for name in names) for part in (0, 1))
    if len(names) > 1:
        units, paid = f"min({agent.capacity!r}, {units})", f"({paid})"
    worth = f"{agent.cost!r} * {units}"
    return f"{paid} - {worth}" if agent.side == "sell" else f"{worth} - {paid}"


def _record(kind: str, handed: Any) -> str:
    return f"{kind}({', '.join(repr(getattr(handed, one.name)) for one in fields(handed))})"


def _is_literal(value: Any) -> bool:
    try:
        return bool(ast.literal_eval(repr(value)) == value)
    except (ValueError, SyntaxError):
        return False


def _import_of(source: Source) -> tuple[str, str] | None:
    """The line that loads the function, and its name after that."""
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
