"""Markets in which a lie should pay, worked out from an agent's answers at no further call.

Every report asked could have been the agent's true type, and so could any cost between two bids with one award. If
such a type would rather have another of the answers, and may ask for it, the market with that type is worth auditing.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from auditor.checks.gains import must_beat, strategies
from auditor.checks.promising_preferences import preference_prospects
from auditor.checks.rationality import Rationality
from auditor.common.numbers import digits, roundest
from auditor.model import NOTHING, Agent, Award, Instance
from auditor.model.lies import Lie, Misreport, alone, change_in, is_legal_report
from auditor.model.ticks import on_tick, part_way
from auditor.probing.probe import Probe

# Every pair of stretches is compared, so this bounds the work.
_MOST_STRETCHES = 60
# Solvers cannot tell apart two costs that are this close, relatively.
_TOO_CLOSE = 1e-6
# A mechanism's threshold is likely to be a number of at most this many digits.
_THRESHOLD_DIGITS = 4
# The parts of a stretch from each of which one round cost is tried. Gains are largest at the ends.
_PARTS = ((0, 0.01), (0.01, 0.3), (0.35, 0.65), (0.7, 0.99), (0.99, 1))


class PromisingMarket(NamedTuple):
    """A market that differs from the probed one in one agent's true type."""

    promise: float  # larger for a larger gain at a rounder cost
    instance: Instance
    lie: Lie  # the one that should pay; or for a loss, the truth


class _Stretch(NamedTuple):
    """The bids that seem to get one award, with one window and one set of attributes."""

    arrival: int
    departure: int
    extra: dict[str, Any]
    low: float
    high: float
    award: Award

    def as_type(self, agent: Agent, cost: float) -> Agent:
        """Return the agent whose truthful report lies in this stretch, at this cost."""
        return Agent(agent.id, self.arrival, self.departure, agent.capacity, cost, agent.side, self.extra)

    def as_report(self, agent: Agent) -> Misreport:
        """Return the report with which this agent gets the stretch's award."""
        bid = agent.cost if self.low <= agent.cost <= self.high else self.high
        return Misreport(self.arrival, self.departure, bid).with_extra(self.extra, agent)


def promising_markets(probe: Probe, costs: tuple[float, float]) -> dict[str, PromisingMarket]:
    """Return the most promising market for each check, among those whose costs lie in this span."""
    best: dict[str, tuple[float, Agent, Misreport]] = {}
    prospects = preference_prospects(probe) if probe.setting.preferences else _prospects(probe, costs)
    for check, promise, agent, report in prospects:
        if check not in best or promise > best[check][0]:
            best[check] = promise, agent, report
    instance, markets = probe.run.runner.instance, {}
    for check, (promise, agent, report) in best.items():
        agents = tuple(agent if one.id == agent.id else one for one in instance.agents)
        markets[check] = PromisingMarket(promise, Instance(instance.market, agents), alone(agent.id, report))
    return markets


def may_regret(probe: Probe) -> bool:
    """Return whether any report asked, if it were the truth, would lose or prefer another award.

    It is a quick look before `promising_markets`, and may say yes in vain.
    """
    if probe.run.runner.replayer.mechanism.utility or probe.setting.private or probe.setting.preferences:
        return True
    utility = probe.agent.private_type.utility
    # Only a type with a negative utility would rather have nothing, and that is tested apart.
    offers = {
        (arrival, departure, answer.award)
        for (arrival, departure, _), answer in probe.answers.items()
        if answer and answer.award is not NOTHING
    }
    for (first, last, cost), answer in probe.answers.items():
        if not answer:
            continue
        own = units, payment = answer.award
        truthful = utility(cost, units, payment)
        if truthful < 0:
            return True
        for arrival, departure, award in offers:
            if award is not own and first <= arrival and departure <= last:
                units, payment = award
                if utility(cost, units, payment) > truthful:
                    return True
    return False


