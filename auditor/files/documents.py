"""Reads JSON: one instance, a list of them, or a bare list of agents."""

import difflib
from collections.abc import Iterator
from typing import Any

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.files.sheet import Sheet, plain_name
from auditor.model import converters as to

_MARKET: dict[str, to.Converter] = {
    "units": to.positive_quantity,
    "deadline": to.whole(1, limits.DEADLINE),
    "max_bid": to.positive,
    "budget": to.amount,
}


def sheets_in(document: Any, origin: str) -> Iterator[Sheet]:
    if isinstance(document, list) and document and isinstance(document[0], dict) and "agents" in document[0]:
        for index, one in enumerate(document):
            yield _sheet(one, f"{origin}[{index}]")
    else:
        yield _sheet({"agents": document} if isinstance(document, list) else document, origin)


def _sheet(document: Any, origin: str) -> Sheet:
    parts = {plain_name(name): part for name, part in document.items()} if isinstance(document, dict) else {}
    agents = parts.pop("agents", None)
    if not isinstance(agents, list):
        raise AuditError(f'{origin}: an instance is an object with a "market" and a list of "agents"')
    for stray in (name for name in parts if name in _MARKET or difflib.get_close_matches(name, ["market"], 1, 0.8)):
        if stray != "market":
            raise AuditError(f'{origin}: unexpected key {stray!r}; the market\'s figures go inside "market"')
    for index, agent in enumerate(agents):
        if not isinstance(agent, dict):
            raise AuditError(f"{origin}: agents[{index}]: must be an object, not {agent!r:.60}")
    columns = list(dict.fromkeys(name for agent in agents for name in agent))
    rows = [(_place(index, agent), list(map(agent.get, columns))) for index, agent in enumerate(agents)]
    name = parts.get("name") if isinstance(parts.get("name"), str) else None
    return Sheet(origin, columns, rows, _market(parts.get("market"), origin), tabular=False, name=name)


def _place(index: int, agent: dict[str, Any]) -> str:
    return f"agents[{index}]" + (f" (id {agent['id']!r:.40})" if "id" in agent else "")


def _market(given: Any, origin: str) -> dict[str, Any]:
    given = {} if given is None else given
    if not isinstance(given, dict) or not isinstance(given.get("extra") or {}, dict):
        raise AuditError(f'{origin}: "market" and its "extra" must be objects')
    market: dict[str, Any] = {"extra": dict(given.get("extra") or {})}
    missing = _MARKET.keys() - set(map(plain_name, given))
    for name, value in given.items():
        if (field := plain_name(name)) in _MARKET:
            try:
                market[field] = None if value is None else _MARKET[field](value)
            except ValueError as error:
                raise AuditError(f"{origin}: market.{name} {error}") from None
        elif close := difflib.get_close_matches(field, sorted(missing), 1, 0.8):
            raise AuditError(f'{origin}: market.{name}: did you mean {close[0]!r}? If not, put it inside "extra"')
        elif name != "extra":
            market["extra"][name] = value
    return market
