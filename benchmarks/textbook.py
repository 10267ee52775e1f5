"""Default scans of textbook rules over preferences, on many seeds: what is caught, how small, and how fast."""

import argparse
import statistics

import auditor
from tests.textbook import MANIPULABLE, STRATEGYPROOF


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = range(parser.parse_args().seeds)
    for name, rule in (MANIPULABLE | STRATEGYPROOF).items():
        reports = [auditor.scan(rule, seed=seed) for seed in seeds]
        results = [report.results[0] for report in reports]
        sizes = [len(found.instance.agents) for one in results if (found := one.checks["preference"].witness)]
        passed = sum(report.exit_code == 0 for report in reports)
        seconds = statistics.median(result.seconds for result in results)
        print(
            f"{name}: caught on {len(sizes)} of {len(seeds)} seeds, with at most {max(sizes, default=0)} agents; "
            f"exit 0 on {passed}; median {seconds:.1f} s",
            flush=True,
        )


if __name__ == "__main__":
    main()
