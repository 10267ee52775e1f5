"""Measures a lie of the auctioneer's with ordinary replays: on one draw, or in expectation."""

from dataclasses import replace

from auditor.checks.comparison import MOST_LOSS_IN_COSTS, ConfirmationPolicy, Outcome, steady_awards
from auditor.model.tampering import Takings
from auditor.model.witness import Estimate, Witness
from auditor.probing.ledger import VOID, Ledger, mean_takings
from auditor.probing.statistics import Mean, estimate_mean
from auditor.running.market_runner import MarketRunner
from auditor.running.rounding import may_be_rounding, notice_float32, uses_a_solver


class TamperingComparison:
    """Sets the market that the auctioneer shows the mechanism beside the real one, on shared draws."""

    def __init__(self, runner: MarketRunner, witness: Witness, policy: ConfirmationPolicy) -> None:
        assert witness.tampering
        self._witness, self._policy = witness, policy
        self._tampering = witness.tampering.moved_to(
            witness.instance, lambda fake: replace(fake, bid=runner.legal(fake.bid))
        )
        self._ledger = Ledger(runner)
        self._real, self._shown = runner, self._ledger.runner_for(self._tampering)
        self._first_draw = policy.first_draw if witness.draw is None else witness.draw
        self._pairs: list[tuple[Takings, Takings]] = []

    def conclude(self) -> Outcome:
        """Return the witness with its figures. It holds if the gain is above rounding noise."""
        witness, candidates = self._witness, self._policy.candidates
        mean = Mean(self._gain(0), 0, 1)
        randomised = self._real.replayer.randomised
        if randomised and witness.draw is None:
            mean = estimate_mean(self._gain, self._most_loss(), candidates, self._policy.hasty, patient=True)
            if candidates is not None and mean.value != VOID:
                low, high = mean.value - mean.margin, mean.value + mean.margin
                witness = replace(witness, estimate=Estimate(low, high, mean.draws, self._first_draw, candidates))
        truthful, deviating = (mean_takings(runs) for runs in zip(*self._pairs, strict=True))
        witness = replace(
            witness,
            tampering=replace(self._tampering, truthful=truthful, deviating=deviating),
            gain=0 if mean.value == VOID else mean.value,
            draw=witness.draw if randomised else None,
        )
        return Outcome(self._is_beyond_rounding(mean.value - mean.margin, truthful, deviating), witness)

    def _gain(self, index: int) -> float:
        while len(self._pairs) <= index:
            draw = self._first_draw + len(self._pairs)
            times = 1 if self._pairs else self._policy.repeats  # only the first draw is repeated
            before = steady_awards(self._real, (), draw, times, self._policy)
            after = steady_awards(self._shown, (), draw, times, self._policy)
            self._pairs.append((self._ledger.takings(before), self._ledger.takings(after)))
        return self._ledger.gain(*self._pairs[index])

    def _most_loss(self) -> float:
        """Return what the lie could lose on a draw that has not been seen: all the trade, and the burn on top."""
        runner, agents = self._real, self._witness.instance.agents
        units = sum(agent.capacity for agent in agents) + sum(fake.capacity for fake in self._tampering.added)
        if runner.replayer.mechanism.info.checks_units and not runner.replayer.setting.reusable:
            units = min(units, runner.instance.market.units)
        price = runner.highest - min(0, runner.min_bid)
        if highest_cost := max(abs(agent.cost) for agent in agents):
            price = min(price, MOST_LOSS_IN_COSTS * highest_cost)
        return units * (price + self._ledger.burn)

    def _is_beyond_rounding(self, size: float, *runs: Takings) -> bool:
        usual_noise = self._ledger.noise(self._tampering, *runs)
        if size <= usual_noise:
            return False
        runners = self._shown, self._real
        if not usual_noise or not any(may_be_rounding(runner, size, ()) for runner in runners):
            return True
        for runner in runners:  # which may widen the noise. The real one comes last, and learns from the other
            notice_float32(runner, (), self._first_draw)
        if size <= self._ledger.noise(self._tampering, *runs):
            return False
        return not any(uses_a_solver(runner, (), self._first_draw) for runner in runners)
