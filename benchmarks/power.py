"""How often a default scan finds what is there, and how often it cries wolf, over many seeds."""

import argparse
from collections import Counter

import auditor
from auditor.model.setting import declaration_of
from tests.faulty import FAULTY
from tests.truthful import TRUTHFUL


def paper(seeds: int) -> None:
    for name, options, checks in (
        ("hetero-omz", {"timing": "interval"}, ["arrival"]),
        ("hetero-omg", {}, ["cost", "departure", "joint"]),
        ("hetero-omg", {"also": "capacity"}, ["capacity"]),
        ("hetero-omv", {"also": "false-names"}, ["false-names"]),
        ("hetero-omz", {"also": "coalition"}, ["coalition"]),
    ):
        results = [auditor.scan(name, seed=seed, **options).results[0] for seed in range(seeds)]
        for check in checks:
            sizes = Counter(len(found.instance.agents) for one in results if (found := one.checks[check].witness))
            print(
                f"{name} {check}: {sizes.total()} of {seeds} seeds; agents in the witness {dict(sorted(sizes.items()))}"
            )


def faulty(seeds: int) -> None:
    missed = [
        (name, seed)
        for name, function in FAULTY.items()
        for seed in range(seeds)
        if not set(declaration_of(function).flaws) <= set(auditor.scan(function, seed=seed).results[0].violations)
    ]
    print(f"{len(FAULTY)} faulty mechanisms on {seeds} seeds: missed {missed or 'none'}")


def truthful(seeds: int) -> None:
    subjects = TRUTHFUL | {"hetero-omv": "hetero-omv"}
    alarms = [
        (name, seed) for name in subjects for seed in range(seeds) if auditor.scan(subjects[name], seed=seed).exit_code
    ]
    print(f"{len(subjects)} truthful mechanisms on {seeds} seeds: alarms {alarms or 'none'}")


if __name__ == "__main__":
    parts = {"paper": paper, "faulty": faulty, "truthful": truthful}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    for part in [arguments.only] if arguments.only else parts:
        parts[part](arguments.seeds)
