"""The searches for capacity lies, false names and coalitions, against every lie on a grid in small markets."""

import argparse
from functools import partial

from joblib import Parallel, delayed

from tests.strategies import test_wider_against_brute_force as brute

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--markets", type=int, default=10, help="for each mechanism")
    markets = parser.parse_args().markets
    comparisons = {"capacity": brute.test_capacity, "false-names": brute.test_false_names}
    for rule in ("transfers", "none-lose", "all-gain"):
        comparisons[f"coalition, {rule}"] = partial(brute.test_coalitions, collusion=rule)
    for name, compare in comparisons.items():
        Parallel(-1, backend="threading")(delayed(compare)(*subject, markets=markets) for subject in brute.SUBJECTS)
        print(f"{name}: no lie on the grid beats the search, in {markets * len(brute.SUBJECTS)} markets", flush=True)
