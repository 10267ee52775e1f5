"""What newer Pythons do differently with the user's code."""

import sys

from auditor.tracing.code import read_code
from tests.support import FIRST_PRICE, replayer_of

# Before Python 3.14 an annotation is evaluated at once, unless it is quoted.
MISSING = "OnlyForChecking" if sys.version_info >= (3, 14) else "'OnlyForChecking'"
ANNOTATED = f"""
def f(bids: {MISSING}):
    return auction(bids)

def utility(agent: {MISSING}, units, payment):
    return payment - units * agent.cost

class House:
    def add_bid(self, bid: {MISSING}): ...
    def run(self) -> {MISSING}: ...
"""


class Rule:
    share = 0.25

    def price(self, bids):
        return sum(bids[:5]) * self.share


def with_thresholds(bids):
    return (0, Rule().price(bids)) if 7 < bids[0] < 300 else (None, -3)


def test_the_numbers_in_the_code_are_the_same_in_every_version():
    assert read_code(replayer_of(with_thresholds)).numbers == (0.25, 3, 5, 7, 300)


def test_a_mechanism_may_name_types_that_it_does_not_import(cli, write):
    write("m.py", FIRST_PRICE + ANNOTATED)
    assert cli("scan m.py:f --instances 2 --check cost").code == 1


def test_so_may_a_utility_and_a_class(cli, write):
    write("m.py", FIRST_PRICE + ANNOTATED)
    assert cli("scan m.py:auction --utility m.py:utility --instances 2 --check cost").code == 1
    assert "for bid in bids: mine.add_bid(bid)" in cli("scan m.py:House").err
