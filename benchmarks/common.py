"""Timing whole commands, and making the markets that several benchmarks use."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from auditor import Instance, Market
from auditor.evaluation.arrivals import Population

LARGE = Path(__file__).parent.parent / "tests" / "cases" / "omg-large.csv"
LARGE_FLAGS = ["--instance", str(LARGE), "--units", "500", "--deadline", "1800", "--max-bid", "10"]


class Timed(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the process tree's resident memory, shared pages counted in each
    output: str

    @property
    def result(self) -> Any:
        return json.loads(self.output)["results"][0]


def timed(*command: str) -> Timed:
    import psutil

    with tempfile.TemporaryFile("w+") as output:
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            time.sleep(0.01)
            if int(100 * time.perf_counter()) % 5 == 0:
                try:
                    peak = max(peak, sum(one.memory_info().rss for one in (process, *process.children(True))))
                except psutil.Error:
                    continue
        seconds = time.perf_counter() - started
        if os.waitstatus_to_exitcode(ended[1]) not in (0, 1):
            raise SystemExit(f"failed: {' '.join(command)}")
        output.seek(0)
        return Timed(seconds, max(peak, ended[2].ru_maxrss * 1024) / 2**20, output.read())


def scan(*arguments: str) -> Timed:
    return timed(sys.executable, "-m", "auditor", "scan", *arguments, "--json", "-")


def paper_market(seed: int, times: float = 1, **population: Any) -> Instance:
    """A market of the paper's evaluation, with `times` as many agents and tasks."""
    agents = Population(rate=0.6 * times, **population).draw(seed, 0)
    return Instance(Market(round(500 * times), 1800, 10.0), agents)
