"""Refuses an auction that is written as a class, and writes the function that would adapt it."""

import inspect
import re
from typing import Any

from auditor.common.errors import AuditError

_TAKES_A_BID = re.compile(r"(add|place|submit|receive|register|record|accept|make)_?(bid|bidder|offer|order)?|bid")
_DECIDES = re.compile(r"(run|clear|close|settle|resolve|solve|execute|conduct|determine|finali[sz]e)(_\w+)?")


def refuse_an_auction_object(name: str, found: Any) -> None:
    """Raise an `AuditError` if this is a class or an object that collects bids, and then runs."""
    holder = found if inspect.isclass(found) else type(found)
    methods = dict(inspect.getmembers_static(holder, inspect.isfunction))
    add = next(filter(_TAKES_A_BID.fullmatch, methods), None)
    run = next(filter(_DECIDES.fullmatch, methods), None)
    if not (add and run):
        return
    arguments = ", ".join(f"{parameter}=..." for parameter in _required(holder.__init__))
    if len(_required(methods[add])) > 1:
        loop = f"for bidder, bid in bids.items(): mine.{add}(bidder, bid)"
    else:
        loop = f"for bid in bids: mine.{add}(bid)"
    raise AuditError(
        f"{name}: {holder.__name__} keeps its bids, so each replay needs a new one. Audit this function instead:",
        "def auction(bids):",
        f"    mine = {holder.__name__}({arguments})",
        f"    {loop}",
        f"    return mine.{run}()",
    )


def _required(method: Any) -> list[str]:
    """Return the parameters after `self` that have no default."""
    parameters = list(inspect.signature(method).parameters.values())[1:]
    variable = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    return [one.name for one in parameters if one.default is one.empty and one.kind not in variable]
