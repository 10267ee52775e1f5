"""Whatever happens to its jobs, an audit never says more than it does when all of them are answered."""

import time

import pytest

import auditor
from auditor.engine.phases import enumerate as enumerating
from auditor.engine.phases import prove
from tests.auditor.engine import overclaimed
from tests.cluster import running_cluster
from tests.sabotage import Saboteur
from tests.support import ROOT, sealed

FILE = overclaimed.__file__
SEALED = {"timing": "offline", "single_unit": True, "units": 1}
SOME = ["cost", "rationality", "feasibility", "crash"]
MARKETS = [sealed(3, 5), sealed(2, 4, 6), sealed(3, 10, 10), sealed(7), sealed(4, 4)]
# Each flaw shows in few of its audit's jobs, so that to lose one of those would prove it away.
AUDITS = {
    "given": ("flawed_in_one_corner", {"instance": MARKETS, "timing": "offline"}),
    "exhaustive": ("flawed_in_one_corner", {"exhaustive": True, "agents": "1..3", "levels": 3, **SEALED}),
    "prove": (
        "flawed_in_one_corner",
        {"prove": True, "agents": "2..3", "timing": "instant", "deadline": 1, "single_unit": True, "check": SOME}
        | {"instances": 2, "extra": {"colour": "choice:red,green"}},
    ),
    "search": ("first_price_with_more_units", {"instances": 3, "timing": "offline", "agents": 2}),
    "state": ("learner.run", {"instance": MARKETS[:2], "timing": "offline"}),
}


@pytest.fixture(autouse=True)
def small_jobs(monkeypatch):
    monkeypatch.setattr(enumerating, "_PROFILES_A_JOB", 4)
    monkeypatch.setattr(prove, "_PROFILES_A_ROUND", 4)
    monkeypatch.setattr(prove, "_JOBS", 2)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("lost") / "cluster", workers=2, path=ROOT) as (address, _):
        yield address


def assert_never_stronger(monkeypatch, audit, seeds, **where):
    name, options = AUDITS[audit]
    full = auditor.scan(f"{FILE}:{name}", **options, jobs=1)
    whole = full.results[0].checks
    assert full.exit_code and not full.results[0].stopped
    weakened = 0
    for seed in seeds:
        with monkeypatch.context() as patch:
            harms = Saboteur(patch, f"{audit} {seed}").done
            try:
                report = auditor.scan(f"{FILE}:{name}", **options, **where)
            except auditor.AuditError:
                assert "fail" in harms
                continue
        (result,) = report.results
        case = f"seed {seed}, after {harms}"
        # If every job that would notice kept state is lost, a confirmed witness stands, beside a doubt that says so.
        not_compared = any("could not be compared" in doubt for doubt in result.doubts or ())
        state_unseen = not_compared and not full.results[0].deterministic
        for check, now in result.checks.items():
            if now.verdict == "proved" or (now.verdict == "violated" and not state_unseen):
                assert now.verdict == whole[check].verdict, f"{check}: {case}"
            if now.verdict == "proved":
                assert now.scope == whole[check].scope, f"{check}: {case}"
            if now.verdict == "not-found" and whole[check].verdict == "violated":
                assert result.stopped or result.doubts or result.problem, f"{check}: {case}"
        assert report.exit_code or result.stopped, case
        weakened += any(now.verdict != whole[check].verdict for check, now in result.checks.items())
    assert weakened


@pytest.mark.parametrize("audit", AUDITS)
def test_on_this_machine(monkeypatch, audit):
    assert_never_stronger(monkeypatch, audit, range(12), jobs=1)


@pytest.mark.slow
@pytest.mark.parametrize("audit", AUDITS)
def test_on_this_machine_with_more_seeds(monkeypatch, audit):
    assert_never_stronger(monkeypatch, audit, range(12, 72), jobs=1)


@pytest.mark.slow
def test_on_a_cluster(monkeypatch, cluster):
    for audit in AUDITS:
        assert_never_stronger(monkeypatch, audit, range(12), scheduler=cluster)


@pytest.mark.slow
def test_a_proof_that_a_cluster_did_not_finish_proves_nothing(monkeypatch, cli, cluster):
    monkeypatch.setattr(prove, "_PROFILES_A_ROUND", 256)
    monkeypatch.setattr(prove, "_JOBS", 8)
    for flags in ("--agents 3 --deadline 3", "--agents 1..3"):
        ran = cli(f"scan {FILE}:fee_for_every_stay --prove {flags} --fail-fast --json - --scheduler", cluster)
        assert ran.code == 1 and "proved" not in {check["verdict"] for check in ran.result["checks"].values()}

    with pytest.importorskip("distributed").Client(cluster) as client:
        other_work = [client.submit(time.sleep, 9, pure=False) for _ in range(2)]
        ran = cli("scan first-price --prove --agents 3 --check cost --time-limit 3 --json - --scheduler", cluster)
        client.gather(other_work)
    assert ran.code == 2 and ran.result["checks"]["cost"]["unchecked"]
