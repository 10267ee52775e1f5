"""Reads an array of profiles, from a NumPy file or from memory. Each profile is one market."""

import io
from dataclasses import dataclass, replace
from numbers import Number
from typing import Any

import numpy as np

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.common.numbers import counted
from auditor.files.columns import group_flags
from auditor.files.markets import markets_in
from auditor.files.preferences import likely_kind, read_preference
from auditor.files.sheet import Sheet
from auditor.model import Agent, Instance, Market
from auditor.model.options import Options
from auditor.model.preferences import PreferenceKind
from auditor.model.preferences.approval import Approval
from auditor.model.setting import Setting

NPY_SIGNATURE = b"\x93NUMPY"
ORIGIN = "the array given"
_NUMBER_TYPES = "biuf"  # NumPy's codes for booleans, signed and unsigned integers, and floats
_SAMPLE_AGENTS = 1000  # enough to suggest a kind of preference


@dataclass(frozen=True)
class Profiles:
    """An array of one profile or of many, whose shape is not checked yet."""

    array: np.ndarray
    origin: str  # as messages name it


def load_profiles(data: bytes, origin: str) -> Profiles:
    """Return the array in a .npy file. One of Python objects is refused, since loading it could run any code."""
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # its header is parsed as Python, which has many errors of its own
        cause = "it holds Python objects, and not numbers" if "pickle" in str(error) else "it is cut short or damaged"
        raise AuditError(f"{origin}: not a readable NumPy array (npy): {cause}") from None
    if array.dtype.kind not in _NUMBER_TYPES:
        raise AuditError(f"{origin}: the array must hold real numbers, not {array.dtype!s:.60}")
    return Profiles(array, origin)


def profiles_in_memory(given: Any, options: Options) -> Profiles | None:
    """Return an array or a tensor of numbers as profiles, unless it is a table: one market's bids, or its columns."""
    is_array = hasattr(given, "ndim") and not hasattr(given, "columns") and not hasattr(given, "to_frame")
    if not is_array or _picks_columns(options) or (given.ndim == 1 and not options.preferences):
        return None
    if np.ma.is_masked(given) or not hasattr(given, "tolist"):
        return None
    array = np.asarray(given if isinstance(given, np.ndarray) else given.tolist())
    return Profiles(array, ORIGIN) if array.dtype.kind in _NUMBER_TYPES else None


def with_profiles_whole(options: Options, setting: Setting) -> tuple[Any, ...]:
    """Return the parts of `--instance`, with a list of lists of numbers as the profiles that it is meant for.

    The option is split before the kind of preference is known, and only that tells what a list of numbers is.
    """
    given, kind = options.instance, setting.preference_kind
    if kind is None or _picks_columns(options):
        return given
    if kind.items:
        is_one_profile = len(given) > 1 and all(getattr(part, "ndim", 0) == 1 and _is_flat(part) for part in given)
        return ([part.tolist() for part in given],) if is_one_profile else given
    if len(given) == 1 and isinstance(given[0], list | tuple) and all(map(_is_flat, given[0])):
        return (np.array(given[0]),) if len(set(map(len, given[0]))) == 1 else tuple(given[0])
    return given


def _is_flat(part: Any) -> bool:
    entries = part.tolist() if hasattr(part, "tolist") else part
    return isinstance(entries, list | tuple) and all(
        type(entry) is not bool and isinstance(entry, Number) for entry in entries
    )


def _picks_columns(options: Options) -> bool:
    return bool(options.column or group_flags(options) or options.where)


def profile_markets(profiles: Profiles, options: Options, setting: Setting) -> tuple[list[Instance], list[str]]:
    """Return a market for each profile, and what was assumed in making them."""
    if _picks_columns(options):
        raise AuditError(f"{profiles.origin}: an array has no named columns; drop --column, --group-by and --where")
    kind = setting.preference_kind
    array = _with_every_axis(profiles, kind)
    _refuse_a_second_reading(array, profiles, setting)
    reader = _Reader(array, profiles.origin, is_one=array.ndim > profiles.array.ndim)
    options = replace(options, skip_invalid=False)  # a profile without one of its agents is another profile
    instances, notes = reader.of_preferences(kind, options, setting) if kind else reader.of_bids(options, setting)
    count, agents = array.shape[:2]
    shape = f"The shape {profiles.array.shape} was read as {counted(count, 'profile')} of {counted(agents, 'agent')}."
    return instances, [shape, *notes]


def _with_every_axis(profiles: Profiles, kind: PreferenceKind | None) -> np.ndarray:
    """Return the array with a first axis for the profiles, or raise `AuditError` if its shape cannot be right."""
    array, origin = profiles.array, profiles.origin
    items = kind.items if kind else None
    whole = array[np.newaxis] if array.ndim == (2 if items else 1) else array
    if kind is None and array.ndim == 3 and array.size:
        guess = likely_kind(array.reshape(-1, array.shape[-1])[:_SAMPLE_AGENTS].tolist())
        advice = f"for preferences, give their kind, as in --preferences {guess}"
        raise AuditError(f"{origin}: its shape is {array.shape}, but bids need (profiles, agents); {advice}")
    may_list_fewer = kind and kind.values.may_be_blank and array.dtype != bool
    if whole.ndim != (3 if items else 2) or (items and whole.shape[2] != items and not may_list_fewer):
        one = f"agents, {items}" if items else "agents"
        needed = f"(profiles, {one}), or ({one}{'' if items else ','}) for one profile"
        raise AuditError(
            f"{origin}: its shape is {array.shape}, but for {kind.text if kind else 'bids'} it must be {needed}"
        )
    count, agents = whole.shape[:2]
    if not count * agents:
        raise AuditError(f"{origin}: its shape is {array.shape}, so there are no agents")
    if agents > limits.AGENTS or count * agents > limits.ROWS:
        most = f"{limits.AGENTS:,} agents in a profile, or {limits.ROWS:,} in all"
        raise AuditError(f"{origin}: its shape is {array.shape}, which is above the limit of {most}")
    return whole


