"""Asks fresh processes what the workers were asked, so that a mechanism which keeps state does not pass.

Such a mechanism can be consistent within one process: it learns a price from its first market, and sticks to it.
"""

import contextlib
import statistics
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from auditor.engine.context import Context
from auditor.engine.evidence import Compared, Evidence, Sample, Stop, Work
from auditor.engine.record import Record
from auditor.model import Instance
from auditor.model.ticks import with_amounts_on
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.seeding import DrawsNoticed
from auditor.running.timer import Limits, Stopped

_SAMPLES = 8  # state may change the awards of only some markets
_DECOY_SCALE = 0.17  # squeezes a market's costs together, so that they all fit at one end of the range
_DECOY_HIGH = 0.8  # of `max_bid`: where the upper end starts


def compare_with_fresh_processes(context: Context, record: Record) -> list[Evidence]:
    """Replay some of the workers' answers in two fresh processes: one as it is, and one after another market."""
    works = _spread([work for work in record.of(Work) if work.sample])
    # A user who has stopped the audit does not wait for this, and so gets no proof.
    stopped = context.pool.stop.is_set() or Stop.FAIL_FAST in record.stops
    if stopped or not record.deterministic or not works:
        return []
    samples = [work.sample for work in works if work.sample]
    repeat = partial(_repeat, any(work.randomised for work in works))
    limits = replace(context.schedule.finishing, max_fatal_calls=1)

    plain = context.run_fresh(partial(repeat, None, samples), limits)
    misled = context.run_fresh(partial(repeat, _decoy(samples[0].instance, context.setting.tick), samples), limits)
    runs = [plain, misled]
    if not plain.value:  # a pass is worth one more replay after any time limit
        runs.append(context.run_fresh(partial(repeat, None, samples[:1]), Limits()))
    compared = [Compared()] if any(run.value for run in runs) else []
    return [*(run.work for run in runs), *compared]


def _spread(works: Sequence[Work]) -> list[Work]:
    """Return a few from all over the audit, the latest first. Those in which somebody wins show the most."""
    with_winners = [work for work in works if work.sample and any(units for units, _ in work.sample.awards.values())]
    latest_first = (with_winners or list(works))[::-1]
    return latest_first[:: max(1, len(latest_first) // _SAMPLES)][:_SAMPLES]


def _decoy(instance: Instance, tick: float | None) -> Instance:
    """Return the market with its costs at the other end of the range.

    The two fresh processes then learn different things, and the workers cannot agree with both.
    """
    ceiling = instance.market.max_bid
    is_cheap = statistics.median(agent.cost for agent in instance.agents) < ceiling / 2
    start = _DECOY_HIGH * ceiling if is_cheap else 0.0
    agents = tuple(replace(agent, cost=start + _DECOY_SCALE * agent.cost) for agent in instance.agents)
    return with_amounts_on(tick, replace(instance, agents=agents))


def _repeat(randomised: bool, decoy: Instance | None, samples: Sequence[Sample], replayer: Replayer) -> int:
    """A job. Return how many samples it compared. The replayer counts those that differed."""
    if randomised and not replayer.randomised:
        raise DrawsNoticed  # so that it starts again, seeded as the workers were
    compared = 0
    with contextlib.suppress(Stopped):
        if decoy:
            MarketRunner(replayer, decoy, quiet=True).run()
        for instance, lie, draw, awards in samples:
            runner = MarketRunner(replayer, instance, quiet=True)
            again = runner.run(lie, draw)
            runner.repeats(awards, again)
            if not (isinstance(again, Failure) and again.hung):
                compared += 1
    return compared
