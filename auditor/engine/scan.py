"""Runs the audits of one command, and returns their results in order."""

import math
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from auditor.engine.assignment import Assignment
from auditor.engine.audit import audit
from auditor.engine.evidence import Evidence, Violation, Work
from auditor.engine.plan import only_searches
from auditor.engine.progress import SILENT, Progress
from auditor.model.options import Options
from auditor.model.results import FORMAT, Result, Scan
from auditor.model.setting import declaration_of
from auditor.running.counts import Counts
from auditor.running.loaded import Rules
from auditor.running.loading import Source, mechanisms
from auditor.running.pool import Pool, catching_interrupts, usual_jobs

_SURVEY_EFFORT = 1500  # a short opening and one round, since a bare scan has ten audits to make


def scan_sources(sources: Sequence[Source], options: Options, progress: Progress = SILENT) -> Scan:
    """Audit each of these mechanisms. With none, survey the paper's mechanisms and the others that it compares."""
    if sources:
        assignments = [Assignment(source, options, may_use_spare_time=True) for source in sources]
        return run_assignments(assignments, progress)
    at_once = _audits_at_once(options)
    if at_once > 1:
        options = replace(options, jobs=1)
    survey = [
        Assignment(
            Source(row.mechanism),
            replace(options, timing=options.timing or row.timing),
            _SURVEY_EFFORT,
            flaws=row.flaws,
            cases=row.cases if only_searches(options) else (),
            expected=(*row.flaws, *declaration_of(mechanisms.BUILT_INS[row.mechanism]).flaws),
        )
        for row in mechanisms.SURVEY
    ]
    return replace(run_assignments(survey, progress, at_once), survey=True)


def _audits_at_once(options: Options) -> int:
    """Return how many audits of the survey run side by side. Each is too short to keep several workers busy."""
    # With these flags, what one audit may do depends on how the one before it ended.
    if options.time_limit or options.fail_fast:
        return 1
    # Longer audits make good use of the workers by themselves.
    if options.scheduler or options.instances or options.effort or not only_searches(options):
        return 1
    return options.jobs or usual_jobs()


def run_assignments(assignments: Sequence[Assignment], progress: Progress, at_once: int = 1) -> Scan:
    """Audit each assignment, starting them in turn, until Ctrl-C or `--fail-fast` ends the scan.

    That flag, and the sharing of a time limit, need `at_once` to be 1.
    """
    started = time.time()
    if len(assignments) > 1:  # load them all, so that a wrong name does not surface after minutes of work
        for assignment in assignments:
            if assignment.source.name not in mechanisms.BUILT_INS or assignment.options.param:
                with Pool(assignment.source, Rules.of(assignment.options)):
                    pass
    results: list[Result] = []
    shares = [0.0] * len(assignments)  # how much of each audit is done

    def audit_at(index: int) -> Result | None:
        if interrupt.is_set() or (results and results[-1].stopped == "fail-fast"):
            return None
        assignment = assignments[index]
        part = _part_of(progress, assignment.source.name, shares, index)
        try:
            published = _audit_cases(assignment, interrupt)
            seconds = _time_for(assignments, index, time.time() - started)
            result = audit(assignment, interrupt, part, seconds, published)
        except BaseException:
            interrupt.set()  # so that the error need not wait for the audits beside it
            raise
        shares[index] = 1.0
        return result

    with catching_interrupts() as interrupt, ThreadPoolExecutor(at_once) as threads:
        # A lone audit stays in this thread, where a second Ctrl-C ends it at once.
        each = threads.map if at_once > 1 else map
        for result in each(audit_at, range(len(assignments))):
            if result:
                results.append(result)
    return Scan(FORMAT, assignments[0].options.seed, tuple(results), interrupted=interrupt.is_set())


def _time_for(assignments: Sequence[Assignment], index: int, spent: float) -> float:
    """Return an even share of the time that is left, but no less than half of an even share of the whole."""
    limit = assignments[index].options.time_limit or math.inf
    return max((limit - spent) / (len(assignments) - index), limit / len(assignments) / 2)


def _part_of(progress: Progress, name: str, shares: list[float], index: int) -> Progress:
    """Return the callbacks of one audit, which keep its entry in `shares` and report on the whole scan."""

    def update(stage: str, share: float) -> None:
        shares[index] = share
        progress.update(f"{name}: {stage}", sum(shares) / len(shares))

    return Progress(update, lambda finding: progress.announce(f"{name}: {finding}"))


def _audit_cases(assignment: Assignment, interrupt: threading.Event) -> list[Evidence]:
    """Audit each of the assignment's published markets by itself, and return the lies that pay in them."""

    def audit_case(case: str) -> Result:
        options = replace(assignment.options, instance=(case,), instances=None, scheduler=None)
        return audit(Assignment(assignment.source, options, expected=assignment.expected), interrupt, SILENT, math.inf)

    evidence: list[Evidence] = []
    # Side by side, since each is too small to keep more than one worker busy.
    with ThreadPoolExecutor(assignment.options.jobs or usual_jobs()) as threads:
        for result in threads.map(audit_case, assignment.cases):
            evidence.append(Work(Counts(replays=result.replays)))
            for name, found in result.violations.items():
                if found.witness and found.witness.gain:
                    evidence.append(Violation(name, (found.witness,), found.largest, published=True))
    return evidence
