"""What workers do for `--prove`: find the paths of profiles, and put questions about them to the solver."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from auditor.checks import CHECKS, checks_that_are, verify
from auditor.checks.abilities import HasMagnitude, JudgesFailures
from auditor.checks.comparison import ConfirmationPolicy
from auditor.engine.evidence import Obstacle
from auditor.model import Instance
from auditor.model.witness import Witness
from auditor.probing.family_paths import Question, is_answered
from auditor.probing.profile_paths import Leaf, OpenPath, ProfilePaths
from auditor.probing.symbolic_domain import SymbolicDomain
from auditor.probing.utility_paths import Aspects, Case, UtilityPaths
from auditor.running.replayer import Replayer
from auditor.running.tolerance import ProofTolerance
from auditor.tracing.code import SourceLine
from auditor.tracing.coverage import lines_run
from auditor.tracing.formulas import between, name_of
from auditor.tracing.regions import Tree
from auditor.tracing.solver import Solver, Undecided

_PLAIN_SHARES = (0.05, 1e-4)  # of `max_bid`: a counterexample of such a size is preferred to one that floats may lose


class Setback(NamedTuple):
    """Why a profile's paths were not all found, or why the answer to a question is not no."""

    obstacle: Obstacle
    detail: str | None = None
    witness: Witness | None = None  # that held in ordinary replays
    narrower: SymbolicDomain | None = None  # in which the proof may yet succeed


class Explored(NamedTuple):
    """Every path of one profile."""

    tree: Tree[Leaf]
    served: bool  # at some true costs, the mechanism does not decline it
    lines: frozenset[SourceLine]  # that ran when the paths were held against plain floats


class Closed:
    """The answer no: the check holds wherever the question asked."""


def explore(domain: SymbolicDomain, profiles: Sequence[Instance], replayer: Replayer) -> list[Explored] | Setback:
    """A job. Return the paths of each profile, or the first thing that stood in the way."""
    if replayer.randomised:
        return Setback(Obstacle.RANDOMISED)
    solver, explored = solver_for(domain, replayer), []
    for profile in profiles:
        try:
            with lines_run(replayer) as lines:
                tree = ProfilePaths(replayer, solver, domain, profile).tree()
            with solver.assuming(domain.all_truthful(), tree.term(is_answered)):
                explored.append(Explored(tree, solver.is_possible(), frozenset(lines)))
        except Undecided as error:
            return Setback(Obstacle.UNDECIDED, str(error))
        except OpenPath as path:
            return _setback_on(path, domain, profile, replayer)
    return explored


def trace_utilities(domain: SymbolicDomain, cases: Sequence[Case], replayer: Replayer) -> list[Aspects] | Setback:
    """A job. Return what each case's award is worth to its agent, or the first thing that stood in the way."""
    if replayer.randomised:
        return Setback(Obstacle.RANDOMISED)
    try:
        return list(map(UtilityPaths(replayer, domain).aspects, cases))
    except Undecided as error:
        return Setback(Obstacle.UNDECIDED, str(error))
    except OpenPath as path:
        return Setback(Obstacle.OPEN_PATH, str(path))


def answer(domain: SymbolicDomain, questions: Sequence[Question], replayer: Replayer) -> list[Closed | Setback | None]:
    """A job. Return the answer to each question, or `None` for one whose check an earlier answer has refuted."""
    solver, refuted = solver_for(domain, replayer), set()
    answers: list[Closed | Setback | None] = []
    for question in questions:
        found = None if question.check in refuted else _answer(domain, question, solver, replayer)
        if isinstance(found, Setback) and found.witness:
            refuted.add(question.check)
        answers.append(found)
    return answers


def solver_for(domain: SymbolicDomain, replayer: Replayer) -> Solver:
    """Return a solver that assumes the domain."""
    solver = Solver(domain.variables, replayer.timer.keep_going)
    solver.assume(domain.constraints())
    return solver


def _setback_on(path: OpenPath, domain: SymbolicDomain, profile: Instance, replayer: Replayer) -> Setback:
    if narrower := domain.narrowed(path.point, path.endless):
        return Setback(Obstacle.OPEN_PATH, str(path), narrower=narrower)
    return open_path_setback(path, domain, profile, replayer)


def open_path_setback(path: OpenPath, domain: SymbolicDomain, profile: Instance, replayer: Replayer) -> Setback:
    """Return the setback, with a witness if the path is open because the mechanism fails on it."""
    failures = [Question(check.name, "", profile) for check in checks_that_are(JudgesFailures, CHECKS)]
    suspects = (failure.witness_at(domain, point) for point in path.failing for failure in failures)
    return Setback(Obstacle.OPEN_PATH, str(path), in_floats(suspects, replayer).witness)


def _answer(domain: SymbolicDomain, question: Question, solver: Solver, replayer: Replayer) -> Closed | Setback:
    has_magnitude = isinstance(CHECKS[question.check], HasMagnitude)
    tolerance = ProofTolerance.of(replayer.mechanism.rules.tolerance, domain.scale, has_magnitude, domain.setting.tick)
    beyond_tolerance = question.posed(*tolerance)
    try:
        # Most questions have no answer even without a tolerance, whose long fractions slow the solver down.
        for formula in (question.posed(0, 0), beyond_tolerance):
            with solver.assuming(formula):
                if not solver.is_possible():
                    return Closed()
        clearly_beyond = question.posed(*tolerance.widened())
        for formulas in (*_plain_to_see(domain, question, beyond_tolerance), [clearly_beyond], [beyond_tolerance]):
            with solver.assuming(*formulas):
                points = solver.points_for_floats()
                setback = in_floats((question.witness_at(domain, point) for point in points), replayer)
            if setback.obstacle is not Obstacle.FLOATS_DISAGREE:
                break
    except Undecided as error:
        return Setback(Obstacle.UNDECIDED, str(error))
    return setback


def _plain_to_see(domain: SymbolicDomain, question: Question, beyond_tolerance: str) -> list[list[str]]:
    """Return the conditions for a large counterexample with ordinary bids, and then for a smaller one."""
    ordinary = [between(name_of(at), domain.setting.min_bid, 2 * domain.scale) for at in domain.bid_variables]
    return [[question.posed(0, share * domain.scale), beyond_tolerance, *ordinary] for share in _PLAIN_SHARES]


def in_floats(suspects: Iterable[Witness], replayer: Replayer) -> Setback:
    """Return what ordinary replays make of the solver's counterexamples."""
    for suspect in suspects:
        outcome = verify(suspect, ConfirmationPolicy(), replayer)
        if outcome.holds:
            return Setback(Obstacle.REFUTED, witness=outcome.witness)
        if outcome.witness.best_single_gain:
            return Setback(Obstacle.SIMPLER_LIE_PAYS)
    return Setback(Obstacle.FLOATS_DISAGREE)
