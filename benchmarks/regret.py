"""How much of the true regret `regret` finds, and in what CPU time. It exits with 1 if a target is missed."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests import known_regret

ROOT = Path(__file__).parent.parent
SHARE_OF_THE_GRID = 0.99
SHARE_AT_TEN_ITEMS = 0.98
ITEM_BY_ITEM = ("first_price", "hidden_hurdles", "soft_shares")  # the others couple their items, and have no target
COUPLED = ("bundle_discount", "narrow_valley", "grand_bundle")


def run(*arguments: object) -> tuple[str, float]:
    """Return what Python prints with these arguments, and the CPU seconds of all its processes, with their start."""
    before = sum(os.times()[2:4])
    printed = subprocess.check_output([sys.executable, *map(str, arguments)], cwd=ROOT, text=True)
    return printed, sum(os.times()[2:4]) - before


def regret(mechanism: str, profiles: Path, items: int) -> tuple[float, float]:
    flags = ["--batch", "--preferences", f"additive:{items}:0..1", "--instance", profiles, "--json", "-"]
    printed, seconds = run("-m", "auditor", "regret", mechanism, *flags)
    return json.loads(printed)["mean"], seconds


def against_grids(file: Path, grids: list[int]) -> bool:
    np.save(file, np.random.default_rng(1).random((2000, 2, 2)))
    mean, seconds = regret("benchmarks/network.py:auction", file, 2)
    print(f"The network, on 2,000 profiles: regret finds {mean:.6f} in {seconds:.1f} CPU seconds", flush=True)
    met = True
    for points in grids:
        printed, its_seconds = run("-m", "benchmarks.grid_script", file, points)
        share, time = mean / float(printed), seconds / its_seconds
        print(f"  a grid of {points} finds {float(printed):.6f} in {its_seconds:.1f}: ", end="")
        print(f"regret finds {share:.2%} of that, in {time:.2f} of the time", flush=True)
        met &= share >= SHARE_OF_THE_GRID and time < 1
    return met


def at_ten_items(file: Path) -> bool:
    profiles = np.random.default_rng(2).random((100, 3, 10))
    np.save(file, profiles)
    print("Ten items, on 100 profiles of three bidders:")
    met = True
    for name in (*ITEM_BY_ITEM, *COUPLED):
        worked_out = getattr(known_regret, f"{name}_regret")
        true = np.mean([worked_out(np.roll(profiles, -bidder, axis=1)) for bidder in range(3)])
        mean, seconds = regret(f"tests/known_regret.py:{name}", file, 10)
        print(f"  {name}: {mean / true:.2%} of {true:.4f}, in {seconds:.1f} CPU seconds", flush=True)
        met &= name in COUPLED or mean >= SHARE_AT_TEN_ITEMS * true
    return met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grids", type=int, nargs="*", default=[21, 101], help="points a side; 101 takes minutes")
    grids = parser.parse_args().grids
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "profiles.npy")
        raise SystemExit(0 if all([against_grids(file, grids), at_ten_items(file)]) else 1)
