"""Each quick way round the ordinary one gives what that would, or stands aside."""

import math
import pickle
import random
import subprocess
import sys
from dataclasses import FrozenInstanceError, astuple

import numpy as np
import pytest

from auditor.common.numbers import to_digits
from auditor.engine.jobs.screening import Batch, Screener, screen_plain_markets
from auditor.markets.generator import Generator
from auditor.model import Agent, Market, MarketView, award_of
from auditor.model.market import agents_from
from auditor.model.setting import Setting
from auditor.running.constraints import MarketConstraints
from auditor.running.feasibility import FeasibilityValidator
from auditor.running.inputs import Inputs
from auditor.running.precision import Precision
from auditor.running.tolerance import Tolerance
from tests.support import replayer_of, sealed


def test_agents_made_in_bulk_are_ordinary_ones():
    agents = Agent("a", 1, 2, 3, 4.5, "buy", {"size": 6}), Agent("b", 2, 2, preference=[1, 0])
    made = agents_from(map(astuple, agents))
    assert made == agents == pickle.loads(pickle.dumps(made))
    with pytest.raises(FrozenInstanceError):
        made[0].cost = 0


def test_a_calls_market_has_every_field():
    terms = 3, 4, 9.5, 20.0, {"slots": 2}, -1.0
    instance = sealed(1, 2).with_market(**dict(zip(Market.__slots__, terms, strict=True)))
    assert Inputs(instance, None).market() == MarketView(*terms)


def test_rounding_by_arithmetic_agrees_with_rounding_as_text():
    dice = random.Random(0)
    numbers = [dice.choice([-1, 1, 1]) * dice.random() * 10 ** dice.randint(-30, 30) for _ in range(5000)]
    for number in [*numbers, 0.0, 7, 10**20 + 1, 1000.0, 9.99996, 1e-3, math.inf]:
        assert to_digits(number, 5) == float(f"{number:.5g}")


@pytest.mark.parametrize(
    "award",
    [
        *[(1, payment) for payment in (math.nan, math.inf, 10**400, -1.0, np.float32(1), "1", None, True)],
        *[(units, 1.0) for units in (math.nan, math.inf, 10**400, -1, 2, np.int64(1), True)],
        *[(), (1,), (1, 1.0, "goods"), [1, 1.0], award_of(1, 1.0, [0]), None],
    ],
    ids=lambda award: repr(award)[:30],
)
def test_no_odd_award_is_taken_for_a_plain_one(award):
    constraints = MarketConstraints.of(sealed(1, 2, units=5), True, Setting())
    validator = FeasibilityValidator(constraints, Tolerance(1e-9))
    assert validator.plainly_fine({"1": (1, 2.0), "2": (1, 1.0)})
    assert not validator.plainly_fine({"1": (1, 2.0), "2": award})
    assert not validator.plainly_fine({"3": (1, 2.0)})


def test_a_market_that_was_laid_out_ahead_learns_of_coarse_floats_in_time(monkeypatch):
    def coarse(market, reports):
        return {reports[0].id: (1, np.float32(10))}

    shares, screen = [], Screener.screen
    monkeypatch.setattr(Screener, "screen", lambda *given: (shares.append(given[1].tolerance.share), screen(*given)))
    replayer = replayer_of(coarse, timing="offline")
    screen_plain_markets(Batch(Generator(replayer.setting), frozenset(), frozenset(), (0,), 200, None), replayer)
    assert shares[0] < Precision.FLOAT32.tolerance and set(shares[1:]) == {Precision.FLOAT32.tolerance}


def test_the_command_starts_without_the_file_readers():
    script = "import sys, auditor.cli, auditor.engine.scan; sys.exit('auditor.files.formats' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
