"""What workers do for `--prove`: find the paths of profiles, and put questions about them to the solver."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from quicktions import Fraction

from auditor.checks import CHECKS, verify
from auditor.checks.abilities import (
    HasMagnitude,
    JudgesFailures,
)
from auditor.checks.comparison import ConfirmationPolicy
from auditor.model import Instance
from auditor.model.witness import Witness
from auditor.probing.family_paths import NOISE_TERMS, Question, is_answered
from auditor.probing.profile_paths import Leaf, OpenPath, ProfilePaths
from auditor.probing.symbolic_domain import SymbolicDomain
from auditor.running.market_runner import MARKET_NOISE
from auditor.running.replayer import Replayer
from auditor.tracing.formulas import between, name_of
from auditor.tracing.regions import Tree
from auditor.tracing.solver import Solver, Undecided

_UNCONFIRMED = "the solver found a lead in exact arithmetic that plain floats do not confirm"
_PLAIN_SHARES = (0.05, 1e-4)  # of `max_bid`: a lead of such a size is preferred to one that floats may lose


class Obstacle(NamedTuple):
    reason: str
    witness: Witness | None = None
    narrower: SymbolicDomain | None = None  # in which the proof may yet succeed


class Explored(NamedTuple):
    tree: Tree[Leaf]
    served: bool  # at some true costs, the mechanism does not decline it


def _solver(world: SymbolicDomain, replayer: Replayer) -> Solver:
    solver = Solver(world.variables, replayer.timer.keep_going)
    solver.assume(world.constraints())
    return solver


def explore(world: SymbolicDomain, profiles: Sequence[Instance], replayer: Replayer) -> list[Explored] | Obstacle:
    if replayer.randomised:
        return Obstacle("the mechanism is randomised")
    solver, trees = _solver(world, replayer), []
    for profile in profiles:
        try:
            tree = ProfilePaths(replayer, solver, world, profile).tree()
            with solver.assuming(world.all_truthful(), tree.term(is_answered)):
                trees.append(Explored(tree, solver.is_possible()))
        except Undecided as error:
            return Obstacle(str(error))
        except OpenPath as path:
            if narrower := world.narrowed(path.point, path.endless):
                return Obstacle(str(path), narrower=narrower)
            failures = [
                Question(name, "", profile) for name, check in CHECKS.items() if isinstance(check, JudgesFailures)
            ]
            leads = (failure.witness_at(world, point) for point in path.failing for failure in failures)
            return Obstacle(str(path), _upheld(leads, replayer).witness)
    return trees


def answer(world: SymbolicDomain, questions: Sequence[Question], replayer: Replayer) -> dict[str, list[Obstacle]]:
    """By check, whatever keeps it from being proved."""
    solver, found = _solver(world, replayer), dict[str, list[Obstacle]]()
    for question in questions:
        if not any(one.witness for one in found.get(question.check, ())):
            try:
                obstacle = _answer(world, question, solver, replayer)
            except Undecided as error:
                obstacle = Obstacle(str(error))
            if obstacle:
                found.setdefault(question.check, []).append(obstacle)
    return found


def _answer(world: SymbolicDomain, question: Question, solver: Solver, replayer: Replayer) -> Obstacle | None:
    ceiling = world.setting.ceiling
    noise = Fraction(str(replayer.mechanism.rules.tolerance)) / NOISE_TERMS
    least = noise * Fraction(str(MARKET_NOISE)) * Fraction(ceiling) * isinstance(CHECKS[question.check], HasMagnitude)
    # Most questions have no answer even without a tolerance, whose long fractions slow the solver down.
    for formula in (question.posed(0, 0), counting := question.posed(noise, least)):
        with solver.assuming(formula):
            if not solver.is_possible():
                return None
    ordinary = [between(name_of(at), 0, 2 * ceiling) for at in range(world.lie + 1)]
    wishes = [[question.posed(0, share * ceiling), counting, *ordinary] for share in _PLAIN_SHARES]
    for formulas in (*wishes, [question.posed(NOISE_TERMS * noise * 2, NOISE_TERMS * least)], [counting]):
        with solver.assuming(*formulas):
            obstacle = _upheld((question.witness_at(world, point) for point in solver.points_for_floats()), replayer)
        if obstacle.reason != _UNCONFIRMED:
            break
    return obstacle


def _upheld(leads: Iterable[Witness], replayer: Replayer) -> Obstacle:
    for lead in leads:
        outcome = verify(lead, ConfirmationPolicy(), replayer)
        if outcome.holds:
            return Obstacle("the solver found a lead", outcome.witness)
        if outcome.witness.best_single_gain:
            return Obstacle("such a lie pays, though in the markets tried a simpler one pays as well")
    return Obstacle(_UNCONFIRMED)
