"""Reads the results of one market's replays, whatever form the mechanism gives them."""

from functools import partial
from typing import Any

from auditor.common.errors import AuditError
from auditor.model import Awards, goods_in
from auditor.model.lies import Lie
from auditor.model.ticks import is_whole
from auditor.running.awards import Columns, Malformed, as_numbers, whole_if_exact
from auditor.running.batch_results import Batch
from auditor.running.failures import Failure, message_of
from auditor.running.feasibility import FeasibilityValidator
from auditor.running.inputs import Inputs
from auditor.running.market_tolerance import MarketTolerance
from auditor.running.outcome_forms import OutcomeReader
from auditor.running.precision import precision_in, precision_of
from auditor.running.preference_inputs import PreferenceInputs
from auditor.running.replayer import CallResult, Replayer, Tracer
from auditor.running.result_forms import Handed, brief_repr, read_columns
from auditor.running.supply import items_in


class ResultReader:
    """Turns a result into columns, or into awards if it needs no more checking. It widens the tolerance to fit."""

    def __init__(
        self,
        replayer: Replayer,
        inputs: Inputs | PreferenceInputs,
        tolerance: MarketTolerance,
        validator: FeasibilityValidator,
    ) -> None:
        """The `validator` is that of the truth."""
        setting = replayer.setting
        kind = setting.preference_kind
        self.outcomes = OutcomeReader(setting, kind, tolerance) if kind else None
        self._replayer, self._inputs, self._tolerance, self._validator = replayer, inputs, tolerance, validator
        self._whole = is_whole(setting.tick)

    def read(self, lie: Lie, result: Any) -> Columns | Awards:
        """Return the result of an ordinary replay that the truth's validator serves, or raise `Malformed`."""
        if not self.outcomes and self._validator.plainly_fine(result):
            return _in_integers(result) if self._whole else result.copy()
        return self.read_in_full(self._validator, None, lie, result)

    def read_in_full(
        self, validator: FeasibilityValidator, tracer: Tracer | None, lie: Lie, result: Any
    ) -> Columns | Awards:
        """Return the result of any replay, or raise `Malformed`."""
        if self.outcomes:
            self._tolerance.allow_for(precision_in(result))
            return self.outcomes.read(result, self._handed(lie, validator))
        columns = read_columns(result, self._handed(lie, validator))
        if tracer:
            return columns
        plain = as_numbers(columns, self._whole)
        self._tolerance.allow_for(precision_of(result, columns, plain))
        return plain

    def read_row(self, lie: Lie, validator: FeasibilityValidator, answer: Batch | Failure, row: int) -> CallResult:
        """Return the result of one profile of a batch, or its failure."""
        if isinstance(answer, Failure):
            return answer
        self._tolerance.allow_for(answer.precision)
        try:
            return self.read_in_full(validator, None, lie, answer.result(row, self._replayer.setting))
        except Malformed as error:
            return Failure(error.kind, message_of(error))

    def require_items(self, awards: Awards) -> None:
        """Raise an `AuditError` for an award whose items cannot be counted, since it could hide an excess."""
        for award in awards.values():
            goods = goods_in(award)
            if items_in(goods) is None or (goods is None and award[0] > 0):
                found = "a winner has none" if goods is None else f"it cannot read {brief_repr(goods)}"
                raise AuditError(
                    f"{self._replayer.mechanism.source.name}: --supply counts the items in the goods, but {found}. "
                    "Return (units, payment, goods), with goods such as 2, [0, 2] or {0: 1.5}"
                )

    def _handed(self, lie: Lie, validator: FeasibilityValidator) -> Handed:
        return Handed(
            validator.capacities.keys(),
            order=partial(self._inputs.order, lie),
            bids=lambda: self._inputs.in_form("list", lie),
            saw_ids=self._replayer.mechanism.info.bid_form in (None, "dict"),
        )


def _in_integers(awards: Awards) -> Awards:
    return {agent: (whole_if_exact(units), whole_if_exact(payment)) for agent, (units, payment) in awards.items()}
