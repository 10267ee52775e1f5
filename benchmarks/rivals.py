"""The auditor against a one-page script, to the first lie that pays. Each has the same limits, and one process."""

import argparse
import statistics
import time
from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

from joblib import Parallel, delayed

from auditor.engine.requests import parse_options
from auditor.model import Awards, MarketView, Report
from auditor.model.options import SETTING
from auditor.model.setting import resolve_setting
from benchmarks import sweep_script
from benchmarks.first_finding import LIES, Catch, first_finding, options_in
from tests.slips import held_out, literature, practice

CALLS = 70_000  # a default scan that finds nothing makes at least about as many
SECONDS = 5


class Subject(NamedTuple):
    function: Callable[..., Any]
    flags: str


SETS = {
    "literature": [Subject(*pair) for pair in literature.FLAGS.items()],
    "practice": [Subject(case.mechanism, case.flags) for case in practice.CASES],
    "held-out": [Subject(case.mechanism, case.flags) for case in held_out.CASES],
}


class OverBothLimits(Exception):
    pass


def auditor(subject: Subject, seed: int) -> Catch | None:
    return first_finding(subject.function, LIES, seed=seed, **options_in(subject.flags))


def script(subject: Subject, seed: int) -> Catch | None:
    function, calls = subject.function, 0
    flags = parse_options(options_in(subject.flags)).given(SETTING)
    setting = resolve_setting({}, flags)
    started = time.perf_counter()

    def run(market: MarketView, reports: list[Report]) -> Awards:
        nonlocal calls
        calls += 1
        if calls > CALLS and time.perf_counter() - started > SECONDS:
            raise OverBothLimits
        return function(market, sorted(reports, key=attrgetter("arrival")))

    try:
        sweep_script.search(run, setting, seed)
    except OverBothLimits:
        return None
    return Catch(calls, time.perf_counter() - started)


def summary(catches: list[Catch | None]) -> str:
    """A miss counts as the limit in the mean, so that missing a hard flaw is no advantage."""
    caught = [one for one in catches if one]
    calls = statistics.geometric_mean(min(one.calls, CALLS) if one else CALLS for one in catches)
    return (
        f"{sum(one.calls <= CALLS for one in caught)} of {len(catches)} within {CALLS:,} calls, "
        f"{sum(one.seconds <= SECONDS for one in caught)} within {SECONDS} s; mean {calls:,.0f} calls; "
        f"median {statistics.median(one.seconds for one in caught) if caught else SECONDS:.3f} s"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=list(SETS), help=", ".join(SETS))
    parser.add_argument("--seeds", type=int, default=40)
    arguments = parser.parse_args()
    everything: dict[str, list[Catch | None]] = {"auditor": [], "script": []}
    for subject in (subject for name in arguments.sets for subject in SETS[name]):
        print(subject.function.__name__)
        for method in (auditor, script):
            catches = Parallel(-1)(delayed(method)(subject, seed) for seed in range(arguments.seeds))
            everything[method.__name__] += catches
            print(f"  {method.__name__:8}{summary(catches)}", flush=True)
    print("all", *(f"  {name:8}{summary(catches)}" for name, catches in everything.items()), sep="\n")
