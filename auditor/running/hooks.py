"""The user's own functions beside the mechanism: how they are loaded, and its utility."""

import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from auditor.common.errors import AuditError
from auditor.common.symbolic import is_symbolic
from auditor.model import Agent, Award, goods_in
from auditor.model.options import flag
from auditor.running.failures import failure_from
from auditor.running.loading import Source, load
from auditor.running.signatures import signature_of

# A utility ignores costs if it stays the same at 1 more than each of these multiples: one low cost, and one high.
_COST_FACTORS = (0, 9)
_PARAMETERS = {
    "properties": ("market", "agents", "awards"),
    "objective": ("market", "agents", "awards"),
    "optimum": ("market", "agents"),
}


def load_hook(option: str, given: Any, folders: list[Path]) -> Callable[..., Any]:
    """Return the function that an option gives or names. A name starts from the first folder that has its file."""
    if callable(given):
        return given  # type: ignore[no-any-return]
    if given.startswith("<"):
        raise AuditError(f"the audit's {option} was {given}, which cannot be loaded; name it with {flag(option)}")
    sources = [Source(given, folder=folder) for folder in folders]
    try:
        return load(next((one for one in sources if one.file and one.file.is_file()), sources[0]))[0]
    except AuditError as error:
        raise AuditError(f"{flag(option)} {error}") from None


def require_parameters(option: str, name: str | None, function: Callable[..., Any]) -> None:
    """Raise an `AuditError` unless a function of a whole market takes what it will be given."""
    if parameters := _PARAMETERS.get(option):
        try:
            signature_of(function).bind(*parameters)
        except TypeError:
            which = flag(option) if name is None else f"the property {name}"
            raise AuditError(f"{which} must be a function of ({', '.join(parameters)})") from None


class CustomUtility:
    """The user's `--utility`, which takes the place of the private type's. Its mistakes are `AuditError`s."""

    def __init__(self, function: Callable[..., Any], of_outcomes: bool = False) -> None:
        """With `of_outcomes` agents have preferences, and it may be a function of their outcomes."""
        self.function = function
        try:
            signature = signature_of(function)
            self.wants = _wanted(signature.parameters, of_outcomes)  # what it takes after the agent
            signature.bind("agent", *self.wants)
        except TypeError:
            form = (
                "(agent, outcome), and perhaps payment" if of_outcomes else "(agent, units, payment), and perhaps goods"
            )
            raise AuditError(f"--utility must be a function of {form}") from None

    def __call__(self, agent: Agent, award: Award) -> float:
        # Its own copies, since it may sort or empty what it is given.
        parts = {"units": award[0], "payment": award[1], "goods": _copied(goods_in(award))}
        arguments = tuple([parts[name] for name in self.wants])
        own = agent
        if agent.extra or agent.preference:
            own = replace(agent, extra=_copied(agent.extra), preference=_copied(agent.preference))
        try:
            utility = self.function(own, *arguments)
        except (Exception, SystemExit) as error:
            failure = failure_from(error)
            raise AuditError(f"--utility {failure.detail}{failure.where}, given {arguments!r:.80}") from None
        if is_symbolic(utility):  # in a proof, which reads it for itself
            return cast(float, utility)
        if not (isinstance(utility, numbers.Real) or hasattr(utility, "dtype")) or not math.isfinite(utility):
            raise AuditError(f"--utility returned {utility!r:.60}, not a finite number, given {arguments!r:.80}")
        return int(utility) if isinstance(utility, numbers.Integral) and type(agent.cost) is int else float(utility)

    def ignores_cost(self, awards: list[tuple[Agent, Award]]) -> bool:
        """Return whether somebody wins among these, and no winner's utility changes with its cost."""
        won = [(agent, award) for agent, award in awards if award[0] > 0]
        for agent, award in won:
            for factor in _COST_FACTORS:
                if self(replace(agent, cost=agent.cost * factor + 1), award) != self(agent, award):
                    return False
        return bool(won)


def _wanted(parameters: Mapping[str, inspect.Parameter], of_outcomes: bool) -> tuple[str, ...]:
    """Return the parts of an award that it takes. Another parameter with a default is its own, as in `risk=0.5`."""
    positional = [one for one in parameters.values() if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)]
    after_agent = positional[1:]

    def takes(place: int, name: str) -> bool:
        return any(one.default is one.empty or one.name == name for one in after_agent[place : place + 1])

    if takes(2, "goods"):
        return "units", "payment", "goods"
    if not of_outcomes or any(one.name == "units" for one in after_agent[:1]):
        return "units", "payment"
    return ("goods", "payment") if takes(1, "payment") else ("goods",)


def _copied(value: Any) -> Any:
    if type(value) is list:
        return [_copied(one) for one in value]
    return {name: _copied(one) for name, one in value.items()} if type(value) is dict else value
