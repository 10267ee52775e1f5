"""Whether a kind of lie pays. Each file in `strategies` becomes one of these checks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from auditor.checks.abilities import (
    Enumerable,
    HasMagnitude,
    Provable,
    Searchable,
)
from auditor.checks.comparison import Comparison, ConfirmationPolicy, NoResult, Outcome
from auditor.checks.gains import Asked, profitable, search_agent, strategies, to_beat, try_rounder_bids
from auditor.checks.preference_words import preference_sentence
from auditor.checks.verifier import CandidateVerifier
from auditor.checks.wording import size_in_words
from auditor.common.numbers import listed
from auditor.model.lies import Collusion, Lie, alone, change_in, goes_along, is_legal, liars, reports_in
from auditor.model.setting import Setting
from auditor.model.ticks import part_way
from auditor.model.witness import Witness
from auditor.probing.effort import QUICK, WIDE, Effort, effort_for
from auditor.probing.family_paths import FamilyPaths, Question
from auditor.probing.grid import Floats
from auditor.probing.grid_awards import GridAgent, GridAwards
from auditor.probing.probe import Probe, probe_for
from auditor.probing.truthful_run import run_truthfully
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer

# Draws on which a randomised mechanism's simpler lies are searched: more for a report than for a first look.
_DRAWS_FOR_A_REPORT = 128
_DRAWS_FOR_A_FIRST_LOOK = 16
# The round bids offered in place of an awkward one cut the market's range into this many steps.
_ROUND_BID_STEPS = 10


class Misreporting(Searchable, HasMagnitude):
    """Whether the lies of one kind pay."""

    def __init__(self, name: str) -> None:
        self._deviation = deviation = strategies.DEVIATIONS[name]
        self.name = name
        self.meaning = deviation.meaning
        self.optional = deviation.optional
        self.options = deviation.options
        self.over_bids = deviation.over_bids
        self.proof = deviation.proof
        self.about_time = not deviation.over_bids
        self.about_bids = deviation.about_bids
        self.idle = deviation.idle
        self.simpler = deviation.simpler

    def is_usual(self, setting: Setting, two_sided: bool) -> bool:
        return not self.optional or self._deviation.on_in(setting)

    def suits(self, setting: Setting) -> bool:
        always_idle = bool(setting.preferences) and setting.timing == "offline" and not self.optional
        return super().suits(setting) and not always_idle

    def why_not(self, setting: Setting) -> str | None:
        return None if self._deviation.possible_in(setting) else self.idle

    def lies_needed(self, promising_markets: bool) -> Sequence[str]:
        return [self.name]

    def examine_agent(self, probe: Probe, verifier: CandidateVerifier) -> bool:
        runner = probe.run.runner
        suspect = Witness(self.name, runner.instance)
        gains = verifier.gains.get(self.name)
        if gains and not (verifier.universal and runner.replayer.randomised):
            verifier.consider(suspect.telling(gains.simplest().lie), gains.best)
        if lucky := verifier.lucky_gains.get(self.name):
            asked = lucky.simplest()
            _, draw = asked.probe.luckiest[asked.declared]
            verifier.consider(replace(suspect, draw=draw).telling(asked.lie), lucky.best)
        return probe.searched.get(self.name, False) and not gains

    def judge(self, runner: MarketRunner, witness: Witness, policy: ConfirmationPolicy) -> Outcome:
        outcome = self._beats(runner, witness, policy, ())
        if outcome.holds and self._deviation.simpler_than(change_in(witness.lie, witness.subjects)):
            return self._beats_simpler_lies(runner, outcome.witness, policy)
        return outcome

    def _beats(self, runner: MarketRunner, witness: Witness, policy: ConfirmationPolicy, base: Lie) -> Outcome:
        compared = Comparison(runner, witness, policy, base)
        members = range(len(compared.subjects))
        outcome = compared.conclude(lambda *pair: sum(compared.gain(member, *pair) for member in members))
        if outcome.holds and len(members) > 1 and not base:
            collusion = runner.replayer.setting.collusion
            return outcome._replace(holds=all(_stays(compared, member, collusion) for member in members))
        return outcome

    def _beats_simpler_lies(self, runner: MarketRunner, witness: Witness, policy: ConfirmationPolicy) -> Outcome:
        expected = runner.replayer.randomised and witness.draw is None
        effort = effort_for(witness.instance)
        if (expected or not policy.final) and effort is not WIDE:
            effort = QUICK
        count = _DRAWS_FOR_A_REPORT if policy.final else _DRAWS_FOR_A_FIRST_LOOK
        draws = runner.draws(policy.first_draw - count, count) if expected else [witness.draw or 0]
        run = run_truthfully(runner, draws)
        if isinstance(run, Failure):
            raise NoResult.after(run)
        probe = Probe(run, witness.lie, effort)
        bar, lie = to_beat(probe, self._deviation.must_beat)
        payoffs = (payoff for member in witness.lies or () for payoff in (member.truthful, member.deviating))
        holds = not bar or witness.severity > bar + probe.margin(*((one.units, one.payment) for one in payoffs if one))
        if holds and expected and bar:
            holds = self._beats(runner, witness, policy, lie).holds
        return Outcome(holds, replace(witness, best_single_gain=bar))

    def allows(self, witness: Witness, setting: Setting) -> bool:
        lie, instance = witness.lie, witness.instance
        legal = bool(lie) and not witness.changed_bids and is_legal(lie, instance, setting)
        return legal and strategies.kind_of(change_in(lie, liars(lie, instance))) == self.name

    def other_witnesses(
        self, witness: Witness, replayer: Replayer, effort: Effort, shares: Sequence[float]
    ) -> Iterator[Witness]:
        probe = probe_for(witness, replayer, effort, draws=_DRAWS_FOR_A_FIRST_LOOK)
        if probe is None:
            return
        if is_legal(lie := witness.lie, witness.instance, replayer.setting):
            for member, name, report in reports_in(lie):
                branch = probe.branch(lie, member, name)
                branch.ask(*report.declared)
                if not branch.lone:
                    strategies.search_bids(branch, report.arrival, report.departure)
        search_agent(probe, [self.name])
        if min(shares) < 1 and (gains := profitable(probe).get(self.name)):
            best = gains.simplest(1.0)
            try_rounder_bids(best)
            _try_round_steps(best)
        if gains := profitable(probe).get(self.name):
            yield from (witness.telling(gains.simplest(share).lie) for share in shares)

    def sentence(self, witness: Witness) -> str:
        if witness.preference_kind:
            return preference_sentence(witness, witness.preference_kind)
        members, size = witness.in_words(), size_in_words(witness)
        if len(members) == 1:
            _, words = members[0]
            return f"Agent {witness.agent} gains {size} by {words}"
        parts = (f"agent {agent} {words or 'telling the truth'}" for agent, words in members)
        return f"Agents {listed(agent for agent, _ in members)} together gain {size}, with {', and '.join(parts)}"


class EnumerableMisreporting(Misreporting, Enumerable):
    """The check for a kind whose every lie is one report of a grid."""

    def examine_grid(self, grid: GridAwards) -> None:
        for one in grid.agents():
            gains = dict(self._gains_in_grid(grid, one, [self.name]))
            if gains:
                simpler = [gain for _, gain in self._gains_in_grid(grid, one, self._deviation.must_beat)]
                bar = np.maximum.reduce(simpler) + one.noise if simpler else 0.0
                for lie, gain in gains.items():
                    if self._deviation.simpler_than(change_in(lie, [one.agent])):
                        gains[lie] = np.where(gain > bar, gain, 0.0)
                best = np.maximum.reduce(list(gains.values()))
                grid.suspect(self.name, one, best, gains, exact=not self._deviation.must_beat)

    def _gains_in_grid(self, grid: GridAwards, one: GridAgent, kinds: Sequence[str]) -> Iterator[tuple[Lie, Floats]]:
        for report, awards in grid.reports_open_to(one):
            lie = alone(one.agent.id, report)
            if (kind := strategies.kind_of(change_in(lie, [one.agent]))) in kinds:
                grid.applied.add(str(kind))
                gain = grid.gain(one, awards)
                gain = np.where(gain > np.maximum(one.noise, grid.noise(one.agent, awards)), gain, 0.0)
                if gain.any():
                    yield lie, gain


class ProvableMisreporting(EnumerableMisreporting, Provable):
    """The check for a kind whose lies are one report, with the agent's true capacity."""

    def questions(self, paths: FamilyPaths) -> Iterator[Question]:
        for profile, at, agent in paths.agents():
            for lie in paths.lies_open_to(at, agent):
                if strategies.kind_of(lie.change) == self.name:
                    yield Question(self.name, paths.gains(profile, at, lie), profile, at, lie)


