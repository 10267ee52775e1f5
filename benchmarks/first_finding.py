"""Counts the calls that a default scan makes before it reports a finding."""

import contextlib
import mmap
import time
from collections.abc import Callable, Collection
from dataclasses import fields
from typing import Any, NamedTuple
from unittest import mock

from auditor.cli.parser import parse
from auditor.engine.progress import Progress
from auditor.engine.requests import parse_options
from auditor.engine.scan import scan_sources
from auditor.model.options import Options
from auditor.running.loading import Source
from auditor.running.timer import CallTimer

LIES = ("cost", "arrival", "departure", "joint")


class Catch(NamedTuple):
    calls: int
    seconds: float


class _Reported(Exception):
    pass


def options_in(flags: str) -> dict[str, Any]:
    """Return the keywords of `auditor.scan` for these flags."""
    typed = vars(parse(["scan", *flags.split()]))
    return {one.name: typed[one.name] for one in fields(Options) if one.name in typed}


def first_finding(mechanism: Callable[..., Any] | str, checks: Collection[str], **options: Any) -> Catch | None:
    """Scan with one worker until a fresh process confirms a violation of one of these checks."""
    calls, arm = memoryview(mmap.mmap(-1, 8)).cast("q"), CallTimer.arm  # shared with the forked workers

    def counting(timer: CallTimer) -> None:
        calls[0] += 1
        arm(timer)

    def announce(finding: str) -> None:
        if any(f": {check}: " in finding for check in checks):
            raise _Reported

    started = time.perf_counter()
    with mock.patch.object(CallTimer, "arm", counting), contextlib.suppress(_Reported):
        report = scan_sources([Source.of(mechanism)], parse_options(options | {"jobs": 1}), Progress(announce=announce))
        if report.results[0].violations.keys().isdisjoint(checks):
            return None
    return Catch(calls[0], time.perf_counter() - started)
