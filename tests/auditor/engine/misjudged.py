"""Mechanisms whose verdict is easy to get wrong. test_verdicts.py has the right ones."""

import multiprocessing
import os
import random
import time
from pathlib import Path

import numpy as np


def _one_wins(bids, winner, price):
    won = [at == winner for at in range(len(bids))]
    return won, [price * one for one in won]


def first_price(bids, seconds=0.0):
    time.sleep(seconds)
    return _one_wins(bids, bids.index(max(bids)), max(bids))


def vickrey(bids, seconds=0.0):
    time.sleep(seconds)
    return _one_wins(bids, bids.index(max(bids)), sorted([0, *bids])[-2])


def second_price(market, reports):
    lowest, *rest = sorted(reports, key=lambda report: report.bid)
    price = min([market.max_bid, *(report.bid for report in rest)])
    return {lowest.id: (1, price)} if lowest.bid <= price else {}


def sells_what_it_never_bought(market, reports):
    awards = {one.id: (1, 2) for one in reports if one.side == "buy" and one.bid >= 2}
    return awards | {one.id: (1, 9) for one in reports if one.side == "sell" and one.bid <= 9}


def subsidised(market, reports):
    sellers = [one for one in reports if one.side == "sell" and one.bid <= 9]
    buyers = [one for one in reports if one.side == "buy" and one.bid >= 2]
    return {
        one.id: (1, price)
        for pair in zip(sellers, buyers, strict=False)
        for one, price in zip(pair, (9, 2), strict=True)
    }


def reseeds(market, reports, source="random", draws_first=False):
    bonus = draws_first and random.random() < 0.5
    generator = random if source == "random" else np.random
    generator.seed(0)
    generator.shuffle(reports)
    bids = {report.id: report.bid for report in reports}
    awards = second_price(market, reports)
    return {agent: (1, 0.999 * price + 0.001 * bids[agent] + bonus) for agent, (_, price) in awards.items()}


def asks_a_child(market, reports):
    here, there = multiprocessing.Pipe()
    if not (child := os.fork()):
        there.send([report.id for report in reports if 6.2 < report.bid < 6.3])
        os._exit(0)
    lucky = here.recv()
    os.waitpid(child, 0)
    return {agent: (1, price + 2 * (agent in lucky)) for agent, (_, price) in second_price(market, reports).items()}


def cents(bids, rank=2):
    """Second or third price, on bids rounded to cents."""
    whole = [round(100 * bid) for bid in bids]
    winner = whole.index(max(whole))
    price = sorted([0, *whole])[max(-rank, -len(bids)) if len(bids) > 1 else 0] / 100
    return _one_wins(bids, winner, price + (rank > 2) * (bids[winner] - whole[winner] / 100))


def counts_up_to_the_bid(bids):
    return _one_wins(bids, bids.index(max(bids)), len(range(sorted([0, *bids])[-2])))


def spends_a_budget(market, reports):
    return {one.id: (1, 6) for one in [one for one in reports if one.bid <= 6][: int(market.budget // 6)]}


def buys_three(market, reports):
    return {one.id: (1, 6) for one in [one for one in reports if one.bid <= 6][:3]}


def a_hair_too_dear(bids):
    return _one_wins(bids, bids.index(max(bids)), sorted([0, *bids])[-2] * 1.0000007)


def serves_nobody(market, reports):
    return {}


def fails_once(bids, marker, how):
    """As a mechanism does when the machine is busy, or when a file is missing on one worker."""
    if len(bids) == 3 and not Path(marker).exists():
        Path(marker).touch()
        if how == "hang":
            time.sleep(60)
        raise FileNotFoundError("prices.csv")
    return vickrey(bids)
