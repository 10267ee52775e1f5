"""The built-in mechanisms. A new one is one file and one line in `BUILT_INS`."""

from collections.abc import Callable
from typing import Any, NamedTuple

from auditor.model import Timing

from .approval_committee import approval_committee
from .coverage import budget_coverage, greedy_coverage
from .facility_location import mean, median
from .first_price import first_price
from .greedy_bundles import greedy_bundles
from .hetero_omg import hetero_omg
from .hetero_omv import hetero_omv
from .hetero_omz import hetero_omz
from .homo_omz import homo_omz
from .house_allocation import probabilistic_serial, serial_dictatorship, top_trading_cycles
from .item_by_item import item_by_item
from .mcafee import mcafee
from .multi_item_vcg import multi_item_vcg
from .positions import gsp, position_vcg
from .posted_price import posted_price
from .random_threshold import random_threshold
from .school_choice import boston, deferred_acceptance
from .second_price import second_price
from .two_stage_secretary import two_stage_secretary
from .vcg import vcg

# The paper's mechanisms and the references that they are compared with, which a bare scan audits.
_SURVEYED: dict[str, Callable[..., Any]] = {
    "homo-omz": homo_omz,
    "hetero-omz": hetero_omz,
    "hetero-omg": hetero_omg,
    "hetero-omv": hetero_omv,
    "posted-price": posted_price,
    "random-threshold": random_threshold,
    "vcg": vcg,
    "first-price": first_price,
    "two-stage-secretary": two_stage_secretary,
}
BUILT_INS: dict[str, Callable[..., Any]] = {
    **_SURVEYED,
    "second-price": second_price,
    "mcafee": mcafee,
    "gsp": gsp,
    "position-vcg": position_vcg,
    "budget-coverage": budget_coverage,
    "greedy-coverage": greedy_coverage,
    "greedy-bundles": greedy_bundles,
    "multi-item-vcg": multi_item_vcg,
    "deferred-acceptance": deferred_acceptance,
    "boston": boston,
    "top-trading-cycles": top_trading_cycles,
    "probabilistic-serial": probabilistic_serial,
    "serial-dictatorship": serial_dictatorship,
    "approval-committee": approval_committee,
    "median": median,
    "mean": mean,
    "item-by-item": item_by_item,
}


class Row(NamedTuple):
    """One audit of a bare scan."""

    mechanism: str
    timing: Timing | None = None  # where it is not the mechanism's own
    flaws: tuple[str, ...] = ()  # documented for that timing, beyond the mechanism's own
    cases: tuple[str, ...] = ()  # published markets, audited beside the generated ones


_ROWS = {
    "hetero-omz": [Row("hetero-omz"), Row("hetero-omz", "interval", ("arrival",), ("example-2",))],
    "hetero-omg": [Row("hetero-omg", cases=("omg-overbid", "omg-underbid", "omg-late", "omg-joint"))],
}
SURVEY = [row for name in _SURVEYED for row in _ROWS.get(name, [Row(name)])]
