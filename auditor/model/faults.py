"""The kinds of thing that can go wrong in one replay."""

import re
from dataclasses import dataclass, field
from enum import StrEnum


class Cause(StrEnum):
    """Why a replay has no proper result, or which limit its awards break. Reports and baselines store the values."""

    DECLINED = "declined"  # the market is outside the mechanism's model, which is no fault

    RAISED = "raised"
    SYS_EXIT = "sys-exit"
    HANG = "hang"
    DEATH = "death"  # of the worker process
    PROGRAM_EXIT = "program-exit"  # of a mechanism in another language

    BAD_SHAPE = "bad-shape"
    BAD_AWARD = "bad-award"
    UNKNOWN_ID = "unknown-id"
    WRONG_LENGTH = "wrong-length"
    BAD_UNITS = "bad-units"
    BAD_PAYMENT = "bad-payment"
    BAD_GOODS = "bad-goods"

    NEGATIVE_UNITS = "negative-units"
    NEGATIVE_PAYMENT = "negative-payment"
    OVER_CAPACITY = "over-capacity"
    OVER_SUPPLY = "over-supply"
    OVER_ITEM_SUPPLY = "over-item-supply"
    UNSCHEDULABLE = "unschedulable"  # reusable units do not fit into the winners' windows
    OVER_BUDGET = "over-budget"
    MORE_BOUGHT_THAN_SOLD = "more-bought-than-sold"

    DEFICIT = "deficit"  # sellers are paid more than buyers pay


_LEAVE_NO_TRACEBACK = (Cause.HANG, Cause.DEATH)
_MALFORMED = (
    Cause.BAD_SHAPE,
    Cause.BAD_AWARD,
    Cause.UNKNOWN_ID,
    Cause.WRONG_LENGTH,
    Cause.BAD_UNITS,
    Cause.BAD_PAYMENT,
    Cause.BAD_GOODS,
)


@dataclass(frozen=True)
class FaultKind:
    """What tells one fault from another. Each kind is reported, and the gate accepts each by itself."""

    cause: Cause
    name: str | None = None  # an exception's class, or how a program exited
    file: str | None = None  # in which an exception was raised
    code: str | None = None  # the text of that line
    line: int | None = field(default=None, compare=False)  # its number, which any edit above it changes

    @property
    def leaves_no_traceback(self) -> bool:
        """Whether it is a hang or a death. Each replay of one costs a timeout or a process."""
        return self.cause in _LEAVE_NO_TRACEBACK

    @property
    def is_malformed(self) -> bool:
        """Whether the mechanism returned something, which could not be read as a result."""
        return self.cause in _MALFORMED

    def survives_as(self, now: "FaultKind") -> bool:
        """Whether `now` is this fault after an edit: its line has moved, or was reworded where it stands."""
        same_error = (self.cause, self.name, self.file) == (now.cause, now.name, now.file)
        return same_error and (self.code == now.code or self.line == now.line)


def program_exit(last_words: str) -> FaultKind:
    """Return the kind of a program's crash, of which nothing is known but its exit status and what it printed."""
    # Any other number in that is an address, a line, an id or a bid, which differ between two crashes of one kind.
    return FaultKind(Cause.PROGRAM_EXIT, re.sub(r"(?<!code )(?<!signal )\b(0x[\da-fA-F]+|[\d.]+)", "", last_words))
