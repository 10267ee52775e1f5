"""How a long audit tells its caller what it is doing."""

from collections.abc import Callable
from typing import NamedTuple


class Progress(NamedTuple):
    """Two callbacks, which do nothing unless they are given."""

    update: Callable[[str, float], None] = lambda stage, share: None  # what is being done, and how much of it is
    announce: Callable[[str], None] = lambda finding: None


SILENT = Progress()
