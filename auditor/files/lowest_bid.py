"""Refuses bids below the market's `min_bid`, and says which `--min-bid` would let all of them in."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from auditor.common.errors import AuditError
from auditor.common.numbers import Money, counted
from auditor.files.sheet import Sheet

Part = TypeVar("Part")
Read = TypeVar("Read")


class BidTooLow(AuditError):
    """A bid lies below `min_bid`. `lowest` is the lowest bid of all, which need not be the one in `cause`."""

    def __init__(self, cause: str, lowest: Money) -> None:
        super().__init__(f"{cause}; {_advice(lowest)}")
        self.cause = cause
        self.lowest = lowest

    def __reduce__(self) -> tuple[type["BidTooLow"], tuple[str, Money]]:
        return BidTooLow, (self.cause, self.lowest)


def reject_low_bids(sheet: Sheet, column: int, costs: list[Money | None], min_bid: Money) -> None:
    """Raise `BidTooLow` for a cost below `min_bid`. With `--skip-invalid`, reject its row and add a warning."""
    too_low = {
        row: cost for row, cost in enumerate(costs) if cost is not None and cost < min_bid and row not in sheet.rejected
    }
    if not too_low:
        return
    lowest = min(too_low.values())
    rule = f"the cost must be a finite number, {_in_full(min_bid)} or more"
    for row, cost in too_low.items():
        cause = f"{rule}, not {_in_full(cost)}"
        if not sheet.skips_invalid:
            raise BidTooLow(str(sheet.error(row, column, cause)), lowest)
        sheet.reject(row, column, f"{cause}; {_advice(lowest)}", f"{rule}, unless --min-bid is lower")
    sheet.warnings.append(
        f"Warning: leaving out the lowest {counted(len(too_low), 'bid')} can move the price; {_advice(lowest)}."
    )


def read_each(parts: Iterable[Part], read: Callable[[Part], Read]) -> list[Read]:
    """Return what `read` makes of each part. A `BidTooLow` waits for the rest, so that its advice suits them all."""
    results = []
    errors: list[BidTooLow] = []
    for part in parts:
        try:
            results.append(read(part))
        except BidTooLow as error:
            errors.append(error)
    if errors:
        raise BidTooLow(errors[0].cause, min(error.lowest for error in errors))
    return results


def _advice(lowest: Money) -> str:
    return f"--min-bid {_in_full(lowest)} reads every bid"


def _in_full(amount: Money) -> str:
    """Return an amount with all its digits, since a rounded `--min-bid` could lie above the bid that it is for."""
    return repr(amount).removesuffix(".0")
