"""The one definition of what the auctioneer gains by a lie, and of the rounding noise in that."""

import math
from collections.abc import Sequence
from dataclasses import astuple

from auditor.model import Awards, quantity
from auditor.model.tampering import Takings, Tampering
from auditor.model.ticks import is_whole
from auditor.running.market_runner import MarketRunner

VOID = -math.inf  # the gain of a lie that brings fewer real units from sellers, or gives no result


class Ledger:
    """The auctioneer's accounts in one market, whose agents are all on one side."""

    def __init__(self, runner: MarketRunner) -> None:
        self._runner = runner
        self.from_buyers = runner.instance.agents[0].side == "buy"
        burn = (runner.replayer.setting.burn or 0) if self.from_buyers else 0
        self.burn = quantity(burn) if is_whole(runner.tick) else burn  # a float would lose a long payment's digits

    def runner_for(self, tampering: Tampering) -> MarketRunner:
        """Return a runner of what the mechanism is shown. That market is of our making, so its faults are none."""
        return MarketRunner(self._runner.replayer, tampering.applied_to(self._runner.instance), quiet=True)

    def takings(self, awards: Awards) -> Takings:
        """Return the totals of one run. Any id that is not the market's own is a fake bid's."""
        real = [award for agent, award in awards.items() if agent in self._runner.agents]
        real_units = sum(units for units, _ in real)
        fake_units = sum(units for agent, (units, _) in awards.items() if agent not in self._runner.agents)
        payments = sum(payment for _, payment in real)
        return Takings(real_units, payments, fake_units, self.burn * (real_units + fake_units) if self.burn else 0)

    def gain(self, truthful: Takings, deviating: Takings) -> float:
        """Return how much more it keeps from buyers, or how much less it pays sellers for at least as many units."""
        if self.from_buyers:
            return (deviating.payments - truthful.payments) - (deviating.burnt - truthful.burnt)
        shortfall = truthful.real_units - deviating.real_units
        share = self._runner.tolerance.share_for(truthful.real_units, deviating.real_units)
        if shortfall > share * truthful.real_units:
            return VOID
        return truthful.payments - deviating.payments

    def noise(self, tampering: Tampering, *runs: Takings) -> float:
        """Return the gain that rounding alone could make between these runs."""
        tolerance = self._runner.tolerance
        amounts = [amount for run in runs for amount in (run.payments, run.burnt)]
        if not tolerance.share_for(*amounts):
            return 0
        amount_bid = sum(abs(fake.bid) * fake.capacity for fake in tampering.added)
        floor = tolerance.floor(amount_bid, payments=len(self._runner.agents))
        # Each run's payments and burn round by themselves, so their errors add up.
        return float(tolerance.in_amount(sum(map(abs, amounts)), floor))


def mean_takings(runs: Sequence[Takings]) -> Takings:
    """Return the means over these runs."""
    if len(runs) == 1:  # a division would turn its integers into floats
        return runs[0]
    return Takings(*(sum(column) / len(runs) for column in zip(*map(astuple, runs), strict=True)))
