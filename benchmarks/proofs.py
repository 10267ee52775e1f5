"""`--prove`: its speed beside CrossHair, the worlds that a minute allows, and its verdicts against brute force.

CrossHair is no dependency. Install crosshair-tool into an environment of its own, and pass that Python as --peer.
"""

import argparse
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from joblib import Parallel, delayed

from benchmarks.common import scan, timed
from tests.piecewise import with_and_without_a_style
from tests.styles import LOSSY

AUCTION = """
def auction(bids):
    ranked = sorted(range(len(bids)), key=lambda at: bids[at])
    price = min(10, bids[ranked[1]])
    won = [at == ranked[0] and bids[at] <= price for at in range(len(bids))]
    return [1 if one else 0 for one in won], [price if one else 0 for one in won]


def no_lie_pays(first: float, second: float, third: float, lie: float) -> bool:
    '''
    pre: 1 <= first <= 10 and 1 <= second <= 10 and 1 <= third <= 10 and 0 <= lie <= 20
    post: __return__
    '''
    costs = [first, second, third]
    units, payments = auction(costs)
    for at, cost in enumerate(costs):
        other_units, other_payments = auction([*costs[:at], lie, *costs[at + 1 :]])
        if other_payments[at] - other_units[at] * cost > payments[at] - units[at] * cost + 1e-9:
            return False
    return True
"""
VERDICTS = ("proved", "refuted", "open")
WORLDS = (
    "--agents 2 --deadline 2 --units 1",
    "--agents 2 --deadline 2 --units 2",
    "--agents 1..2 --deadline 4 --units 4",
    "--agents 1..3 --deadline 2 --units 4",
)


def speed(peer: str | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "second.py")
        path.write_text(AUCTION)
        ours = {count: scan(f"{path}:auction", "--prove", "--agents", count) for count in "356"}
        for count, run in ours.items():
            print(f"{count} sellers: {run.result['checks']['cost']['verdict']} in {run.seconds:.1f} s", flush=True)
        alone = scan(f"{path}:auction", "--prove", "--agents", "3", "--check", "cost").seconds
        print(f"3 sellers, --check cost: {alone:.1f} s")
        for kind in ("float", "int") if peer else ():
            path.write_text(AUCTION.replace(": float", f": {kind}").replace(" + 1e-9", " + 1e-9" * (kind == "float")))
            theirs = timed(peer, "-m", "crosshair", "check", str(path), "--report_all", "--per_condition_timeout=30")
            verdict = theirs.output.rpartition(":")[2].strip()
            print(
                f"CrossHair over {kind}: {theirs.seconds:.1f} s, {theirs.seconds / alone:.0f} times as long. {verdict}"
            )


def worlds(flags: list[str]) -> None:
    for world in flags:
        for name in ("hetero-omv", "hetero-omg"):
            run = scan(name, "--prove", *world.split(), "--time-limit", "90")
            verdicts = {check: found["verdict"] for check, found in run.result["checks"].items()}
            print(f"{name} {world}: {run.seconds:.0f} s, {run.result['paths']:,} paths, {verdicts}", flush=True)


def soundness(mechanisms: int) -> None:
    pairs = Parallel(-1)(map(delayed(with_and_without_a_style), range(mechanisms)))
    groups: dict[str, Counter] = defaultdict(Counter)
    for pair in pairs:
        groups["without a style"].update(pair.plain)
        group = "in a style that loses a bid" if pair.style in LOSSY else "in a style that is followed"
        for name in (group, f"  {pair.style.__name__}", f"  in {pair.kind.__name__}"):
            groups[name].update(pair.styled)
    for name, found in sorted(groups.items()):
        counts = (f"{verdict} {found[verdict, False] + found[verdict, True]:,}" for verdict in VERDICTS)
        print(f"{name}: {', '.join(counts)}; brute force missed {found['refuted', False]:,} of those refuted")
    wrong = [seed for seed, pair in enumerate(pairs) if pair.false_proofs]
    print(f"false proofs in {mechanisms:,} mechanisms, each with and without a style: {len(wrong)} {wrong or ''}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["speed", "worlds", "soundness"])
    parser.add_argument("--peer", metavar="PYTHON")
    parser.add_argument("--world", action="append", metavar="FLAGS")
    parser.add_argument("--mechanisms", type=int, default=10_000)
    asked = parser.parse_args()
    parts = {
        "speed": (speed, asked.peer),
        "worlds": (worlds, asked.world or WORLDS),
        "soundness": (soundness, asked.mechanisms),
    }
    part, argument = parts[asked.part]
    part(argument)