def _refuse_a_second_reading(array: np.ndarray, profiles: Profiles, setting: Setting) -> None:
    """Raise an `AuditError` for an array that was more likely meant in another way, in which a flaw could hide."""
    kind, origin = setting.preference_kind, profiles.origin
    if array.ndim == 2 and len(array) > 1 and array.shape[1] == 1 and setting.agents[1] > 1:
        raise AuditError(
            f"{origin}: its shape is {array.shape}, which is one agent in each profile; "
            "for one market use ravel(), and for markets of one agent add --agents 1"
        )
    fewest, most = setting.agents
    if fewest == most != array.shape[1]:
        size = f"{counted(len(array), 'profile')} of {counted(array.shape[1], 'agent')}"
        raise AuditError(f"{origin}: its shape is {profiles.array.shape}, which is {size}, but --agents is {most}")
    could_be_marks = isinstance(kind, Approval) and array.dtype != bool and array.shape[2] == kind.items
    if could_be_marks and np.isin(array, (0, 1)).all():
        raise AuditError(f"{origin}: its rows would be read as lists of items; for a 0 or 1 for each, use astype(bool)")


@dataclass(frozen=True)
class _Reader:
    """Makes the markets of an array whose first two axes are the profiles and the agents."""

    array: np.ndarray
    origin: str
    is_one: bool  # it was given without the first axis

    def of_bids(self, options: Options, setting: Setting) -> tuple[list[Instance], list[str]]:
        """Read it as one long sheet, since each market has a highest bid of its own."""
        rows = [
            (self._place(profile, agent), [self._name(profile), cost])
            for profile, costs in enumerate(self.array.tolist())
            for agent, cost in enumerate(costs)
        ]
        sheet = Sheet(self.origin, ["profile", "cost"], rows, tabular=False)
        instances, _ = markets_in(sheet, replace(options, group_by=("profile",)), setting)
        if empty := len(self.array) - len(instances):
            sheet.notes.append(f"Left out {counted(empty, 'profile')} in which every cost is 0.")
        return instances, sheet.notes

    def of_preferences(
        self, kind: PreferenceKind, options: Options, setting: Setting
    ) -> tuple[list[Instance], list[str]]:
        """Read the first profile as any sheet is read. The others differ from it only in their preferences."""
        profiles = self._preferences(kind)
        rows = [(self._place(0, agent), [preference]) for agent, preference in enumerate(profiles[0])]
        sheet = Sheet(self.origin, ["preference"], rows, tabular=False)
        (first,), _ = markets_in(sheet, options, setting)
        ids = [agent.id for agent in first.agents]
        terms = first.market
        instances = []
        for profile, preferences in enumerate(profiles):
            agents = tuple(Agent(name, 1, 1, preference=one) for name, one in zip(ids, preferences, strict=True))
            market = Market(terms.units, terms.deadline, budget=terms.budget)
            instances.append(Instance(market, agents, self._name(profile)))
        return instances, sheet.notes

    def _preferences(self, kind: PreferenceKind) -> list[list[Any]]:
        """Return each profile's preferences. They are checked all at once, and singly only where that fails."""
        array = self.array
        if array.dtype == bool and isinstance(kind, Approval):
            return [[np.flatnonzero(marks).tolist() for marks in profile] for profile in array]
        if array.dtype != bool and kind.ranges:
            low, high = kind.ranges[0]
            # In the array's own precision, where the float32 that is nearest to an end counts as that end.
            with np.errstate(over="ignore"):
                is_inside = (np.isfinite(array) & (low <= array) & (array <= high)).all()
            if is_inside:
                return list((array.astype(float).clip(low, high) + 0.0).tolist())  # never -0.0
        elif array.dtype != bool and kind.fits_an_array and (np.sort(array) == np.arange(array.shape[2])).all():
            return list(array.astype(int).tolist())
        return [
            [self._preference(cell, kind, profile, agent) for agent, cell in enumerate(cells.tolist())]
            for profile, cells in enumerate(array)
        ]

    def _preference(self, cell: Any, kind: PreferenceKind, profile: int, agent: int) -> Any:
        try:
            return read_preference(cell, kind)
        except ValueError as error:
            advice = "; for a 0 or 1 for each item, use astype(bool)" if isinstance(kind, Approval) else ""
            raise AuditError(f"{self.origin}: {self._place(profile, agent)}: {error}{advice}") from None

    def _place(self, profile: int, agent: int) -> str:
        return f"index [{agent}]" if self.is_one else f"index [{profile}, {agent}]"

    def _name(self, profile: int) -> str:
        name = "profiles" if self.origin == ORIGIN else self.origin
        return name if self.is_one else f"{name}[{profile}]"
