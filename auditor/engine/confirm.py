"""Turns candidates into violations: shrinks each, replays it in a fresh process, and explains it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from auditor.checks import CHECKS, sentence, verify
from auditor.checks.abilities import Incidental, JudgesFailures, JudgesMarkets
from auditor.checks.comparison import ConfirmationPolicy, Outcome
from auditor.engine.context import Context
from auditor.engine.evidence import Announced, Evidence, LuckyDraw, Stop, Suspicion, Unresolved, Violation
from auditor.engine.record import Record
from auditor.engine.shortlist import Finding
from auditor.engine.taming import Wildness, tamed
from auditor.engine.terms import Terms
from auditor.explaining.calls import with_call
from auditor.explaining.diagnosis import explained
from auditor.markets.generator import Generator
from auditor.markets.shrinking import rank, shrink
from auditor.model.faults import Cause
from auditor.model.results import Largest
from auditor.model.witness import Witness

_STARTS = 2  # candidates to shrink for one gain. Shrinking trades gain for size, so where it ends depends on its start
_FATAL_CALLS_IN_SHRINKING = 16  # every step of shrinking a hang hangs again
_LEAST_SHRINKING = 12  # replays that even --fail-fast spends on it
_LOCATING_SECONDS = 0.4  # for which a hang is followed, to see which line it is in
_CLEARLY_LARGER = 1 + 1e-6  # two searches approach an open boundary a little differently


def confirm(context: Context, record: Record, terms: Terms, generator: Generator | None) -> list[Evidence]:
    """Return the violations among the record's candidates, and what could be neither confirmed nor explained.

    Without a generator, each witness keeps its market.
    """
    return _Confirmation(context, record, terms, generator).run()


class _Confirmation:
    """Shrinks the candidates of one record, and replays them in fresh processes."""

    def __init__(self, context: Context, record: Record, terms: Terms, generator: Generator | None) -> None:
        self._context, self._record, self._terms, self._generator = context, record, terms, generator
        self._worst = record.shortlist.worst
        self._announced = {Finding.of(one.witness): one.witness for one in record.of(Announced)}
        self._failed_fast = Stop.FAIL_FAST in record.stops
        self._always_fails = Stop.NO_RESULT in record.stops
        self._found: list[Evidence] = []
        self._policy = ConfirmationPolicy.for_report(context.options.seed, max(1, record.counts.lies_of_any_kind))
        if record.stopped_early:  # the user is waiting, and the mechanism may be slow
            self._policy = replace(self._policy, repeats=2, hasty=True)

    def run(self) -> list[Evidence]:
        findings = [one for one in self._worst if one in self._announced or not self._failed_fast]
        # Time may run out, so what counts goes first.
        findings.sort(key=lambda finding: not self._counts(self._candidates(finding)[0]))
        self._context.report("shrinking", 1.0)
        shrunk = self._shrink(findings)

        self._context.report("confirming", 1.0)
        confirmed: dict[str, list[Witness]] = {}
        for finding in findings:
            if witness := self._confirm_finding(finding, shrunk[finding]):
                confirmed.setdefault(finding.check, []).append(witness)
        for suspicion in self._suspicions():
            if suspicion.witness.check not in confirmed and (witness := self._confirm_suspicion(suspicion)):
                confirmed[witness.check] = [witness]

        for check, witnesses in confirmed.items():
            telling = [witness for witness in witnesses if not witness.excused] or witnesses
            self._found.append(Violation(check, tuple(map(self._explained, telling)), self._largest(telling[0])))
        self._confirm_lucky_draws([check for check in self._context.checks if check not in confirmed])
        return self._found

    def _counts(self, witness: Witness) -> bool:
        return self._terms.counts(CHECKS[witness.check], witness, self._record.anyone_wins)

    def _candidates(self, finding: Finding) -> list[Witness]:
        """Return them in the order in which to try them. A market that is not shrunk is shown at its worst."""
        plainest, worst = self._record.shortlist.plainest(finding), self._worst[finding]
        if worst.ratio or (self._generator is None and worst.severity):
            return [worst, *plainest]
        return [*plainest, worst]

    def _starts(self, finding: Finding) -> list[Witness]:
        if finding.check not in self._context.checks:  # a crash that was left out is only quoted
            return []
        if self._always_fails or self._worst[finding].ratio:  # its market was chosen to be shown
            return []
        thorough = self._generator and not (self._record.randomised or self._record.stopped_early)
        if thorough and self._worst[finding].gain:
            return self._record.shortlist.plainest(finding)[:_STARTS]
        return self._candidates(finding)[:1]

    def _shrink(self, findings: Sequence[Finding]) -> dict[Finding, list[Witness]]:
        """Return each finding's shrunk candidates, the plainest first."""
        # Whoever wants to stop early does not want to shrink for longer than the search took.
        most_replays = max(_LEAST_SHRINKING, self._record.counts.replays) if self._failed_fast else None
        starts = [
            (finding, self._tamed(start, most_replays)) for finding in findings for start in self._starts(finding)
        ]
        jobs = [partial(shrink, start, self._generator, most_replays) for _, start in starts]
        limits = replace(self._context.schedule.finishing, max_fatal_calls=_FATAL_CALLS_IN_SHRINKING)
        shrunk: dict[Finding, list[Witness]] = {finding: [] for finding in findings}
        for (finding, start), done in zip(starts, self._context.run_all(jobs, limits), strict=True):
            self._found.append(done.work)
            shrunk[finding].append(done.value or start)
        return {finding: sorted(witnesses, key=rank) for finding, witnesses in shrunk.items()}

    def _tamed(self, witness: Witness, most_replays: int | None) -> Witness:
        """Return the same fault with no lie or an ordinary one, if it needs no more than that."""
        if Wildness.of(witness) is Wildness.NONE or witness.leaves_no_traceback:
            return witness
        alike = list(_without_repeats([witness, *self._candidates(Finding.of(witness))]))
        job = partial(tamed, alike, self._generator, most_replays)
        (done,) = self._context.run_all([job], self._context.schedule.finishing)
        self._found.append(done.work)
        return done.value or witness

    def _replay(self, witness: Witness) -> Outcome | None:
        """Run a witness in a fresh process. Return `None` if that gave no answer in time."""
        done = self._context.run_fresh(partial(verify, witness, self._policy), self._context.schedule.confirming)
        self._found.append(done.work)
        return done.value

    def _confirm_finding(self, finding: Finding, shrunk: Sequence[Witness]) -> Witness | None:
        """Return the first of the finding's witnesses that holds."""
        candidates = self._candidates(finding)
        if candidates[0].leaves_no_traceback:  # each try costs a timeout or a process
            candidates = candidates[:1]
        outcomes = []
        for witness in _without_repeats([*shrunk[:1], *candidates]):
            outcome = self._replay(witness)
            if outcome and outcome.holds:
                return outcome.witness
            outcomes.append(outcome)
        if finding in self._announced and None in outcomes:  # there was no time to confirm a better one
            return self._announced[finding]
        if not all(self._is_explained(candidates[-1], outcome) for outcome in outcomes):
            self._found.append(self._unresolved(candidates[-1], outcomes))
        return None

    def _is_explained(self, candidate: Witness, outcome: Outcome | None) -> bool:
        """Return whether a candidate's failure to hold is no mystery: a lucky mean, or a simpler lie as good."""
        if outcome is None or outcome.trouble:
            return False
        is_a_mean = (self._record.randomised and candidate.draw is None) or bool(
            candidate.ratio and candidate.ratio.draws
        )
        lucky = is_a_mean and not isinstance(CHECKS[candidate.check], Incidental)
        return lucky or bool(outcome.witness.best_single_gain)

    def _unresolved(self, candidate: Witness, outcomes: Sequence[Outcome | None]) -> Unresolved:
        cause = "there was no time to confirm it" if None in outcomes else "a fresh replay here does not repeat it"
        cause = next((one.trouble.reason for one in outcomes if one and one.trouble), cause)
        seen = sentence(candidate).rstrip(".")
        if candidate.location:
            seen += f" at {candidate.location}"
        reason = f"the search saw a failure of {candidate.check}, but {cause}: {seen}"
        # An answer that a fresh process does not repeat casts doubt on every check, whichever one showed it.
        answers_differ = all(one and not one.trouble for one in outcomes) and not self._record.randomised
        return Unresolved(candidate.check, reason, answers_differ or self._counts(candidate))

    def _suspicions(self) -> list[Suspicion]:
        """Return the first of each check."""
        if self._failed_fast or not self._record.deterministic:
            return []
        first: dict[str, Suspicion] = {}
        for suspicion in self._record.of(Suspicion):
            first.setdefault(suspicion.witness.check, suspicion)
        return list(first.values())

    def _confirm_suspicion(self, suspicion: Suspicion) -> Witness | None:
        outcome = self._replay(suspicion.witness)
        if outcome and outcome.holds:
            return outcome.witness
        trouble = suspicion.trouble or (outcome.trouble if outcome else None)
        if trouble or outcome is None:
            check, cause = suspicion.witness.check, trouble.reason if trouble else "there was no time left"
            reason = f"the search saw a sign that {check} fails, and could not check it: {cause}"
            self._found.append(Unresolved(check, reason, self._counts(suspicion.witness)))
        return None

    def _confirm_lucky_draws(self, checks: Sequence[str]) -> None:
        if self._record.stopped_early:
            return
        for check in checks:
            lucky = [one.witness for one in self._record.of(LuckyDraw) if one.witness.check == check]
            if lucky and (outcome := self._replay(min(lucky, key=rank))) and outcome.holds:
                self._found.append(LuckyDraw(outcome.witness, confirmed=True))

    def _largest(self, shown: Witness) -> Largest | None:
        """Return the worst confirmed case of the finding that this witness shows."""
        if shown.ratio or not shown.severity:  # the worst ratio is the one shown
            return None
        largest, worst = shown, self._worst.get(Finding.of(shown), shown)
        comparable = Wildness.of(worst) <= Wildness.of(shown)
        if comparable and worst.severity > shown.severity * _CLEARLY_LARGER and not self._failed_fast:
            outcome = self._replay(worst)
            if outcome and outcome.holds and outcome.witness.severity > shown.severity:
                largest = outcome.witness
        share = largest.severity / largest.payment if largest.gain and largest.payment else None
        return Largest(largest.severity, share, None if largest is shown else largest)

    def _explained(self, witness: Witness) -> Witness:
        """Return the witness with the line of a hang, the call of a crash, or the diagnosis and curves of a gain."""
        pool, schedule = self._context.pool, self._context.schedule
        if witness.fault and witness.fault.leaves_no_traceback:
            timeout = _LOCATING_SECONDS if witness.fault.cause is Cause.HANG else None
            line_by_line = replace(schedule.confirming, locate=True, timeout=timeout)
            outcome = pool.run_fresh(partial(verify, witness, ConfirmationPolicy.as_recorded(witness)), line_by_line)
            return replace(witness, location=outcome.witness.location if outcome else None)
        if witness.fault and isinstance(CHECKS[witness.check], JudgesFailures):
            return pool.run(partial(with_call, witness, self._always_fails), schedule.confirming) or witness
        shows_awards = witness.preferences or isinstance(CHECKS[witness.check], JudgesMarkets)
        if witness.gain is None and not shows_awards:
            return witness
        in_full = None if self._failed_fast else pool.run(partial(explained, witness), schedule.finishing)
        # Everyone's awards are worth a few more replays after any limit.
        return in_full or pool.run(partial(explained, witness, briefly=True), schedule.confirming) or witness


def _without_repeats(witnesses: Sequence[Witness]) -> Iterator[Witness]:
    return (witness for at, witness in enumerate(witnesses) if witness not in witnesses[:at])
