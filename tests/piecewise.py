"""Random two-agent mechanisms made of straight pieces, and a brute force to set the prover against.

Every constant is a multiple of a half and every report one of a quarter, so the brute force is exact in floats.
"""

import contextlib
import io
import operator
import random
from itertools import product
from typing import NamedTuple

from auditor.checks import CHECKS
from auditor.engine.jobs.proof import Setback, answer, explore, trace_utilities
from auditor.model import Agent, Report
from auditor.model.setting import mechanism
from auditor.probing.family_paths import FamilyPaths
from auditor.probing.symbolic_domain import SymbolicDomain
from tests.styles import FOLLOWED, LOSSY, Plain
from tests.support import replayer_of

COMPARISONS = [operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne]
QUARTERS = [quarter / 4 for quarter in range(33)]
NOISE = 1e-6


def _amount(dice, style):
    """Return a random function of two numbers."""
    first, second, start = dice.choice([-1, 0, 1, 1]), dice.choice([-1, 0, 0, 1]), dice.randint(0, 8) / 2
    straight = [
        lambda x, y: first * x + second * y + start,
        lambda x, y: x,
        lambda x, y: y,
        lambda x, y: start,
        lambda x, y: style.size(x - y),
        lambda x, y: style.smaller(x, start),
        lambda x, y: style.larger(x, start),
        lambda x, y: style.middle(x, start),
    ]
    # These are rarer, and kept to a few steps, because their paths multiply.
    others = [
        lambda x, y: style.floor(style.smaller(x, 2.5)),
        lambda x, y: style.nearest(style.smaller(y, 2)),
        lambda x, y: 3 if 1 < x < 1.5 and style.nearest(x, 1) == 1.2 else 2,
        lambda x, y: style.smaller(x, 5) // 2 * 2,
        lambda x, y: 4 / (1 + style.smaller(x, 3)),
    ]
    return dice.choice(others if dice.random() < 0.15 else straight)


def _condition(dice, style):
    left, right, compare = _amount(dice, style), _amount(dice, style), dice.choice(COMPARISONS)
    return lambda x, y: style.holds(compare, left(x, y), right(x, y))


def _rule(dice, style):
    """Each seller faces a price that its rival sets, which is truthful. Most then get a twist, which may not be."""
    condition, then, otherwise = _condition(dice, style), _amount(dice, style), _amount(dice, style)
    prices = [lambda rival: (then if condition(rival, rival) else otherwise)(rival, rival), lambda rival: rival]
    dice.shuffle(prices)
    acceptance = [dice.choice(COMPARISONS[:2]) for _ in prices]
    twisted, where = dice.choice([0, 1, None]), [_condition(dice, style) for _ in range(dice.randint(1, 2))]
    more_units, more_pay = dice.choice([(0, 1), (0, -1), (0, 1), (1, 0), (-1, -1)])

    def rule(bids, attributes=(0, 0)):
        bids, units, payments = style.read(bids), [], []
        for at, (price_for, accepts) in enumerate(zip(prices, acceptance, strict=True)):
            own, rival = bids[at], bids[1 - at] + attributes[1 - at]
            price = price_for(rival)
            won = int(style.holds(accepts, own, price))
            twist = int(at == twisted and won and all(holds(own + attributes[at], rival) for holds in where))
            units.append(won + more_units * twist)
            payments.append(style.price(price, own) * won + more_pay / 2 * twist)
        return style.column(units), style.column(payments)

    return rule


class Bids:
    """A kind of market: its setting, its reports, and what an award is worth in it."""

    checks = ("cost", "rationality", "feasibility")
    reports = QUARTERS
    bids = None
    setting = {"costs": "1..4"}  # noqa: RUF012

    def __init__(self, dice, style):
        self.rule = _rule(dice, style)

    def function(self):
        rule = self.rule
        return lambda bids: rule(bids)

    def awards(self, reports):
        return [tuple(map(float, award)) for award in zip(*self.rule(list(reports)), strict=True)]

    def may_be_true(self, report):
        return 1 <= report <= 4

    def check_for(self, true, told):
        return "cost"

    def utility(self, true, award):
        return award[1] - award[0] * true

    def is_feasible(self, awards):
        return all(0 <= units <= 1 and payment >= 0 for units, payment in awards)


def loss_averse(agent, units, payment):
    """A loss counts double, and a payment above 3 is taxed."""
    gain = min(payment, (payment + 3) / 2) - units * agent.cost
    return gain if gain > 0 else 2 * gain


class OwnUtility(Bids):
    setting = Bids.setting | {"utility": loss_averse}

    def utility(self, true, award):
        return loss_averse(Agent("1", 1, 1, 1, true), *award)


class WholeTick(Bids):
    reports = range(9)
    bids = (0, 8)  # as `--prove` narrows them, once a huge integer has become a float
    setting = Bids.setting | {"tick": 1}


class RealAttribute(Bids):
    checks = (*Bids.checks, "attribute")
    reports = tuple(product(QUARTERS[:25:2], (0.0, 0.25, 1.0)))
    setting = Bids.setting | {"timing": "offline", "single_unit": True, "units": 4}
    setting |= {"extra": {"size": "0..1"}, "private": {"size": "higher"}}

    def function(self):
        rule = self.rule

        def auction(market, reports):
            return rule([one.bid for one in reports], [one.extra["size"] for one in reports])

        return auction

    def awards(self, reports):
        entered = [Report("", 1, 1, 1, bid, "sell", {"size": size}) for bid, size in reports]
        return [tuple(map(float, award)) for award in zip(*self.function()(None, entered), strict=True)]

    def may_be_true(self, report):
        return 1 <= report[0] <= 4

    def check_for(self, true, told):
        return "cost" if told[1] == true[1] else "attribute" if told[1] > true[1] else None

    def utility(self, true, award):
        return award[1] - award[0] * true[0]


