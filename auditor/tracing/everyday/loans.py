"""Real copies of traced arrays that hold no bid, made for code that is not followed.

That is no escape as long as the copy and the cells stay alike. So a change to either, unless it is copied to the
other, is one.
"""

import weakref
from typing import Any

import numpy as np

from auditor.tracing.escapes import Escape
from auditor.tracing.path import RUNNING

_loans: list["Loan"] = []  # of the run that is under way


class Loan:
    """One copy. Its memory is ours, so that a change can be seen after the borrower has let go of it."""

    def __init__(self, cells: Any) -> None:
        self._cells = cells
        self._memory = bytearray(cells.size * np.dtype(np.float64).itemsize)
        self._view()[...] = cells
        self._as_lent = bytes(self._memory)
        self._held: weakref.ref[Any] | None = None

    def _view(self) -> Any:
        strides = np.empty_like(self._cells, dtype=np.float64).strides
        return np.ndarray(self._cells.shape, np.float64, self._memory, strides=strides)

    def array(self) -> Any:
        """Return the copy, to be handed out once. Every view of it keeps it alive."""
        real = self._view()
        self._held = weakref.ref(real)
        if RUNNING:
            _loans.append(self)
        return real

    @property
    def has_changed(self) -> bool:
        """Whether the borrower has written to it."""
        return self._memory != self._as_lent

    def copy_back(self) -> None:
        """Give the cells what the borrower has written so far."""
        if self.has_changed:
            note_a_change(self._cells, by=self)
            self._cells[...] = self._view().astype(object)
            self._as_lent = bytes(self._memory)

    @property
    def is_held(self) -> bool:
        """Whether somebody still has the copy, or a view of it."""
        return self._held is not None and self._held() is not None

    def shows(self, cells: Any) -> bool:
        """Return whether this is a copy of some of those cells."""
        return bool(np.may_share_memory(self._cells, cells))


def note_a_change(cells: Any, by: Loan | None = None) -> None:
    """Note an escape if these cells are about to differ from a copy of them."""
    if RUNNING and any(loan is not by and loan.is_held and loan.shows(cells) for loan in _loans):
        RUNNING[-1].leak(Escape.SHARED_ARRAY)


def note_a_use() -> None:
    """Note an escape if any copy has been written to without its cells, since some cells are about to be used."""
    if _loans:
        if RUNNING and any(loan.has_changed for loan in _loans):
            RUNNING[-1].leak(Escape.SHARED_ARRAY)
        _loans[:] = [loan for loan in _loans if loan.is_held]


def end_loans() -> None:
    """Forget the loans of a run that has ended."""
    note_a_use()
    _loans.clear()
