"""Enter several reports: to split a capacity or a set, or to set a price or a sample with a name that never wins."""

from collections.abc import Iterator
from functools import partial
from itertools import islice, product

from auditor.model import Quantity
from auditor.model.attributes import kind_of
from auditor.model.lies import Lie, Misreport, alone
from auditor.probing.probe import Probe

from .bids import extreme_bids
from .capacity import telling_capacities
from .deviation import Deviation
from .exploring import explore
from .preference_groups import search_false_names

_MOST_SPLITS = 14  # of one attribute: every way to split a set of four in two
_SPARSE_CAPACITIES = 3  # where replays are dear: one unit, all but one, and half


def search(probe: Probe) -> bool:
    """Try lies under several names. Return `False`, because that never rules out all of them."""
    truth = Misreport(*probe.agent.truth)
    patterns = [alone(probe.agent.id, *[truth] * names) for names in range(2, probe.setting.names + 1)]
    if probe.setting.preferences:
        search_false_names(probe, patterns)
    else:
        explore(probe, _starts(probe), patterns, partial(telling_capacities, probe))
    return False


def _starts(probe: Probe) -> Iterator[Lie]:
    capacities = telling_capacities(probe, probe.agent)
    if not probe.effort.dense:
        capacities = capacities[:_SPARSE_CAPACITIES]
    yield from _split_attributes(probe)
    for false_names in range(1, probe.setting.names):
        yield from _shills(probe, false_names)
        yield from _split_capacities(probe, false_names, capacities)


def _split_attributes(probe: Probe) -> Iterator[Lie]:
    """Yield lies that share out a private attribute, with each name at the whole cost or at half of it."""
    agent = probe.agent
    first, last, cost = agent.truth
    for name, rule in probe.setting.private.items():
        kind = kind_of(probe.setting.extra[name])
        true = agent.extra[name]
        for shares in islice(kind.splits(true), _MOST_SPLITS):
            if all(share == true or kind.allows(true, share, rule) for share in shares):
                for bid in (cost, cost / 2):
                    reports = [Misreport(first, last, bid).with_extra({name: share}, agent) for share in shares]
                    yield alone(agent.id, *reports)


def _shills(probe: Probe, false_names: int) -> Iterator[Lie]:
    """Yield the true report with others beside it, which stay as long or leave at once."""
    agent = probe.agent
    first, last, cost = agent.truth
    competitive, withdrawn = extreme_bids(probe, agent)
    for bid, departure in product((cost, withdrawn, competitive), (last, first)):
        yield alone(agent.id, Misreport(*agent.truth), *[Misreport(first, departure, bid)] * false_names)


def _split_capacities(probe: Probe, false_names: int, capacities: list[Quantity]) -> Iterator[Lie]:
    """Yield lies that keep one of these capacities, and share out the rest among the false names."""
    agent = probe.agent
    first, last, cost = agent.truth
    _, withdrawn = extreme_bids(probe, agent)
    truth = Misreport(*agent.truth)
    pairs = [
        (truth, truth),
        (truth, Misreport(first, first, withdrawn)),
        (Misreport(first, first, cost), Misreport(last, last, cost)),
    ]
    for kept in capacities:
        rest = agent.capacity - kept
        share = rest / false_names if agent.capacity % 1 else rest // false_names
        for own, false in pairs:
            yield alone(agent.id, own.with_capacity(kept, agent), *[false.with_capacity(share, agent)] * false_names)


DEVIATION = Deviation(
    search,
    lambda change: change.names > 1,
    meaning="extra identities never pay",
    must_beat=("cost", "preference", "arrival", "departure", "joint", "capacity", "attribute"),
    simpler="with a single report",
    optional=True,
    options=("names",),
    enumerable=False,
)
