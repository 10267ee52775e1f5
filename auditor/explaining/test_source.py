"""A witness as a pytest file that needs only the user's function.

This puts the file together. `test_claims.py` writes what it asserts, and `test_helpers.py` holds what it calls.
The files `test_outcome_*.py` do the same where agents have preferences.
"""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from dataclasses import fields
from functools import cache
from pathlib import PurePath
from typing import Any, NamedTuple

from auditor.common.numbers import is_long
from auditor.explaining import test_helpers, test_outcome_helpers
from auditor.explaining.test_claims import Claims
from auditor.explaining.test_outcome_claims import OutcomeClaims
from auditor.explaining.test_outcome_kinds import reading
from auditor.explaining.test_tampering_claims import TamperingClaims
from auditor.model import Agent, MarketView, PreferenceMarketView, PreferenceReport, Report
from auditor.model.setting import DECLARED
from auditor.model.witness import Witness
from auditor.running.loaded import MechanismInfo
from auditor.running.loading import Source

BETWEEN_DEFINITIONS = "\n\n\n"
# Each agent takes a line in each run, and the test is part of every report.
_MOST_AGENTS = 200
_INDENT = "    "
_ARGUMENTS = {
    None: "deepcopy(market), deepcopy(reports)",
    "list": "[report.bid for report in reports]",
    "dict": "{report.id: report.bid for report in reports}",
    "array": "bids_in_an_array(reports)",
    "batch": "bids_in_an_array(reports)[numpy.newaxis]",
}
_PREFERENCE_ARGUMENTS = {
    None: "market, reports",
    "list": "list(preferences.values())",
    "dict": "preferences",
    "array": "numpy.array(list(preferences.values()))",
    "batch": "numpy.array([list(preferences.values())])",
}
# What the text written here may use, beyond what the helpers import.
_MORE_IMPORTS = {
    "deepcopy": "from copy import deepcopy",
    "make_dataclass": "from dataclasses import make_dataclass",
    "random": "import random",
    "numpy": "import numpy",
}
_RUN = '''def run({parameters}):
    """Return everyone's {answer} by id, or None if the mechanism declines the market."""
{before}    try:
        result = mechanism({arguments})
    except Exception as error:
        if is_a_decline(error):
            return None
        raise
{after}'''
_SEEDING = ["random.seed(draw)", "numpy.random.seed(draw % 2**32)"]
_ARRAY = '''def bids_in_an_array(reports):
    """Return the bids, as Python's own integers if NumPy's could not hold their sums."""
    bids = [report.bid for report in reports]
    are_long = any(isinstance(bid, int) and abs(bid) >= {least_long} for bid in bids)
    return numpy.array(bids, dtype=object if are_long else None)'''


class Audited(NamedTuple):
    """The mechanism, and the terms on which it was called and judged."""

    source: Source
    info: MechanismInfo
    params: dict[str, Any]
    tolerance: float
    timeout: float


def as_a_test(witness: Witness, audited: Audited, number: int = 1) -> str | None:
    """Return a pytest file that fails while the witness holds, or `None` if that cannot be written.

    `number` tells the witnesses of one check apart. The first definition of the file holds all its imports.
    """
    instance, setting = witness.instance, audited.info.setting
    values = [audited.params, instance.market.extra, *(agent.extra for agent in instance.agents)]
    loading = _loading(audited)
    if not (loading and len(instance.agents) <= _MOST_AGENTS and _is_literal(values)):
        return None
    if kind := setting.preference_kind:
        body = OutcomeClaims(witness, audited.info, kind, audited.tolerance).lines()
    elif witness.tampering:
        body = TamperingClaims(witness, setting, audited.tolerance).lines()
    else:
        body = Claims(witness, setting, audited.tolerance).lines()
    if body is None:
        return None
    name = f"{witness.check.replace('-', '_')}_witness" + (f"_{number}" if number > 1 else "")
    if witness.leaves_no_traceback:
        assertion = f"assert returns_in_a_new_process(call_of_{name}, seconds={audited.timeout!r})"
        tests = [_function(f"call_of_{name}", body), _function(f"test_{name}", [assertion])]
    else:
        tests = [_function(f"test_{name}", body)]
    own = [*loading, *_calling(audited, seeded=witness.draw is not None), *tests]
    definitions = [*_helpers_for(own), *own]
    return BETWEEN_DEFINITIONS.join([_imports_for(definitions), *definitions]) + "\n"


def _function(name: str, body: list[str]) -> str:
    return f"def {name}():\n" + textwrap.indent("\n".join(body), _INDENT)


