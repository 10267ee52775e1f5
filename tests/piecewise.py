"""Random two-seller mechanisms made of straight pieces, and an exact brute force to set the prover against."""

import math
import operator
import random
from fractions import Fraction
from itertools import product

from auditor.checks import CHECKS
from auditor.engine.jobs.proof import Setback, answer, explore
from auditor.model.setting import mechanism
from auditor.probing.family_paths import FamilyPaths
from auditor.probing.symbolic_domain import SymbolicDomain
from tests.support import replayer_of

COMPARISONS = [operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne]
BIDS = [Fraction(quarter, 4) for quarter in range(33)]
COSTS = [bid for bid in BIDS if 1 <= bid <= 4]
JUDGED = ("cost", "rationality", "feasibility")


def _amount(dice):
    """Of two numbers. Every constant is a multiple of a half, so that floats are exact on the grid."""
    first, second, start = dice.choice([-1, 0, 1, 1]), dice.choice([-1, 0, 0, 1]), dice.randint(0, 8) / 2
    return dice.choice(
        [
            lambda x, y: first * x + second * y + start,
            lambda x, y: x,
            lambda x, y: y,
            lambda x, y: start,
            lambda x, y: abs(x - y),
            lambda x, y: max(x, start),
            lambda x, y: math.floor(min(x, 5)),
            lambda x, y: round(min(y, 5)),
            lambda x, y: min(x, 5) // 2 * 2,
            lambda x, y: 4 / (1 + min(x, 3)),
        ]
    )


def _condition(dice):
    left, right, compare = _amount(dice), _amount(dice), dice.choice(COMPARISONS)
    return lambda x, y: compare(left(x, y), right(x, y))


def random_mechanism(seed):
    """Each seller faces a price that its rival sets, which is truthful. Most then get a twist, which may not be."""
    dice = random.Random(seed)
    prices = [(_condition(dice), _amount(dice), _amount(dice), dice.choice(COMPARISONS[:2])) for _ in range(2)]
    twisted, where = dice.choice([0, 1, None]), [_condition(dice) for _ in range(dice.randint(1, 3))]
    more_units, more_pay = dice.choice([(0, 1), (0, -1), (0, 1), (1, 0), (-1, -1)])

    @mechanism(costs="1..4", agents=2)
    def auction(bids):
        units, payments = [], []
        for at, (condition, then, otherwise, accepts) in enumerate(prices):
            own, rival = bids[at], bids[1 - at]
            price = (then if condition(rival, rival) else otherwise)(rival, rival)
            won = int(accepts(own, price))
            twist = at == twisted and won and all(holds(own, rival) for holds in where)
            units.append(won + more_units * twist)
            payments.append(price * won + more_pay / 2 * twist)
        return units, payments

    return auction


def broken_on_the_grid(auction):
    runs, broken = {bids: auction(list(bids)) for bids in product(BIDS, BIDS) if set(bids) & set(COSTS)}, set()
    if any(not 0 <= won <= 1 or paid < 0 for run in runs.values() for won, paid in zip(*run, strict=True)):
        broken.add("feasibility")
    for at, rival in product(range(2), COSTS):
        award = {bid: tuple(column[at] for column in runs[(rival, bid) if at else (bid, rival)]) for bid in BIDS}
        offers = set(award.values())
        for cost in COSTS:
            truthful = award[cost][1] - award[cost][0] * cost
            broken |= {"rationality"} if truthful < -1e-6 else set()
            broken |= {"cost"} if max(paid - won * cost for won, paid in offers) > truthful + 1e-6 else set()
    return broken


def verdicts_of_the_prover(auction):
    """The jobs of `--prove`, in this process and without a search to fall back on."""
    replayer = replayer_of(auction)
    domain = SymbolicDomain(replayer.setting, 2)
    (family,) = domain.families()
    explored = explore(domain, family, replayer)
    if isinstance(explored, Setback):
        return dict.fromkeys(JUDGED, "open")
    paths = FamilyPaths(domain, family, [one.tree for one in explored], checks_units=False)
    verdicts = dict.fromkeys(JUDGED, "proved")
    questions = [question for check in JUDGED for question in CHECKS[check].questions(paths)]
    for question, found in zip(questions, answer(domain, questions, replayer), strict=True):
        if isinstance(found, Setback):
            verdicts[question.check] = "refuted" if found.witness else "open"
    return verdicts


def compare(seed):
    """For each check: the prover's verdict, and whether brute force breaks it."""
    auction = random_mechanism(seed)
    broken = broken_on_the_grid(auction)
    return [(verdict, check in broken) for check, verdict in verdicts_of_the_prover(auction).items()]