def _prospects(probe: Probe, costs: tuple[float, float]) -> Iterator[tuple[str, float, Agent, Misreport]]:
    """Yield a check, a promise, a type that the agent could have had, and the lie that it would tell."""
    runner, stretches = probe.run.runner, _stretches(probe)
    awards = list(dict.fromkeys(one.award for one in stretches))
    for own in stretches:
        low, high = max(own.low, costs[0]), min(own.high, costs[1])
        if low > high or not any(_regrets(probe, own, cost, stretches) for cost in {low, high}):
            continue
        noise = runner.noise(probe.agent, probe.top, *awards)
        for cost in _natural_costs(probe, low, high):
            agent = own.as_type(probe.agent, cost)
            gains = _best_lies(probe, agent, own, stretches, noise)
            for check, (gain, report) in gains.items():
                beyond = gain - max((gains[name][0] for name in must_beat(check) if name in gains), default=0.0)
                if beyond > noise:
                    yield check, beyond / runner.highest / digits(cost), agent, report


def _regrets(probe: Probe, own: _Stretch, cost: float, stretches: list[_Stretch]) -> bool:
    """Return whether the type with this cost loses, or prefers the award of a window inside its own."""
    runner, agent = probe.run.runner, own.as_type(probe.agent, cost)
    open_to_it = {one.award for one in stretches if own.arrival <= one.arrival and one.departure <= own.departure}
    regret = max(0, *(runner.utility(agent, award) for award in open_to_it)) - runner.utility(agent, own.award)
    return regret > 0 and regret > runner.noise(agent, probe.top, own.award)


def _best_lies(
    probe: Probe, agent: Agent, own: _Stretch, stretches: list[_Stretch], noise: float
) -> dict[str, tuple[float, Misreport]]:
    """Return the largest gain and its report by check, for an agent whose truth lies in `own`."""
    runner = probe.run.runner
    truthful = runner.utility(agent, own.award)
    gains = {Rationality.name: (-truthful, own.as_report(agent))}
    for other in stretches:
        if other.arrival < own.arrival or other.departure > own.departure:
            continue
        gain = runner.utility(agent, other.award) - truthful
        if gain > noise and is_legal_report(agent, report := other.as_report(agent), probe.market, probe.setting):
            kind = strategies.kind_of(change_in(alone(agent.id, report), [agent])) or strategies.USUAL[0]
            if kind not in gains or gain > gains[kind][0]:
                gains[kind] = gain, report
    return gains


def _stretches(probe: Probe) -> list[_Stretch]:
    found: list[_Stretch] = []
    for branch in probe.family():
        if not branch.lone or branch.report.capacity:
            continue
        extra = probe.agent.extra | branch.report.extra if branch.report.extra else probe.agent.extra
        previous = None
        for (arrival, departure, bid), answer in sorted(branch.answers.items()):
            current = answer and (arrival, departure, answer.award)
            if answer:
                low = found.pop().low if current == previous else bid
                found.append(_Stretch(arrival, departure, extra, low, bid, answer.award))
            previous = current
    return found[:_MOST_STRETCHES]


def _natural_costs(probe: Probe, low: float, high: float) -> list[float]:
    """Return round costs in this span, and its ends. None is nearly but not quite a rival's cost or a threshold."""
    costs = [low]
    if low < high:
        inside = (roundest(part_way(low, high, start), part_way(low, high, end)) for start, end in _PARTS)
        costs = list(dict.fromkeys(on_tick(cost, probe.tick) for cost in (*inside, low, high)))
    if probe.tick:
        return costs
    marks = [probe.market.max_bid, *(agent.cost for agent in probe.run.runner.instance.agents)]
    return [cost for cost in costs if _stands_clear(cost, marks)]


def _stands_clear(cost: float, marks: list[float]) -> bool:
    threshold = float(f"{cost:.{_THRESHOLD_DIGITS}g}")
    return all(cost == mark or abs(cost - mark) > _TOO_CLOSE * abs(cost) for mark in (*marks, threshold))
