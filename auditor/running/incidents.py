"""What can go wrong in any one replay, whoever lies in it."""

import re
from collections.abc import Hashable
from enum import Enum, auto
from typing import NamedTuple

from auditor.model import Instance
from auditor.model.lies import Lie

_TELLING = re.compile(
    "unknown id|not a pair|not {id|payments for|as the units|as the payment|as the goods"
    "|units, a negative|above its capacity"
    "|negative amount|above the market's|above the budget|but sellers give|but buyers pay"
)


class Mishap(Enum):
    FAILURE = auto()  # no proper result
    EXCESS = auto()  # awards beyond a limit
    DEFICIT = auto()  # sellers are paid more than buyers pay


class Fault(NamedTuple):
    mishap: Mishap
    detail: str
    amount: float | None = None
    agent: str | None = None
    location: str | None = None

    @property
    def kind(self) -> Hashable:
        return self.mishap, kind_of_fault(self.detail, self.location)


class Incident(NamedTuple):
    fault: Fault
    instance: Instance
    lie: Lie  # without its truthful members
    draw: int | None


def kind_of_fault(detail: str, location: str | None) -> tuple[str, str | None]:
    """What tells one fault from another. Stored witnesses have only the words, so it is read from those."""
    if detail.startswith("raised "):
        # The line's text rather than its number, which any edit above it changes.
        return detail.partition(":")[0], location and re.sub(r":\d+: ", ": ", location, count=1)
    if detail.startswith("exited "):  # a program, with what it said. Numbers in that are lines, ids and bids
        return re.sub(r"(?<!code )(?<!signal )\b[\d.]+", "", detail), None
    telling = _TELLING.findall(detail)
    return telling[-1] if telling else " ".join(detail.split()[:2]).partition("(")[0], None
