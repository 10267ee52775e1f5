"""Everyday scans beside those of an earlier commit, and our own cost for a replay in another language."""

import argparse
import compileall
import contextlib
import json
import mmap
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import auditor
from auditor.running.market_runner import MarketRunner

ROOT = Path(__file__).parent.parent
PROGRAM = str(ROOT / "examples" / "auction.js")


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float  # of all its processes
    replays: int


def cost_of_a_scan(tree: Path, names: list[str]) -> Cost:
    """The command runs in the root of the tree, so that it imports that tree's auditor."""
    command = [sys.executable, "-m", "auditor", "scan", *names, "--json", "-"]
    started, before = time.perf_counter(), sum(os.times()[2:4])
    results = json.loads(subprocess.run(command, cwd=tree, capture_output=True, check=False).stdout)["results"]
    return Cost(time.perf_counter() - started, sum(os.times()[2:4]) - before, sum(one["replays"] for one in results))


@contextlib.contextmanager
def tree_at(commit: str) -> Iterator[Path]:
    """Yield a folder with that commit's files."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        # So that neither is timed while it compiles. A first scan would not do, if PYTHONDONTWRITEBYTECODE is set.
        for tree, package in product((ROOT, Path(folder)), ("auditor", "mechanisms", "strategies")):
            compileall.compile_dir(tree / package, quiet=1)
        yield Path(folder)


def with_spread(ratios: list[float]) -> str:
    """Return the median, and in brackets the range of the middle half."""
    low, middle, high = np.percentile(ratios, [25, 50, 75])
    return f"{middle:.2f} ({low:.2f} to {high:.2f})"


def against(commit: str, pairs: int) -> None:
    """Each ratio is the median of several pairs of runs, since the machine's speed drifts."""
    with tree_at(commit) as earlier:
        for names in (["vcg"], ["hetero-omg"], []):
            runs = [(cost_of_a_scan(ROOT, names), cost_of_a_scan(earlier, names)) for _ in range(pairs)]
            seconds = median(now.seconds for now, _ in runs)
            longer = with_spread([now.seconds / old.seconds for now, old in runs])
            faster = with_spread([now.replays / now.cpu_seconds / (old.replays / old.cpu_seconds) for now, old in runs])
            print(f"scan {' '.join(names)}: {runs[0][0].replays:,} replays in {seconds:.1f} s")
            print(f"  {longer} times the time, and {faster} times the replays a CPU-second", flush=True)


def cost_of_a_replay_in_another_language() -> None:
    """The worker's CPU time from making the question to checking the answer. Node's own time is not in it."""
    totals, run = memoryview(mmap.mmap(-1, 16)).cast("d"), MarketRunner.run  # shared with the forked worker

    def metered(*arguments: Any, **keywords: Any) -> Any:
        started = time.process_time()
        outcome = run(*arguments, **keywords)
        totals[0] += time.process_time() - started
        totals[1] += 1
        return outcome

    with mock.patch.object(MarketRunner, "run", metered):
        auditor.scan(f"exec:node {shlex.quote(PROGRAM)}", timing="offline", jobs=1)
    print(f"exec: {1e6 * totals[0] / totals[1]:.0f} microseconds of CPU in each of {totals[1]:,.0f} replays,")
    print(f"  of which {1e6 * bare_exchange():.0f} go on any exchange of lines with that program")


def bare_exchange(count: int = 20_000) -> float:
    line = json.dumps({"market": {"max_bid": 10}, "reports": [{"id": "1", "bid": 2}]}).encode() + b"\n"
    with subprocess.Popen(["node", PROGRAM], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as node:
        started = time.process_time()
        for _ in range(count):
            node.stdin.write(line)
            node.stdout.read(4096)
        return (time.process_time() - started) / count


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default="62ec43b")
    parser.add_argument("--pairs", type=int, default=7)
    arguments = parser.parse_args()
    against(arguments.commit, arguments.pairs)
    cost_of_a_replay_in_another_language()
