"""A one-page rival to the search. It shrinks and confirms nothing, and shares no search code with the auditor.

Each market has ranges of its own. A few agents bid at their best, beside their price and at random, and every pair of
an agent's reports is a test.
"""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import permutations
from typing import Any

from auditor.model import NOTHING, Award, MarketView, Report
from auditor.model.attributes import kind_of
from auditor.model.setting import Setting

Run = Callable[[MarketView, list[Report]], dict[str, Award]]


def numbers(rng: random.Random, low: float, high: float, whole: bool) -> Callable[[], Any]:
    """Return a source of numbers, which for half of the markets keeps to a part of the range."""
    if rng.random() < 0.5:
        ends = sorted(rng.choice([low, high, rng.uniform(low, high)]) for _ in range(2))
        if whole:
            low, high = math.floor(ends[0]), math.ceil(ends[1])
        elif ends[0] < ends[1]:
            low, high = ends
    if whole or (rng.random() < 0.25 and math.ceil(low) < high):
        return lambda: rng.randint(math.ceil(low), math.floor(high))
    return lambda: rng.uniform(low, high)


def values(rng: random.Random, kind: str) -> Callable[[], Any]:
    """Return a source of values for an attribute: sets, whole numbers or real ones."""
    name, _, span = kind.rpartition(":")
    if name == "subset":
        largest = rng.randint(1, int(span))
        return lambda: sorted(rng.sample(range(int(span)), rng.randint(1, largest)))
    low, high = map(float, span.split(".."))
    return numbers(rng, low, high, whole=name == "int")


def draw_market(rng: random.Random, setting: Setting) -> tuple[MarketView, list[Report]]:
    deadline = 1 if setting.timing == "offline" else setting.deadline or numbers(rng, 1, 8, whole=True)()
    cost, capacity = numbers(rng, *setting.costs, whole=False), numbers(rng, 1, 5, whole=True)
    attributes = {name: values(rng, kind_of(spec).text) for name, spec in setting.extra.items()}
    reports = []
    for number in range(1, rng.randint(*setting.agents) + 1):
        arrival = rng.randint(1, deadline)
        departure = rng.randint(arrival, deadline) if setting.timing == "interval" else arrival
        side = rng.choice(["buy", "sell"]) if setting.mixed else setting.side
        extra = {name: draw() for name, draw in attributes.items()}
        reports.append(
            Report(str(number), arrival, departure, 1 if setting.single_unit else capacity(), cost(), side, extra)
        )
    units = setting.units or (1000 if setting.units_for_everyone else rng.randint(1, 10))
    budget = setting.budget or (rng.uniform(1, setting.ceiling * len(reports)) if setting.budgeted else None)
    return MarketView(units, deadline, setting.ceiling, budget, {}), reports


def sweep(
    rng: random.Random, setting: Setting, deadline: int, truth: Report, ask: Callable[[Report], Award]
) -> Iterator[tuple[Report, Award]]:
    """Yield some reports of one agent, each with its award."""
    low, high = setting.costs
    best = replace(truth, bid=low if truth.side == "sell" else high)
    if setting.timing == "interval" and rng.random() < 0.5:
        best = replace(best, arrival=1, departure=deadline)
    units, payment = ask(best)
    yield best, (units, payment)
    others = []
    if units:
        price = payment / units
        others += [replace(best, bid=max(0, bid)) for bid in (0.999 * price, 1.001 * price, rng.uniform(low, high))]
    for _ in range(3 if best.arrival < best.departure else 0):
        arrival = rng.randint(best.arrival, best.departure)
        departure = rng.choice([best.departure, rng.randint(arrival, best.departure)])
        others.append(replace(truth, arrival=arrival, departure=departure, bid=rng.choice([best.bid, truth.bid])))
    yield from ((report, ask(report)) for report in others)


def a_lie_pays(setting: Setting, answers: list[tuple[Report, Award]]) -> bool:
    for (truth, own), (lie, other) in permutations(answers, 2):
        is_legal = truth.arrival <= lie.arrival and lie.departure <= truth.departure
        if is_legal and setting.costs[0] <= truth.bid <= setting.costs[1]:
            sellers_gain = (other[1] - own[1]) - (other[0] - own[0]) * truth.bid
            if (sellers_gain if truth.side == "sell" else -sellers_gain) > 1e-6:
                return True
    return False


def search(run: Run, setting: Setting, seed: int) -> None:
    """Return as soon as a lie pays. To give up, `run` must raise."""
    rng = random.Random(seed)
    while True:
        market, reports = draw_market(rng, setting)
        truthful = run(market, reports)
        for truth in rng.sample(reports, min(3, len(reports))):

            def ask(report: Report, market: MarketView = market, reports: list[Report] = reports) -> Award:
                changed = [report if one.id == report.id else one for one in reports]
                return run(market, changed).get(report.id, NOTHING)

            answers = [(truth, truthful.get(truth.id, NOTHING)), *sweep(rng, setting, market.deadline, truth, ask)]
            if a_lie_pays(setting, answers):
                return
