"""The JSON that a program reads and writes. Most of a question is as in the one before, and is cached."""

import json
import math
import re
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any

from auditor.common.storage import to_plain
from auditor.model import MarketView, PreferenceMarketView, PreferenceReport, Quantity, Report

_ENCODE = json.JSONEncoder(
    separators=(",", ":"),
    check_circular=False,
    allow_nan=False,
    default=lambda value: to_plain(sorted(value) if isinstance(value, set) else value, True),
).encode
# Enough for the truthful reports of a large market, and for the few markets that a job goes back and forth between.
_REPORTS_CACHED = 4096
_MARKETS_CACHED = 16
# Below this a float holds every whole number exactly.
_LARGEST_WHOLE = 1e15
# Some libraries print a decimal with an exponent. A longer one than this would take for ever to expand.
_DECIMAL = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
# The units and the payment come first. Goods may follow, whose strings are names.
_AMOUNTS_IN_AN_AWARD = 2
# The deepest that a number lies among outcomes: by agent, beside a payment, in a list of shares.
_DEEPEST_NUMBER = 3


def question_line(
    market: MarketView | PreferenceMarketView,
    reports: Sequence[Any],
    params: dict[str, Any],
    seed: int,
    exact: bool = False,
) -> bytes:
    """Return the line for one replay, with its newline. If `exact`, its amounts are decimal strings.

    Raise `ValueError` at a number that is not finite.
    """
    if isinstance(market, PreferenceMarketView):
        terms, entered = _with_preferences(market, reports)
    else:
        terms, entered = _with_bids(market, reports, exact)
    return f'{{"market":{terms},"params":{_object(params)},"seed":{seed},"reports":[{entered}]}}\n'.encode()


def _with_bids(market: MarketView, reports: Sequence[Report], exact: bool) -> tuple[str, str]:
    terms = _market(market.units, market.deadline, market.max_bid, market.min_bid, market.budget, exact)
    terms += _object(market.extra) + "}"
    entered = ",".join(
        _report(one.id, one.arrival, one.departure, one.capacity, one.bid, one.side, exact) + _object(one.extra) + "}"
        for one in reports
    )
    return terms, entered


def _with_preferences(market: PreferenceMarketView, reports: Sequence[PreferenceReport]) -> tuple[str, str]:
    terms = {"items": market.items, "supply": market.supply, "units": market.units, "deadline": market.deadline}
    rest = {"budget": _sent(market.budget, exact=False), "extra": market.extra}
    return _ENCODE(terms | rest), ",".join(map(_preference_report, reports))


def _preference_report(report: PreferenceReport) -> str:
    told = report.preference
    preference = [_sent(one, exact=False) for one in told] if isinstance(told, list) else _sent(told, exact=False)
    window = {"arrival": report.arrival, "departure": report.departure}
    return _ENCODE({"id": report.id, **window, "preference": preference, "extra": report.extra})


def can_be_sent(value: Any) -> bool:
    """Return whether JSON can hold the value. It has no infinity and no NaN."""
    try:
        _ENCODE(value)
    except (ValueError, TypeError):
        return False
    return True


def _object(values: dict[str, Any]) -> str:
    return _ENCODE(values) if values else "{}"


@lru_cache(maxsize=_REPORTS_CACHED, typed=True)
def _report(agent: str, arrival: int, departure: int, capacity: Quantity, bid: float, side: str, exact: bool) -> str:
    told = {"id": agent, "arrival": arrival, "departure": departure, "capacity": capacity, "bid": _sent(bid, exact)}
    return _up_to_extra(told | {"side": side})


@lru_cache(maxsize=_MARKETS_CACHED, typed=True)
def _market(units: Quantity, deadline: int, max_bid: float, min_bid: float, budget: float | None, exact: bool) -> str:
    terms = {"units": units, "deadline": deadline, "max_bid": _sent(max_bid, exact), "budget": _sent(budget, exact)}
    if min_bid:  # a strict reader that was written without it refuses a key that it does not know
        terms["min_bid"] = _sent(min_bid, exact)
    return _up_to_extra(terms)


def _up_to_extra(fields: dict[str, Any]) -> str:
    """Return a JSON object that still lacks the value of its `extra`, and its closing brace."""
    return _ENCODE(fields).removesuffix("}") + ',"extra":'


def _sent(amount: float | None, exact: bool) -> float | str | None:
    """Return an amount as it is sent. That is 4 for 4.0, which a reader of whole numbers refuses."""
    if amount is None or (isinstance(amount, float) and not math.isfinite(amount)):
        return amount
    is_whole = amount % 1 == 0
    if exact:
        return str(int(amount)) if is_whole else format(Decimal(str(amount)), "f")
    return int(amount) if is_whole and abs(amount) < _LARGEST_WHOLE else amount


def read_awards(awards: Any) -> Any:
    """Return a program's awards as a result, with numbers for the decimal strings among its units and payments."""
    if type(awards) is dict:
        return {agent: _award(award) for agent, award in awards.items()}
    if type(awards) is not list:
        return awards
    if not awards:  # some languages cannot tell an empty list from an empty object
        return {}
    return [*map(_column, awards[:_AMOUNTS_IN_AN_AWARD]), *awards[_AMOUNTS_IN_AN_AWARD:]]


def read_outcomes(outcomes: Any, depth: int = _DEEPEST_NUMBER) -> Any:
    """Return a program's outcomes or payments, with numbers for their decimal strings. No outcome is a string."""
    if depth and type(outcomes) is dict:
        return {key: read_outcomes(one, depth - 1) for key, one in outcomes.items()}
    if depth and type(outcomes) is list:
        return [read_outcomes(one, depth - 1) for one in outcomes]
    return _number(outcomes)


def _award(award: Any) -> Any:
    if type(award) is not list:
        return _number(award)
    # Pairs as tuples are the quickest to check.
    return *map(_number, award[:_AMOUNTS_IN_AN_AWARD]), *award[_AMOUNTS_IN_AN_AWARD:]


def _column(column: Any) -> Any:
    if type(column) is dict:
        return {agent: _number(value) for agent, value in column.items()}
    return list(map(_number, column)) if type(column) is list else column


def _number(value: Any) -> Any:
    """Return the number in a decimal string, as an exact `int` if it is whole. Anything else stays as it is."""
    if type(value) is not str or not _DECIMAL.fullmatch(value):
        return value
    number = Decimal(value)
    return int(number) if number == number.to_integral_value() else float(number)
