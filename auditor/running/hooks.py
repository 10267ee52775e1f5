"""The user's own functions beside the mechanism: its utility, and its generator of markets."""

import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from auditor.common.errors import AuditError
from auditor.model import Agent, Award, goods_in
from auditor.model.options import flag
from auditor.running.failures import failure_from
from auditor.running.loading import Source, load


def load_hook(option: str, given: Any, folders: list[Path]) -> Callable[..., Any]:
    """A name starts from the first of these folders that has its file."""
    if callable(given):
        return given  # type: ignore[no-any-return]
    if given.startswith("<"):
        raise AuditError(f"the audit's {option} was {given}, which cannot be loaded; name it with {flag(option)}")
    sources = [Source(given, folder=folder) for folder in folders]
    try:
        return load(next((one for one in sources if one.file and one.file.is_file()), sources[0]))[0]
    except AuditError as error:
        raise AuditError(f"{flag(option)} {error}") from None


class CustomUtility:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        try:
            signature = inspect.signature(function)
            signature.bind(*[None] * (4 if _wants_goods(signature.parameters) else 3))
        except TypeError:
            raise AuditError("--utility must be a function of (agent, units, payment), and perhaps goods") from None
        self._takes_goods = _wants_goods(signature.parameters)

    def __call__(self, agent: Agent, award: Award) -> float:
        # Its own copies, since it may sort or empty what it is given.
        arguments = (*award, _copied(goods_in(award))) if self._takes_goods else award
        own = replace(agent, extra=_copied(agent.extra)) if agent.extra else agent
        try:
            utility = self.function(own, *arguments)
        except (Exception, SystemExit) as error:
            failure = failure_from(error)
            raise AuditError(f"--utility {failure.detail}{failure.where}, given {arguments!r:.80}") from None
        if not (isinstance(utility, numbers.Real) or hasattr(utility, "dtype")) or not math.isfinite(utility):
            raise AuditError(f"--utility returned {utility!r:.60}, not a finite number, given {arguments!r:.80}")
        return float(utility)

    def ignores_cost(self, awards: list[tuple[Agent, Award]]) -> bool:
        won = [(agent, award) for agent, award in awards if award[0] > 0]
        dearer = (
            (replace(agent, cost=agent.cost * factor + 1), award, agent) for agent, award in won for factor in (0, 9)
        )
        return bool(won) and all(self(other, award) == self(agent, award) for other, award, agent in dearer)


def _wants_goods(parameters: Mapping[str, inspect.Parameter]) -> bool:
    """A fourth parameter with a default, unless it is called `goods`, is the user's own, as in `risk=0.5`."""
    positional = [one for one in parameters.values() if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)]
    return any(one.default is one.empty or one.name == "goods" for one in positional[3:4])


def _copied(value: Any) -> Any:
    if type(value) is list:
        return [_copied(one) for one in value]
    return {name: _copied(one) for name, one in value.items()} if type(value) is dict else value
