"""Brings the reports and baselines of earlier releases up to date as they are opened.

Their witnesses give the kind of a fault only in words. This is the one place that reads those words.
"""

import re
from dataclasses import replace
from typing import Any

from auditor.common.storage import to_plain
from auditor.model.faults import Cause, FaultKind, program_exit
from auditor.model.options import Options
from auditor.model.setting import Setting

_CHECKS_WITH_FAULTS = ("crash", "feasibility", "deficit")
# These releases are past, so their wording no longer changes. The first pattern that fits decides.
_WORDINGS = {
    r"^called sys\.exit": Cause.SYS_EXIT,
    r"^did not return": Cause.HANG,
    r"^killed its": Cause.DEATH,
    r"^returned an award for the unknown id": Cause.UNKNOWN_ID,
    r"^returned an award that is not a pair": Cause.BAD_AWARD,
    r"^returned .*, not \{id": Cause.BAD_SHAPE,
    r"^returned .* payments for \d+ reports": Cause.WRONG_LENGTH,
    r"^returned .* as the units": Cause.BAD_UNITS,
    r"^returned .* as the payment": Cause.BAD_PAYMENT,
    r"^returned .* as the goods": Cause.BAD_GOODS,
    r"units, a negative amount$": Cause.NEGATIVE_UNITS,
    r"a negative amount$": Cause.NEGATIVE_PAYMENT,
    r"above its capacity of \S+$": Cause.OVER_CAPACITY,
    r"above the market's \S+$": Cause.OVER_SUPPLY,
    r"above the budget of \S+$": Cause.OVER_BUDGET,
    r"but sellers give \S+$": Cause.MORE_BOUGHT_THAN_SOLD,
    r"but buyers pay \S+$": Cause.DEFICIT,
}
_RAISED = re.compile(r"raised (?P<name>[^:]+)")
_LOCATION = re.compile(r"(?P<file>.*?):(?P<line>\d{1,9})(?:: (?P<code>.*))?", re.DOTALL)
_USERS_OWN = ("instance", "params", "setting")  # keys below which nothing is a witness


def as_once_resolved(setting: Setting, options: Options) -> Setting:
    """Return the setting by which earlier releases keyed the same audit.

    Their amounts were all floats, and a flag for attributes replaced all those of the decorator.
    """
    extra = options.extra or setting.extra
    return replace(
        setting,
        costs=(float(setting.costs[0]), float(setting.costs[1])),
        max_bid=setting.max_bid and float(setting.max_bid),
        budget=setting.budget and float(setting.budget),
        tick=setting.tick and float(setting.tick),
        extra=extra,
        market_extra=options.market_extra or setting.market_extra,
        private={name: rule for name, rule in setting.private.items() if name in extra},
    )


def add_fault_kinds(node: Any) -> None:
    """Give a `fault` to each witness in this JSON document that should have one and has none."""
    if isinstance(node, list):
        for child in node:
            add_fault_kinds(child)
    elif isinstance(node, dict):
        detail = node.get("detail")
        if node.get("check") in _CHECKS_WITH_FAULTS and "fault" not in node and isinstance(detail, str):
            node["fault"] = to_plain(_kind_in_words(detail, str(node.get("location"))))
        for key, child in node.items():
            if key not in _USERS_OWN:
                add_fault_kinds(child)


def _kind_in_words(detail: str, location: str) -> FaultKind | None:
    if raised := _RAISED.match(detail):
        if place := _LOCATION.fullmatch(location):
            return FaultKind(Cause.RAISED, raised["name"], place["file"], place["code"], int(place["line"]))
        return FaultKind(Cause.RAISED, raised["name"])
    if detail.startswith("exited "):
        return program_exit(detail)
    for pattern, cause in _WORDINGS.items():
        if re.search(pattern, detail, re.DOTALL):
            return FaultKind(cause)
    return None
