"""The result of `regret`."""

from dataclasses import dataclass
from typing import Any

from auditor.common.storage import to_json, to_plain
from auditor.model import exit_codes
from auditor.model.setting import Setting
from auditor.model.witness import Witness

FORMAT = 1


@dataclass(frozen=True)
class MeasuredRegret:
    """The best gains found for all the agents of some markets. The figures are lower bounds."""

    mean: float
    interval: tuple[float, float] | None  # 95%. One market gives none
    largest: float
    share: float  # of agents who can gain
    markets: int  # that were measured
    agents: int
    failed: int  # markets whose truthful run gave no result
    declined: int
    unfinished: int  # markets that were not searched to the end
    unanswered: int  # lies that gave no result
    mechanism: str
    setting: Setting
    source: str  # of the markets: uniform, drawn or given
    checks: tuple[str, ...]  # the kinds of lie
    seed: int
    replays: int
    seconds: float
    witness: Witness | None  # the largest gain
    notes: tuple[str, ...]
    interrupted: bool
    randomised: bool  # so the gains are estimates
    format: int = FORMAT

    @property
    def exit_code(self) -> int:
        """What the command exits with."""
        return exit_codes.INTERRUPTED if self.interrupted else exit_codes.NOTHING_FOUND

    def to_dict(self) -> dict[str, Any]:
        """Return it as JSON-ready data, in which the four figures always come first."""
        return dict.fromkeys(("mean", "interval")) | dict(to_plain(self))

    def to_json(self) -> str:
        """Return it as `--json` writes it."""
        return to_json(self.to_dict())
