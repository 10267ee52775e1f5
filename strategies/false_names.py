"""Enter several reports: to split a capacity or a set, or to set a price or a sample with a name that never wins."""

from collections.abc import Iterator
from functools import partial
from itertools import islice, product

from auditor.model.attributes import kind_of
from auditor.model.lies import Lie, Misreport, alone
from auditor.probing.probe import Probe

from .bids import extreme_bids
from .capacity import telling_capacities
from .deviation import Deviation
from .exploring import explore

_MOST_SPLITS = 14


def search(probe: Probe) -> bool:
    truth = Misreport(*probe.agent.truth)
    patterns = [alone(probe.agent.id, *[truth] * names) for names in range(2, probe.setting.names + 1)]
    explore(probe, _starts(probe), patterns, partial(telling_capacities, probe))
    return False


def _starts(probe: Probe) -> Iterator[Lie]:
    agent = probe.agent
    first, last, cost = agent.truth
    truth, smaller = Misreport(*agent.truth), telling_capacities(probe, agent)
    early, late = Misreport(first, first, cost), Misreport(last, last, cost)
    keenest, withdrawn = extreme_bids(probe, agent)
    for name, rule in probe.setting.private.items():
        kind, true = kind_of(probe.setting.extra[name]), agent.extra[name]
        for shares in islice(kind.splits(true), _MOST_SPLITS):
            if all(share == true or kind.allows(true, share, rule) for share in shares):
                for bid in (cost, cost / 2):
                    yield alone(
                        agent.id, *(Misreport(first, last, bid).with_extra({name: share}, agent) for share in shares)
                    )
    for names in range(2, probe.setting.names + 1):
        false = names - 1
        for bid, (arrival, departure, _) in product((cost, withdrawn, keenest), (truth.declared, early.declared)):
            yield alone(agent.id, truth, *[Misreport(arrival, departure, bid)] * false)
        for own in smaller if probe.effort.dense else smaller[:3]:
            rest = agent.capacity - own
            rest = rest / false if agent.capacity % 1 else rest // false
            for one, other in ((truth, truth), (truth, Misreport(first, first, withdrawn)), (early, late)):
                yield alone(agent.id, one.with_capacity(own, agent), *[other.with_capacity(rest, agent)] * false)


DEVIATION = Deviation(
    search,
    lambda change: change.names > 1,
    must_beat=("cost", "arrival", "departure", "joint", "capacity", "attribute"),
    simpler="with a single report",
    optional=True,
    options=("names",),
    enumerable=False,
)
