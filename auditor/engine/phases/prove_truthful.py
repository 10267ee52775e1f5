"""Proves the checks that are judged on truthful runs, for every real cost. It traces no lies."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import partial

from auditor.checks import checks_that_are
from auditor.checks.abilities import ProvableWhenTruthful
from auditor.common.numbers import counted
from auditor.engine.context import Context
from auditor.engine.evidence import Blocked, Candidate, Covered, Evidence, LinesRun, Note, Obstacle, PathsFollowed
from auditor.engine.jobs.proof import Setback
from auditor.engine.jobs.truthful_proof import Held, follow
from auditor.engine.phases.prove import rounds, setback_from, shared_out
from auditor.engine.scopes import TruthfulMarkets
from auditor.model import Instance
from auditor.model.results import Declined
from auditor.probing.symbolic_domain import SymbolicDomain
from auditor.tracing.formulas import FALSE


@dataclass(frozen=True)
class ProveTruthful:
    """The phase of `--prove` for the user's properties and for `--ratio`."""

    scope: TruthfulMarkets
    checks: tuple[str, ...]

    def run(self, context: Context) -> Iterator[list[Evidence]]:
        """Yield evidence after each round of jobs. Each check has paths of its own, so that none can spoil another."""
        for check in checks_that_are(ProvableWhenTruthful, self.checks):
            if reason := check.why_nothing_to_prove(context.setting):
                yield [Note(f"No proof of {check.name}: {reason}.")]
            elif not check.why_not(context.setting):
                setback = yield from self._cover(context, check.name)
                if setback:
                    yield _given_up(check.name, setback)

    def _cover(self, context: Context, check: str) -> Generator[list[Evidence], None, Setback | None]:
        """Yield the evidence from the fewest agents to the most, and return what stood in the way."""
        any_served = False
        for agents in self.scope.sizes:
            domain, done = SymbolicDomain(context.setting, agents), 0
            for families in rounds(domain):
                progress = (self.scope.first_part(agents) + done) / self.scope.parts
                context.report(f"proving {check} for {counted(agents, 'agent')}", progress)
                evidence, held = _follow(context, check, domain, [one for family in families for one in family])
                yield evidence
                if isinstance(held, Setback):
                    return held
                yield [self._covered(check, agents, done, held)]
                any_served |= any(one.served for one in held)
                done += len(held)
        return None if any_served else Setback(Obstacle.ALL_DECLINED)

    def _covered(self, check: str, agents: int, done: int, held: list[Held]) -> Covered:
        declined = tuple(
            Declined(agents, ((number, number),), one.declined, always=not one.served)
            for number, one in enumerate(held, done)
            if one.declined != FALSE
        )
        first = self.scope.first_part(agents) + done
        exercised = [check] if any(one.served for one in held) else []
        parts = range(first, first + len(held))
        return Covered(self.scope, parts, frozenset([check]), frozenset(exercised), declined=declined)


def _follow(
    context: Context, check: str, domain: SymbolicDomain, profiles: list[Instance]
) -> tuple[list[Evidence], list[Held] | Setback]:
    """Return what the jobs did, and that the check holds on all these profiles or the most useful setback."""
    limits = context.schedule.proving
    shares = shared_out(range(len(profiles)))
    jobs = [partial(follow, check, domain, [profiles[at] for at in share]) for share in shares]
    evidence: list[Evidence] = []
    setbacks: list[Setback] = []
    held: dict[int, Held] = {}
    for share, done in zip(shares, context.run_all(jobs, limits), strict=True):
        evidence.append(done.work)
        if done.value is None:
            unfinished = context.unfinished(done.work, limits)
            evidence.append(unfinished)
            setbacks.append(setback_from(unfinished))
        elif isinstance(done.value, Setback):
            setbacks.append(done.value)
        else:
            held.update(zip(share, done.value, strict=True))
    evidence.append(LinesRun(frozenset(line for one in held.values() for line in one.lines)))
    evidence.append(PathsFollowed(sum(one.paths for one in held.values())))
    if setbacks:
        return evidence, next((one for one in setbacks if one.witness), setbacks[0])
    return evidence, [held[at] for at in range(len(profiles))]


def _given_up(check: str, setback: Setback) -> list[Evidence]:
    evidence: list[Evidence] = [Blocked(check, setback.obstacle, setback.detail)]
    if setback.witness:  # of this check, or of a mechanism that fails
        evidence += [Candidate(setback.witness), Blocked(setback.witness.check, Obstacle.REFUTED)]
    return evidence
