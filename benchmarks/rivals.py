"""The faulty mechanisms against the auditor, a 101-point grid and a Hypothesis `target()` test.

The rivals get every advantage that does not amount to being the auditor: the grid runs on the auditor's
own fresh markets, and both judge every property, with shared draws for a randomised mechanism.
"""

import contextlib
import inspect
import io
import itertools
import random
import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import hypothesis
import numpy as np
from auditor.plugins import strategies
from hypothesis import strategies as st

import auditor
from auditor import Instance
from auditor.common.dice import Dice
from auditor.markets.generator import Generator
from auditor.model import NOTHING, Awards, Declared, MarketView, Report
from auditor.model.options import Options
from auditor.model.setting import declaration_of, resolve_setting
from auditor.testing import markets
from tests.faulty import FAULTY, randomised

SECONDS = 5


class Caught(Exception):
    pass


class Judge:
    """Raises `Caught` when a market and a lie show the mechanism's declared flaw."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.flaw = function, declaration_of(function).flaws[0]
        self.parameters = inspect.signature(function).parameters
        self.short = next(iter(self.parameters)) == "bids"
        self.setting = resolve_setting(declaration_of(function).setting, Options(), self.short)
        self.draws = 32 if function.__module__ == randomised.__name__ else 1

    def saw(self, check: str | None, evidence: object = True) -> None:
        if evidence and check == self.flaw:
            raise Caught

    def run(self, instance: Instance, changes: dict[int, Declared], draw: int = 0) -> Awards:
        market, reports = instance.market, []
        for at, agent in enumerate(instance.agents):
            arrival, departure, bid = changes.get(at, agent.truth)
            reports.append(Report(agent.id, arrival, departure, agent.capacity, bid, agent.side, agent.extra))
        reports.sort(key=lambda report: report.arrival)
        keywords = {"rng": np.random.default_rng(draw)} if "rng" in self.parameters else {}
        if self.draws > 1:
            random.seed(draw)
            np.random.seed(draw)
        awards: Awards = {}
        try:
            if self.short:
                pairs = zip(*self.function([report.bid for report in reports]), strict=True)
                awards = dict(zip((report.id for report in reports), pairs, strict=True))
            else:
                view = MarketView(market.units, market.deadline, market.max_bid, market.budget, {})
                awards = self.function(view, reports, **keywords)
        except (Exception, SystemExit):
            self.saw("crash")
        units, paid = (sum(award[part] for award in awards.values()) for part in (0, 1))
        self.saw("crash", not np.isfinite(paid))
        self.saw("feasibility", units > market.units + 1e-9 or paid > (market.budget or np.inf) + 1e-9)
        return awards

    def gain(self, instance: Instance, at: int, lie: Declared) -> float:
        agent, gains = instance.agents[at], []
        for draw in range(self.draws):
            before, after = self.run(instance, {}, draw), self.run(instance, {at: lie}, draw)
            utility = agent.utility(*before.get(agent.id, NOTHING))
            self.saw("rationality", utility < -1e-9)
            gains.append(agent.utility(*after.get(agent.id, NOTHING)) - utility)
        gone = (one.id for one in instance.agents if one.departure < agent.arrival and lie[0] == agent.arrival)
        self.saw("causality", any(before.get(one) != after.get(one) for one in gone))
        gain = statistics.fmean(gains)
        error = statistics.stdev(gains) / len(gains) ** 0.5 if self.draws > 1 else 0.0
        self.saw(strategies.kind_of(agent.truth, lie), gain > 1e-9 + 4 * error)
        return gain

    def exclusion(self, instance: Instance, at: int) -> None:
        if self.flaw == "sovereignty":
            agent = instance.agents[at]
            dear = {other: (*one.truth[:2], 2 * instance.market.max_bid) for other, one in enumerate(instance.agents)}
            priced_out = self.run(instance, dear | {at: (*agent.truth[:2], 0.0)})
            alone = self.run(replace(instance, agents=(replace(agent, cost=0.0),)), {})
            self.saw("sovereignty", not any(awards.get(agent.id, NOTHING)[0] for awards in (priced_out, alone)))


def grid(judge: Judge, deadline: float) -> None:
    generator = Generator(judge.setting, not judge.short)
    for index in itertools.count():
        instance = generator.fresh(Dice(0, index))
        for at, agent in enumerate(instance.agents):
            judge.exclusion(instance, at)
            steps = range(agent.arrival, agent.departure + 1)
            bids = [agent.cost, *np.linspace(0, instance.market.max_bid, 101).tolist()]
            # Every window at every bid only where the flaw needs it, so that the grid is not slowed elsewhere.
            for window in itertools.combinations_with_replacement(steps, 2):
                for bid in bids if judge.flaw == "joint" or window == agent.truth[:2] else bids[:1]:
                    judge.gain(instance, at, (*window, bid))
                if time.perf_counter() > deadline:
                    return


def property_test(judge: Judge, deadline: float) -> None:
    setting = {name: value for name, value in vars(judge.setting).items() if value}
    generator = Generator(judge.setting, not judge.short)

    @hypothesis.settings(
        max_examples=500,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.target],
        report_multiple_bugs=False,
        deadline=None,
        database=None,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(markets(**setting), st.data())
    def truthful(instance: Instance, data: st.DataObject) -> None:
        instance = generator.fit(instance)
        at = data.draw(st.integers(0, len(instance.agents) - 1))
        first, last, cost = instance.agents[at].truth
        arrival = data.draw(st.just(first) | st.integers(first, last))
        departure = data.draw(st.just(last) | st.integers(arrival, last))
        rivals = st.sampled_from([agent.cost for agent in instance.agents])
        bid = data.draw(st.floats(0, 2 * instance.market.max_bid) | rivals | st.just(cost))
        judge.exclusion(instance, at)
        gain = judge.gain(instance, at, (arrival, departure, bid))
        hypothesis.target(gain if np.isfinite(gain) else 0.0)

    seeds = itertools.count()
    while time.perf_counter() < deadline:
        hypothesis.seed(next(seeds))(truthful)()


def ours(judge: Judge, deadline: float) -> None:
    """Longer and longer scans, each paying for shrinking and confirming, which the rivals are spared."""
    for instances in (8, 56, None):
        judge.saw(
            judge.flaw, judge.flaw in auditor.scan(judge.function, instances=instances, jobs=1).results[0].violations
        )


def time_to_catch(method: Callable[[Judge, float], None], judge: Judge) -> float | None:
    started = time.perf_counter()
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            method(judge, started + SECONDS)
    except Caught:
        return time.perf_counter() - started
    return None


if __name__ == "__main__":
    methods = {"auditor": ours, "grid": grid, "hypothesis": property_test}
    times: dict[str, list[float]] = {method: [] for method in methods}
    print(f"{'seconds to the first witness':40}", *(f"{method:>10}" for method in methods))
    for name, function in FAULTY.items():
        row = {method: time_to_catch(run, Judge(function)) for method, run in methods.items()}
        print(
            f"{name:40}", *(f"{'missed' if took is None else f'{took:.3f}':>10}" for took in row.values()), flush=True
        )
        for method, took in row.items():
            times[method] += [] if took is None else [took]
    for method, took in times.items():
        print(
            f"{method}: {len(took)} of {len(FAULTY)} caught;",
            f"median {statistics.median(took):.3f} s, slowest {max(took):.2f} s",
        )
