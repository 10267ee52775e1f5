"""How often a default scan finds what is there, and how often it cries wolf, over many seeds."""

import argparse
import statistics
from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import Any

from joblib import Parallel, delayed

import auditor
from auditor.model.setting import declaration_of
from benchmarks.first_finding import first_finding
from tests.faulty import FAULTY
from tests.truthful import TRUTHFUL

TRUTHFUL_BUILT_INS = (
    "hetero-omv", "second-price", "mcafee", "position-vcg", "budget-coverage", "greedy-coverage", "greedy-bundles",
    "multi-item-vcg", "deferred-acceptance",
)  # fmt: skip
PAPER = (
    ("hetero-omz", {"timing": "interval"}, ["arrival"]),
    ("hetero-omg", {}, ["cost", "arrival", "departure", "joint"]),
)
WIDER = (
    ("hetero-omg", {"also": "capacity"}, ["capacity"]),
    ("hetero-omv", {"also": "false-names"}, ["false-names"]),
    ("hetero-omz", {"also": "coalition"}, ["coalition"]),
)
CATALOGUE = (
    ("gsp", {}, ["cost"]),
    ("boston", {}, ["attribute"]),
    ("greedy-bundles", {"also": "false-names"}, ["false-names"]),
    ("multi-item-vcg", {"also": "false-names"}, ["false-names"]),
)


def flaws(rows: Iterable[tuple[str, dict[str, Any], list[str]]], seeds: int) -> None:
    for name, options, checks in rows:
        results = [auditor.scan(name, seed=seed, **options).results[0] for seed in range(seeds)]
        print(f"{name} {options or ''}: median {statistics.median(one.seconds for one in results):.1f} s")
        for check in checks:
            sizes = Counter(len(found.instance.agents) for one in results if (found := one.checks[check].witness))
            print(f"  {check}: {sizes.total()} of {seeds} seeds; agents {dict(sorted(sizes.items()))}", flush=True)


def faulty(seeds: int, module: str = "tests") -> None:
    subjects = {name: function for name, function in FAULTY.items() if function.__module__.startswith(module)}
    wanted = [
        (name, flaw, seed)
        for name in subjects
        for flaw in declaration_of(subjects[name]).flaws
        for seed in range(seeds)
    ]
    catches = Parallel(-1)(delayed(first_finding)(subjects[name], [flaw], seed=seed) for name, flaw, seed in wanted)
    missed = [one for one, catch in zip(wanted, catches, strict=True) if not catch]
    print(f"{len(subjects)} faulty mechanisms on {seeds} seeds: missed {missed or 'none'}")


def truthful(seeds: int) -> None:
    subjects = TRUTHFUL | {name: name for name in TRUTHFUL_BUILT_INS}
    alarms = [
        (name, seed) for name in subjects for seed in range(seeds) if auditor.scan(subjects[name], seed=seed).exit_code
    ]
    print(f"{len(subjects)} truthful mechanisms on {seeds} seeds: alarms {alarms or 'none'}")


if __name__ == "__main__":
    parts = {
        "paper": partial(flaws, PAPER),
        "wider": partial(flaws, WIDER),
        "catalogue": partial(flaws, CATALOGUE),
        "hidden": partial(faulty, module="tests.faulty.hidden"),
        "faulty": faulty,
        "truthful": truthful,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    for part in [arguments.only] if arguments.only else parts:
        parts[part](arguments.seeds)
