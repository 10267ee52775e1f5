"""Runs a check of a whole market on traced costs, and on the awards that the mechanism gives for them."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from auditor.common.errors import AuditError
from auditor.model import Awards, Instance, award_of, goods_in
from auditor.probing.profile_paths import OpenPath, ProfilePaths
from auditor.probing.symbolic_domain import SymbolicDomain
from auditor.probing.terms import with_each_amount
from auditor.running.awards import PLAIN_NUMBERS
from auditor.running.failures import Failure
from auditor.running.inputs import Inputs
from auditor.running.market_runner import MarketRunner
from auditor.running.preference_inputs import PreferenceInputs
from auditor.running.replayer import Replayer, Tracer
from auditor.running.seeding import MARKER_SEED, UNTOUCHED, next_numbers, seed_globals
from auditor.running.timer import TooMuchWork
from auditor.tracing.number import Traced, as_amount, at_the_point, variable
from auditor.tracing.regions import RegionPath
from auditor.tracing.runs import runs_of
from auditor.tracing.solver import Solver

_ROUNDING = 1e-9  # of a figure, or of `max_bid`: far more than floats lose in a small market


class Assessment(NamedTuple):
    """What a check makes of one truthful run."""

    holds: bool
    figures: tuple[Any, ...] = ()  # that it was decided on, to hold against those of plain floats


class PathVerdict(NamedTuple):
    """How a check fares on one path. With neither `fails` nor `doubt`, it holds all along it."""

    declined: bool = False
    fails: bool = False
    doubt: str | None = None  # why the check could not be followed


class TruthfulPaths:
    """Traces the mechanism and then one check on a profile, so that a path has the decisions of both."""

    def __init__(
        self,
        replayer: Replayer,
        solver: Solver,
        domain: SymbolicDomain,
        profile: Instance,
        assess: Callable[[MarketRunner, Awards], Assessment],
    ) -> None:
        self.mechanism = ProfilePaths(replayer, solver, domain, profile, is_judged=True)
        self._replayer = replayer
        self._domain = domain
        self._profile = profile
        self._assess = assess
        self._runner = MarketRunner(replayer, profile, quiet=True)

    def verdict(self, path: RegionPath) -> PathVerdict:
        """Return how the check fares. Raise `OpenPath` if no other path is worth trying."""
        awards = self.mechanism.awards_on(path)
        if awards is None:
            return PathVerdict(declined=True)
        try:
            found = self._trace(path, awards)
        except TooMuchWork:
            return PathVerdict(doubt="a cost goes through more arithmetic than is worth tracing")
        # Before any escape, since the message of a failed assertion is apt to format a number.
        if found and not found.holds:
            return PathVerdict(fails=True)
        if path.escape:
            return PathVerdict(doubt=f"a cost or an award {path.escape}")
        if found is None:
            return PathVerdict(doubt="on one path your function fails with traced numbers")
        return self._against_floats(path, found)

    def _trace(self, path: RegionPath, awards: Awards) -> Assessment | None:
        """Return what the check makes of the traced run, or `None` if a function of the user's goes wrong."""
        path.settle()
        variables = [variable(path, index) for index in range(len(path.inputs))]
        traced = partial(self._watched, variables, _as_read(awards, lambda amount: amount))
        plain = partial(self._watched, list(map(at_the_point, variables)), _as_read(awards, at_the_point))
        return runs_of(self._replayer, strict=True).outcome(path, traced, plain)

    def _watched(self, numbers: Sequence[float], awards: Awards, tracer: Tracer) -> Assessment | None:
        try:
            with self._replayer.following(tracer):
                return self._assess(self._runner_with(numbers), awards)
        except AuditError:  # only an ordinary call may blame the user
            return None

    def _runner_with(self, numbers: Sequence[float]) -> MarketRunner:
        """Return the profile's runner with these numbers in its market. A new one would compare them."""
        setting = self._domain.setting
        runner = copy.copy(self._runner)
        # An error names a market that has a name. Of any other it formats the costs, which would hide the real escape.
        runner.instance = replace(self._domain.filled(runner.inputs.instance, numbers), name="that is traced")
        runner.agents = {agent.id: agent for agent in runner.instance.agents}
        if kind := setting.preference_kind:
            runner.inputs = PreferenceInputs(runner.instance, setting, kind)
        else:
            runner.inputs = Inputs(runner.instance, None, setting.market_extra)
        return runner

    def _against_floats(self, path: RegionPath, traced: Assessment) -> PathVerdict:
        """Return the verdict on a path where the traced check holds, after an ordinary call on it.

        On a boundary floats may take the neighbouring path, so other figures count only away from one.
        """
        plain = self._ordinary(path)
        if plain and not plain.holds:
            return PathVerdict(fails=True, doubt="with plain floats the check fails where a traced run passes")
        if self._differ(traced, plain) and (not path.blurred or self._differs_inside(path)):
            return PathVerdict(doubt="a traced run gave other figures than plain floats do")
        return PathVerdict()

    def _differs_inside(self, path: RegionPath) -> bool:
        for other in map(self._domain.path_at, self.mechanism.points_on(path)):
            awards = self.mechanism.awards_on(other)
            traced = None if awards is None else self._trace(other, awards)
            if traced and not other.blurred and self._differ(traced, self._ordinary(other)):
                return True
        return False

    def _ordinary(self, path: RegionPath) -> Assessment | None:
        instance, _ = self._domain.market_at(self._profile, path.inputs)
        runner = MarketRunner(self._replayer, instance, quiet=True)
        awards = runner.run()
        if not isinstance(awards, Failure):
            return self._without_draws(runner, awards, path)
        if awards.declined:
            return None
        raise OpenPath(f"with plain floats the mechanism {awards.detail}", path, [path.inputs])

    def _without_draws(self, runner: MarketRunner, awards: Awards, path: RegionPath) -> Assessment:
        """Return the assessment. Raise `OpenPath` if it draws random numbers, since it then saw one draw of many."""
        self._replayer.notice_draws()  # the mechanism's, before their trace is lost
        seed_globals(MARKER_SEED)
        found = self._assess(runner, awards)
        has_drawn = next_numbers() != UNTOUCHED
        seed_globals(MARKER_SEED)
        if has_drawn:
            raise OpenPath("your function draws random numbers", path)
        return found

    def _differ(self, traced: Assessment, plain: Assessment | None) -> bool:
        if plain is None or len(plain.figures) != len(traced.figures):
            return True
        ceiling = self._domain.scale
        pairs = zip(map(at_the_point, traced.figures), plain.figures, strict=True)
        return any(abs(one - other) > _ROUNDING * max(abs(other), ceiling) for one, other in pairs)


def _as_read(awards: Awards, convert: Callable[[Any], Any]) -> Awards:
    """Return the awards in the types that an ordinary replay gives: all floats, once any is of another type."""
    types: set[type] = {type(at_the_point(amount)) for award in awards.values() for amount in award}

    def read(amount: Any) -> Any:
        if types <= PLAIN_NUMBERS:
            return amount
        amount = as_amount(amount)
        return amount._as_type(float) if type(amount) is Traced else float(amount)

    return {
        agent: with_each_amount(award_of(read(award[0]), read(award[1]), goods_in(award)), convert)
        for agent, award in awards.items()
    }
