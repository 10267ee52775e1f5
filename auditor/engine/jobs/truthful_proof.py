"""What workers do to prove a check of truthful runs: follow every path of the mechanism and of the check."""

from collections.abc import Sequence
from typing import NamedTuple

from auditor.checks import checks_that_are
from auditor.checks.abilities import ProvableWhenTruthful
from auditor.engine.evidence import Obstacle
from auditor.engine.jobs.proof import Setback, in_floats, open_path_setback, solver_for
from auditor.model import Instance
from auditor.model.witness import Witness
from auditor.probing.profile_paths import OpenPath
from auditor.probing.symbolic_domain import SymbolicDomain
from auditor.probing.truthful_paths import TruthfulPaths
from auditor.running.replayer import Replayer
from auditor.tracing.code import SourceLine
from auditor.tracing.coverage import lines_run
from auditor.tracing.formulas import FALSE, TRUE, all_of
from auditor.tracing.regions import RegionPath, every_path
from auditor.tracing.solver import Solver, Undecided

_MOST_SETBACKS = 40  # paths of one profile that spoil the proof, after which no witness is hoped for


class Held(NamedTuple):
    """The check holds on every path of one profile."""

    paths: int
    served: bool  # at some true costs, the mechanism does not decline it
    declined: str  # the condition under which it does
    lines: frozenset[SourceLine]


class _GiveUp(Exception):
    """Ends the walk over a profile's paths."""


def follow(name: str, domain: SymbolicDomain, profiles: Sequence[Instance], replayer: Replayer) -> list[Held] | Setback:
    """A job. Return that the check holds on each profile, or the first thing that stood in the way."""
    if replayer.randomised:
        return Setback(Obstacle.RANDOMISED)
    [check] = checks_that_are(ProvableWhenTruthful, [name])
    solver = solver_for(domain, replayer)
    solver.assume(domain.all_truthful())
    held = []
    for profile in profiles:
        found = _Walk(check, domain, profile, solver, replayer).run()
        if isinstance(found, Setback):
            return found
        held.append(found)
    return held


class _Walk:
    """Goes over the paths of one profile. After a setback it goes on, since another path may give a witness."""

    def __init__(
        self, check: ProvableWhenTruthful, domain: SymbolicDomain, profile: Instance, solver: Solver, replayer: Replayer
    ) -> None:
        self._check, self._domain, self._profile = check, domain, profile
        self._solver, self._replayer = solver, replayer
        self._paths = TruthfulPaths(replayer, solver, domain, profile, check.assess)
        self._setbacks: list[Setback] = []

    def run(self) -> Held | Setback:
        try:
            with lines_run(self._replayer) as lines:
                tree = every_path(self._solver, self._is_declined, self._domain.path_at)
        except Undecided as error:
            self._setbacks.append(Setback(Obstacle.UNDECIDED, str(error)))
        except OpenPath as path:
            self._setbacks.append(open_path_setback(path, self._domain, self._profile, self._replayer))
        except _GiveUp:
            pass
        if self._setbacks:
            return next((one for one in self._setbacks if one.witness), self._setbacks[0])
        where = tree.term(lambda is_declined: TRUE if is_declined else FALSE)
        # The tree says nothing of lies, and the gate compares these conditions over those too.
        declined = FALSE if where == FALSE else all_of([self._domain.all_truthful(), where])
        return Held(len(tree.leaves), not all(tree.leaves), declined, frozenset(lines))

    def _is_declined(self, path: RegionPath) -> bool:
        verdict = self._paths.verdict(path)
        if verdict.fails or verdict.doubt:
            setback = self._replayed(path)
            if verdict.doubt and not setback.witness:
                setback = Setback(Obstacle.OPEN_PATH, verdict.doubt)
            self._setbacks.append(setback)
            if setback.witness or len(self._setbacks) >= _MOST_SETBACKS:
                raise _GiveUp
        return verdict.declined

    def _replayed(self, path: RegionPath) -> Setback:
        """Return what ordinary replays make of this path. A mistake that they repeat is an `AuditError`."""
        points = [*self._paths.mechanism.points_on(path), path.inputs]
        markets = (self._domain.market_at(self._profile, point)[0] for point in points)
        return in_floats((Witness(self._check.name, market) for market in markets), self._replayer)
