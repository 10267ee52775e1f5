"""Proves checks for every real cost, from the fewest agents to the most, until something stands in the way."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TypeVar

from auditor.checks import checks_that_are
from auditor.checks.abilities import HasMagnitude, Provable
from auditor.common.numbers import counted
from auditor.engine.context import Context
from auditor.engine.evidence import Blocked, Candidate, Covered, Evidence, LinesRun, Obstacle, PathsFollowed, Unfinished
from auditor.engine.jobs.proof import Closed, Explored, Setback, answer, explore, trace_utilities
from auditor.engine.scopes import EVERY_BID, RealMarkets
from auditor.model import Instance
from auditor.model.results import Declined
from auditor.probing.family_paths import FamilyPaths, Question
from auditor.probing.symbolic_domain import SymbolicDomain
from auditor.probing.utility_paths import Aspects
from auditor.tracing.formulas import FALSE, TRUE

Item = TypeVar("Item")
Family = list[Instance]  # profiles among which each lie leads to another

_PROFILES_A_ROUND = 256  # whose paths are held in memory at once
_QUESTIONS_A_BATCH = 256  # between two looks at what has been refuted
_JOBS = 8  # that a round or a batch is cut into. It does not follow --jobs, so that results repeat
_MOST_SETBACKS = 40  # for one check, after which no witness is hoped for


@dataclass(frozen=True)
class Prove:
    """The phase of `--prove`."""

    scope: RealMarkets
    checks: tuple[str, ...]

    def run(self, context: Context) -> Iterator[list[Evidence]]:
        """Yield evidence after each batch of jobs."""
        return _Prover(context, self.scope, self.checks).run()


class _Prover:
    """Finds the paths of one round of profiles after another, and asks the solver about them."""

    def __init__(self, context: Context, scope: RealMarkets, checks: tuple[str, ...]) -> None:
        self._context, self._scope, self._limits = context, scope, context.schedule.proving
        # A check with a setback is still asked about, since a larger market may show its fault plainly.
        self._open = [check for check in checks_that_are(Provable, checks) if not check.why_not(context.setting)]
        self._setbacks: Counter[str] = Counter()
        self._closed: dict[bytes, bool] = {}  # by the digest of each question asked in the domain in hand
        self._utilities: dict[str, Aspects] = {}  # by the key of each case traced in that domain
        self._profiles_done = 0
        self._any_served = False
        self._bids: tuple[float, float] | None = None  # where they had to be narrowed

    def run(self) -> Iterator[list[Evidence]]:
        yield [PathsFollowed(0)]
        for agents in self._scope.sizes:
            yield from self._cover(agents)
        if not self._any_served:
            yield self._give_up(Setback(Obstacle.ALL_DECLINED))

    def _cover(self, agents: int) -> Iterator[list[Evidence]]:
        """Yield the evidence for this number of agents. It starts again if the bids have to be narrowed."""
        domain = SymbolicDomain(self._context.setting, agents, self._bids)
        self._closed.clear()
        self._utilities.clear()
        self._profiles_done, paths = 0, 0
        for families in rounds(domain):
            if not self._open:
                break
            evidence, explored = self._explore(domain, [profile for family in families for profile in family])
            yield evidence
            if isinstance(explored, Setback):
                if explored.narrower:
                    self._bids = explored.narrower.bids
                    yield from self._cover(agents)
                    return
                yield self._give_up(explored)
                break
            self._any_served |= any(one.served for one in explored)
            paths += sum(len(one.tree.leaves) for one in explored)
            with_paths = self._family_paths(domain, families, explored)
            yield from self._trace_utilities(domain, with_paths)
            questions = [one for family in with_paths for check in self._open for one in check.questions(family)]
            asked_about = {check.name for check in self._open}
            yield from self._ask(domain, questions)
            yield [self._covered(domain, explored, asked_about, questions)]
            self._profiles_done += len(explored)
        yield [PathsFollowed(paths)]

    def _explore(
        self, domain: SymbolicDomain, profiles: list[Instance]
    ) -> tuple[list[Evidence], list[Explored] | Setback]:
        """Return what the jobs did, with the paths of all these profiles or the first setback."""
        self._report(domain, "finding paths")
        shares = shared_out(range(len(profiles)))
        jobs = [partial(explore, domain, [profiles[at] for at in share]) for share in shares]
        results = list(self._context.run_all(jobs, self._limits))
        evidence: list[Evidence] = [done.work for done in results]
        explored: dict[int, Explored] = {}
        for share, done in zip(shares, results, strict=True):
            if done.value is None:
                unfinished = self._context.unfinished(done.work, self._limits)
                return [*evidence, unfinished], setback_from(unfinished)
            if isinstance(done.value, Setback):
                return evidence, done.value
            explored.update(zip(share, done.value, strict=True))
        evidence.append(LinesRun(frozenset(line for one in explored.values() for line in one.lines)))
        return evidence, [explored[at] for at in range(len(profiles))]

    def _family_paths(
        self, domain: SymbolicDomain, families: list[Family], explored: list[Explored]
    ) -> list[FamilyPaths]:
        trees, checks_units = (one.tree for one in explored), self._context.pool.info.checks_units
        return [
            FamilyPaths(domain, family, list(islice(trees, len(family))), checks_units, self._utilities)
            for family in families
        ]

    def _trace_utilities(self, domain: SymbolicDomain, families: list[FamilyPaths]) -> Iterator[list[Evidence]]:
        """Learn what these families' awards are worth. Failing that, give up the checks on gains and losses."""
        judging = [check for check in self._open if isinstance(check, HasMagnitude)]
        cases = {case.key: case for family in families if judging for case in family.cases()}
        shares = shared_out([case for key, case in cases.items() if key not in self._utilities])
        jobs = [partial(trace_utilities, domain, share) for share in shares]
        results = list(self._context.run_all(jobs, self._limits)) if jobs else []
        evidence: list[Evidence] = [done.work for done in results]
        for share, done in zip(shares, results, strict=True):
            found = done.value
            if found is None:
                evidence.append(unfinished := self._context.unfinished(done.work, self._limits))
                found = setback_from(unfinished)
            if isinstance(found, Setback):
                evidence += self._block(judging, found)
                break
            self._utilities.update(zip((case.key for case in share), found, strict=True))
        if evidence:
            yield evidence

    def _ask(self, domain: SymbolicDomain, questions: Sequence[Question]) -> Iterator[list[Evidence]]:
        """Put each question to the solver once: many profiles differ in nothing that the mechanism looks at."""
        new: dict[bytes, Question] = {}
        for question in questions:
            if question.formula != FALSE and (digest := _digest(question)) not in self._closed:
                new.setdefault(digest, question)
        waiting = list(new.values())
        for start in range(0, len(waiting), _QUESTIONS_A_BATCH):
            self._report(domain, "closing paths")
            still_open = {check.name for check in self._open}
            shares = shared_out([one for one in waiting[start : start + _QUESTIONS_A_BATCH] if one.check in still_open])
            results = list(self._context.run_all([partial(answer, domain, share) for share in shares], self._limits))
            evidence: list[Evidence] = [done.work for done in results]
            for share, done in zip(shares, results, strict=True):
                if done.value is not None:
                    evidence += self._learn(share, done.value)
            yield evidence
            if unanswered := next((done for done in results if done.value is None), None):
                unfinished = self._context.unfinished(unanswered.work, self._limits)
                yield [unfinished, *self._give_up(setback_from(unfinished))]

    def _learn(self, questions: Sequence[Question], answers: Sequence[Closed | Setback | None]) -> Iterator[Evidence]:
        for question, found in zip(questions, answers, strict=True):
            self._closed[_digest(question)] = isinstance(found, Closed)
            if isinstance(found, Setback):
                self._setbacks[question.check] += 1
                yield Blocked(question.check, found.obstacle, found.detail)
                if found.witness:
                    yield Candidate(found.witness)
                if found.witness or self._setbacks[question.check] >= _MOST_SETBACKS:
                    self._open = [check for check in self._open if check.name != question.check]

    def _covered(
        self, domain: SymbolicDomain, explored: list[Explored], asked_about: set[str], questions: Sequence[Question]
    ) -> Covered:
        """Return the checks for which the solver said no to every question about this round's profiles."""
        unclosed = {one.check for one in questions if one.formula != FALSE and not self._closed.get(_digest(one))}
        exercised = {one.check for one in questions} if any(one.served for one in explored) else set()
        declined = tuple(
            Declined(domain.agents, ((number, number),), where, always=not one.served)
            for number, one in enumerate(explored, self._profiles_done)
            if (where := one.tree.term(lambda leaf: TRUE if leaf is None else FALSE)) != FALSE
        )
        first = self._scope.first_part(domain.agents) + self._profiles_done
        return Covered(
            self._scope,
            range(first, first + len(explored)),
            frozenset(asked_about - unclosed),
            frozenset(exercised),
            bids=domain.bids or EVERY_BID,
            declined=declined,
        )

    def _block(self, checks: Sequence[Provable], setback: Setback) -> list[Evidence]:
        """Stop asking about these checks, and return the evidence that says why."""
        self._open = [check for check in self._open if check not in checks]
        return [Blocked(check.name, setback.obstacle, setback.detail) for check in checks]

    def _give_up(self, setback: Setback) -> list[Evidence]:
        evidence = self._block(self._open, setback)
        if setback.witness:
            evidence += [Candidate(setback.witness), Blocked(setback.witness.check, Obstacle.REFUTED)]
        return evidence

    def _report(self, domain: SymbolicDomain, doing: str) -> None:
        done = self._scope.first_part(domain.agents) + self._profiles_done
        self._context.report(f"{doing} for {counted(domain.agents, 'agent')}", done / self._scope.parts)


def setback_from(unfinished: Unfinished) -> Setback:
    """Return the setback of a job that gave no value."""
    return Setback(Obstacle.UNFINISHED, unfinished.why.value)


def rounds(domain: SymbolicDomain) -> Iterator[list[Family]]:
    """Yield the domain's families in order, as many at a time as are worth holding in memory."""
    families: list[Family] = []
    for family in domain.families():
        families.append(family)
        if len(families) * len(family) >= _PROFILES_A_ROUND:
            yield families
            families = []
    if families:
        yield families


def shared_out(items: Sequence[Item]) -> list[Sequence[Item]]:
    """Deal the items out to the jobs in turn, since neighbours take about as long as each other."""
    return [items[start::_JOBS] for start in range(min(_JOBS, len(items)))]


def _digest(question: Question) -> bytes:
    return hashlib.blake2b((question.check + question.formula).encode()).digest()
