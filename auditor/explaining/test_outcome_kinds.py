"""How a generated test reads, values and joins the outcomes of each kind of preference, as source text."""

from collections.abc import Iterator
from typing import NamedTuple

from auditor.model.preferences import PreferenceKind
from auditor.model.preferences.additive import AdditiveValues
from auditor.model.preferences.approval import Approval
from auditor.model.preferences.location import Location
from auditor.model.preferences.orders import Order
from auditor.model.setting import Setting
from auditor.running.tolerance import share_slack


class KindSource(NamedTuple):
    """Expressions over the functions of `test_outcome_helpers.py`, with fields for `str.format`."""

    read: str  # one outcome, from what the mechanism has `given`
    worth: str  # of an `outcome`, to an agent whose preference is `truth`
    copies: str  # of each item that an `outcome` takes
    joined: str  # what an agent has when its names get these `outcomes`, if each has this `worth` and is called `one`


_BEST = "best_of({outcomes}, lambda one: {worth})"
_SOURCES = {
    Order: KindSource(
        "item_or_lottery({given}, {items}, {slack})", "places(truth, {outcome})", "copies_in({outcome})", _BEST
    ),
    Approval: KindSource(
        "distinct_items({given}, {items})",
        "approved(truth, {outcome})",
        "copies_in({outcome})",
        "sorted(set().union(*{outcomes}))",
    ),
    Location: KindSource("site_or_sites({given})", "nearness(truth, {outcome})", "", _BEST),
    AdditiveValues: KindSource(
        "shares_in({given}, {items}, {slack})",
        "value_of(truth, {outcome})",
        "dict(enumerate({outcome}))",
        "[sum(shares) for shares in zip(*{outcomes})]",
    ),
}


def source_of(kind: PreferenceKind, setting: Setting) -> KindSource:
    """Return the expressions for this kind. What a list means for an order depends on the setting."""
    source = _SOURCES[type(kind)]
    if isinstance(kind, Order) and setting.batch:
        return source._replace(read="item_or_chances({given}, {items}, {slack})")
    if isinstance(kind, Order) and setting.utility:
        return source._replace(read="items_or_lottery({given}, {items}, {slack})")
    return source


def reading(kind: PreferenceKind, setting: Setting, saw_ids: bool, tolerance: float) -> Iterator[str]:
    """Yield the lines that return the outcomes in `result` for each of the `ids`, with payments if the kind has any."""
    given = "result" if setting.shared else "outcomes.get(agent)"
    slack = f"slack={share_slack(tolerance):.2g}"
    each = source_of(kind, setting).read.format(given=given, items=f"items={kind.items}", slack=slack)
    if kind.has_payments:
        yield f"result, payments = without_payments(result, shared={setting.shared})"
        yield f"payments = by_agent(payments, ids, saw_ids={saw_ids})"
        each = f"({each}, number(payments.get(agent, 0)))"
    if not setting.shared:
        yield f"outcomes = by_agent(result, ids, saw_ids={saw_ids})"
    yield f"return {{agent: {each} for agent in ids}}"
