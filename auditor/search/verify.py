"""Runs a witness again, with ordinary replays. Nothing is reported that has not passed through here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from auditor.checks import INCIDENTS, SOVEREIGNTIES
from auditor.model import NOTHING, Award, Declared
from auditor.plugins import strategies
from auditor.running.failures import Failure
from auditor.running.replayer import Changes, Replayer, Table
from auditor.search.effort import QUICK, WIDE, effort_for
from auditor.search.lies import search_agent
from auditor.search.probe import Probe
from auditor.search.scene import draws_from, repeats, set_scene
from auditor.search.sovereignty import can_win
from auditor.search.statistics import estimate_mean
from auditor.witness import Estimate, Witness

DECLINED = "the mechanism declined the market"  # the one trouble that is no fault


@dataclass(frozen=True)
class Rigour:
    repeats: int = 1  # of each replay, which must agree
    first_draw: int = 2**20
    candidates: int | None = None  # lies tried before this one; `None` only screens an expectation

    @property
    def final(self) -> bool:
        return self.candidates is not None


def confirming(seed: int, candidates: int, repeats: int = 12) -> Rigour:
    """The standard for a report, on draws that no search has used."""
    return Rigour(repeats, 2**31 + seed % 2**10 * 2**20, candidates)


def as_recorded(witness: Witness) -> Rigour:
    """The standard, and the draws, on which a stored witness was confirmed."""
    estimate = witness.estimate
    return (
        replace(confirming(0, 1), first_draw=estimate.first_draw, candidates=estimate.candidates)
        if estimate
        else confirming(0, 1)
    )


class Outcome(NamedTuple):
    holds: bool
    witness: Witness  # with the figures of this run
    trouble: str | None = None  # why it could not be judged


class _NoResult(Exception):
    pass


def verify(replayer: Replayer, witness: Witness, rigour: Rigour) -> Outcome:
    table = replayer.table(witness.instance, quiet=True)
    bare = Witness(witness.check, witness.instance, witness.agent, witness.report, witness.changed_bids)
    bare = replace(bare, draw=witness.draw)
    try:
        if witness.check in INCIDENTS:
            return _incident(table, bare)
        if witness.check in SOVEREIGNTIES:
            return _exclusion(table, bare, rigour)
        return _comparison(table, bare, rigour)
    except _NoResult as error:
        return Outcome(False, bare, str(error))


def changes_of(witness: Witness) -> dict[int, Declared]:
    bids = witness.changed_bids or {}
    agents = enumerate(witness.instance.agents) if bids else ()
    changes = {at: (agent.arrival, agent.departure, bids[agent.id]) for at, agent in agents if agent.id in bids}
    if witness.report:
        changes[witness.position] = witness.report.declared
    return changes


def _trouble(failure: Failure) -> _NoResult:
    return _NoResult(DECLINED if failure.kind == "declined" else f"the mechanism {failure.detail}")


def _incident(table: Table, witness: Witness) -> Outcome:
    outcome = table.run(changes_of(witness), witness.draw or 0)
    if isinstance(outcome, Failure):
        if witness.check != "crash" or outcome.kind == "declined":
            raise _trouble(outcome)
        return Outcome(True, replace(witness, detail=outcome.detail, location=outcome.location))
    if witness.check == "crash" or table.breach is None:
        return Outcome(False, witness)
    agent = witness.agent or table.breach.agent
    return Outcome(True, replace(witness, agent=agent, detail=table.breach.detail, amount=table.breach.excess))


def _exclusion(table: Table, witness: Witness, rigour: Rigour) -> Outcome:
    draws = draws_from(rigour.first_draw, 2048 if rigour.final else 32, table)
    for _ in range(1 if table.replayer.randomised else min(3, rigour.repeats)):
        for eased in (True, False) if witness.check == "sovereignty" else (False,):
            wins = can_win(table, witness.position, draws, eased)
            if wins is None:
                raise _NoResult("the mechanism gave no result at any bid")
            if wins:
                return Outcome(False, witness)
    return Outcome(True, witness)


def _award(table: Table, witness: Witness, changes: Changes, draw: int, times: int) -> Award:
    awards = table.run(changes, draw)
    for _ in range(times - 1):
        if not repeats(table, awards, table.run(changes, draw)):
            raise _NoResult("the mechanism gave different answers to the same input and seed")
    if isinstance(awards, Failure):
        raise _trouble(awards)
    return awards.get(str(witness.agent), NOTHING)


def _comparison(table: Table, witness: Witness, rigour: Rigour) -> Outcome:
    holds, witness = _compare(table, witness, {}, rigour)
    deviation = strategies.DEVIATIONS.get(witness.check)
    if holds and deviation and deviation.must_beat:
        return _beats_simpler_lies(table, witness, deviation.must_beat, rigour)
    return Outcome(holds, witness)


def _compare(table: Table, witness: Witness, base: Changes, rigour: Rigour) -> tuple[bool, Witness]:
    """Measure the witness's scenario against `base`: on one draw, or in expectation."""
    agent, changes = witness.subject, changes_of(witness)
    pairs: list[tuple[Award, Award]] = []
    first_draw = rigour.first_draw if witness.draw is None else witness.draw

    def pair(index: int) -> tuple[Award, Award]:
        while len(pairs) <= index:
            draw, times = first_draw + len(pairs), 1 if pairs else rigour.repeats
            before = _award(table, witness, base, draw, times)
            pairs.append((before, _award(table, witness, changes, draw, times) if changes else before))
        return pairs[index]

    measures = _measures(table, witness)
    margin, estimate = 0.0, None
    if table.replayer.randomised and witness.draw is None:
        costs = [other.cost for other in witness.instance.agents]
        spread = agent.capacity * min(table.highest, 10 * max(costs) or table.highest)
        means = [
            estimate_mean(lambda index, measure=measure: measure(*pair(index)), spread, rigour.candidates)  # type: ignore[misc]
            for measure in measures
        ]
        size, margin, draws = max(means, key=lambda mean: mean.value - mean.margin)
        del pairs[draws:]
        if rigour.candidates is not None:
            estimate = Estimate(size - margin, size + margin, draws, first_draw, rigour.candidates)
    else:
        size = max(measure(*pair(0)) for measure in measures)

    truthful, deviating = (table.mean_payoff(agent, awards) for awards in zip(*pairs, strict=True))
    bid = max((declared[2] for declared in changes.values()), default=0.0)
    noise = table.noise(agent, bid, (truthful.units, truthful.payment), (deviating.units, deviating.payment))
    return size - margin > noise, replace(
        witness,
        truthful=truthful,
        deviating=deviating if changes else None,
        gain=size if witness.report else None,
        amount=None if witness.report else size,
        estimate=estimate,
        draw=witness.draw if table.replayer.randomised else None,
    )


