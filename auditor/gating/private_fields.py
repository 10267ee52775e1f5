"""Checks that each stored agent and report has the fields of a bid, or else those of a preference.

The classes serve both, so they have a default for each of these fields, and would not notice that one is lost.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from auditor.common.errors import AuditError


class _Fields(NamedTuple):
    """The keys that one kind of record must have. Those of a bid, it must not have beside a preference."""

    of_a_bid: tuple[str, ...]
    of_a_preference: tuple[str, ...] = ()


_MISREPORT = _Fields(("bid",))  # one without a preference tells the truth about it
# By the key under which the record, or a list of them, is stored.
_RECORDS = {
    "market": _Fields(("max_bid",)),
    "agents": _Fields(("capacity", "cost"), ("preference",)),
    "reports": _Fields(("capacity", "bid"), ("preference",)),
    "added": _Fields(("capacity", "bid")),
    "report": _MISREPORT,
    "truth": _MISREPORT,
    "false_names": _MISREPORT,
}
# Below these, the user chooses the keys.
_USERS_OWN = ("setting", "params", "extra", "goods", "kinds", "market_kinds", "awards", "outcomes", "changed_bids")

_Place = tuple[str | int, ...]


def require_private_fields(document: dict[str, Any], origin: str) -> None:
    """Raise `AuditError` at the first such field that a report or a baseline lacks, or has in the wrong setting."""
    for place, audit in _audits(document):
        setting = audit.get("setting")
        has_preferences = isinstance(setting, dict) and setting.get("preferences") is not None
        for where, record, fields in _records(audit, place):
            for key in fields.of_a_preference if has_preferences else fields.of_a_bid:
                if record.get(key) is None:
                    raise AuditError(f"{origin}: {_dotted(*where, key)}: Field required")
            for key in fields.of_a_bid if has_preferences else ("preference",):
                if key in record:
                    cause = f"no such field belongs in a setting {'with' if has_preferences else 'without'} preferences"
                    raise AuditError(f"{origin}: {_dotted(*where, key)}: {cause}")


def _audits(document: dict[str, Any]) -> Iterator[tuple[_Place, dict[str, Any]]]:
    """Yield each result of a report, and each entry of a baseline."""
    yield from _objects_in(document.get("results"), ("results",))
    for place, settings in _objects_in(document.get("mechanisms"), ("mechanisms",)):
        yield from _objects_in(settings, place)


def _records(node: dict[str, Any], place: _Place) -> Iterator[tuple[_Place, dict[str, Any], _Fields]]:
    for key, child in node.items():
        if key in _USERS_OWN:
            continue
        here = (*place, key)
        for where, record in [(here, child)] if isinstance(child, dict) else _objects_in(child, here):
            if key in _RECORDS:
                yield where, record, _RECORDS[key]
            else:
                yield from _records(record, where)


def _objects_in(node: Any, place: _Place) -> Iterator[tuple[_Place, dict[str, Any]]]:
    """Yield the objects in a list or in another object. Anything else is left for the classes to refuse."""
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            if isinstance(child, dict):
                yield (*place, key), child


def _dotted(*place: str | int) -> str:
    return ".".join(map(str, place))
