"""Compares the scope of a proof with the scope that the baseline holds."""

from auditor.engine.scopes import EVERY_BID
from auditor.gating.baseline import Proved
from auditor.model.results import Declined, ProofScope
from auditor.model.setting import Setting
from auditor.probing.symbolic_domain import SymbolicDomain
from auditor.tracing.formulas import FALSE
from auditor.tracing.solver import Solver, Undecided, require_z3


def what_was_lost(before: Proved, now: ProofScope, setting: Setting) -> str | None:
    """Return how the new proof falls short of the old one, in words that follow "the proof now", if it does."""
    if not _contains(now.bids or EVERY_BID, before.bid_range or EVERY_BID):
        return "covers fewer bids"
    old = before.scope
    if old is None:  # the first baselines with proofs hold only their bids
        return None
    if old.units is not None and now.units is None:
        return "does not count the units awarded"
    if old.ratio is not None and (now.ratio is None or now.ratio > old.ratio):
        return "has a looser bound"
    same_markets = (
        _contains(now.agents, old.agents)
        and _contains(now.costs, old.costs)
        and now.capacity >= old.capacity
        and now.deadline == old.deadline
        and old.units in (None, now.units)
        and now.tick in (None, old.tick)
        and (old.kinds or {}).items() <= (now.kinds or {}).items()
    )
    if not same_markets:
        return "covers other markets"
    return "covers fewer markets, since more are declined" if _declines_more(old, now, setting) else None


def _contains(outer: tuple[float, float], inner: tuple[float, float]) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]


def _declines_more(old: ProofScope, now: ProofScope, setting: Setting) -> bool:
    declined_before = _by_profile(old.declined or ())
    changes = {
        (agents, declined_before.get((agents, number), FALSE), where)
        for (agents, number), where in _by_profile(now.declined or ()).items()
        if old.agents[0] <= agents <= old.agents[1]
    }
    return any(
        before != where and _reaches_beyond(where, before, SymbolicDomain(setting, agents, old.bids))
        for agents, before, where in sorted(changes)
    )


def _by_profile(declined: tuple[Declined, ...]) -> dict[tuple[int, int], str]:
    return {(one.agents, number): one.where for one in declined for number in one.numbers()}


def _reaches_beyond(formula: str, other: str, domain: SymbolicDomain) -> bool:
    """Return whether the formula may hold anywhere in the domain that the other does not. Two spellings can agree."""
    solver = Solver(domain.variables, keep_going=lambda: None)
    try:
        with solver.assuming(domain.constraints(), formula, f"(not {other})"):
            return solver.is_possible()
    except (Undecided, require_z3().Z3Exception):
        return True