def _measures(table: Table, witness: Witness) -> list[Callable[[Award, Award], float]]:
    """Functions of the awards before and after. The check fails if any of them is positive."""
    agent, price = witness.subject, table.highest
    if witness.check == "rationality":
        return [lambda before, _: -table.utility(agent, before)]
    if witness.check == "causality":
        return [
            lambda before, after: (after[0] - before[0]) * price,
            lambda before, after: (before[0] - after[0]) * price,
            lambda before, after: after[1] - before[1],
            lambda before, after: before[1] - after[1],
        ]
    return [lambda before, after: table.utility(agent, after) - table.utility(agent, before)]


def _beats_simpler_lies(table: Table, witness: Witness, simpler: tuple[str, ...], rigour: Rigour) -> Outcome:
    assert witness.report and witness.truthful and witness.deviating
    effort = effort_for(witness.instance)
    if not rigour.final and effort is not WIDE:
        effort = QUICK
    expected = table.replayer.randomised and witness.draw is None
    count = 128 if rigour.final else 16
    draws = draws_from(rigour.first_draw - count, count, table) if expected else [witness.draw or 0]
    scene = set_scene(table, draws)
    if isinstance(scene, Failure):
        raise _trouble(scene)
    probe = Probe(scene, witness.position, effort)
    (arrival, departure, cost), lie = probe.agent.truth, witness.report
    for part in (
        (lie.arrival, departure, cost),
        (arrival, lie.departure, cost),
        (arrival, departure, lie.bid),
    ):
        probe.ask(*part)
    search_agent(probe, simpler)

    best = max(probe.answers, key=probe.gain)
    awards = [(payoff.units, payoff.payment) for payoff in (witness.truthful, witness.deviating)]
    holds = not probe.gain(best) or witness.severity > probe.gain(best) + probe.margin(*awards)
    if holds and expected and probe.gain(best):
        holds, _ = _compare(table, witness, {witness.position: best}, rigour)
    return Outcome(holds, replace(witness, best_single_gain=probe.gain(best)))
