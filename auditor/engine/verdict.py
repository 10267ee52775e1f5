"""The one place where a verdict is decided. It runs nothing: the same evidence always gives the same verdict."""

from dataclasses import replace

from auditor.checks.abilities import Incidental, JudgesFailures, Searchable
from auditor.checks.check import Check
from auditor.common.numbers import counted
from auditor.engine.coverage import Proof, covered_markets, partial_proof, shared_bids, whole_proof
from auditor.engine.evidence import (
    Blocked,
    Compared,
    LuckyDraw,
    Obstacle,
    Searched,
    SeenIn,
    Status,
    Stop,
    Suspicion,
    Unresolved,
    Violation,
)
from auditor.engine.record import Record
from auditor.engine.scopes import EVERY_BID, GridMarkets
from auditor.engine.terms import Terms
from auditor.model.results import CheckResult


def decide(check: Check, record: Record, terms: Terms) -> CheckResult:
    """Return the strongest verdict that the evidence supports. Each needs evidence of its own, and none is a default.

    From the strongest: `violated` needs a confirmed witness, `proved` needs every part of a scope covered, and
    `not-found` needs a search that looked at the check. Otherwise the result says why there is no verdict.
    """
    blank = CheckResult(
        "not-applicable",
        claimed=check.name in terms.claimed,
        documented=check.name in terms.documented,
        counts=terms.counts(check),
    )
    if not can_be_judged(check, record):
        return replace(blank, scope=Obstacle.NOT_DETERMINISTIC.value)
    if violations := [one for one in record.of(Violation) if one.check == check.name]:
        return _violated(blank, check, violations, record, terms)
    if (proof := whole_proof(check.name, record)) and _trusts_proofs(check, record):
        return _proved(blank, check, proof, record)

    searched = any(check.name in piece.checks for piece in record.of(Searched))
    if not searched and (reason := _why_never_applicable(check, record, terms)):
        return replace(blank, scope=reason)
    if reason := _why_unchecked(check, searched, record):
        return replace(blank, scope=f"not checked: {reason}", unchecked=True)
    if not searched:
        return replace(blank, scope=_why_idle(check, record))
    return _not_found(blank, check, record)


def can_be_judged(check: Check, record: Record) -> bool:
    """Return whether the check means anything. To compare replays, the mechanism must repeat itself."""
    return record.deterministic or isinstance(check, Incidental)


def is_settled(check: Check, record: Record) -> bool:
    """Return whether a later phase has nothing to add: the check has a candidate, or holds in the whole setting.

    A candidate does not settle a check with several kinds of fault, since each kind is reported by itself.
    """
    if record.shortlist.has(check.name):
        return not isinstance(check, Incidental)
    proof = whole_proof(check.name, record)
    return proof is not None and proof.scope.is_whole_setting(proof.extent) and not record.randomised


def is_refuted(check: str, record: Record) -> bool:
    """Return whether the solver found a candidate for this check."""
    return any(one.check == check and one.obstacle is Obstacle.REFUTED for one in record.of(Blocked))


def why_no_proof(check: Check, record: Record) -> str | None:
    """Return why a phase that set out to prove the check did not, with the smaller scope that it did prove."""
    distrust = _why_distrusted(record)
    blocked = [one for one in record.of(Blocked) if one.check == check.name]
    if any(one.obstacle in (Obstacle.NOT_PROVABLE, Obstacle.NOT_ENUMERABLE) for one in blocked):
        return None
    if not blocked:
        return distrust.value if distrust and whole_proof(check.name, record) else None
    # What the mechanism is like says more than where the proof happened to stop.
    reason = distrust.value if distrust and distrust is not Obstacle.NOT_COMPARED else blocked[0].in_words
    if (proof := partial_proof(check.name, record)) and _trusts_proofs(check, record):
        return f"{reason}. Proved only for {proof.scope.describe(check, proof.extent)}"
    return reason


def _why_distrusted(record: Record) -> Obstacle | None:
    """Return why the runs that were made say nothing certain about other runs of the same markets."""
    if record.randomised:
        return Obstacle.RANDOMISED
    if not record.deterministic:
        return Obstacle.NOT_DETERMINISTIC
    return None if any(one.in_full for one in record.of(Compared)) else Obstacle.NOT_COMPARED


