"""Confirms each new finding while the search goes on, so that the user hears of it at once."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

from auditor.checks import CHECKS, sentence, verify
from auditor.checks.comparison import ConfirmationPolicy
from auditor.engine.context import Context
from auditor.engine.evidence import Announced, Candidate, Evidence, Stop, Unfinished
from auditor.engine.record import Record
from auditor.engine.shortlist import Finding
from auditor.engine.terms import Terms
from auditor.engine.verdict import can_be_judged
from auditor.model.faults import Cause
from auditor.model.witness import Witness

_ATTEMPTS = 2  # for one finding. After those it waits for the end of the search


class Announcer:
    """Tells the user of each finding that counts, and applies `--fail-fast`."""

    def __init__(self, context: Context, terms: Terms, expected: Collection[str]) -> None:
        """A violation of an `expected` check may be confirmed early, but is neither told nor a reason to stop."""
        self._context, self._terms, self._expected = context, terms, expected
        self._attempts_left: dict[Finding, int] = {}

    def confirm_news(self, latest: Sequence[Evidence], record: Record) -> list[Evidence]:
        """Try to confirm the findings of the latest evidence, which is already in the record."""
        found: list[Evidence] = []
        news = {Finding.of(piece.witness) for piece in latest if isinstance(piece, Candidate)}
        for finding, worst in record.shortlist.worst.items():
            attempts = self._attempts_left.setdefault(finding, _ATTEMPTS)
            if finding in news and attempts and self._is_worth_telling(worst, record):
                self._attempts_left[finding] -= 1
                # A mean is clearest where it is largest.
                found += self._attempt(worst if record.randomised else record.shortlist.plainest(finding)[0], record)
        return found

    def _is_worth_telling(self, witness: Witness, record: Record) -> bool:
        context, check = self._context, CHECKS[witness.check]
        if context.schedule.failed_fast or not can_be_judged(check, record):
            return False
        # Only if the search may be cut short does an expected finding gain from being confirmed before its end.
        if check.name in self._expected and not (context.options.fail_fast or context.options.time_limit):
            return False
        # A hang takes the whole timeout to confirm, which pays only if that ends the search.
        if witness.fault and witness.fault.cause is Cause.HANG and not context.options.fail_fast:
            return False
        return check.name in context.checks and self._terms.counts(check) and not witness.excused

    def _attempt(self, witness: Witness, record: Record) -> list[Evidence]:
        context = self._context
        # Each early look has its own share of the chance of a false alarm, beside the final one's.
        looks = 2 * _ATTEMPTS * max(1, record.counts.lies_of_any_kind)
        policy = replace(ConfirmationPolicy.for_report(context.options.seed, looks, repeats=2), hasty=True)
        done = context.run_fresh(partial(verify, witness, policy), context.schedule.announcing)
        if not (done.value and done.value.holds):
            return [done.work]
        confirmed = done.value.witness
        self._attempts_left[Finding.of(witness)] = 0
        found = [done.work, Announced(confirmed)]
        if confirmed.check in self._expected:
            return found
        context.progress.announce(f"{confirmed.check}: {sentence(confirmed)}")
        if not context.options.fail_fast:
            context.schedule.hurry()
            return found
        context.schedule.fail_fast()
        return [*found, Unfinished(Stop.FAIL_FAST)]
