"""The utilities of many reports, for a mechanism with --batch. No profile passes through Python by itself."""

from collections.abc import Sequence

import numpy as np

from auditor.model import Agent, Instance
from auditor.model.preferences.location import Location
from auditor.model.private_types import BuyersValue, SellersCost
from auditor.probing.batch_faults import FaultSpotter, slack_of
from auditor.probing.climbing import Floats
from auditor.running.batch_results import Array, Batch
from auditor.running.batches import answers_in_batches, answers_to
from auditor.running.failures import Failure
from auditor.running.precision import Precision, widened_from_float32
from auditor.running.replayer import Replayer

_NUMBERS_SAMPLED = 64  # of a first batch, to tell whether they were float32 before they were returned


def fits_arrays(replayer: Replayer) -> bool:
    """Return whether reports are real numbers, and utilities can be worked out for a whole batch."""
    setting = replayer.setting
    kind = setting.preference_kind
    is_real = bool(kind.ranges) if kind else not setting.tick
    return answers_in_batches(replayer) and is_real and setting.timing == "offline" and not replayer.mechanism.utility


def truths_in(instance: Instance) -> Floats:
    """Return the true preferences or costs, shaped (agents, coordinates)."""
    truths = [agent.cost if agent.preference is None else agent.preference for agent in instance.agents]
    return np.array(truths, dtype=float).reshape(len(truths), -1)


class BatchUtilities:
    """The function that `climb` takes. Each row is one agent of one profile, and all profiles have one size."""

    def __init__(
        self,
        replayer: Replayer,
        profiles: Floats,
        positions: Array,
        agents: Sequence[Agent],
        spotter: FaultSpotter | None = None,
    ) -> None:
        """`profiles` is shaped (rows, agents, coordinates). The agent of each row comes with its position."""
        self._replayer, self._setting = replayer, replayer.setting
        self._kind = self._setting.preference_kind
        self._profiles, self._positions = profiles, positions
        self._buys = np.array([agent.side == "buy" for agent in agents])
        self._spotter = spotter
        self._is_first = True
        self.truths = profiles[np.arange(len(profiles)), positions]
        self.anyone_wins = False
        self.unanswered = 0  # reports that gave no result

    def __call__(self, reports: Floats) -> Floats:
        rows = np.repeat(np.arange(len(reports)), reports.shape[1])
        told = reports.reshape(len(rows), -1)
        profiles = self._profiles[rows]
        profiles[np.arange(len(rows)), self._positions[rows]] = told
        utilities, start = np.full(len(rows), np.nan), 0
        for answer in answers_to(self._replayer, profiles if self._kind and self._kind.items else profiles[..., 0]):
            part = slice(start, start + (1 if isinstance(answer, Failure) else len(answer)))
            if isinstance(answer, Batch):
                with np.errstate(all="ignore"):
                    utilities[part] = self._utilities(answer, rows[part])
            if self._spotter:
                self._spotter.look_over(answer, told[part])
            start = part.stop
        self.unanswered += int(np.isnan(utilities).sum())
        return utilities.reshape(reports.shape[:2])

    def _utilities(self, batch: Batch, rows: Array) -> Floats:
        self._note_precision(batch)
        self.anyone_wins = self.anyone_wins or isinstance(self._kind, Location) or bool(batch.numbers.any())
        own, truths = (np.arange(len(rows)), self._positions[rows]), self.truths[rows]
        outcomes = (batch.outcomes if self._setting.shared else batch.outcomes[own]).astype(float)
        payments = 0.0 if batch.payments is None else batch.payments[own].astype(float)
        if self._kind is None:
            bought, sold = (side.utility(truths[:, 0], outcomes, payments) for side in (BuyersValue(), SellersCost()))
            utilities = np.where(self._buys[rows], bought, sold)
        elif isinstance(self._kind, Location):
            utilities = -abs(outcomes.reshape(len(rows), -1) - truths).min(1)
        else:
            utilities = (outcomes * truths).sum(1) - payments
        is_readable = np.isfinite(batch.numbers).all(1)
        if self._kind and self._kind.has_items:
            is_readable &= (batch.outcomes.astype(float) >= -slack_of(self._replayer)).reshape(len(rows), -1).all(1)
        return np.where(is_readable, utilities, np.nan)

    def _note_precision(self, batch: Batch) -> None:
        counts, precision = self._replayer.counts, batch.precision
        if self._is_first and len(batch) > 1:
            self._is_first = False
            amounts = batch.outcomes if batch.payments is None else batch.payments
            if not precision and widened_from_float32(amounts[amounts != 0][:_NUMBERS_SAMPLED].tolist()):
                precision = Precision.FLOAT32
        if self._replayer.mechanism.rules.tolerance:  # a tolerance of 0 was asked for, and stays
            counts.precision = max(counts.precision, precision)
