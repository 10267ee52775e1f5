"""The auctioneer's lies: fake bids, and real bids left out. It tries each alone, then mixtures, and then climbs.

No agent tells these, so they have a probe of their own and are not among the `DEVIATIONS`.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, islice, pairwise

from auditor.model import Agent
from auditor.model.attributes import kind_of
from auditor.model.tampering import FakeBid, Tampering, may_wait
from auditor.model.ticks import beside, part_way
from auditor.probing.auctioneer_probe import AuctioneerProbe

# Shares of the allowance. The rest, with whatever these leave unused, goes on climbing.
_LEAVING_OUT = 0.15
_ADDING = 0.3
_MIXING = 0.2

_GRID_STEPS = 8  # across the legal bids, for a rule whose thresholds are no agent's bid
_HIGH_BID = 2  # times the highest, for a fake bid that has to beat every real one clearly
_MOST_FOR_SUBSETS = 12  # agents. With more, the allowance ends long before their pairs do
_MOST_NEIGHBOURS = 48  # of one kind in a step of the climb, so that a large market still gets several steps
_STARTS = 3  # of the climb, since the best lie of one kind may be far from that of another
_HALVINGS = 30  # of the step in a bid, which then is a billionth of the range
_DRAWN_CHANCE = 0.5  # that a part of a random fake bid is drawn afresh, and not copied from a real one


def glance(probe: AuctioneerProbe) -> None:
    """Ask about a few lies: a winner or anyone left out, and fake bids on both sides of a winner's."""
    agents, dice = probe.instance.agents, probe.dice
    winners, _ = probe.run.winners_and_losers(agents)
    model = dice.pick(winners or agents)
    probe.ask(Tampering(left_out=(dice.pick(agents).id,)))
    for bid in beside(model.cost, probe.setting.tick):
        probe.ask(Tampering((replace(_copy_of(model), bid=bid),) * dice.between(1, probe.setting.names)))


def search(probe: AuctioneerProbe) -> None:
    """Ask about as many lies as the probe allows, or until no small change improves the best of them."""
    lies = _Lies(probe)
    for tamperings, share in ((lies.leaving_out(), _LEAVING_OUT), (lies.adding(), _ADDING), (lies.mixed(), _MIXING)):
        probe.ask_some(tamperings, max(1, int(share * probe.allowance)))
    for start in probe.best(_STARTS):
        _refine_bids(probe, _climb(probe, lies, start.tampering))


def _climb(probe: AuctioneerProbe, lies: "_Lies", tampering: Tampering) -> Tampering:
    """Return the lie at which no single change gains more."""
    while True:
        neighbour = max(lies.near(tampering), key=probe.ask)
        if probe.ask(neighbour) <= probe.ask(tampering):
            return tampering
        tampering = neighbour


def _refine_bids(probe: AuctioneerProbe, tampering: Tampering) -> None:
    """Move the fake bids of a lie that pays by ever smaller steps, towards a threshold that is no landmark."""
    if probe.ask(tampering) <= 0:
        return
    lowest = probe.instance.market.min_bid
    for halving in range(_HALVINGS):
        step = part_way(0, probe.highest - lowest, 1 / (_GRID_STEPS * 2**halving))
        for place, fake in enumerate(tampering.added):
            moved = (tampering.with_fake(place, bid=probe.legal(fake.bid + way)) for way in (step, -step))
            tampering = max((tampering, *moved), key=probe.ask)


def _copy_of(agent: Agent) -> FakeBid:
    return FakeBid(agent.arrival, agent.departure, agent.capacity, agent.cost, agent.extra)


