"""The paper's pseudo-code and the voucher rules, step by step, in exact arithmetic."""

from fractions import Fraction
from math import ceil, floor


def exact(number):
    return Fraction(str(number))


def start(market):
    stages = 2 ** floor(market.deadline.bit_length() - 1)
    return Fraction(market.deadline, stages), Fraction(market.units, stages), exact(market.max_bid)


def threshold_1(quota, sample, current, delta):
    bids = sorted(exact(user.cost) for user in sample)
    return bids[quota - 1] if len(bids) >= quota else current


def threshold_2(quota, sample, current, delta):
    if not sample:
        return current
    ranked = sorted((exact(user.cost), user.capacity) for user in sample)
    total = budget = 0
    for bid, capacity in ranked:
        if total < delta * quota:
            tasks = min(capacity, delta * quota - total)
            total, budget = total + tasks, budget + tasks * bid
    total, price = 0, None
    for bid, capacity in ranked:
        if bid > budget / (total + 1):
            break
        price = bid
        total += capacity if bid == 0 else min(capacity, floor(budget / bid) - total)
    return price


def omz(instance, delta=2, homogeneous=False):
    stage_end, share, price = start(instance.market)
    tasks, prices, sample = {}, {}, []
    for step in range(1, instance.market.deadline + 1):
        for user in instance.agents:
            if user.arrival == step:
                if exact(user.cost) <= price and sum(tasks.values()) < ceil(share):
                    tasks[user.id] = 1 if homogeneous else min(user.capacity, ceil(share) - sum(tasks.values()))
                    prices[user.id] = price
                sample.append(user)
        if step == floor(stage_end):
            price = (threshold_1 if homogeneous else threshold_2)(ceil(share), sample, price, delta)
            stage_end, share = 2 * stage_end, 2 * share
    return {user: (tasks[user], tasks[user] * prices[user]) for user in tasks}


def omg(instance, delta=2):
    stage_end, share, price = start(instance.market)
    tasks, prices, sample, online = {}, {}, [], []
    for step in range(1, instance.market.deadline + 1):
        online += [user for user in instance.agents if user.arrival == step]
        for user in sorted((user for user in online if user.id not in tasks), key=lambda user: -user.capacity):
            if exact(user.cost) <= price and sum(tasks.values()) < ceil(share):
                tasks[user.id] = min(user.capacity, ceil(share) - sum(tasks.values()))
                prices[user.id] = price
        sample += [user for user in online if user.departure == step]
        online = [user for user in online if user.departure != step]
        if step == floor(stage_end):
            price = threshold_2(ceil(share), sample, price, delta)
            stage_end, share = 2 * stage_end, 2 * share
            for user in sorted(online, key=lambda user: -user.capacity):
                held = tasks.get(user.id, 0)
                offered = min(user.capacity, ceil(share) + held - sum(tasks.values()))
                if exact(user.cost) <= price and offered * price > held * prices.get(user.id, 0):
                    tasks[user.id], prices[user.id] = offered, price
    return {user: (tasks[user], tasks[user] * prices[user]) for user in tasks}


def omv(instance, delta=2):
    """One list entry for each voucher."""
    stage_end, share, price = start(instance.market)
    held, sample, online, waiting = {}, [], [], []
    new, issued = [price] * ceil(share), ceil(share)

    def show(user, vouchers):
        vouchers = sorted(held.get(user.id, []) + vouchers, reverse=True)
        held[user.id] = [voucher for voucher in vouchers if voucher >= exact(user.cost)][: user.capacity]
        return vouchers[len(held[user.id]) :]

    for step in range(1, instance.market.deadline + 1):
        for user in online:
            new = show(user, new)
        waiting, new = waiting + new, []
        for user in instance.agents:
            if user.arrival == step:
                waiting = show(user, waiting)
                online.append(user)
        sample += [user for user in online if user.departure == step]
        online = [user for user in online if user.departure != step]
        if step == floor(stage_end):
            price = threshold_2(ceil(share), sample, price, delta)
            stage_end, share = 2 * stage_end, 2 * share
            new, issued = [price] * (ceil(share) - issued), ceil(share)
    return {user: (len(vouchers), sum(vouchers)) for user, vouchers in held.items()}
