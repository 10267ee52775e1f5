"""How near the search for the worst ratio comes to known bounds, beside a plain hill-climber with as many calls."""

import argparse
import random
import statistics
from dataclasses import replace
from typing import Any

from auditor import Instance
from auditor.common.dice import Dice
from auditor.markets.generator import Generator, renumbered
from auditor.markets.ratios import Scored, climb
from auditor.model.attributes import kind_of
from auditor.probing.ratio_meter import RatioMeter
from auditor.running.failures import Failure
from auditor.running.replayer import Replayer
from tests import ratios
from tests.support import replayer_of

NEAR_ENOUGH = 0.99  # of the bound
ROUNDS = 3  # as in a scan
JOBS_A_ROUND = 4
PATIENCE = 300  # moves without a gain, after which the plain climber starts again
EXACT_DRAWS = 720  # all the orders of six agents, so that neither search is credited with luck
CASES = {case.__name__: (case, bound) for case, bound in (ratios.BOUNDS | ratios.LATER_BOUNDS).items()}


def generator_for(replayer: Replayer) -> Generator:
    return Generator(replayer.setting, replayer.mechanism.info.checks_units)


def ratio_in(instance: Instance, meter: RatioMeter, **draws: int) -> float:
    objective = meter.objective(instance, **draws)
    return 0 if isinstance(objective, Failure) else meter.value(instance, objective, meter.optimum(instance))


def ours(case: Any, seed: int, effort: int) -> tuple[Instance, int]:
    """Return the worst market of the rounds that a scan runs, and the effort that they took."""
    worst: list[Scored] = []
    spent = 0
    for number in range(ROUNDS):
        starts = [one.instance for one in worst[:JOBS_A_ROUND]]
        for job in range(JOBS_A_ROUND):
            replayer = replayer_of(case)
            share = effort // (ROUNDS * JOBS_A_ROUND)
            worst += climb(generator_for(replayer), (seed, number, job), share, starts, replayer).worst
            spent += replayer.counts.effort
        worst.sort(key=lambda one: -one.value)
    return worst[0].instance, spent


def plain(case: Any, seed: int, effort: int) -> Instance:
    """Return the worst market of a hill-climber that changes one thing at a time, and starts again when stuck."""
    replayer = replayer_of(case)
    meter, generator = RatioMeter(replayer), generator_for(replayer)
    dice, rng = Dice(seed), random.Random(seed)
    here = worst = Scored(generator.fresh(dice), 0)
    idle = 0
    while replayer.counts.effort < effort:
        if idle >= PATIENCE:
            here, idle = Scored(generator.fresh(dice), 0), 0
        moved = generator.fit(renumbered(changed(here.instance, generator, dice, rng), {}))
        value = ratio_in(moved, meter)
        idle = 0 if value > here.value else idle + 1
        if value >= here.value:
            here = Scored(moved, value)
        worst = max(worst, here, key=lambda one: one.value)
    return worst.instance


def changed(instance: Instance, generator: Generator, dice: Dice, rng: random.Random) -> Instance:
    setting, agents = generator.setting, list(instance.agents)
    at, stranger = rng.randrange(len(agents)), generator.fresh(dice, 1).agents[0]
    agent = agents[at]
    move = rng.choice(["add", "remove", "window", "type", "type", "type", *setting.extra, *setting.extra])
    if move == "add" and len(agents) < setting.agents[1]:
        agents.insert(at, stranger)
    elif move == "remove" and len(agents) > setting.fewest_agents:
        del agents[at]
    elif move == "window" and setting.deadline:
        agents[at] = replace(agent, arrival=stranger.arrival, departure=stranger.departure)
    elif move in setting.extra:
        spec = setting.extra[move]
        new = kind_of(spec).draw(dice, []) if isinstance(spec, str) else jolted(agent.extra[move], spec, rng)
        agents[at] = replace(agent, extra=agent.extra | {move: new})
    elif setting.preference_kind:
        agents[at] = replace(agent, preference=jolted(agent.preference, setting.preference_kind.ranges[0], rng))
    else:
        agents[at] = replace(agent, cost=jolted(agent.cost, setting.costs, rng))
    return Instance(instance.market, tuple(agents))


def jolted(number: float, span: tuple[float, float], rng: random.Random) -> float:
    low, high = span
    return min(high, max(low, round(rng.gauss(number, (high - low) * rng.choice([0.3, 0.03, 0.003])), 3)))


def summary(case: Any, bound: float, markets: list[Instance]) -> str:
    meter = RatioMeter(replayer_of(case))
    shares = [ratio_in(market, meter, draws=EXACT_DRAWS) / bound for market in markets]
    near = sum(share >= NEAR_ENOUGH for share in shares)
    return f"{near} of {len(shares)} near, mean {statistics.mean(shares):6.1%}, least {min(shares):6.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--effort", type=int, default=60_000, help="in calls; an objective or an optimum counts as 2")
    options = parser.parse_args()
    for name in options.cases:
        case, bound = CASES[name]
        found = [ours(case, seed, options.effort) for seed in range(options.seeds)]
        rivals = [plain(case, seed, spent) for seed, (_, spent) in enumerate(found)]
        our_line = summary(case, bound, [market for market, _ in found])
        print(f"{name:<23} {bound:6.3f}   ours: {our_line}   plain: {summary(case, bound, rivals)}", flush=True)


if __name__ == "__main__":
    main()