class _Lies:
    """Makes the lies worth asking about in one market, the likeliest to pay first."""

    def __init__(self, probe: AuctioneerProbe) -> None:
        self._probe, self._dice = probe, probe.dice
        self._instance, self._setting = probe.instance, probe.setting
        winners, losers = probe.run.winners_and_losers(probe.instance.agents)
        self._agents = [*self._dice.shuffled(winners), *self._dice.shuffled(losers)]
        self._bids = self._landmarks()
        self._capacities = self._capacities_to_try()

    def leaving_out(self) -> Iterator[Tampering]:
        """Yield real bids left out: one, all beyond some rank, and then every set from the smallest."""
        ids = [agent.id for agent in self._agents]
        by_bid = [agent.id for agent in sorted(self._agents, key=lambda agent: agent.cost)]
        # In turn, so that a large market's allowance reaches each kind.
        for agent, cut in zip(ids, self._dice.shuffled(range(len(ids))), strict=True):
            for left_out in ([agent], by_bid[:cut], by_bid[cut:]):
                yield Tampering(left_out=tuple(left_out))
        if len(ids) <= _MOST_FOR_SUBSETS:
            for size in range(2, len(ids)):
                yield from (Tampering(left_out=chosen) for chosen in combinations(ids, size))

    def adding(self) -> Iterator[Tampering]:
        """Yield equal fake bids: copies of a real one that just win or lose against it, and then at each landmark."""
        counts = sorted({1, 2, self._setting.names})
        for agent in self._agents:
            for bid in (*beside(agent.cost, self._setting.tick), agent.cost):
                yield from (Tampering((replace(_copy_of(agent), bid=bid),) * count) for count in counts)
        for agent in self._agents:
            for bid in self._dice.shuffled(self._bids):
                yield from (Tampering((replace(_copy_of(agent), bid=bid),) * count) for count in counts)

    def mixed(self) -> Iterator[Tampering]:
        """Yield random lies, which find the gains that need several changes at once."""
        dice = self._dice
        for _ in range(self._probe.allowance):  # a small market runs out of new ones
            added = tuple(self._random_fake() for _ in range(dice.between(1, self._setting.names)))
            gone = dice.sample(self._agents, dice.pick([0, 0, 1, dice.between(0, len(self._agents))]))
            yield Tampering(added, tuple(agent.id for agent in gone))

    def near(self, tampering: Tampering) -> Iterator[Tampering]:
        """Yield the lies that differ from this one in one bid, real or fake."""
        added, left_out = tampering.added, tampering.left_out
        for agent in self._dice.sample(self._agents, _MOST_NEIGHBOURS):
            others = tuple(one for one in left_out if one != agent.id)
            yield Tampering(added, others if agent.id in left_out else (*others, agent.id))
        for place, fake in enumerate(added):
            yield tampering.without_fake(place)
            yield tampering.with_fake(place, first=not fake.first)
            yield from (tampering.with_fake(place, capacity=capacity) for capacity in self._capacities)
            yield from (tampering.with_fake(place, bid=bid) for bid in self._some_bids())
            for other in islice(self._random_fakes(), _GRID_STEPS):
                yield tampering.with_fake(place, arrival=other.arrival, departure=other.departure)
                yield tampering.with_fake(place, extra=other.extra)
        if len(added) > 1:  # a price that two fake bids hold up moves only if both do
            for bid in self._some_bids():
                yield Tampering(tuple(replace(fake, bid=bid) for fake in added), left_out)
        if len(added) < self._setting.names:
            yield from (Tampering((*added, fake), left_out) for fake in added)
            for bid, fake in zip(self._some_bids(), self._random_fakes(), strict=False):
                yield Tampering((*added, replace(fake, bid=bid)), left_out)

    def _some_bids(self) -> list[float]:
        return self._dice.sample(self._bids, _MOST_NEIGHBOURS)

    def _landmarks(self) -> list[float]:
        """Return the bids at which awards tend to change, those halfway between real ones, and a coarse grid."""
        probe, run = self._probe, self._probe.run
        costs = sorted({agent.cost for agent in self._agents})
        lowest = self._instance.market.min_bid
        grid = [part_way(lowest, probe.highest, step / _GRID_STEPS) for step in range(_GRID_STEPS + 1)]
        halfway = [part_way(low, high, 1 / 2) for low, high in pairwise(costs)]
        bids = [*run.bids, *run.prices, *run.hints, *grid, *halfway, _HIGH_BID * probe.highest]
        return sorted(set(map(probe.legal, bids)))

    def _capacities_to_try(self) -> list[float]:
        """Return some real capacities, and where any other is legal, some that take part or all of the supply."""
        real = sorted({agent.capacity for agent in self._agents})
        capacities = set(self._dice.sample(real, _GRID_STEPS))
        if not self._setting.single_unit:
            units = int(self._instance.market.units)
            capacities |= {1, units or 1, *self._dice.sample(range(1, units + 1), _GRID_STEPS)}
        return sorted(capacities)

    def _random_fakes(self) -> Iterator[FakeBid]:
        while True:
            yield self._random_fake()

    def _random_fake(self) -> FakeBid:
        """Return a copy of a real bid at some landmark, of which each other part may be drawn afresh."""
        dice, model = self._dice, self._dice.pick(self._agents)
        arrival, departure = model.arrival, model.departure
        if dice.chance(_DRAWN_CHANCE):
            deadline = self._instance.market.deadline
            arrival = departure = dice.between(1, deadline)
            if may_wait(self._instance, self._setting):
                departure = dice.between(arrival, deadline)
        capacity = dice.pick(self._capacities) if dice.chance(_DRAWN_CHANCE) else model.capacity
        extra = dict(model.extra)
        for name, spec in self._setting.extra.items():
            if name in extra and dice.chance(_DRAWN_CHANCE):
                extra[name] = kind_of(spec).draw(dice, [])
        return FakeBid(arrival, departure, capacity, dice.pick(self._bids), extra, first=dice.chance(1 / 2))
