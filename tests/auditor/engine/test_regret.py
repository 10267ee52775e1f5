import pytest

import auditor

BUYERS = 3


def uniform_values(rng):
    agents = [{"cost": value, "side": "buy"} for value in rng.random(BUYERS)]
    return {"market": {"units": 1, "max_bid": 1}, "agents": agents}


def regret_with_price_at(rank):
    def auction(bids):
        won = [at == bids.index(max(bids)) for at in range(len(bids))]
        return won, [sorted(bids)[-rank] * one for one in won]

    options = {"markets": uniform_values, "buyers": True, "instances": 150, "check": "cost", "no_trace": True}
    return auditor.scan(auction, **options).results[0].regret


def test_a_first_price_winner_regrets_the_gap_to_the_runner_up():
    regret, exact = regret_with_price_at(1), 1 / (BUYERS + 1) / BUYERS
    assert regret.interval[0] < exact < regret.interval[1] and regret.markets == 150
    # The gap is Beta(1, 3), whose variance is 3/80.
    assert regret.interval[1] - regret.mean == pytest.approx(1.976 * (3 / 80 / 150) ** 0.5 / BUYERS, rel=0.2)
    assert regret.share == pytest.approx(1 / BUYERS) and 0.5 < regret.largest < 1


def test_a_second_price_auction_leaves_none():
    regret = regret_with_price_at(2)
    assert (regret.mean, regret.largest, regret.share) == (0, 0, 0)


def test_guided_markets_give_no_regret():
    assert auditor.scan("first-price", instances=4).results[0].regret is None
