"""Words what `--prove` came to."""

from dataclasses import replace

from auditor.checks import CHECKS
from auditor.checks.abilities import (
    Provable,
)
from auditor.common.numbers import listed
from auditor.engine.campaign import Campaign
from auditor.engine.proving import Proof
from auditor.model.results import CheckResult


def with_proof(campaign: Campaign, searched: dict[str, CheckResult], proof: Proof) -> dict[str, CheckResult]:
    """A violation that the search met outside the proof's world still stands."""
    tally, checks = campaign.tally, dict(searched)
    shaky = tally.randomised or tally.counts.unrepeatable
    if shaky:
        reason = f"the mechanism is {'randomised' if tally.randomised else 'not deterministic'}"
        proof = replace(proof, closed={}, obstacles=dict.fromkeys([*proof.closed, *proof.obstacles], reason))
    unproved: dict[str, list[str]] = {}
    for name, check in searched.items():
        if check.witness:
            checks[name] = replace(check, scope="refuted by the solver") if name in proof.refuted else check
        elif name in proof.proved:
            checks[name] = replace(check, verdict="proved", scope=proof.scope(name), bid_range=proof.world.bids)
        elif name in proof.obstacles and (check.verdict == "not-found" or name in proof.closed):
            why = proof.obstacles[name]
            why += f". Proved only for {proof.scope(name)}" if name in proof.closed else ""
            checks[name] = replace(check, verdict="not-found", scope=f"{check.scope}; no proof: {why}")
            unproved.setdefault(why, []).append(name)
    campaign.notes += [f"No proof of {listed(names)}: {why}." for why, names in unproved.items()]
    if rest := [
        name
        for name, check in checks.items()
        if check.verdict == "not-found" and not isinstance(CHECKS[name], Provable)
    ]:
        campaign.notes.append(f"--prove does not cover {listed(rest)}, so generated markets were searched for that.")
    return checks
