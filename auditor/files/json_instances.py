"""Turns parsed JSON into sheets: one instance, a list of them, or a bare list of agents."""

import difflib
from collections.abc import Iterable, Iterator
from typing import Any

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.files.sheet import Sheet, snake_case
from auditor.model import converters as to

_MARKET_FIELDS: dict[str, to.Converter] = {
    "units": to.positive_quantity,
    "deadline": to.whole(1, limits.DEADLINE),
    "min_bid": to.signed_money,
    "max_bid": to.exactly(to.positive),
    "budget": to.exactly(to.amount),
}
_TYPO_SIMILARITY = 0.8  # difflib's ratio when one letter in five is wrong


def sheets_from_json(document: Any, origin: str) -> Iterator[Sheet]:
    """Yield a sheet for each instance in the document."""
    if not isinstance(document, list):
        yield _sheet(document, origin)
    elif document and isinstance(document[0], dict) and "agents" in document[0]:
        for index, instance in enumerate(document):
            yield _sheet(instance, f"{origin}[{index}]")
    else:
        yield _sheet({"agents": document}, origin)


def _sheet(instance: Any, origin: str) -> Sheet:
    parts = {snake_case(key): part for key, part in instance.items()} if isinstance(instance, dict) else {}
    agents = parts.pop("agents", None)
    if not isinstance(agents, list):
        raise AuditError(f'{origin}: an instance is an object with a "market" and a list of "agents"')
    for key in parts:
        if key != "market" and (key in _MARKET_FIELDS or _typo_of(key, ["market"])):
            raise AuditError(f'{origin}: unexpected key {key!r}; the market\'s figures go inside "market"')
    for index, agent in enumerate(agents):
        if not isinstance(agent, dict):
            raise AuditError(f"{origin}: agents[{index}]: must be an object, not {agent!r:.60}")
    columns = list(dict.fromkeys(key for agent in agents for key in agent))
    rows = [(_place(index, agent), list(map(agent.get, columns))) for index, agent in enumerate(agents)]
    name = parts.get("name") if isinstance(parts.get("name"), str) else None
    market = _market_fields(parts.get("market"), origin)
    return Sheet(origin, columns, rows, market, tabular=False, has_decimal_points=True, name=name)


def _place(index: int, agent: dict[str, Any]) -> str:
    if "id" in agent:
        return f"agents[{index}] (id {agent['id']!r:.40})"
    return f"agents[{index}]"


def _market_fields(given: Any, origin: str) -> dict[str, Any]:
    """Return the checked fields of "market". An unknown key goes to `extra`, unless it looks like a typo."""
    if given is None:
        given = {}
    if not isinstance(given, dict) or not isinstance(given.get("extra") or {}, dict):
        raise AuditError(f'{origin}: "market" and its "extra" must be objects')
    market: dict[str, Any] = {"extra": dict(given.get("extra") or {})}
    missing = _MARKET_FIELDS.keys() - set(map(snake_case, given))
    missing.discard("min_bid")  # most markets have none, so "min_bids" or "mid_bid" is no typo of it
    for key, value in given.items():
        field = snake_case(key)
        if field in _MARKET_FIELDS:
            try:
                market[field] = None if value is None else _MARKET_FIELDS[field](value)
            except ValueError as error:
                raise AuditError(f"{origin}: market.{key} {error}") from None
        elif meant := _typo_of(field, sorted(missing)):
            raise AuditError(f'{origin}: market.{key}: did you mean {meant!r}? If not, put it inside "extra"')
        elif key != "extra":
            market["extra"][key] = value
    return market


def _typo_of(key: str, known: Iterable[str]) -> str | None:
    close = difflib.get_close_matches(key, known, n=1, cutoff=_TYPO_SIMILARITY)
    return close[0] if close else None
