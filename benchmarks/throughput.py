"""Markets searched in a CPU-second beside an earlier commit, and our own cost for a replay in another language."""

import argparse
import json
import mmap
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import auditor
from auditor.running.market_runner import MarketRunner

ROOT = Path(__file__).parent.parent
PROGRAM = str(ROOT / "examples" / "auction.js")
# Run in the root of either tree, so that it imports that tree's auditor.
METER = """
import json, os, sys, auditor
before = sum(os.times()[:4])
result = auditor.scan(sys.argv[1], jobs=1).results[0]
print(json.dumps([result.instances, sum(os.times()[:4]) - before]))
"""


def rate(tree: Path, name: str) -> float:
    markets, seconds = json.loads(subprocess.check_output([sys.executable, "-c", METER, name], cwd=tree))
    print(f"  {'now' if tree == ROOT else 'before'}: {markets:,} markets in {seconds:.1f} CPU-seconds")
    return float(markets / seconds)


def against(commit: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for name in ("vcg", "hetero-omv"):
            print(name)
            print(f"  {rate(ROOT, name) / rate(Path(folder), name):.1f} times as many a CPU-second")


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
    parser.add_argument("--commit", default="322ec5c", help="by default, the release of format 1")
    against(parser.parse_args().commit)
    cost_of_a_replay_in_another_language()
