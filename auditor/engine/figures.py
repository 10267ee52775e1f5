"""What agents could gain, in the given markets or in those that the user's generator drew."""

import math
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from auditor.engine.evidence import DrawnGains, GivenGains
from auditor.model.results import AgentGain, Exposure, LoneBidders, Regret
from auditor.probing.statistics import share_interval

_NORMAL_95 = 1.959964  # standard errors on each side of a 95% interval
# With these, the normal figure times f / max(f - 1.2, 0.15) is Student's t to 1%, from four degrees of freedom up.
_T_SHIFT = 1.2
_T_FLOOR = 0.15


def exposure_of(given: GivenGains, violated: Collection[str], stopped_early: bool) -> Exposure:
    """Return who can gain in the given markets, by the lies of the checks that were confirmed as violated."""
    gains = _largest_first(given.gains, violated)
    # The agents that a time limit leaves out are not a random few.
    is_a_sample = given.sampled and 0 < given.audited < given.agents and not stopped_early
    lone = LoneBidders(given.lone_agents, _largest_first(given.lone_gains, violated))
    return Exposure(
        agents=given.agents,
        audited=given.audited,
        share=len(gains) / max(1, given.audited),
        total_gain=sum(one.gain for one in gains),
        total_payment=given.total_payment,
        manipulable=gains,
        share_interval=share_interval(len(gains), given.audited, given.agents) if is_a_sample else None,
        lone_bidders=lone if lone.agents else None,
    )


def _largest_first(gains: Iterable[AgentGain], violated: Collection[str]) -> tuple[AgentGain, ...]:
    return tuple(sorted((one for one in gains if one.check in violated), key=lambda one: -one.gain))


def regret_of(drawn: Sequence[DrawnGains], violated: Collection[str]) -> Regret | None:
    """Return the mean best gain, by the lies of the checks that were confirmed as violated.

    The markets are the independent draws, and not their agents, so the interval needs two markets.
    """
    if len(drawn) < 2:
        return None
    gains = [[one.gain for one in market.gains if one.check in violated] for market in drawn]
    totals = np.array([math.fsum(each) for each in gains])
    sizes = np.array([market.agents for market in drawn])
    agents = int(sizes.sum())
    mean = float(totals.sum() / agents)
    error = float(np.std(totals - mean * sizes, ddof=1) / sizes.mean()) / math.sqrt(len(drawn))
    freedom = len(drawn) - 1
    margin = error * _NORMAL_95 * freedom / max(freedom - _T_SHIFT, _T_FLOOR)
    return Regret(
        mean=mean,
        interval=(max(0.0, mean - margin), mean + margin),
        largest=max((gain for each in gains for gain in each), default=0.0),
        share=sum(map(len, gains)) / agents,
        markets=len(drawn),
        agents=agents,
    )
