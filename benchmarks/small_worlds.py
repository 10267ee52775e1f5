"""Whole commands: the everyday ones, and an exhaustive audit beside PyPI's mechaudit.

The peer is no dependency. Install it into an environment of its own, and pass that Python as --peer.
"""

import argparse
from pathlib import Path

from benchmarks.common import scan, timed

SECOND_PRICE = f"{Path(__file__).parent.parent / 'examples' / 'second_price.py'}:second_price"
# The same problem in the peer's terms, in which a payment goes from the agent to the designer.
PEER = """
from itertools import product

from mechaudit import DSIC, DirectMechanism, ExPostIR, FiniteEnvironment, PrivateValues

sellers = ["1", "2", "3", "4"]
world = FiniteEnvironment(
    agents={seller: range(1, 11) for seller in sellers},
    outcomes=sellers,
    values=PrivateValues(lambda agent, cost, outcome: -cost if outcome == agent else 0.0),
)
allocation, payments = {}, {}
for bids in product(range(1, 11), repeat=4):
    winner = sellers[bids.index(min(bids))]
    allocation[bids] = {seller: float(seller == winner) for seller in sellers}
    payments[bids] = {seller: -sorted(bids)[1] * (seller == winner) for seller in sellers}
report = world.audit(DirectMechanism.from_mapping(allocation, payments, environment=world), [DSIC(), ExPostIR()])
assert report.passed
"""

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", metavar="PYTHON")
    peer = parser.parse_args().peer
    for command in ("", "--jobs 1", "hetero-omg", "hetero-omg --jobs 1", "hetero-omz --instance example-2"):
        print(f"scan {command}: {scan(*command.split()).seconds:.1f} s")
    for name, case in (("hetero-omz", "example-1"), ("hetero-omg", "example-2")):
        print(f"proofs for {name} on {case}: {scan(name, '--instance', case).result['seconds']:.2f} s of search")
    ours = {count: scan(SECOND_PRICE, "--exhaustive", "--agents", count, "--levels", "10") for count in "45"}
    for count, run in ours.items():
        verdict = run.result["checks"]["cost"]["verdict"]
        print(f"{count} sellers, 10 levels: {verdict} in {run.seconds:.2f} s, {run.megabytes:.0f} MB")
    if peer:
        theirs = timed(peer, "-c", PEER)
        ratio = theirs.seconds / ours["4"].seconds
        print(f"mechaudit, 4 sellers: {theirs.seconds:.1f} s, {theirs.megabytes:.0f} MB; {ratio:.0f}x")
