"""What can go wrong in any one replay, whoever lies in it."""

from enum import Enum, auto
from typing import NamedTuple

from auditor.model import Instance
from auditor.model.faults import FaultKind
from auditor.model.lies import Lie


class Mishap(Enum):
    """The three families of fault. Each has a check of its own."""

    FAILURE = auto()  # no proper result
    EXCESS = auto()  # awards beyond a limit
    DEFICIT = auto()  # sellers are paid more than buyers pay


class Fault(NamedTuple):
    """One thing that was wrong with one replay."""

    mishap: Mishap
    kind: FaultKind
    detail: str  # in words, for the report alone
    amount: float | None = None
    agent: str | None = None
    location: str | None = None


class Incident(NamedTuple):
    """A fault, with the replay that brought it about."""

    fault: Fault
    instance: Instance
    lie: Lie  # without its truthful members
    draw: int | None
