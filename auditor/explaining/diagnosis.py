"""Says why a lie pays, from replays alone."""

import contextlib
from dataclasses import replace

from auditor.checks import CHECKS
from auditor.checks.abilities import JudgesMarkets
from auditor.checks.gains import search_agent
from auditor.common.numbers import show, show_amount
from auditor.explaining.allocation import Allocation, Point
from auditor.explaining.crumbs import crumb_that_moves_a_price
from auditor.explaining.key_agents import key_agents
from auditor.explaining.outcomes import with_outcomes, with_truthful_awards
from auditor.explaining.utility_curves import with_utility_curves
from auditor.model import NOTHING, Agent
from auditor.model.lies import change_in, window
from auditor.model.witness import BothRuns, Diagnosis, Payoff, Witness
from auditor.probing.effort import MEDIUM, WIDE, effort_for
from auditor.probing.probe import Probe, probe_for
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped, TooMuchWork
from auditor.tracing.coverage import Coverage

_MOST_LINES_FOLLOWED = 200_000  # in one run. Following is slow, and finding where two runs part is only a help
_TRACED_RUNS = 100  # a third of a search's, since a diagnosis looks at one window
_TRACED_OPERATIONS = 5000  # cut down likewise
_WRONG_PAYMENT = 1e-3  # of the gain. A smaller error in a payment does not explain it
_DUE_DIGITS = 8  # of the right payment. Its step was found by bisection, so further digits are noise
_UNITS_DIGITS = 6  # the allocation tells units apart to a millionth
_COST_LIES = ("cost",)
_INCONCLUSIVE = Diagnosis("other", "The replays do not show whether the allocation or the payment is at fault.")
_BY_OUTCOMES = "The outcomes with the truth and with the lie show why it pays."


def explained(witness: Witness, replayer: Replayer, briefly: bool = False) -> Witness:
    """Return the witness with its diagnosis, everyone's awards and its curves, as far as time allows.

    `briefly` keeps to what the truthful run and the lie can show.
    """
    if witness.preferences:
        return _with_outcomes_and_parting(witness, replayer)
    if isinstance(CHECKS[witness.check], JudgesMarkets):
        return with_truthful_awards(witness, replayer)
    evident = _without_replays(witness, replayer)
    witness = replace(witness, diagnosis=evident or _INCONCLUSIVE)
    with contextlib.suppress(Stopped):
        if not witness.estimate:
            witness = _with_both_runs(witness, replayer, briefly)
        if evident is None and not briefly and (found := _by_myerson(witness, replayer)):
            assert witness.diagnosis
            witness = replace(witness, diagnosis=replace(found, parting=witness.diagnosis.parting))
    return witness if briefly else with_utility_curves(witness, replayer)


def _with_outcomes_and_parting(witness: Witness, replayer: Replayer) -> Witness:
    """Explain a finding about preferences, as far as time allows. No lemma says which part of a rule is at fault."""
    with contextlib.suppress(Stopped):
        witness = with_outcomes(witness, replayer)
        if witness.gain and witness.outcomes:
            witness = replace(witness, diagnosis=Diagnosis("other", _BY_OUTCOMES, parting=_parting(witness, replayer)))
    return witness


def _parting(witness: Witness, replayer: Replayer) -> str | None:
    """Return the line where the runs with and without the lie part. Both must have been made once before."""
    runner = MarketRunner.quiet(replayer, witness.instance)
    coverage = Coverage()
    trails = []
    for lie in ((), witness.lie):
        with contextlib.suppress(TooMuchWork), coverage.following(replayer, _MOST_LINES_FOLLOWED) as trail:
            runner.run(lie, witness.draw or 0)
        trails.append(trail)
    return coverage.parting(*trails, reordered=runner.inputs.order(witness.lie) != runner.inputs.order(()))


def _without_replays(witness: Witness, replayer: Replayer) -> Diagnosis | None:
    """Return what the kind of lie already says. `None` for a false bid that Myerson's lemma can explain."""
    change = change_in(witness.lie, witness.subjects)
    if not witness.report or change.capacity or change.extra:
        return Diagnosis("other", "The lie goes beyond one bid and one window, which is all that a diagnosis covers.")
    if change.arrival or change.departure:
        return _blame_window(witness, "any bid" if change.bid else "the same bid")
    if replayer.mechanism.utility:
        return Diagnosis("other", "Myerson's lemma does not cover a utility of your own.")
    if witness.estimate:
        return Diagnosis("other", "The gain is an expected one, and draws cannot show the exact allocation.")
    return None


def _blame_window(witness: Witness, bid: str) -> Diagnosis:
    """A confirmed lie that also changes the bid has beaten every bid in the true window."""
    report, agent = witness.report, witness.subject
    assert report and witness.truthful and witness.deviating
    return Diagnosis(
        "window",
        f"A shorter stay gets better terms than the whole one does at {bid}. "
        f"{_terms(agent, agent.arrival, agent.departure, witness.truthful)} "
        f"{_terms(agent, report.arrival, report.departure, witness.deviating)}",
    )


