"""Turns options into the phases of one audit. No phase looks at --instance, --exhaustive or --prove itself."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from auditor.checks import CHECKS, checks_that_are, choose
from auditor.checks.abilities import Enumerable, HasMagnitude, Measures, Provable, ProvableWhenTruthful
from auditor.checks.check import Check
from auditor.common.errors import AuditError
from auditor.common.numbers import show
from auditor.engine.assignment import Assignment
from auditor.engine.context import Phase
from auditor.engine.evidence import Blocked, Obstacle
from auditor.engine.phases.enumerate import Enumerate
from auditor.engine.phases.first_result import FirstResult
from auditor.engine.phases.given import Given
from auditor.engine.phases.prove import Prove
from auditor.engine.phases.prove_truthful import ProveTruthful
from auditor.engine.phases.ratio import WorstMarket
from auditor.engine.phases.search import Search, own_markets
from auditor.engine.scopes import GridMarkets, RealMarkets, TruthfulMarkets
from auditor.engine.terms import Terms
from auditor.files import read_markets
from auditor.markets.generator import Generator
from auditor.model import Instance
from auditor.model.options import FILES, Options, flag, names_in
from auditor.model.reading import Reading
from auditor.model.results import Contents
from auditor.model.setting import Setting
from auditor.model.ticks import is_whole
from auditor.probing.grid import MarketGrid
from auditor.running.pool import Pool
from auditor.tracing.solver import require_z3

_USUAL_LEVELS = 5  # of --exhaustive: both ends of the costs, and enough between them to order a few agents
_RATIO_EFFORT = 0.75  # of that of the search for lies, since each of its replays needs a new market
_EFFORT_A_MARKET = 250  # with --instances: about what the full search of one takes
_EFFORT_WITH_PREFERENCES = 0.5  # of the usual, since such a replay takes over twice as long
_OWN_MARKETS_SEEN = 8  # from the user's generator, to tell whether they have both sides


@dataclass(frozen=True)
class Plan:
    """What one audit will do."""

    source: Literal["generated", "given", "exhaustive"]  # of its markets
    checks: tuple[str, ...]
    terms: Terms
    phases: tuple[Phase, ...]
    skipped: tuple[Blocked, ...] = ()  # the checks that a phase is known not to cover, and why
    generator: Generator | None = None  # for shrinking. Without one, a witness keeps its market
    readings: tuple[Reading, ...] = ()  # how the given files were read
    contents: Contents | None = None  # what their markets hold


def make_plan(assignment: Assignment, pool: Pool) -> Plan:
    """Return the plan for a loaded mechanism. Raise `AuditError` if its options and its setting do not fit."""
    options, setting = assignment.options, pool.info.setting
    if options.instance:
        return _given(assignment, pool)
    require_generable(setting)
    if setting.preferences and options.levels:
        raise AuditError("--levels is about bids, and with --preferences agents make none; drop it")
    if options.exhaustive:
        return _exhaustive(assignment, pool)

    drawn = own_markets(pool, options.seed, range(_OWN_MARKETS_SEEN)) if setting.markets else []
    checks = _checks(options, pool, drawn)
    generator = Generator(setting, pool.info.checks_units)
    usual = assignment.effort * (_EFFORT_WITH_PREFERENCES if setting.preferences else 1)
    effort = math.ceil(usual * (options.effort or 1))
    spare_time = assignment.may_use_spare_time and bool(options.time_limit) and not (options.effort or options.prove)
    search = Search(generator, effort, after_proof=options.prove, may_use_spare_time=spare_time)
    first = FirstResult.among(drawn) if setting.markets else FirstResult.generated(generator, options.seed)
    measuring = math.ceil(options.instances * _EFFORT_A_MARKET if options.instances else _RATIO_EFFORT * effort)
    ratios = [WorstMarket(check.name, generator, measuring) for check in checks_that_are(Measures, checks)]
    plan = Plan("generated", checks, _terms(assignment, pool, setting), (first, *ratios, search), generator=generator)
    if not options.prove:
        return plan
    sizes, counts_units = _sizes(options, pool, "--prove"), pool.info.checks_units
    with_lies, truthful = RealMarkets(setting, sizes, counts_units), TruthfulMarkets(setting, sizes, counts_units)
    require_z3()
    obstacles = {name: _why_unprovable(CHECKS[name], pool) for name in checks}
    provable = tuple(name for name, obstacle in obstacles.items() if not obstacle)
    skipped = tuple(Blocked(name, obstacle) for name, obstacle in obstacles.items() if obstacle)
    proofs = Prove(with_lies, provable), ProveTruthful(truthful, provable)
    return replace(plan, phases=(first, *proofs, *ratios, search), skipped=skipped)


def only_searches(options: Options) -> bool:
    """Return whether these options ask for the search of generated markets, and nothing else."""
    return not (options.instance or options.exhaustive or options.prove)


def require_one_plan(options: Options) -> None:
    """Raise `AuditError` if the options ask for plans that do not go together."""
    if options.instance and options.exhaustive:
        raise AuditError("--exhaustive makes its own markets, so it cannot take --instance")
    if options.instances and (options.instance or options.exhaustive):
        raise AuditError("--instances counts generated markets; drop it with --instance or --exhaustive")
    for name in ("instances", "exhaustive"):
        if options.effort and getattr(options, name):
            raise AuditError(f"{flag(name)} already says how much to search; drop --effort")
    for name in ("instance", "exhaustive", "markets", "no_trace"):
        if options.prove and getattr(options, name):
            advice = "; a market of your own is proved without --prove" if name == "instance" else ""
            raise AuditError(f"--prove traces markets of its own making, so it cannot take {flag(name)}{advice}")
    if options.levels and not options.exhaustive:
        raise AuditError("--levels needs --exhaustive")
    for name in names_in(FILES):
        if getattr(options, name) and not options.instance:
            raise AuditError(f"{flag(name)} needs --instance")
    if options.markets and (options.instance or options.exhaustive):
        raise AuditError("--markets generates the markets; drop it with --instance or --exhaustive")


def require_generable(setting: Setting) -> None:
    """Raise `AuditError` if no market can be made in this setting. Given markets may go beyond it."""
    if setting.timing == "offline" and (setting.deadline or 1) > 1:
        raise AuditError("an offline market has deadline 1: drop --deadline, or choose another --timing")
    low, high = setting.cost_span
    if setting.tick and (low > high or (low == high and setting.costs[0] < setting.costs[1])):
        costs = "..".join(map(show, setting.costs))
        raise AuditError(f"--tick {show(setting.tick)} is too coarse for --costs {costs}: give costs on its scale")


def _given(assignment: Assignment, pool: Pool) -> Plan:
    options, setting = assignment.options, pool.info.setting
    instances, readings = read_markets(options, setting)
    if setting.timing == "instant" or setting.preferences:
        setting = setting.with_waiting_in(instances)
    checks, terms = _checks(options, pool, instances), _terms(assignment, pool, setting)
    ratios = [WorstMarket(check.name, given=instances) for check in checks_that_are(Measures, checks)]
    phases: tuple[Phase, ...] = FirstResult.among(instances), *ratios, Given(instances)
    return Plan("given", checks, terms, phases, readings=tuple(readings), contents=Contents.of(instances))


def _exhaustive(assignment: Assignment, pool: Pool) -> Plan:
    options, setting = assignment.options, pool.info.setting
    checks = _checks(options, pool, [])
    grids: list[MarketGrid] = []
    # The largest first, so that a grid that is too large is refused at once.
    for agents in reversed(_sizes(options, pool, "--exhaustive")):
        grids = MarketGrid.of(setting, agents, options.levels or _USUAL_LEVELS) + grids
    phase = Enumerate(GridMarkets(setting, grids, pool.info.checks_units))
    first = FirstResult.in_grids(grids)
    left_out = (name for name in checks if not isinstance(CHECKS[name], Enumerable))
    skipped = tuple(Blocked(name, Obstacle.NOT_ENUMERABLE) for name in left_out)
    return Plan("exhaustive", checks, _terms(assignment, pool, setting), (first, phase), skipped)


def _checks(options: Options, pool: Pool, markets: list[Instance]) -> tuple[str, ...]:
    setting = pool.info.setting
    if setting.preferences:  # whose checks on times are left out where nobody waits
        setting = setting.with_waiting_in(markets)
    two_sided = setting.mixed or any(len({agent.side for agent in one.agents}) > 1 for one in markets)
    return choose(options, pool.info.declaration, setting, two_sided)


def _terms(assignment: Assignment, pool: Pool, setting: Setting) -> Terms:
    options, declared = assignment.options, pool.info.declaration
    return Terms(
        setting,
        named=frozenset((*options.check, *options.also, *declared.also)),
        claimed=frozenset(declared.claims),
        documented=frozenset((*declared.flaws, *assignment.flaws)),
    )


def _sizes(options: Options, pool: Pool, needed_by: str) -> range:
    """Return the numbers of agents to cover. The default range is far too wide for that, so one must be given."""
    if options.agents is None and "agents" not in pool.info.declaration.setting:
        raise AuditError(f"{needed_by} needs --agents N, or a range such as 1..3")
    setting = pool.info.setting
    return range(setting.fewest_agents, setting.agents[1] + 1)


def _why_unprovable(check: Check, pool: Pool) -> Obstacle | None:
    setting = pool.info.setting
    if not isinstance(check, Provable | ProvableWhenTruthful):
        return Obstacle.NOT_PROVABLE
    if pool.source.command:
        return Obstacle.PROGRAM
    if setting.batch:
        return Obstacle.BATCH
    if setting.tick and not is_whole(setting.tick):
        return Obstacle.TICK
    if setting.markets:
        return Obstacle.OWN_MARKETS
    if setting.utility and isinstance(check, Measures):
        return Obstacle.UTILITY_IN_A_RATIO
    if setting.utility and setting.tick and isinstance(check, HasMagnitude):
        return Obstacle.UTILITY_ON_A_TICK
    return None
