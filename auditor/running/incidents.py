"""What can go wrong in any one replay, whoever lies in it."""

from enum import Enum, auto
from typing import NamedTuple

from auditor.model import Instance
from auditor.model.lies import Lie


class Mishap(Enum):
    FAILURE = auto()  # no proper result
    EXCESS = auto()  # awards beyond a limit


class Fault(NamedTuple):
    mishap: Mishap
    detail: str
    amount: float | None = None
    agent: str | None = None
    location: str | None = None


class Incident(NamedTuple):
    fault: Fault
    instance: Instance
    lie: Lie  # without its truthful members
    draw: int | None