class FiniteAttribute(RealAttribute):
    reports = tuple(product(QUARTERS[:25:2], (0, 1)))
    setting = RealAttribute.setting | {"extra": {"size": "int:0..1"}}


class Locations(Bids):
    """The site is the median of the two agents and a fixed point, and the rule's twist moves it."""

    checks = ("preference",)
    reports = QUARTERS[4:17]
    setting = {"preferences": "location:1..4", "shared": True}  # noqa: RUF012

    def __init__(self, dice, style):
        fixed, twist, shift = dice.randint(2, 8) / 2, _condition(dice, style), dice.choice([-0.5, 0, 0.5])

        def site(points):
            one, other = style.read(points)
            median = style.smaller(style.larger(fixed, style.smaller(one, other)), style.larger(one, other))
            return style.price(median, one) + shift * bool(twist(one, other))

        self.rule = site

    def awards(self, reports):
        return [self.rule(list(reports))] * 2

    def check_for(self, true, told):
        return "preference"

    def utility(self, true, award):
        return -abs(award - true)


class Values(Locations):
    """Buyers of one item. A value of v acts as the rule's cost of 5 - v."""

    checks = ("preference", "rationality", "feasibility")
    setting = {"preferences": "additive:1:1..4"}  # noqa: RUF012

    def __init__(self, dice, style):
        rule = _rule(dice, style)

        def sale(values):
            units, prices = rule([5 - value for (value,) in values])
            return [[won / 2] for won in units], [
                (5 * won - price) / 2 for won, price in zip(units, prices, strict=True)
            ]

        self.rule = sale

    def awards(self, reports):
        shares, payments = self.rule([[value] for value in reports])
        return [(share, payment) for (share,), payment in zip(shares, payments, strict=True)]

    def utility(self, true, award):
        return award[0] * true - award[1]

    def is_feasible(self, awards):
        return sum(units for units, _ in awards) <= 1 and sum(payment for _, payment in awards) >= 0


KINDS = [*[Bids] * 8, *[OwnUtility, WholeTick, Locations] * 2, RealAttribute, FiniteAttribute, Values]


def broken_on_the_grid(market):
    truths = list(filter(market.may_be_true, market.reports))
    pairs = [pair for pair in product(market.reports, repeat=2) if any(map(market.may_be_true, pair))]
    runs, broken = {pair: market.awards(pair) for pair in pairs}, set()
    if "feasibility" in market.checks and not all(map(market.is_feasible, runs.values())):
        broken.add("feasibility")
    for at, rival in product(range(2), truths):
        award = {told: runs[(rival, told) if at else (told, rival)][at] for told in market.reports}
        for true in truths:
            truthful = market.utility(true, award[true])
            if "rationality" in market.checks and truthful < -NOISE:
                broken.add("rationality")
            paying = (told for told in market.reports if market.utility(true, award[told]) > truthful + NOISE)
            broken.update(market.check_for(true, told) for told in paying)
    return broken


def verdicts_of_the_prover(market):
    """The jobs of `--prove`, in this process and without a search to fall back on."""
    replayer = replayer_of(mechanism(agents=2, **market.setting)(market.function()))
    domain = SymbolicDomain(replayer.setting, 2, market.bids)
    (family,) = domain.families()
    explored, utilities = explore(domain, family, replayer), {}
    if isinstance(explored, Setback):
        return dict.fromkeys(market.checks, "open")
    paths = FamilyPaths(domain, family, [one.tree for one in explored], replayer.mechanism.info.checks_units, utilities)
    cases = list(paths.cases())
    utilities.update(zip((case.key for case in cases), trace_utilities(domain, cases, replayer), strict=True))
    verdicts = dict.fromkeys(market.checks, "proved")
    questions = [question for check in market.checks for question in CHECKS[check].questions(paths)]
    for question, found in zip(questions, answer(domain, questions, replayer), strict=True):
        if isinstance(found, Setback):
            verdicts[question.check] = "refuted" if found.witness else "open"
    return verdicts


def compare(seed, kind=Bids, style=Plain):
    """For each check: the prover's verdict, and whether brute force breaks it."""
    market = kind(random.Random(seed), style())
    with contextlib.redirect_stdout(io.StringIO()):
        broken = broken_on_the_grid(market)
        return [(verdict, check in broken) for check, verdict in verdicts_of_the_prover(market).items()]


class Pair(NamedTuple):
    """One random mechanism, without and with a style."""

    kind: type
    style: type
    plain: list
    styled: list

    @property
    def false_proofs(self):
        """Checks that are proved though brute force breaks them, or though the same mechanism is refuted."""
        pairs = zip(self.plain, self.styled, strict=True)
        contradictions = sum({one, other} == {"proved", "refuted"} for (one, _), (other, _) in pairs)
        return [*self.plain, *self.styled].count(("proved", True)) + contradictions * self.style.is_exact


def with_and_without_a_style(seed):
    """The seeds go through every style in every kind of market."""
    styles = [*FOLLOWED, *FOLLOWED, *LOSSY]
    kind, style = KINDS[seed % len(KINDS)], styles[seed % len(styles)]
    return Pair(kind, style, compare(seed, kind), compare(seed, kind, style))
