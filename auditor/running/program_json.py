"""Writes the line of JSON that asks a program about one replay. Most of it is as in the line before, and is cached."""

import json
from functools import lru_cache
from typing import Any

from auditor.common.storage import to_plain
from auditor.model import MarketView, Quantity, Report

_ENCODE = json.JSONEncoder(
    separators=(",", ":"),
    check_circular=False,
    default=lambda value: to_plain(sorted(value) if isinstance(value, set) else value, True),
).encode
# Enough for the truthful reports of a large market, and for the few markets that a job goes back and forth between.
_REPORTS_CACHED = 4096
_MARKETS_CACHED = 16
# Below this a float holds every whole number exactly.
_LARGEST_WHOLE = 1e15


def question_line(market: MarketView, reports: list[Report], params: dict[str, Any], seed: int) -> bytes:
    """Return the line for one replay, with its newline."""
    terms = _market(market.units, market.deadline, market.max_bid, market.budget) + _object(market.extra) + "}"
    entered = ",".join(
        _report(one.id, one.arrival, one.departure, one.capacity, one.bid, one.side) + _object(one.extra) + "}"
        for one in reports
    )
    return f'{{"market":{terms},"params":{_object(params)},"seed":{seed},"reports":[{entered}]}}\n'.encode()


def _object(values: dict[str, Any]) -> str:
    return _ENCODE(values) if values else "{}"


@lru_cache(maxsize=_REPORTS_CACHED, typed=True)
def _report(agent: str, arrival: int, departure: int, capacity: Quantity, bid: float, side: str) -> str:
    told = {"id": agent, "arrival": arrival, "departure": departure, "capacity": capacity, "bid": _plain(bid)}
    return _up_to_extra(told | {"side": side})


@lru_cache(maxsize=_MARKETS_CACHED, typed=True)
def _market(units: Quantity, deadline: int, max_bid: float, budget: float | None) -> str:
    return _up_to_extra({"units": units, "deadline": deadline, "max_bid": _plain(max_bid), "budget": _plain(budget)})


def _up_to_extra(fields: dict[str, Any]) -> str:
    """Return a JSON object that still lacks the value of its `extra`, and its closing brace."""
    return _ENCODE(fields).removesuffix("}") + ',"extra":'


def _plain(amount: float | None) -> float | None:
    """Return 4 for 4.0, which a reader of whole numbers refuses."""
    return int(amount) if amount is not None and amount % 1 == 0 and amount < _LARGEST_WHOLE else amount
