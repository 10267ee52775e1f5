"""Refuses an auction that is written as a class, and writes the function that would adapt it."""

import inspect
import re
from collections.abc import Iterable
from typing import Any

from auditor.common.errors import AuditError
from auditor.running.signatures import signature_of

# Patterns for the names of its two methods, the likeliest first.
_TAKES_A_BID = (r"(add|place|submit)_?(bid|offer|order)", r"\w+_(bid|bidder|offer|order)", r"bid|submit|add|place")
_DECIDES = (r"run(_\w+)?", r"(settle|resolve|solve|execute|conduct|determine)(_\w+)?", r"(close|finali[sz]e|clear)\w*")
# The field of a report that a parameter with such a name asks for. Any other is taken for the bidder, or the bid.
_FIELDS = {
    "side": r"side|direction",
    "capacity": r"qty|quantity|units|size|capacity|volume",
    "arrival": r"arrival|time",
    "bid": r"bid|amount|price|value|cost|offer|ask",
    "id": r"\w*id|name|who|bidder|agent|user|buyer|seller|trader",
}


def refuse_an_auction_object(name: str, found: Any) -> None:
    """Raise an `AuditError` if this is a class or an object that collects bids, and then runs."""
    holder = found if inspect.isclass(found) else type(found)
    methods = dict(inspect.getmembers_static(holder, inspect.isfunction))
    add, run = _likeliest(_TAKES_A_BID, methods), _likeliest(_DECIDES, methods)
    if not run:
        return
    arguments = ", ".join(f"{one.name}=..." for one in _parameters(holder.__init__) if one.default is one.empty)
    if add:
        parameters, loop = _loop(add, _fields_for(_parameters(methods[add])))
        lines = [loop, f"return mine.{run}()"]
    elif inspect.isclass(found) and not hasattr(found, "__len__"):  # otherwise its objects may themselves be results
        parameters, lines = "bids", [f"return mine.{run}({'bids' if _parameters(methods[run]) else ''})"]
    else:
        return
    raise AuditError(
        f"{name}: each call needs a new {holder.__name__}, so that nothing is kept. Audit this function instead:",
        f"def auction({parameters}):",
        f"    mine = {holder.__name__}({arguments})",
        *(f"    {line}" for line in lines),
    )


def _likeliest(patterns: Iterable[str], names: Iterable[str]) -> str | None:
    return next((name for pattern in patterns for name in names if re.fullmatch(pattern, name)), None)


def _parameters(method: Any) -> list[inspect.Parameter]:
    """Return those after `self` that can be given by position."""
    after_self = list(signature_of(method).parameters.values())[1:]
    return [one for one in after_self if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)]


def _fields_for(parameters: list[inspect.Parameter]) -> list[str | None]:
    """Return the field of a report for each argument to pass, or `None` where its name does not tell."""
    fields: list[str | None] = []
    for parameter in parameters:
        if "bid" in fields and parameter.default is not parameter.empty:
            break
        named = (field for field, pattern in _FIELDS.items() if re.fullmatch(pattern, parameter.name.lower()))
        fields.append(next(named, None))
    if len(fields) <= 1:
        return ["bid"]
    if len(fields) == 2 and None in fields:
        return ["bid", "id"] if fields[0] == "bid" or fields[1] == "id" else ["id", "bid"]
    return fields


def _loop(add: str, fields: list[str | None]) -> tuple[str, str]:
    """Return the adapter's parameters, and its line that enters the bids."""
    if fields == ["bid"]:
        return "bids", f"for bid in bids: mine.{add}(bid)"
    if set(fields) == {"id", "bid"}:
        arguments = ", ".join("bidder" if field == "id" else "bid" for field in fields)
        return "bids", f"for bidder, bid in bids.items(): mine.{add}({arguments})"
    arguments = ", ".join(f"report.{field}" if field else "..." for field in fields)
    return "market, reports", f"for report in reports: mine.{add}({arguments})"
