"""A flag to try, and why."""

import re
from typing import NamedTuple

QUOTED_KEY = re.compile(r"'(\w+)'$")  # which is all that a `KeyError` says


class Hint(NamedTuple):
    """One line under "Check this first"."""

    reason: str
    flag: str
    value: str | None = None

    def in_words(self) -> str:
        """Return the hint as reports show it."""
        typed = self.flag if self.value is None else f"{self.flag} {self.value}"
        return f"{self.reason}. Try {typed}."
