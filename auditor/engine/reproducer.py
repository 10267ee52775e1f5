"""Gives each confirmed witness the command and the test that show it again."""

from dataclasses import replace
from os import PathLike

from auditor.engine.assignment import USUAL_EFFORT, Assignment
from auditor.engine.evidence import Rerun, Stop, Violation
from auditor.engine.record import Record
from auditor.explaining.test_source import Audited, as_a_test
from auditor.running.loaded import MechanismInfo


def attach_reproducer(violation: Violation, assignment: Assignment, info: MechanismInfo, record: Record) -> Violation:
    """Return the violation with a command and a test on each witness, where those can be written."""
    command = _command(violation.check, assignment, record) if _can_be_typed(assignment) else None
    options = assignment.options
    tolerance = max(options.tolerance, record.counts.precision.tolerance)
    audited = Audited(assignment.source, info, options.param or {}, tolerance, options.timeout)
    witnesses = []
    for number, witness in enumerate(violation.witnesses, 1):
        # Any other test could pass or fail by chance.
        repeats = record.deterministic and (witness.draw is not None or not record.randomised)
        test = as_a_test(witness, audited, number) if repeats else None
        witnesses.append(replace(witness, command=command, test=test))
    return replace(violation, witnesses=tuple(witnesses))


def _command(check: str, assignment: Assignment, record: Record) -> str:
    """Return a command that makes the same search as far as the finding. A search repeats exactly for its flags."""
    name, options, stops = assignment.source.name, assignment.options, record.stops
    by_the_clock = Stop.INTERRUPTED in stops or Stop.TIME_LIMIT in stops
    # No flag tells `scan` to pass over an expected flaw, or to search with a survey's effort.
    stops_elsewhere = Stop.FAIL_FAST in stops and bool(assignment.expected)
    rerun = next((one.options for one in record.of(Rerun) if check in one.checks), options)
    used_spare_time = (rerun.effort or 0) > (options.effort or 0)
    if by_the_clock or stops_elsewhere or used_spare_time or assignment.effort != USUAL_EFFORT:
        return rerun.command(name)
    return f"{options.command(name)} --fail-fast" if Stop.FAIL_FAST in stops else options.command(name)


def _can_be_typed(assignment: Assignment) -> bool:
    options = assignment.options
    in_hand = assignment.source.function or any(map(callable, options.functions))
    return not in_hand and all(isinstance(one, str | PathLike) for one in options.instance)
