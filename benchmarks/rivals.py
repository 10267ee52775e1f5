"""The faulty mechanisms against the auditor, a random script, a 101-point grid and a Hypothesis `target()` test.

The rivals are told which flaw to look for, and get shared draws for a randomised mechanism. The grid runs on the
auditor's own fresh markets. Faults that need a lie beyond a bid and a window are left out: no rival tells those.
"""

import itertools
import statistics
import time

import hypothesis
import numpy as np
from hypothesis import strategies as st
from joblib import Parallel, delayed

import auditor
from auditor import Instance
from auditor.common.dice import Dice
from auditor.markets.generator import Generator
from auditor.model.setting import declaration_of
from auditor.testing import markets
from benchmarks.judge import KINDS, Judge, time_to_catch
from benchmarks.random_script import random_script
from tests.faulty import FAULTY, randomised, rich

SECONDS = 5
JUDGED = {*KINDS, "joint", "rationality", "sovereignty", "causality", "feasibility", "crash"}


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
                for bid in bids if "joint" in judge.flaws or window == agent.truth[:2] else bids[:1]:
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
    for instances in (8, None):
        for check in auditor.scan(judge.function, instances=instances, jobs=1).results[0].violations:
            judge.saw(check)


METHODS = {"auditor": ours, "script": random_script, "grid": grid, "hypothesis": property_test}


def race(name: str) -> dict[str, float | None]:
    function = FAULTY[name]
    judge = Judge(function, declaration_of(function).flaws[:1], function.__module__ == randomised.__name__)
    return {method: time_to_catch(run, judge, SECONDS) for method, run in METHODS.items()}


if __name__ == "__main__":
    names = [
        name
        for name, function in FAULTY.items()
        if declaration_of(function).flaws[0] in JUDGED and function.__module__ != rich.__name__
    ]
    rows = dict(zip(names, Parallel(-1)(delayed(race)(name) for name in names), strict=True))
    for method in METHODS:
        took = [seconds for row in rows.values() if (seconds := row[method]) is not None]
        print(
            f"{method}: {len(took)} of {len(rows)}; median {statistics.median(took):.3f} s, slowest {max(took):.2f} s"
        )
        print("  missed:", ", ".join(name for name, row in rows.items() if row[method] is None) or "none")
