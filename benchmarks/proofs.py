"""`--prove`: its speed, the styles and the worlds that it covers, and its verdicts against brute force.

CrossHair is no dependency. Install crosshair-tool into an environment of its own, and pass that Python as --peer.
"""

import argparse
import tempfile
from collections import Counter, defaultdict
from pathlib import Path
from statistics import median

from joblib import Parallel, delayed

from benchmarks.common import scan, timed
from benchmarks.throughput import ROOT, cost_of_a_scan, tree_at
from tests.piecewise import with_and_without_a_style
from tests.styles import LOSSY
from tests.truthful import everyday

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
PLAIN_CODE = ("second-price --agents 6", "vcg --agents 1..3 --units 3", "hetero-omv --agents 2 --deadline 4 --units 4")
SMALL_WORLDS = (
    "greedy-coverage --agents 1..3 --extra tasks=subset:3",
    "greedy-bundles --agents 1..2",
    "position-vcg --agents 1..4",
    "median --agents 1..5 --check preference",
    "gsp --agents 1..3",
)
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


def plain_code(commit: str, pairs: int = 5) -> None:
    with tree_at(commit) as earlier:
        for command in PLAIN_CODE:
            flags = [*command.split(), "--prove", "--check", "cost", "--instances", "1"]
            runs = [(cost_of_a_scan(ROOT, flags), cost_of_a_scan(earlier, flags)) for _ in range(pairs)]
            seconds, longer = (
                median(now.seconds for now, _ in runs),
                median(now.seconds / old.seconds for now, old in runs),
            )
            print(f"{command}: {seconds:.1f} s, {longer:.2f} times the time at {commit}", flush=True)


def styles(_: None) -> None:
    for rule in (*everyday.PROVED, *everyday.NOT_PROVED):
        flags = "--prove --agents 1..3 --timing offline --single-unit --units 1 --check cost --instances 1"
        run = scan(f"{everyday.__file__}:{rule.__name__}", *flags.split())
        print(f"{rule.__name__}: {run.result['checks']['cost']['verdict']} in {run.seconds:.1f} s", flush=True)
    for command in SMALL_WORLDS:
        run = scan(*command.split(), "--prove")
        verdicts = {check: found["verdict"] for check, found in run.result["checks"].items()}
        print(f"{command}: {run.seconds:.1f} s, {verdicts}", flush=True)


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
    parser.add_argument("part", choices=["speed", "plain", "styles", "worlds", "soundness"])
    parser.add_argument("--peer", metavar="PYTHON")
    parser.add_argument("--commit", default="90e9836")
    parser.add_argument("--world", action="append", metavar="FLAGS")
    parser.add_argument("--mechanisms", type=int, default=10_000)
    asked = parser.parse_args()
    parts = {
        "speed": (speed, asked.peer),
        "plain": (plain_code, asked.commit),
        "styles": (styles, None),
        "worlds": (worlds, asked.world or WORLDS),
        "soundness": (soundness, asked.mechanisms),
    }
    part, argument = parts[asked.part]
    part(argument)
