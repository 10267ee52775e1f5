"""Real copies of traced arrays that hold no bid, made for code that is not followed.

That is no escape as long as the copy and the cells stay alike. So a change to either, unless it is copied to the
other, is one.
"""

import weakref
from typing import Any

import numpy as np

from auditor.tracing.escapes import Escape
from auditor.tracing.everyday.cells import Cells
from auditor.tracing.path import RUNNING

_loans: list["Loan"] = []  # of the run that is under way


class Loan:
    """One copy. Its memory is ours, so that a change can be seen after the borrower has let go of it."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self._memory = bytearray(cells.size * np.dtype(np.float64).itemsize)
        self._view()[...] = cells
        self._as_lent = bytes(self._memory)
        self._held: weakref.ref[Any] | None = None

    def _view(self) -> Any:
        order: Any = "F" if np.isfortran(self._cells) else "C"
        return np.ndarray(self._cells.shape, np.float64, self._memory, order=order)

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

    def shows(self, cells: Cells) -> bool:
        """Return whether somebody still holds this copy of some of those cells."""
        return bool(self._held) and self._held() is not None and np.may_share_memory(self._cells, cells)  # type: ignore[misc]


def note_a_change(cells: Cells, by: Loan | None = None) -> None:
    """Note an escape if these cells are about to differ from a copy of them."""
    if RUNNING and any(loan is not by and loan.shows(cells) for loan in _loans):
        RUNNING[-1].leak(Escape.SHARED_ARRAY)


def end_loans() -> None:
    """Note an escape if a copy was written to without the cells, and forget them all."""
    if RUNNING and any(loan.has_changed for loan in _loans):
        RUNNING[-1].leak_at(Escape.SHARED_ARRAY, "", None)
    _loans.clear()
