"""Says why a lie pays, from replays alone."""

import contextlib
from dataclasses import replace

from auditor.checks.gains import search_agent, strategies
from auditor.common.numbers import show, show_amount
from auditor.explaining.allocation import Allocation
from auditor.explaining.utility_curves import with_utility_curves
from auditor.model import NOTHING
from auditor.model.lies import change_in, window
from auditor.model.witness import BothRuns, Diagnosis, Witness
from auditor.probing.effort import MEDIUM, WIDE, effort_for
from auditor.probing.probe import probe_for
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped, TooMuchWork
from auditor.tracing.coverage import Coverage

_FEW_AGENTS, _MOST_STEPS = 12, 200_000
_UNSHOWN = Diagnosis("other", "The replays do not show whether the allocation or the payment is at fault.")


def explained(witness: Witness, replayer: Replayer, briefly: bool = False) -> Witness:
    """With its cause, everyone's awards and its pictures, as far as time allows. `briefly` takes two replays."""
    witness = replace(witness, diagnosis=_without_replays(witness, replayer) or _UNSHOWN)
    with contextlib.suppress(Stopped):
        witness = _with_both_runs(witness, replayer) if not witness.estimate else witness
        assert witness.diagnosis
        if not briefly and witness.diagnosis.text == _UNSHOWN.text and (found := _by_myerson(witness, replayer)):
            witness = replace(witness, diagnosis=replace(found, parting=witness.diagnosis.parting))
    return witness if briefly else with_utility_curves(witness, replayer)


def _without_replays(witness: Witness, replayer: Replayer) -> Diagnosis | None:
    change = change_in(witness.lie, witness.subjects)
    if not witness.report or change.capacity or change.extra:
        return Diagnosis("other", "The lie goes beyond one bid and one window, which is all that a diagnosis covers.")
    if change.arrival or change.departure:
        # A confirmed lie that also changes the bid has beaten every bid in the true window.
        (first, last, _), whole = witness.report.declared, window(*witness.subject.truth[:2])
        told, bid = f"step{'s' * (first < last)} {window(first, last)}", "any" if change.bid else "the same"
        return Diagnosis("window", f"A stay of {told} gets better terms than steps {whole} do at {bid} bid.")
    if replayer.mechanism.utility:
        return Diagnosis("other", "Myerson's lemma does not cover a utility of your own.")
    if witness.estimate:
        return Diagnosis("other", "The gain is an expected one, and draws cannot show the exact allocation.")
    return None


def _by_myerson(witness: Witness, replayer: Replayer) -> Diagnosis | None:
    assert witness.report and witness.truthful and witness.deviating
    effort = WIDE if effort_for(witness.instance) is WIDE else replace(MEDIUM, pieces=100, operations=5000)
    if not (probe := probe_for(witness, replayer, effort, draws=1)):
        return None
    agent, lie, allocation = probe.agent, witness.report.bid, Allocation(probe)
    probe.ask(*witness.report.declared)
    search_agent(probe, strategies.USUAL[:1])
    corners = None if allocation.inversion() else allocation.outline()
    if pair := allocation.inversion():  # the outline asks more bids, and may meet one
        keener, other = (f"{show(bid)} {_wins(units)}" for bid, units in pair)
        text = f"Bidding {other} and bidding {keener}, so no payment rule can mend this."
        return Diagnosis("allocation", text, bids=(pair[0].bid, pair[1].bid))
    if not corners:
        return None
    truthful, deviating = (allocation.truthful_payment(corners, bid) for bid in (agent.cost, lie))
    bids = (agent.cost, witness.truthful.payment, truthful), (lie, witness.deviating.payment, deviating)
    verb, least = "pays" if agent.side == "sell" else "charges", witness.severity / 1000
    wrong = [
        f"at bid {show(bid)} it {verb} {show_amount(paid)}, and the truthful payment is {show_amount(due)}"
        for bid, paid, due in bids
        if abs(paid - due) > least
    ]
    if not wrong:
        return None
    seen = "here" if probe.trace(*agent.truth[:2]) is not None else "at every bid tried"
    text = f"The allocation is monotone {seen}. But {'; '.join(wrong)}."
    return Diagnosis("payment", text, truthful_payment=truthful, deviating_payment=deviating)


def _wins(units: float) -> str:
    return f"wins {show(units, 6)} unit{'s' * (units != 1)}" if units else "loses"


def _with_both_runs(witness: Witness, replayer: Replayer) -> Witness:
    assert witness.diagnosis
    runner, coverage, runs, trails = MarketRunner.quiet(replayer, witness.instance), Coverage(), [], []
    for lie in ((), witness.lie):
        try:
            with coverage.following(replayer, _MOST_STEPS) as trail:
                outcome = runner.run(lie, witness.draw or 0)
        except TooMuchWork:
            outcome = runner.run(lie, witness.draw or 0)
        if isinstance(outcome, Failure):
            return witness
        runs.append({agent: outcome.get(agent, NOTHING)[:2] for agent in runner.agents})
        trails.append(trail)
    awards = {agent: BothRuns(runs[0][agent], runs[1][agent]) for agent in runner.agents}
    diagnosis = replace(witness.diagnosis, parting=coverage.parting(*trails))
    return replace(witness, diagnosis=diagnosis, awards=awards if len(awards) <= _FEW_AGENTS else None)
