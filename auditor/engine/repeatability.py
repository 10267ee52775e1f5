"""Asks fresh processes what the workers were asked, so that a mechanism which keeps state does not pass.

Such a mechanism can be consistent within one process: it learns a price from its first market, and sticks to it.
"""

import contextlib
import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from auditor.common.dice import Dice
from auditor.engine.context import Context
from auditor.engine.evidence import Compared, Evidence, Stop, Violation, Work
from auditor.engine.record import Record
from auditor.model import Instance
from auditor.model.setting import Setting
from auditor.model.ticks import part_way, with_amounts_on
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.samples import Sample
from auditor.running.seeding import DrawsNoticed
from auditor.running.timer import Limits, Stopped

_FEWEST_SAMPLES = 8  # state may change the awards of only some markets
_MOST_SAMPLES = 48
_REPLAYS_A_SAMPLE = 16  # of the audit, so that comparing adds at most an eighth to them
_DECOY_SCALE = 0.17  # squeezes a market's costs together, so that they all fit at one end of the range
_MOST_DECOY_PREFERENCES = 12  # that are changed: all of them in a generated market of the usual size
_DECOY_HIGH = 0.8  # of the range of bids: where the upper end starts


def compare_with_fresh_processes(context: Context, record: Record) -> list[Evidence]:
    """Replay some of the workers' answers in two fresh processes, whose pasts are as unlike as they can be.

    One goes from the smallest market to the largest. The other starts with a decoy, and goes the other way.
    """
    samples = sorted(_spread(record), key=_smallest_first)
    stopped = context.pool.stop.is_set() or Stop.FAIL_FAST in record.stops
    if stopped:  # the user is waiting, so there is no proof. One sample guards against a finding that is only state
        samples = samples[:1] if record.of(Violation) else []
    if not record.deterministic or not samples:
        return []
    repeat = partial(_repeat, record.randomised)
    limits = replace(context.schedule.finishing, max_fatal_calls=1)

    decoy = _decoy(samples[0].instance, context.setting)
    plain = context.run_fresh(partial(repeat, None, samples), limits)
    misled = context.run_fresh(partial(repeat, decoy, samples[::-1]), limits)
    runs = [plain, misled]
    if not plain.value and not stopped:  # a pass is worth one more replay after any time limit
        runs.append(context.run_fresh(partial(repeat, None, samples[:1]), Limits()))
    evidence: list[Evidence] = [run.work for run in runs]
    if any(run.value for run in runs):
        evidence.append(Compared(in_full=bool(plain.value and misled.value and not stopped)))
    return evidence


def _spread(record: Record) -> list[Sample]:
    """Return samples from all over the audit, its last one among them. A short audit gets few."""
    latest_first = [sample for work in record.of(Work) for sample in work.samples][::-1]
    wanted = min(_MOST_SAMPLES, max(_FEWEST_SAMPLES, record.counts.replays // _REPLAYS_A_SAMPLE))
    return latest_first[:: max(1, math.ceil(len(latest_first) / wanted))]


def _smallest_first(sample: Sample) -> tuple[int, bool]:
    """Among markets of one size, those with a winner come first, since a payment shows the most."""
    nobody_wins = not any(units for units, _ in sample.awards.values())
    return len(sample.instance.agents), nobody_wins


def _decoy(instance: Instance, setting: Setting) -> Instance:
    """Return the market with its costs at the other end of the range, or with other preferences.

    The two fresh processes then learn different things, and the workers cannot agree with both.
    """
    if kind := setting.preference_kind:
        dice = Dice(0)
        for position, agent in enumerate(instance.agents[:_MOST_DECOY_PREFERENCES]):
            lies = kind.values.legal(agent.preference, kind.values.likely_lies(agent.preference, dice), "any")
            instance = instance.with_agent(position, preference=dice.pick(lies or [agent.preference]))
        return instance
    lowest, ceiling = instance.market.min_bid, instance.market.max_bid
    is_cheap = statistics.median(agent.cost for agent in instance.agents) < (lowest + ceiling) / 2
    start = part_way(lowest, ceiling, _DECOY_HIGH) if is_cheap else lowest
    agents = tuple(replace(agent, cost=start + _DECOY_SCALE * (agent.cost - lowest)) for agent in instance.agents)
    return with_amounts_on(setting.tick, replace(instance, agents=agents))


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
