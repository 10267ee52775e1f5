"""Words a lie about a preference as its field would: who the agent is, what it gets, and what it reports."""

from auditor.checks.wording import size_in_words
from auditor.common.numbers import listed, show, show_amount
from auditor.model import Agent
from auditor.model.preferences import PreferenceKind
from auditor.model.preferences.location import Location
from auditor.model.witness import Member, Witness

_CHANCE_DIGITS = 3  # unless more are needed to tell the two apart
_MOST_CHANCE_DIGITS = 12  # beyond which two chances differ by noise
_CHANGE_DIGITS = 4  # of each member's gain. The table beside the sentence has them all


def preference_sentence(witness: Witness, kind: PreferenceKind) -> str:
    """Return the finding in words, without a full stop."""
    members = list(zip(witness.subjects, witness.lies or (), witness.in_words(), strict=True))
    if len(members) == 1:
        agent, member, (_, words) = members[0]
        return f"Agent {_who(agent, kind)}, {_what_it_gets(witness, agent, member, kind)} by {words}"
    parts = [
        f"agent {_who(agent, kind)}, {_what_it_gets(witness, agent, member, kind)} by {words or 'telling the truth'}"
        for agent, member, (_, words) in members
    ]
    return f"Agents {listed(agent.id for agent in witness.subjects)} gain together: {'; '.join(parts)}"


def _who(agent: Agent, kind: PreferenceKind) -> str:
    return f"{agent.id}, who {kind.verb} {kind.show(agent.preference)}"


def _what_it_gets(witness: Witness, agent: Agent, member: Member, kind: PreferenceKind) -> str:
    before, after = member.truthful, member.deviating
    if not (before and after):
        return "gains"
    if member.top:
        return _chance_in_words(agent, member.top, before.utility, after.utility, bool(witness.estimate))
    change = after.utility - before.utility
    if kind.has_payments or witness.estimate:
        return _change_in_words(witness, change)
    old, new = kind.show_outcome(before.awarded), kind.show_outcome(after.awarded)
    if old == new:
        return _change_in_words(witness, change) if change else "is no worse off"
    if isinstance(kind, Location):
        several = any(len(kind.reals_in(payoff.awarded)) > 1 for payoff in (before, after))
        return f"moves the {'sites' if several else 'site'} from {old} to {new}"
    return f"gets {new} instead of {old}"


def _change_in_words(witness: Witness, change: float) -> str:
    if len(witness.subjects) == 1:
        return f"gains {size_in_words(witness)}"
    if not change:
        return "breaks even"
    return f"{'loses' if change < 0 else 'gains'} {show_amount(abs(change), _CHANGE_DIGITS)}"


def _chance_in_words(agent: Agent, top: int, before: float, after: float, estimated: bool) -> str:
    best = agent.preference[:top]
    if top > len(best):
        what = "avoiding the items that it did not list"
    elif top == 1:
        what = f"getting {best[0]}"
    else:
        what = f"getting {', '.join(map(str, best[:-1]))} or {best[-1]}"
    figures = range(_CHANCE_DIGITS, _MOST_CHANCE_DIGITS)
    digits = next((count for count in figures if show(before, count) != show(after, count)), None)
    about = "about " if estimated else ""
    if digits is None:
        return f"keeps its chance of {what} at {about}{show(before, _CHANCE_DIGITS)}"
    verb = "raises" if after > before else "lowers"
    return f"{verb} its chance of {what} from {about}{show(before, digits)} to {show(after, digits)}"
