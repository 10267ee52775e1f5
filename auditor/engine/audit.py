"""One audit of one mechanism: plan, gather evidence, confirm, decide."""

import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from auditor.checks import CHECKS
from auditor.engine.announce import Announcer
from auditor.engine.assignment import Assignment
from auditor.engine.confirm import confirm
from auditor.engine.context import Context
from auditor.engine.evidence import Advice, Evidence, Stop, Unfinished, Violation
from auditor.engine.plan import Plan, make_plan
from auditor.engine.progress import Progress
from auditor.engine.record import Record
from auditor.engine.repeatability import compare_with_fresh_processes
from auditor.engine.reproducer import attach_reproducer
from auditor.engine.result import make_result
from auditor.engine.schedule import OPENING, Schedule
from auditor.engine.verdict import decide, is_settled
from auditor.engine.worst_ratio import confirm_ratios
from auditor.explaining.hints import hints_for
from auditor.explaining.theorem_hints import hints_on_properties
from auditor.model.results import Result
from auditor.running.loaded import Rules
from auditor.running.pool import Pool
from auditor.running.timer import Limits
from auditor.tracing.code import Code, read_code


def audit(
    assignment: Assignment,
    interrupt: threading.Event,
    progress: Progress,
    seconds: float,
    published: Sequence[Evidence] = (),
) -> Result:
    """Audit one mechanism within `seconds`. `published` is evidence from earlier audits of published markets."""
    options, started = assignment.options, time.time()
    ready_by = started + OPENING * seconds
    with Pool(assignment.source, Rules.of(options), options.jobs, interrupt, options.scheduler, ready_by) as pool:
        plan = make_plan(assignment, pool)
        code = pool.run(read_code, Limits(interruptible=False)) or Code()
        schedule = Schedule(pool, started, seconds)
        context = Context(pool, options, plan.terms.setting, plan.checks, code, schedule, progress)

        record = _run_phases(plan, context, assignment)
        pool.resume()
        if context.setting.properties:
            record.add(map(Advice, pool.run(partial(hints_on_properties, plan.checks), schedule.confirming) or ()))
        hints = _hints(plan, context, record, assignment)
        # The ratios are confirmed only once the record has the violations.
        for piece in chain(confirm(context, record, plan.terms, plan.generator), confirm_ratios(context, record)):
            shown = attach_reproducer(piece, assignment, pool.info, record) if isinstance(piece, Violation) else piece
            record.add([shown])
        record.add(compare_with_fresh_processes(context, record))
    record.add(published)
    if interrupt.is_set():
        record.add([Unfinished(Stop.INTERRUPTED)])

    verdicts = {name: decide(CHECKS[name], record, plan.terms) for name in plan.checks}
    return make_result(plan, context, record, verdicts, hints, seconds=time.time() - started)


def _run_phases(plan: Plan, context: Context, assignment: Assignment) -> Record:
    record = Record(plan.skipped)
    announcer = Announcer(context, plan.terms, assignment.expected)
    for phase in plan.phases:
        if Stop.NO_RESULT in record.stops:
            break
        settled = tuple(name for name in plan.checks if is_settled(CHECKS[name], record))
        still_open = tuple(name for name in plan.checks if name not in settled)
        for evidence in phase.run(replace(context, checks=still_open, settled=settled)):
            record.add(evidence)
            record.add(announcer.confirm_news(evidence, record))
    return record


def _hints(plan: Plan, context: Context, record: Record, assignment: Assignment) -> list[str]:
    """Return the flags that might remove a finding. They come before shrinking, which takes all the time left."""
    no_accident = {*assignment.expected, *plan.terms.documented}
    worst = [
        witness
        for witness in record.shortlist.worst.values()
        if witness.check in plan.checks
        and witness.check not in no_accident
        and plan.terms.counts(CHECKS[witness.check], witness, record.anyone_wins)
    ]
    if not worst:
        return []
    return context.pool.run(partial(hints_for, worst), context.schedule.finishing) or []
