"""Proposals for a simpler lie of the auctioneer's. Whether it is legal, or still pays, is not known here."""

from collections.abc import Iterator
from dataclasses import replace

from auditor.common.numbers import roundings
from auditor.model.attributes import kind_of
from auditor.model.tampering import Tampering
from auditor.model.witness import Witness


def plainer_tamperings(witness: Witness) -> Iterator[Witness]:
    """Yield the witness with fewer bids added or left out, or with a plainer fake one, in the same market."""
    if tampering := witness.tampering:
        for plainer in (*_fewer_changes(tampering), *_plainer_fakes(tampering, witness)):
            yield replace(witness, tampering=plainer)


def _fewer_changes(tampering: Tampering) -> Iterator[Tampering]:
    added, left_out = tampering.added, tampering.left_out
    yield from map(tampering.without_fake, range(len(added)))
    half = len(left_out) // 2
    for fewer in ((), left_out[:half], left_out[half:]):
        yield Tampering(added, fewer)
    for place in range(len(left_out)):
        yield Tampering(added, left_out[:place] + left_out[place + 1 :])


def _plainer_fakes(tampering: Tampering, witness: Witness) -> Iterator[Tampering]:
    for bid in dict.fromkeys(fake.bid for fake in tampering.added):
        for rounder in (*roundings(bid), witness.instance.market.max_bid):
            # Equal bids first move together, since one may only hold up a price beside the other.
            together = (replace(fake, bid=rounder) if fake.bid == bid else fake for fake in tampering.added)
            yield Tampering(tuple(together), tampering.left_out)
    for place, fake in enumerate(tampering.added):
        yield tampering.with_fake(place, first=False)
        for bid in roundings(fake.bid):
            yield tampering.with_fake(place, bid=bid)
            yield tampering.with_fake(place, bid=bid, first=not fake.first)  # the rounder bid may tie with a real one
        for capacity in (1, fake.capacity // 2, fake.capacity - 1):
            yield tampering.with_fake(place, capacity=capacity)
        for arrival, departure in ((1, 1), (fake.arrival,) * 2, (fake.departure,) * 2):
            yield tampering.with_fake(place, arrival=arrival, departure=departure)
        for name, spec in (witness.kinds or {}).items():
            if fake.extra.get(name) is not None:
                for value in kind_of(spec).simpler(fake.extra[name]):
                    yield tampering.with_fake(place, extra=fake.extra | {name: value})
