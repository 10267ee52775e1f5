"""What a lie about a preference gains, in terms that mean something for its kind."""

from enum import StrEnum
from typing import Any

from auditor.common.numbers import show, show_amount
from auditor.model.preferences import PreferenceKind
from auditor.model.preferences.approval import Approval
from auditor.model.preferences.location import Location
from auditor.model.preferences.orders import Order
from auditor.model.results import AgentGain
from auditor.model.setting import Setting
from auditor.model.witness import Member, Payoff, Witness
from auditor.rendering.plain import GAIN_DIGITS, ROUGH_DIGITS, SHORT_DIGITS, TextTable
from auditor.rendering.preference_market import TRUTH_AND_LIE

_MOST_CHANCES = 6  # rows for one agent. They end with the chance that rises, if that is further down
_MOST_ITEMS_NAMED = 4  # more would not fit in a cell
_SAME_CHANCE = 1e-6  # two chances this close differ by the rounding of single floats


class Measure(StrEnum):
    """What a utility counts. A value is the heading of its column."""

    PLACES = "places"  # in an order, which is how the search compares items. Reports do not show it
    CHANCE = "chance"
    APPROVED = "approved items"
    DISTANCE = "distance"
    UTILITY = "utility"

    @classmethod
    def of_kind(cls, kind: PreferenceKind, own_utility: bool, lotteries: bool) -> "Measure":
        """Return the measure of a kind, or of the user's utility in its place."""
        if own_utility:
            return cls.UTILITY
        if isinstance(kind, Order):
            return cls.CHANCE if lotteries else cls.PLACES
        if isinstance(kind, Location):
            return cls.DISTANCE
        return cls.APPROVED if isinstance(kind, Approval) else cls.UTILITY

    @classmethod
    def of(cls, witness: Witness) -> "Measure":
        """Return the measure of a witness's gain."""
        kind = witness.preference_kind
        if kind is None:
            return cls.UTILITY
        return cls.of_kind(kind, bool(witness.own_utility), lotteries=any(member.top for member in witness.lies or ()))

    @property
    def gain(self) -> str:
        """What a gain in it is called."""
        names = {
            Measure.CHANCE: "rise in a chance",
            Measure.APPROVED: "gain in approved items",
            Measure.DISTANCE: "fall in distance",
        }
        return names.get(self, "gain")


def gains_table(witness: Witness, kind: PreferenceKind) -> TextTable | None:
    """Return what each liar has with the truth and with the lie. `None` if the table of agents says it all."""
    members = [member for member in witness.lies or () if member.truthful]
    measure = Measure.of(witness)
    if measure is Measure.CHANCE:
        assert isinstance(kind, Order)
        rows = [[member.agent, *row] for member in members for row in _chance_rows(witness, kind, member)]
        return TextTable(["agent", "its chance of", *TRUTH_AND_LIE, ""], rows)
    runs: list[tuple[str, str, Payoff | None]] = [] if members else [(str(witness.agent), "truthful", witness.truthful)]
    for member in members:
        label = "all its names" if len(member.reports) > 1 else "lying" if len(members) == 1 else "colluding"
        runs += [(member.agent, "truthful", member.truthful), ("", label, member.deviating)]
    payoffs = [payoff for _, _, payoff in runs if payoff]
    has_false_names = any(len(member.reports) > 1 for member in members)
    if not payoffs or (measure is Measure.PLACES and witness.outcomes and not has_false_names):
        return None
    digits = ROUGH_DIGITS if witness.estimate else GAIN_DIGITS
    columns = {"agent": [agent for agent, _, _ in runs], "": [label for _, label, _ in runs]}
    if not witness.estimate:
        columns["outcome"] = [kind.show_outcome(payoff.awarded) for payoff in payoffs]
    mean = "mean " if witness.estimate else ""
    if any(payoff.payment for payoff in payoffs):
        columns[f"{mean}payment"] = [show_amount(payoff.payment, digits) for payoff in payoffs]
    if measure is not Measure.PLACES:
        sign = -1 if measure is Measure.DISTANCE else 1
        columns[mean + measure] = [show_amount(sign * payoff.utility, digits) for payoff in payoffs]
    return TextTable(list(columns), list(map(list, zip(*columns.values(), strict=True))))


def _chances(witness: Witness, kind: Order, member: Member) -> list[tuple[float, float]]:
    """Return each chance of the best outcomes, with the truth and with the lie."""
    assert member.truthful and member.deviating
    truth = witness.instance.agent(member.agent).preference
    old, new = (kind.chances(truth, payoff.awarded) for payoff in (member.truthful, member.deviating))
    return list(zip(old, new, strict=True))


def _chance_rows(witness: Witness, kind: Order, member: Member) -> list[list[str]]:
    truth = witness.instance.agent(member.agent).preference
    digits = ROUGH_DIGITS if witness.estimate else SHORT_DIGITS
    rows = []
    for top, (old, new) in enumerate(_chances(witness, kind, member), 1):
        # Of an estimate, only the one chance was measured closely enough to tell.
        is_known = top == member.top or not witness.estimate
        change = "" if abs(new - old) <= _SAME_CHANCE or not is_known else "higher" if new > old else "lower"
        rows.append([best_in_words(truth, top), show(old, digits), show(new, digits), change])
    return rows[: max(_MOST_CHANCES, member.top or 0)][-_MOST_CHANCES:]


def best_in_words(truth: Any, top: int) -> str:
    """Return an agent's best so many outcomes, as in "0, 2 or 1"."""
    if top > len(truth):
        return "no unlisted item"
    if top > _MOST_ITEMS_NAMED:
        return f"one of its best {top}"
    *better, last = map(str, truth[:top])
    return f"{', '.join(better)} or {last}" if better else f"item {last}"


def gain_in_cells(gain: AgentGain, setting: Setting) -> dict[str, str | float]:
    """Return one agent's best lie in a given market, by column."""
    kind = setting.preference_kind
    assert kind
    cells: dict[str, str | float] = {f"true {kind.noun}": kind.show(gain.truth.preference), "best lie": gain.in_words()}
    cells |= zip(TRUTH_AND_LIE, map(kind.show_outcome, gain.outcomes or ()), strict=False)
    measure = Measure.of_kind(kind, bool(setting.utility), lotteries=bool(gain.top))
    if gain.top:
        cells["its chance of"] = best_in_words(gain.truth.preference, gain.top)
    if measure is not Measure.PLACES:
        cells["rises by" if gain.top else measure.gain] = gain.gain
    return cells


def on_lotteries(witness: Witness) -> list[str]:
    """Return whether the liars' new lotteries are better for all who have their orders, or only for some."""
    kind, members = witness.preference_kind, witness.lies or ()
    if not (isinstance(kind, Order) and any(member.top for member in members)) or witness.estimate:
        return []
    if len(members[0].reports) > 1:  # its figures with the lie are only bounds
        return ["With the lie, each chance is the least that its names can give it together."]
    falls = any(new < old - _SAME_CHANCE for member in members for old, new in _chances(witness, kind, member))
    if len(members) > 1:
        return (
            [f"Other chances fall, so the lie pays for some utilities that fit their {kind.noun}s, not all."]
            if falls
            else []
        )
    if falls:
        return [f"Another of its chances falls, so the lie pays for some utilities that fit its {kind.noun}, not all."]
    return [f"None of its chances falls, so the lie pays for every utility that fits its {kind.noun}."]
