"""The audit of a market of the paper's size: where its time goes, and how it scales."""

import mmap
import os
import tempfile
import time
from pathlib import Path

import numpy as np

import auditor
from auditor.common.storage import to_json
from auditor.model import Awards, MarketView, Report
from benchmarks.common import LARGE, LARGE_FLAGS, paper_market, scan
from mechanisms import hetero_omg

SECOND_PRICE = Path(__file__).parent.parent / "examples" / "second_price.py"


def jobs() -> None:
    one, two = (scan("hetero-omg", *LARGE_FLAGS, "--jobs", count) for count in "12")
    result = two.result
    print(f"omg-large: {result['replays'] / result['exposure']['agents']:.1f} replays an agent,", result["gains"])
    print(f"  1 job {one.seconds:.1f} s; 2 jobs {two.seconds:.1f} s and {two.megabytes:.0f} MB")
    print(f"  two jobs are {one.seconds / two.seconds:.2f} times as fast")


def share_in_the_mechanism() -> None:
    inside = memoryview(mmap.mmap(-1, 8)).cast("d")  # shared with the forked worker

    def metered(market: MarketView, reports: list[Report]) -> Awards:
        started = time.process_time()
        awards = hetero_omg(market, reports)
        inside[0] += time.process_time() - started
        return awards

    before = sum(os.times()[:4])
    auditor.scan(metered, instance=LARGE, units=500, deadline=1800, max_bid=10, jobs=1)
    print(f"  CPU time inside the mechanism: {inside[0] / (sum(os.times()[:4]) - before):.0%}")


def ten_times(folder: Path) -> None:
    for times in (1, 10):
        path = folder / f"times-{times}.json"
        path.write_text(to_json(paper_market(0, times)))
        run = scan("hetero-omg", "--instance", str(path), "--sample", "400", "--jobs", "2")
        agents, each = run.result["exposure"]["agents"], run.result["replays"] / 400
        print(
            f"{agents:,} agents, 400 sampled: {each:.1f} replays an agent, {run.megabytes:.0f} MB, {run.seconds:.0f} s"
        )


def log(folder: Path) -> None:
    bids = np.random.default_rng(0).uniform(1, 200, (4000, 5))
    path = folder / "log.csv"
    path.write_text("auction,bid\n" + "".join(f"{at},{bid:.2f}\n" for at, row in enumerate(bids) for bid in row))
    for name in (f"{SECOND_PRICE}:second_price", "first-price"):
        run = scan(name, "--instance", str(path), "--group-by", "auction", "--jobs", "2")
        manipulable = len(run.result["exposure"]["manipulable"])
        print(f"4,000 five-bid auctions, {Path(name).name}: {run.seconds:.0f} s, {manipulable:,} manipulable agents")


if __name__ == "__main__":
    jobs()
    share_in_the_mechanism()
    with tempfile.TemporaryDirectory() as scratch:
        ten_times(Path(scratch))
        log(Path(scratch))