def _trusts_proofs(check: Check, record: Record) -> bool:
    suspected = any(one.witness.check == check.name for one in record.of(Suspicion))
    return not (_why_distrusted(record) or suspected or record.shortlist.has(check.name))


def _violated(blank: CheckResult, check: Check, found: list[Violation], record: Record, terms: Terms) -> CheckResult:
    shown = [one for one in found if one.published] or found
    witness, *others = (witness for one in shown for witness in one.witnesses)
    return replace(
        blank,
        verdict="violated",
        scope="refuted by the solver" if is_refuted(check.name, record) else _search_in_words(check, record),
        counts=terms.counts(check, witness, record.anyone_wins),
        witness=witness,
        others=tuple(others),
        largest=max((one.largest for one in found if one.largest), key=lambda one: one.gain, default=None),
        markets_violated=sum(piece.markets.get(check.name, 0) for piece in record.of(SeenIn)),
    )


def _proved(blank: CheckResult, check: Check, proof: Proof, record: Record) -> CheckResult:
    scope, extent = proof
    pieces = [piece for piece in covered_markets(check.name, record) if piece.scope is scope]
    return replace(
        blank,
        verdict="proved",
        scope=scope.describe(check, extent),
        markets_proved=sum(piece.markets for piece in pieces),
        bid_range=scope.bid_range(check, extent),
        proof=scope.as_stored(check, extent),
    )


def _not_found(blank: CheckResult, check: Check, record: Record) -> CheckResult:
    pieces = [] if _why_distrusted(record) else covered_markets(check.name, record)
    # A market of a grid is covered on its levels alone, which is worth stating only for the grid as a whole.
    pieces = [piece for piece in pieces if not isinstance(piece.scope, GridMarkets)]
    proved = sum(piece.markets for piece in pieces)
    scope = _search_in_words(check, record, proved)
    if reason := why_no_proof(check, record):
        scope += f"; no proof: {reason}"
    lucky = (one.witness for one in record.of(LuckyDraw) if one.confirmed and one.witness.check == check.name)
    has_bids = proved and isinstance(check, Searchable) and check.over_bids and shared_bids(pieces) != EVERY_BID
    return replace(
        blank,
        verdict="not-found",
        scope=scope,
        markets_proved=proved,
        bid_range=shared_bids(pieces) if has_bids else None,
        single_draw=next(lucky, None),
    )


def _search_in_words(check: Check, record: Record, proved: int = 0) -> str:
    markets = record.markets() if isinstance(check, JudgesFailures) else record.markets(Status.AUDITED)
    words = f"searched {counted(markets, 'market')}"
    if proved:
        words += f", {proved:,} of them proved"
    if screened := record.markets(screened=True):
        words += f", and screened {screened:,}"
    return words


def _why_never_applicable(check: Check, record: Record, terms: Terms) -> str | None:
    """Return why the check would have had nothing to look at, however long the audit had run."""
    if reason := check.why_not(terms.setting):
        return reason
    skipped = (one for one in record.of(Blocked) if one.obstacle is Obstacle.NOT_ENUMERABLE)
    return next((one.in_words for one in skipped if one.check == check.name), None)


def _why_unchecked(check: Check, searched: bool, record: Record) -> str | None:
    """Return why "not found" would say too much."""
    # The candidates of other checks were dropped then, however far their search had come.
    if Stop.FAIL_FAST in record.stops:
        return Stop.FAIL_FAST.value
    if any(one.check == check.name for one in record.of(Unresolved)):
        return "the search saw a sign that it fails, and could not confirm that"
    if record.stops and not searched:
        return record.stops[0].value
    return None


def _why_idle(check: Check, record: Record) -> str:
    """Return why a search that ran to its end gave the check nothing to look at."""
    if not record.markets(Status.AUDITED):
        return "no market was audited"
    if any(check.name in piece.attempted for piece in record.of(Searched)):
        return "no such replay gave a result"
    return check.idle
