"""The forms in which a mechanism may write its result where agents have preferences.

Each is read into `Columns`, whose goods are the outcomes, or is refused with a result of the right form.
"""

from collections.abc import Mapping, Sequence, Set
from typing import Any

from auditor.model import Awards, award_of
from auditor.model.faults import Cause
from auditor.model.preferences import PreferenceKind
from auditor.model.preferences.kind import Outcome, unwrapped
from auditor.model.preferences.orders import Order
from auditor.model.setting import Setting
from auditor.running.awards import Columns, Malformed, as_numbers
from auditor.running.batch_results import right_shapes
from auditor.running.result_forms import Handed, brief_repr, by_id
from auditor.running.tolerance import Tolerance, share_slack

_MOST_SHOWN = 3  # agents in a result that is shown as an example


class OutcomeReader:
    """Reads the results of one mechanism."""

    def __init__(self, setting: Setting, kind: PreferenceKind, tolerance: Tolerance) -> None:
        self._setting, self._kind, self._shared = setting, kind, setting.shared
        self._tolerance = tolerance
        self._has_own_utility = bool(setting.utility)

    def read(self, result: Any, handed: Handed) -> Columns | Awards:
        """Return a result as columns, or as awards if no limit applies to it. Raise `Malformed` if it is none."""
        ids = handed.order()
        given, paid = self._without_payments(result) if self._kind.has_payments else (result, None)
        if self._shared:
            outcome = self._outcome(given, None)
            if paid is None and self._setting.units is None:
                return dict.fromkeys(ids, award_of(self._kind.units_in(outcome), 0, outcome))
            outcomes = [outcome] * len(ids)
        else:
            each = self._for_each_agent(given, ids, handed, "outcomes", missing=None)
            outcomes = list(map(self._outcome, each, ids))
        units = list(map(self._kind.units_in, outcomes))
        if paid is None:
            return Columns(ids, units, [0] * len(ids), outcomes)
        return as_numbers(Columns(ids, units, self._for_each_agent(paid, ids, handed, "payments", missing=0), outcomes))

    def right_result(self, ids: Sequence[str], keyed: bool) -> str:
        """Return a result of the right form for these agents, as Python writes it."""
        if self._setting.batch:
            return right_shapes(self._setting, 1, len(ids))
        outcomes: Any = [self._kind.sample_outcome(position) for position in range(len(ids))]
        payments: Any = [0] * len(ids)
        if keyed:
            outcomes, payments = dict(zip(ids, outcomes, strict=True)), dict(zip(ids, payments, strict=True))
        if self._shared:
            outcomes = self._kind.sample_outcome(0)
        return repr((outcomes, payments) if self._kind.has_payments else outcomes)

    def _without_payments(self, result: Any) -> tuple[Any, Any]:
        """Return the outcomes and the payments, which are `None` if it has none."""
        if self._is_outcomes_and_payments(result, of_one=self._shared):
            return result[0], result[1]
        if isinstance(result, Mapping) and result and not self._shared:
            pairs = result.items()
            if all(self._is_outcomes_and_payments(award, of_one=True) for _, award in pairs):
                return {agent: award[0] for agent, award in pairs}, {agent: award[1] for agent, award in pairs}
        return result, None

    def _is_outcomes_and_payments(self, given: Any, of_one: bool) -> bool:
        """Tell the pair from two shares, or from the outcomes of two agents, by how deep its first part is nested."""
        if not isinstance(given, tuple | list) or len(given) != 2:
            return False
        first, second = map(unwrapped, given)
        if of_one:
            return first is None or _is_collection(first)
        if isinstance(first, Mapping):
            return isinstance(second, Mapping) and not any(map(_is_number, first.values()))
        return isinstance(first, list | tuple) and not any(map(_is_number, first))

    def _for_each_agent(self, given: Any, ids: Sequence[str], handed: Handed, what: str, missing: Any) -> Sequence[Any]:
        """Return a list by position, or a mapping by agent, in the order of the ids."""
        if hasattr(type(given), "items") and not isinstance(given, tuple) and not hasattr(given, "columns"):
            try:
                keyed = by_id(given, handed)
            except Malformed as error:
                raise self._refusal(
                    error.kind.cause, given, f"whose keys are not all {_keys(ids, handed)}", handed
                ) from None
            return [keyed.get(agent, missing) for agent in ids]
        listed = unwrapped(given)
        if not isinstance(listed, list | tuple | range):
            raise self._refusal(Cause.BAD_SHAPE, given, f"and not a list of {what}", handed)
        if len(listed) != len(ids):
            raise self._refusal(Cause.WRONG_LENGTH, given, f"as the {what} of {len(ids)} agents", handed)
        return listed

    def _refusal(self, cause: Cause, given: Any, why: str, handed: Handed) -> Malformed:
        message = f"returned {brief_repr(given)}, {why}; a right result looks like "
        message += self.right_result(handed.order()[:_MOST_SHOWN], keyed=handed.saw_ids)
        if not self._shared and self._is_an_outcome(given):
            message += ". If that one outcome is for everybody, add --shared"
        return Malformed(cause, message)

    def _is_an_outcome(self, given: Any) -> bool:
        try:
            return self._kind.read_outcome(given) is not None
        except ValueError:
            return False

    def _outcome(self, given: Any, agent: str | None) -> Outcome:
        kind = self._kind
        try:
            outcome = kind.read_outcome(given, share_slack(self._tolerance.share))
            if type(outcome) is list and isinstance(kind, Order) and not self._has_own_utility:
                raise ValueError(f"a {kind.noun} does not say which list of items is better, so that needs --utility")
        except ValueError as error:
            whose = "the one outcome for everybody" if agent is None else f"the outcome of agent {agent}"
            message = f"returned {brief_repr(given)} as {whose}, which must be {kind.outcome_forms}"
            message += f", such as {kind.sample_outcome(0)}"
            raise Malformed(Cause.BAD_GOODS, f"{message}; {error}" if str(error) else message) from None
        return outcome


def _keys(ids: Sequence[str], handed: Handed) -> str:
    return f"ids, such as {ids[0]!r}" if handed.saw_ids else "positions of agents, from 0"


def _is_collection(given: Any) -> bool:
    return isinstance(given, list | tuple | Set | Mapping)


def _is_number(given: Any) -> bool:
    return given is not None and not _is_collection(unwrapped(given))
