"""`decide` and `why_it_cannot_pass`, on evidence written by hand. No mechanism is run."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from auditor.checks import CHECKS
from auditor.engine.evidence import (
    Blocked,
    Candidate,
    Compared,
    Covered,
    LuckyDraw,
    Markets,
    Obstacle,
    Searched,
    Status,
    Stop,
    Suspicion,
    Unfinished,
    Unresolved,
    Violation,
    Work,
)
from auditor.engine.passing import doubts_in, why_it_cannot_pass
from auditor.engine.record import Record
from auditor.engine.scopes import EVERY_BID, GivenMarkets, RealMarkets
from auditor.engine.terms import Terms
from auditor.engine.verdict import decide, is_settled
from auditor.model.setting import Setting
from auditor.model.witness import Witness
from auditor.running.counts import Counts
from tests.support import sealed

COST = frozenset({"cost"})
PARTS = 6
SCOPE = GivenMarkets(PARTS, tick=None)
WITNESS = Witness("cost", sealed(1, 2), "1")
SEARCH = [Markets(Status.AUDITED), Searched(COST, agents=20, attempted=COST), Work(Counts(lies=9)), Compared()]


def covered(first, stop, scope=SCOPE, **changes):
    return replace(Covered(scope, range(first, stop), COST, COST, markets=stop - first, bids=(0.0, 20.0)), **changes)


def judged(*evidence):
    return decide(CHECKS["cost"], Record(evidence), Terms(Setting()))


def problem(*evidence):
    return why_it_cannot_pass({"cost": judged(*evidence)}, Record(evidence))


def test_no_evidence_gives_no_verdict_and_no_pass():
    assert judged().verdict == "not-applicable" and problem().startswith("nothing was checked")


@given(st.lists(st.tuples(st.integers(0, PARTS), st.integers(0, PARTS)).map(sorted), max_size=8))
def test_a_proof_needs_every_part(spans):
    every_part = {part for first, stop in spans for part in range(first, stop)} == set(range(PARTS))
    verdict = judged(*SEARCH, *(covered(*span) for span in spans)).verdict
    assert verdict == ("proved" if every_part else "not-found")


@pytest.mark.parametrize(
    "pieces",
    [
        [covered(0, 3), covered(3, 6, scope=GivenMarkets(PARTS, tick=None))],
        [covered(0, 3), covered(3, 6, scope=None)],
        [covered(0, 3), covered(3, 6, checks=frozenset({"rationality"}))],
        [covered(0, 6, exercised=frozenset())],
        [covered(0, 6), Candidate(WITNESS)],
        [covered(0, 6), Suspicion(WITNESS)],
        [covered(0, 6), Work(Counts(), randomised=True)],
    ],
    ids=["another scope", "no scope", "another check", "idle", "a candidate", "a suspicion", "randomised"],
)
def test_what_falls_short_of_a_proof(pieces):
    assert judged(*SEARCH, *pieces).verdict == "not-found"


def test_a_proof_and_a_pass_need_the_comparison_with_a_fresh_process():
    uncompared = [*SEARCH[:-1], covered(0, 6)]
    assert judged(*uncompared).verdict == "not-found" and "fresh process" in problem(*uncompared)
    assert judged(*uncompared).markets_proved == 0
    assert judged(*uncompared, Compared()).verdict == "proved" and problem(*uncompared, Compared()) is None


def test_one_fresh_process_is_enough_for_a_pass_and_too_few_for_a_proof():
    evidence = [*SEARCH[:-1], covered(0, 6), Compared(in_full=False)]
    assert judged(*evidence).verdict == "not-found" and problem(*evidence) is None


def test_an_audit_in_which_no_lie_gave_a_result_does_not_pass():
    evidence = [piece for piece in SEARCH if not isinstance(piece, Work)]
    assert problem(*evidence).startswith("no misreport could be tried")


def test_a_violation_does_not_silence_the_doubts_that_the_gate_heeds():
    evidence = [*SEARCH[:2], Violation("cost", (WITNESS,))]
    no_lie, not_compared = doubts_in({"cost": judged(*evidence)}, Record(evidence))
    assert "no misreport" in no_lie and "fresh process" in not_compared


def test_fail_fast_leaves_a_check_unchecked_however_far_its_search_had_come():
    assert judged(*SEARCH, Unfinished(Stop.FAIL_FAST)).unchecked


def test_a_whole_proof_passes_though_the_search_beyond_it_was_cut_short():
    thin = [replace(piece, agents=1) if isinstance(piece, Searched) else piece for piece in SEARCH]
    assert problem(*thin, covered(0, 6), Unfinished(Stop.TIME_LIMIT)) is None


@pytest.mark.parametrize(("bids", "settled"), [(EVERY_BID, True), ((0.0, 20.0), False), ((0.5, math.inf), False)])
def test_a_proof_spares_the_search_only_if_it_covers_every_bid(bids, settled):
    scope = RealMarkets(Setting(timing="offline", single_unit=True), range(1, 2), counts_units=False)
    assert is_settled(CHECKS["cost"], Record([covered(0, 1, scope, bids=bids)])) == settled


def test_a_proof_states_only_the_bids_that_every_part_covers():
    result = judged(*SEARCH, covered(0, 3, bids=(0.5, 20.0)), covered(3, 6, bids=(0.0, 8.0)))
    assert result.bid_range == (0.5, 8.0) and "every bid from 0.5 to 8" in result.scope


def test_an_unfinished_proof_names_only_the_sizes_that_are_whole():
    scope = RealMarkets(Setting(timing="instant", single_unit=True), range(1, 4), counts_units=True)
    assert scope.parts == 2 + 4 + 8
    blocked = Blocked("cost", Obstacle.UNFINISHED)
    for stop, sizes in ((13, "1 to 2 sellers"), (6, "1 to 2 sellers"), (5, "1 seller")):
        assert f"Proved only for every market of {sizes} " in judged(*SEARCH, blocked, covered(0, stop, scope)).scope
    assert "Proved only" not in judged(*SEARCH, blocked, covered(1, 14, scope)).scope


def test_only_a_confirmed_witness_is_a_violation_and_it_beats_a_proof():
    unconfirmed = [Candidate(WITNESS), Suspicion(WITNESS), LuckyDraw(WITNESS)]
    result = judged(*SEARCH, *unconfirmed)
    assert result.witness is None and result.single_draw is None
    assert judged(*SEARCH, covered(0, 6), Violation("cost", (WITNESS,))).verdict == "violated"
    assert judged(*SEARCH, Violation("rationality", (WITNESS,))).verdict == "not-found"


def test_nothing_is_compared_if_the_mechanism_does_not_repeat_itself():
    evidence = [*SEARCH, covered(0, 6), Violation("cost", (WITNESS,)), Work(Counts(unrepeatable=1))]
    assert judged(*evidence).verdict == "not-applicable" and "not deterministic" in problem(*evidence)


@pytest.mark.parametrize("why", Stop)
def test_a_check_that_the_search_never_came_to_says_so(why):
    result = judged(Markets(Status.AUDITED), Searched(frozenset({"crash"}), agents=20), Unfinished(why))
    assert (result.verdict, result.unchecked, result.scope) == ("not-applicable", True, f"not checked: {why.value}")


def test_a_sign_that_was_not_resolved_is_never_not_found():
    for counts in (True, False):
        evidence = [*SEARCH, Unresolved("cost", "it did not repeat", counts)]
        assert judged(*evidence).unchecked
    assert problem(*SEARCH, Unresolved("crash", "it did not repeat", counts=True)) == "it did not repeat"
    assert problem(*SEARCH, Unresolved("crash", "it did not repeat", counts=False)) is None


def test_a_search_passes_after_a_time_limit_only_if_it_came_far_enough_and_never_after_a_lost_job():
    assert problem(*SEARCH, Unfinished(Stop.TIME_LIMIT)) is None
    thin = [replace(piece, agents=9) if isinstance(piece, Searched) else piece for piece in SEARCH]
    assert problem(*thin) is None and "9 agents" in problem(*thin, Unfinished(Stop.TIME_LIMIT))
    assert "never answered" in problem(*SEARCH, Unfinished(Stop.LOST_JOB))
