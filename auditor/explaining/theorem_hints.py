"""Says where a property or a ratio may not be the one that its author meant."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

from auditor.common.numbers import show
from auditor.explaining.hint import Hint
from auditor.model.results import WorstRatio
from auditor.model.setting import Setting
from auditor.running.replayer import Replayer

_CLAIM_DIGITS = 4


def hints_on_properties(checks: tuple[str, ...], replayer: Replayer) -> list[str]:
    """A job. Return a line for each of these properties that has no way of its own to fail."""
    names = (name for name in replayer.setting.properties or () if name in checks)
    return [
        f"The property {name} has no assert, and returns only True or None, which both pass. Is a return missing?"
        for name in names
        if _cannot_fail(replayer.mechanism.hook("properties", name))
    ]


def _cannot_fail(function: Callable[..., Any]) -> bool:
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    except (OSError, TypeError, SyntaxError, ValueError):
        return False
    return isinstance(definition, ast.FunctionDef) and not any(map(_may_fail, ast.walk(definition)))


def _may_fail(node: ast.AST) -> bool:
    match node:
        case ast.Assert() | ast.Raise():
            return True
        case ast.Return(value=None) | ast.Return(value=ast.Constant(value=True | None)):
            return False
        case ast.Expr(value=ast.Call(func=ast.Name(id="all" | "any" | "print"))):
            return False
        case ast.Return() | ast.Expr(value=ast.Call()):  # what is called may assert
            return True
    return False


def hints_on_a_ratio(worst: WorstRatio, setting: Setting) -> Iterator[str]:
    """Yield what may be wrong with the direction, the optimum or the claim."""
    if worst.beaten and setting.optimum:
        if worst.size <= 1:
            reason = "The mechanism is never worse than the optimum, so the optimum or the direction may be wrong"
            yield Hint(reason, "--no-minimise" if setting.minimises else "--minimise").in_words()
        else:
            yield "The mechanism beats the optimum in some market, so check the optimum before you trust the ratio."
    if worst.exceeds and worst.claim and worst.claim < 1:
        reason = "A ratio here is 1 at the optimum, and larger the worse the mechanism does"
        yield Hint(reason, "--ratio", show(1 / worst.claim, _CLAIM_DIGITS)).in_words()