def check_for(name: str) -> Misreporting:
    """Return the check for one of the strategies' kinds of lie."""
    deviation = strategies.DEVIATIONS[name]
    if not deviation.enumerable:
        return Misreporting(name)
    is_provable = deviation.provable or not deviation.optional
    return ProvableMisreporting(name) if is_provable else EnumerableMisreporting(name)


def _try_round_steps(asked: Asked) -> None:
    """Ask about evenly spaced bids of two digits in the same window, if the lie changes the bid."""
    probe = asked.probe
    arrival, departure, bid = asked.declared
    if bid != probe.agent.cost:
        shares = (step / _ROUND_BID_STEPS for step in range(1, _ROUND_BID_STEPS + 1))
        bids = (part_way(min(0, probe.bottom), probe.run.runner.highest, share) for share in shares)
        probe.ask_all((arrival, departure, float(f"{bid:.2g}")) for bid in bids)


def _stays(compared: Comparison, member: int, collusion: Collusion) -> bool:
    """Return whether this member does well enough by the lie to stay in the coalition."""
    if collusion == "transfers":
        return True
    gain = compared.mean(partial(compared.gain, member))
    noise = compared.noise(member, gain.draws)
    # No number of draws shows that a mean is exactly zero, so "does not lose" also holds if it loses on none.
    worst = compared.least(partial(compared.gain, member))
    return goes_along(collusion, max(gain.value - gain.margin, min(worst, 0.0)), noise)