def _loading(audited: Audited) -> list[str] | None:
    """Return the definitions that load the user's functions and make their arguments, if those have names."""
    source, utility = audited.source, audited.info.setting.utility
    place, _, _ = source.name.rpartition(":")
    if source.command or place in ("", "__main__") or "<" in f"{source.name}{utility}":
        return None
    if source.function and not inspect.isfunction(source.function):
        return None
    loads = [f"mechanism = load({source.name!r})"]
    if utility == DECLARED:
        folder = PurePath(place).parent.as_posix() if source.file else "."
        loads.append(f"utility = declared_utility(mechanism, {folder!r})")
    elif utility:
        loads.append(f"utility = load({utility!r})")
    records = "\n".join(_record_classes(audited.info))
    return ["\n".join(loads), records] if records else ["\n".join(loads)]


def _record_classes(info: MechanismInfo) -> Iterator[str]:
    preferences = info.setting.preferences
    if not (preferences and info.bid_form):
        yield _record_class("Market", PreferenceMarketView if preferences else MarketView, "units")
        yield _record_class("Report", PreferenceReport if preferences else Report, "id")
    if info.setting.utility:
        yield _record_class("Agent", PreferenceReport if preferences else Agent, "id")


def _record_class(name: str, like: Any, hashed_by: str) -> str:
    names = " ".join(one.name for one in fields(like))
    lines = [f'"{name}",', f'"{names}".split(),', f'namespace={{"__hash__": lambda self: hash(self.{hashed_by})}},']
    return "\n".join([f"{name} = make_dataclass(", *(_INDENT + line for line in lines), ")"])


def _calling(audited: Audited, seeded: bool) -> Iterator[str]:
    """Yield the definitions that call the mechanism as the audit did."""
    setting = audited.info.setting
    form = "batch" if setting.batch else audited.info.bid_form
    saw_ids = form in (None, "dict")
    before = [*_SEEDING] if seeded else []
    after = ["result = only_profile(result)"] if setting.batch else []
    if kind := setting.preference_kind:
        parameters, arguments = "preferences" if form else "market, reports", _PREFERENCE_ARGUMENTS[form]
        answer = "(outcome, payment)" if kind.has_payments else "outcome"
        before.append("ids = list(preferences)" if form else "ids = [report.id for report in reports]")
        after += reading(kind, setting, saw_ids, audited.tolerance)
    else:
        parameters, arguments, answer = "market, reports", _ARGUMENTS[form], "(units, payment, goods)"
        after.append(f"return awards_in(result, reports, saw_ids={saw_ids})")
        if form in ("array", "batch"):
            yield _ARRAY.format(least_long=next(10**digits for digits in range(20) if is_long(10**digits)))
    if audited.info.takes_rng:
        arguments += ", rng=numpy.random.default_rng([draw, 1])"
    if audited.params:
        arguments += f", **{audited.params!r}"
    yield _RUN.format(
        parameters=f"{parameters}, draw" if seeded else parameters,
        answer=answer,
        before="".join(f"{_INDENT}{line}\n" for line in before),
        arguments=arguments,
        after=textwrap.indent("\n".join(after), _INDENT),
    )


def _names_in(source: str) -> set[str]:
    return {node.id for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name)}


@cache
def _helpers() -> tuple[dict[str, str], dict[str, str]]:
    """Return the source of each helper, and the line for each name that the helpers import."""
    source = inspect.getsource(test_helpers) + inspect.getsource(test_outcome_helpers)
    functions, imports = {}, dict(_MORE_IMPORTS)
    for node in ast.parse(source).body:
        if isinstance(node, ast.FunctionDef):
            functions[node.name] = str(ast.get_source_segment(source, node))
        elif isinstance(node, ast.ImportFrom):
            imports |= {alias.name: f"from {node.module} import {alias.name}" for alias in node.names}
        elif isinstance(node, ast.Import):
            imports |= {alias.name.partition(".")[0]: f"import {alias.name}" for alias in node.names}
    return functions, imports


def _helpers_for(definitions: list[str]) -> list[str]:
    """Return the helpers that these definitions call, directly or through others."""
    functions, _ = _helpers()
    needed: set[str] = set()
    pending = list(definitions)
    for source in pending:  # which grows
        called = _names_in(source).intersection(functions) - needed
        needed |= called
        pending += [functions[name] for name in called]
    return [source for name, source in functions.items() if name in needed]


def _imports_for(definitions: list[str]) -> str:
    _, imports = _helpers()
    used = _names_in("\n".join(definitions))
    return "\n".join(sorted((line for name, line in imports.items() if name in used), key=import_order))


def import_order(line: str) -> tuple[bool, str]:
    """Return a key that sorts the lines that import, as they are usually written."""
    return line.startswith("from "), line


def _is_literal(value: Any) -> bool:
    try:
        return bool(ast.literal_eval(repr(value)) == value)
    except (ValueError, SyntaxError):
        return False
