"""The script that a careful author would write in an hour: random markets and random lies."""

import random
import time

from auditor import Agent, Instance, Market
from auditor.common.dice import Dice
from auditor.model.attributes import kind_of
from auditor.model.setting import Setting
from benchmarks.judge import Judge


def random_market(setting: Setting, rng: random.Random) -> Instance:
    """Half of them have whole costs, so that ties occur."""
    deadline = 1 if setting.timing == "offline" else setting.deadline or rng.randint(1, 8)
    places, agents = rng.choice([0, 6]), []
    for number in range(rng.randint(setting.fewest_agents, max(setting.fewest_agents, min(6, setting.agents[1])))):
        arrival = rng.randint(1, deadline)
        departure = rng.randint(arrival, deadline) if setting.timing == "interval" else arrival
        capacity = 1 if setting.single_unit else rng.randint(1, 4)
        side = ("sell", "buy")[number % 2] if setting.mixed else setting.side
        extra = {name: kind_of(spec).draw(Dice(rng.getrandbits(32)), []) for name, spec in setting.extra.items()}
        agents.append(
            Agent(str(number), arrival, departure, capacity, round(rng.uniform(*setting.costs), places), side, extra)
        )
    supply = int(sum(agent.capacity for agent in agents))
    units = setting.units or (supply if setting.units_for_everyone else rng.randint(1, supply + 1))
    budget = setting.budget or (rng.uniform(1, supply * setting.ceiling) if setting.budgeted else None)
    return Instance(Market(units, deadline, setting.ceiling, budget), tuple(agents))


def draw(judge: Judge, rng: random.Random) -> Instance:
    instance = random_market(judge.setting, rng)
    return instance.with_market(units=len(instance.agents)) if judge.short else instance


def random_script(judge: Judge, deadline: float) -> None:
    rng = random.Random(0)
    while time.perf_counter() < deadline:
        instance = draw(judge, rng)
        at = rng.randrange(len(instance.agents))
        first, last, cost = instance.agents[at].truth
        arrival = rng.choice([first, rng.randint(first, last)])
        departure = rng.choice([last, rng.randint(arrival, last)])
        bid = rng.choice([cost, rng.uniform(0, 1.2 * instance.market.max_bid), rng.choice(instance.agents).cost])
        judge.gain(instance, at, (arrival, departure, bid))