def _terms(agent: Agent, arrival: int, departure: int, payoff: Payoff) -> str:
    steps = f"{'steps' if arrival < departure else 'step'} {window(arrival, departure)}"
    if not (payoff.units or payoff.payment):
        return f"With {steps}, agent {agent.id} gets nothing."
    return f"With {steps}, {_who_pays_whom(agent, payoff.payment)} for {_units(payoff.units)}."


def _who_pays_whom(agent: Agent, payment: float) -> str:
    if agent.is_paid(payment):
        return f"the auctioneer pays {show_amount(abs(payment))} to agent {agent.id}"
    return f"agent {agent.id} pays {show_amount(abs(payment))} to the auctioneer"


def _units(units: float) -> str:
    return f"{show(units, _UNITS_DIGITS)} {'unit' if units == 1 else 'units'}"


def _by_myerson(witness: Witness, replayer: Replayer) -> Diagnosis | None:
    """Return which condition of the lemma fails: a monotone allocation, or the payment that goes with it."""
    assert witness.report
    if effort_for(witness.instance) is WIDE:
        effort = WIDE
    else:
        effort = replace(MEDIUM, pieces=_TRACED_RUNS, operations=_TRACED_OPERATIONS)
    probe = probe_for(witness, replayer, effort, draws=1)
    if not probe:
        return None
    probe.ask(*witness.report.declared)
    search_agent(probe, _COST_LIES)
    allocation = Allocation(probe)
    corners = None if allocation.inversion() else allocation.outline()
    if inversion := allocation.inversion():  # the outline asks more bids, and may meet one
        return _blame_allocation(*inversion)
    if not corners:
        return None
    return _blame_payment(witness, probe, allocation, corners)


def _blame_allocation(stronger: Point, weaker: Point) -> Diagnosis:
    text = (
        f"The allocation is not monotone: a bid of {_outcome(weaker)}, but the better bid of {_outcome(stronger)}. "
        "No payment rule can mend that."
    )
    return Diagnosis("allocation", text, bids=(stronger.bid, weaker.bid))


def _outcome(point: Point) -> str:
    return f"{show(point.bid)} wins {_units(point.units)}" if point.units else f"{show(point.bid)} loses"


def _blame_payment(witness: Witness, probe: Probe, allocation: Allocation, corners: list[Point]) -> Diagnosis | None:
    assert witness.report and witness.truthful and witness.deviating
    agent = probe.agent
    due_for_truth = allocation.truthful_payment(corners, agent.cost)
    due_for_lie = allocation.truthful_payment(corners, witness.report.bid)
    errors = []
    for bid, paid, due in (
        (agent.cost, witness.truthful.payment, due_for_truth),
        (witness.report.bid, witness.deviating.payment, due_for_lie),
    ):
        if abs(paid - due) > _WRONG_PAYMENT * witness.severity:
            verb = "pay" if agent.is_paid(due) else "charge"
            errors.append(
                f"At a bid of {show(bid)}, {_who_pays_whom(agent, paid)}, "
                f"but a truthful mechanism would {verb} {show_amount(abs(due), _DUE_DIGITS)}."
            )
    if not errors:
        return None
    every_bid_traced = probe.trace(agent.arrival, agent.departure) is not None
    opening = "The" if every_bid_traced else "As far as the bids tried show, the"
    text = f"{opening} fault is in the payment, and not in who wins. {' '.join(errors)}"
    return Diagnosis("payment", text, truthful_payment=due_for_truth, deviating_payment=due_for_lie)


def _with_both_runs(witness: Witness, replayer: Replayer, briefly: bool) -> Witness:
    """Return the witness with the key agents' awards with and without the lie, and the line where those runs part."""
    diagnosis = witness.diagnosis
    assert diagnosis
    runner = MarketRunner.quiet(replayer, witness.instance)
    runs = []
    for lie, run in (((), "With the truth"), (witness.lie, "With the lie")):
        outcome = runner.run(lie, witness.draw or 0)
        if isinstance(outcome, Failure):
            return witness
        if crumb := crumb_that_moves_a_price(runner, lie, witness.draw or 0, outcome):
            witness = replace(witness, note=f"{run}, {crumb}.")
        runs.append(outcome)
    diagnosis = replace(diagnosis, parting=_parting(witness, replayer))
    truthful, deviating = runs
    shown = [agent.id for agent in key_agents(witness, (truthful, deviating), None if briefly else replayer)]
    awards = {one: BothRuns(truthful.get(one, NOTHING)[:2], deviating.get(one, NOTHING)[:2]) for one in shown}
    return replace(witness, diagnosis=diagnosis, awards=awards)
