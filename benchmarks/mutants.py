"""One-token mutants of the truthful built-ins, labelled by long brute force: what a default scan catches and misses."""

import argparse
import inspect
import io
import itertools
import random
import runpy
import tempfile
import time
import tokenize
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from joblib import Parallel, delayed

import auditor
from benchmarks.judge import KINDS, Judge, time_to_catch
from benchmarks.random_script import draw, random_script
from mechanisms import BUILT_INS

SUBJECTS = ("vcg", "hetero-omv", "second-price", "mcafee")
FLAWS = {*KINDS, "joint", "rationality", "feasibility", "crash"}
_PAIRS = ("< <=", "> >=", "+ -", "+= -=", "* /", "min max", "and or", "0 1", "True False", "break continue", "== !=")
SWAPS = {old: new for pair in _PAIRS for old, new in itertools.permutations(pair.split())}


class Mutant(NamedTuple):
    label: str
    function: str
    source: str


def mutants(name: str) -> Iterator[Mutant]:
    source = Path(inspect.getfile(BUILT_INS[name])).read_text().replace("from .", "from mechanisms.")
    first = source[: source.index("\ndef ")].count("\n")  # the decorator is no part of the mechanism
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.start[0] > first and (new := SWAPS.get(token.string)):
            (row, column), lines = token.start, source.splitlines(keepends=True)
            lines[row - 1] = token.line[:column] + new + token.line[token.end[1] :]
            yield Mutant(f"{name} {row}:{column} {token.string} to {new}", BUILT_INS[name].__name__, "".join(lines))


def brute_force(judge: Judge, deadline: float) -> None:
    """Every agent, every window, and every bid at or beside a cost or a whole number."""
    rng = random.Random(1)
    while time.perf_counter() < deadline:
        instance = draw(judge, rng)
        marks = {*range(round(instance.market.max_bid) + 2), *(agent.cost for agent in instance.agents)}
        bids = {max(0, mark + nudge) for mark in marks for nudge in (-1e-4, 0, 1e-4)}
        for at, agent in enumerate(instance.agents):
            windows = itertools.combinations_with_replacement(range(agent.arrival, agent.departure + 1), 2)
            for window, bid in itertools.product(windows, bids):
                judge.gain(instance, at, (*window, bid))


def caught_by(mutant: Mutant, seconds: float) -> dict[str, bool]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mutant.py")
        path.write_text(mutant.source)
        judge = Judge(runpy.run_path(str(path))[mutant.function], FLAWS)
        result = auditor.scan(f"{path}:{mutant.function}", jobs=1, fail_fast=True, check=sorted(FLAWS)).results[0]
    return {
        "brute force": time_to_catch(brute_force, judge, seconds) is not None,
        "auditor": bool(FLAWS & result.violations.keys()),
        "script": time_to_catch(random_script, judge, 3) is not None,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="of brute force for each mutant")
    seconds = parser.parse_args().seconds
    every = [mutant for name in SUBJECTS for mutant in mutants(name)]
    rows = list(zip(every, Parallel(-1)(delayed(caught_by)(mutant, seconds) for mutant in every), strict=True))
    faulty = [(mutant, caught) for mutant, caught in rows if caught["brute force"]]
    print(f"{len(every)} mutants, of which brute force shows {len(faulty)} faulty")
    for method in ("auditor", "script"):
        missed = [mutant.label for mutant, caught in faulty if not caught[method]]
        beyond = [mutant.label for mutant, caught in rows if caught[method] and not caught["brute force"]]
        print(f"{method}: catches {len(faulty) - len(missed)}; misses {missed}; also reports {beyond}")
