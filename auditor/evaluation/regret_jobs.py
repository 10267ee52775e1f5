"""The jobs of `regret`: each finds the best lie of every agent in a few markets."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from auditor.engine.evidence import Status
from auditor.engine.jobs.market import DRAWS_A_BLOCK, Task, audit_market, policy_for_market, seed_for_market
from auditor.model import Instance
from auditor.model.lies import Lie, alone, bidding, honest, preferring
from auditor.model.results import AgentGain
from auditor.model.witness import Witness
from auditor.probing.batch_utilities import BatchUtilities, fits_arrays, truths_in
from auditor.probing.climbing import Floats, climb, full_allowance
from auditor.probing.effort import MEDIUM, QUICK_TRACED, WIDE, Effort, effort_for
from auditor.probing.probe import Probe
from auditor.probing.truthful_run import run_truthfully
from auditor.running.counts import Counts
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped
from auditor.tracing.code import read_code

Markets = Callable[[Replayer], Sequence[Instance]]  # a worker calls it, since only there may users' code run
# The checks that a climb over reports covers. With any other, each market is searched by itself.
CLIMBED = ("cost", "preference")
CASES_KEPT = 4  # of the largest gains, since one at the very edge of a jump may not hold by itself
_LEAST_DRAWS = 12  # on which a randomised mechanism's lies are compared
_MEASURING_DRAWS = 512  # which give a gain to about a twentieth of its spread
_FIRST_MEASURING_DRAW = 2**29  # above the draws of every search, and below those of reports
_MOST_ROWS = 1024  # that climb together, and the most numbers in their profiles, so that memory stays small
_MOST_NUMBERS = 2**13


class Terms(NamedTuple):
    """What all the jobs of one measurement have in common."""

    checks: tuple[str, ...]
    seed: int
    effort: float
    one_of_many: bool  # of markets, so none gets the deepest search


@dataclass
class Measured:
    """What some markets showed. A market that was stopped half-way is in none of these."""

    gains: list[list[float]] = field(default_factory=list)  # of each agent, in each market that gave a result
    failed: list[str] = field(default_factory=list)  # what the mechanism did, in each market that gave none
    declined: list[str] = field(default_factory=list)
    unanswered: int = 0  # lies that gave no result
    cases: list[Witness] = field(default_factory=list)  # the largest gains, in order
    counts: Counts = field(default_factory=Counts)
    randomised: bool = False
    anyone_wins: bool = False

    def add(self, other: "Measured") -> None:
        """Take in what later markets showed."""
        self.gains += other.gains
        self.failed += other.failed
        self.declined += other.declined
        self.unanswered += other.unanswered
        self.keep(other.cases)
        self.counts += other.counts
        self.randomised |= other.randomised
        self.anyone_wins |= other.anyone_wins

    def keep(self, cases: Sequence[Witness]) -> None:
        """Keep those of these cases that are among the largest."""
        self.cases = sorted([*self.cases, *cases], key=lambda case: -case.severity)[:CASES_KEPT]

    def note(self, failure: Failure) -> None:
        """Count a market whose truthful run gave no result."""
        if failure.declined:
            self.declined.append(failure.detail)
        else:
            self.failed.append(failure.in_words)


def climbs_in_arrays(terms: Terms, replayer: Replayer) -> bool:
    """A job. Return whether many markets can be searched at once."""
    return fits_arrays(replayer) and set(terms.checks) <= set(CLIMBED)


def measure_markets(terms: Terms, first: int, markets: Markets, replayer: Replayer) -> Measured:
    """A job. Return what these markets show, also when it is stopped. `first` is the number of the first."""
    found = Measured(counts=replayer.counts, randomised=replayer.randomised)
    with contextlib.suppress(Stopped):
        instances = markets(replayer)
        # An array has its agents in the market's order, and a replay has them in that of their arrivals.
        if climbs_in_arrays(terms, replayer) and all(one.market.deadline == 1 for one in instances):
            for alike in _by_shape(instances):
                _climb(terms, first, alike, replayer, found)
        else:
            numbers = read_code(replayer).numbers
            for index, instance in enumerate(instances, first):
                _search(_task(terms, index, instance, numbers), replayer, found)
    return found


def _task(terms: Terms, index: int, instance: Instance, numbers: Sequence[float]) -> Task:
    effort = effort_for(instance)
    if terms.one_of_many and effort is not WIDE:
        effort = QUICK_TRACED
    # The size of a gain needs more of both than its existence does.
    lies, draws = max(effort.lies_per_kind, MEDIUM.lies_per_kind), max(effort.draws, _LEAST_DRAWS)
    effort = replace(effort, lies_per_kind=lies, draws=min(DRAWS_A_BLOCK, math.ceil(terms.effort * draws)))
    return Task(
        instance,
        terms.checks,
        _scaled(effort, terms.effort),
        seed=seed_for_market(terms.seed, index),
        whole_market=False,
        policy=policy_for_market(index),
        lists_gains=True,
        numbers=numbers,
    )


def _scaled(effort: Effort, times: float) -> Effort:
    names = ("bisections", "windows", "joint", "pieces", "operations", "lies_per_kind")
    counts = {name: int(np.ceil(times * getattr(effort, name))) for name in names}
    return replace(effort, **counts)  # type: ignore[arg-type]


def _search(task: Task, replayer: Replayer, found: Measured) -> None:
    """Search one market as a scan does."""
    truthful = MarketRunner.quiet(replayer, task.instance).run()
    if isinstance(truthful, Failure):
        found.note(truthful)
        return
    counts = replayer.counts
    unanswered = counts.failed + counts.declined
    findings = audit_market(task, replayer)
    if not findings.finished:
        raise Stopped
    if findings.status is Status.AUDITED:
        gains = {one.agent: one.gain for one in findings.gains}
        if replayer.randomised and gains:
            gains = _measured_afresh(task, findings.gains, replayer)
        found.gains.append([float(gains.get(agent.id, 0)) for agent in task.instance.agents])
        found.anyone_wins |= findings.anyone_wins
        found.unanswered += counts.failed + counts.declined - unanswered
        found.keep([witness for witness in findings.witnesses if witness.gain])
    else:  # on another draw
        (found.declined if findings.status is Status.DECLINED else found.failed).append(findings.reason or "")


def _measured_afresh(task: Task, gains: Sequence[AgentGain], replayer: Replayer) -> dict[str, float]:
    """Return each gain on other draws. On those that picked out a lie, it looks better than it is."""
    runner = MarketRunner(replayer, task.instance, quiet=True)
    first = _FIRST_MEASURING_DRAW + task.policy.first_draw
    run = run_truthfully(runner, range(first, first + _MEASURING_DRAWS))
    if isinstance(run, Failure):
        return {}
    measured = {}
    for one in gains:
        probe = Probe(run, honest(runner.agents[one.agent]), task.effort)
        if answer := probe.try_lie(alone(one.agent, one.report)):
            measured[one.agent] = max(0.0, probe.difference(probe.truthful, answer))
    return measured


def _by_shape(instances: Sequence[Instance]) -> list[list[Instance]]:
    """Return the markets in groups that have one size and one range of bids."""
    groups = defaultdict(list)
    for instance in instances:
        groups[len(instance.agents), _bid_range(instance)].append(instance)
    return list(groups.values())


def _bid_range(instance: Instance) -> tuple[float, float] | None:
    """Return the bids that a scan covers, or `None` where agents have preferences."""
    market = instance.market
    if market.max_bid is None:
        return None
    return market.min_bid, 2 * max(market.max_bid, *(agent.cost for agent in instance.agents))


def _climb(terms: Terms, first: int, instances: list[Instance], replayer: Replayer, found: Measured) -> None:
    """Search all the agents of markets of one shape together."""
    instances = _with_a_result(instances, replayer, found)
    if not instances:
        return
    kind, size = replayer.setting.preference_kind, len(instances[0].agents)
    ranges = kind.ranges if kind else [_bid_range(instances[0]) or (0, 0)]
    profiles = np.array([truths_in(instance) for instance in instances])
    allowance = int(np.ceil(terms.effort * full_allowance(len(ranges))))
    at_once = max(1, min(_MOST_ROWS, _MOST_NUMBERS // profiles[0].size))
    parts, unanswered = [], 0
    for start in range(0, len(instances) * size, at_once):
        markets, positions = np.divmod(np.arange(start, min(start + at_once, len(instances) * size)), size)
        agents = [instances[market].agents[at] for market, at in zip(markets, positions, strict=True)]
        utilities = BatchUtilities(replayer, profiles[markets], positions, agents)
        rivals = profiles[markets][np.arange(size) != positions[:, None]].reshape(len(markets), size - 1, len(ranges))
        parts.append(climb(utilities, utilities.truths, rivals, ranges, allowance, [terms.seed, first, size, start]))
        unanswered += utilities.unanswered
        found.anyone_wins |= utilities.anyone_wins
    reports, gains = (np.concatenate(column) for column in zip(*parts, strict=True))
    scale = kind.scale if kind else float(abs(profiles).max())
    noise = scale * max(replayer.mechanism.rules.tolerance, replayer.counts.precision.tolerance)
    gains = np.where(gains > noise, gains, 0.0)
    found.gains += gains.reshape(-1, size).tolist()
    found.unanswered += unanswered
    for row in np.argsort(-gains, kind="stable")[:CASES_KEPT]:
        if gains[row]:
            instance = instances[row // size]
            case = Witness("preference" if kind else "cost", instance, gain=float(gains[row]))
            found.keep([case.telling(_lie(instance, row % size, reports[row]))])


def _with_a_result(instances: list[Instance], replayer: Replayer, found: Measured) -> list[Instance]:
    """Return the markets whose truthful run gives a result, and count the others."""
    profiles = np.array([truths_in(instance) for instance in instances])
    firsts = [instance.agents[0] for instance in instances]
    utilities = BatchUtilities(replayer, profiles, np.zeros(len(instances), dtype=int), firsts)
    doubtful = np.isnan(utilities(utilities.truths[:, None])[:, 0])
    kept = []
    for instance, is_doubtful in zip(instances, doubtful, strict=True):
        if is_doubtful and isinstance(failure := MarketRunner(replayer, instance, quiet=True).run(), Failure):
            found.note(failure)
        else:
            kept.append(instance)
    return kept


def _lie(instance: Instance, position: int, report: Floats) -> Lie:
    agent = instance.agents[position]
    if agent.preference is None:
        return (bidding(agent, report.item()),)
    told = report.tolist() if isinstance(agent.preference, list) else report.item()
    return (preferring(agent, told),)
