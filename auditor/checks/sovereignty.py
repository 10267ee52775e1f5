"""Whether an agent can win at all: with its rivals as they are, or with them out of the way."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from auditor.checks.abilities import Enumerable, Searchable
from auditor.checks.comparison import ConfirmationPolicy, NoResult, Outcome
from auditor.checks.verifier import CandidateVerifier
from auditor.model import NOTHING, Agent
from auditor.model.lies import Lie, bidding
from auditor.model.ticks import beside, part_way
from auditor.model.witness import Witness
from auditor.probing.grid_awards import UNITS, GridAgent, GridAwards
from auditor.probing.probe import Probe
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner

# Up to this many agents, a replay is cheap enough to try a bid beside every rival's.
_SMALL = 40
# The steps, and the places in the order, are cut into this many parts, so that a long market costs no more.
_ELSEWHERE = 8
# Draws on which a randomised mechanism may let the agent win. A report needs enough to find one chance in hundreds.
_DRAWS_FOR_A_REPORT = 2048
_DRAWS_FOR_A_FIRST_LOOK = 32
# The same from each other step or place. There are many of those, and they only decide how a finding is worded.
_DRAWS_ELSEWHERE_FOR_A_REPORT = 256
_DRAWS_ELSEWHERE_FOR_A_FIRST_LOOK = 16
# `_bids` starts with this many that are the likeliest to win. They get all the draws, and the rest only a few.
_STRONGEST_BIDS = 2
_DRAWS_FOR_OTHER_BIDS = 8
# The strongest bids, and the truthful one.
_BIDS_ELSEWHERE = _STRONGEST_BIDS + 1
# Each search is many replays, so a deterministic one is repeated less often than a single replay would be.
_MOST_REPEATS = 3
# Multiples of the highest cost that should undercut any seller, and outbid any buyer.
_TINY_BID = 1e-6
_HUGE_BID = 1e6
# Steps into which the bids up to the highest cost are cut, for a mechanism that likes neither extreme.
_BID_STEPS = 10

Trial = tuple[MarketRunner, Lie]  # a market, and what the others report in it


class StrictSovereignty(Searchable, Enumerable):
    """Fails where an agent wins at no bid while its rivals stay as they are."""

    name = "strict-sovereignty"
    meaning = "any rival can be beaten"
    about_bids = True
    aside: str | None = (
        "An agent wins at no bid against these rivals. That is often by design, as when the units have sold out."
    )

    def lies_needed(self, promising_markets: bool) -> Sequence[str]:
        return ["cost"]

    def examine_agent(self, probe: Probe, verifier: CandidateVerifier) -> bool:
        verifier.applied.add(self.name)
        window = probe.agent.arrival, probe.agent.departure
        answers = (probe.answers[(*window, bid)] for bid in probe.bids_asked(*window))
        known = verifier.witnesses.get(self.name)
        if (known and not known.excused) or any(answer and answer.award[0] > 0 for answer in answers):
            return True
        if probe.effort.glance or (known and not verifier.thorough):
            return False
        outcome = verifier.verify(Witness(self.name, probe.run.runner.instance, probe.agent.id), ConfirmationPolicy())
        if outcome.holds and not (known and outcome.witness.excused):
            verifier.witnesses[self.name] = outcome.witness
        return not outcome.trouble

    def examine_grid(self, grid: GridAwards) -> None:
        grid.applied.add(self.name)
        for one in grid.agents():
            grid.suspect(self.name, one, self._shut_out(grid, one).astype(float), by_shape=True)

    def _shut_out(self, grid: GridAwards, one: GridAgent) -> NDArray[np.bool_]:
        units = grid.own(one.position)[one.shape][..., UNITS]
        return np.asarray(~(units > 0).any(axis=0) & ~np.isnan(units).all(axis=0))

    def judge(self, runner: MarketRunner, witness: Witness, policy: ConfirmationPolicy) -> Outcome:
        draws = runner.draws(policy.first_draw, _DRAWS_FOR_A_REPORT if policy.final else _DRAWS_FOR_A_FIRST_LOOK)
        for _ in range(1 if runner.replayer.randomised else min(_MOST_REPEATS, policy.repeats)):
            if self._can_win(runner, witness.subject, draws):
                return Outcome(False, witness)
        return Outcome(True, witness)

    def _can_win(self, runner: MarketRunner, agent: Agent, draws: range) -> bool:
        return _some_bid_wins([(runner, ())], agent, draws)

    def sentence(self, witness: Witness) -> str:
        return f"Agent {witness.agent} wins at no bid while its rivals stay as they are"


class Sovereignty(StrictSovereignty):
    """Fails where an agent wins at no bid, even with its rivals priced out or removed."""

    name = "sovereignty"
    meaning = "without rivals, anyone can win"
    aside = None
    excuse = "An agent cannot win at all. That is often by design, as when the price needs a losing rival."

    def _shut_out(self, grid: GridAwards, one: GridAgent) -> NDArray[np.bool_]:
        never = super()._shut_out(grid, one)
        # With every other bid at the far end, rivals are priced out and the other side is eager to trade.
        far_level = slice(-1, None) if one.agent.side == "sell" else slice(0, 1)
        others_levels = [far_level for _ in range(grid.count - 1)]
        return np.asarray(never & never[(..., *others_levels)])

    def _can_win(self, runner: MarketRunner, agent: Agent, draws: range) -> bool:
        return _some_bid_wins(_eased(runner, agent), agent, draws) or super()._can_win(runner, agent, draws)

    def judge(self, runner: MarketRunner, witness: Witness, policy: ConfirmationPolicy) -> Outcome:
        if not super().judge(runner, witness, policy).holds:
            return Outcome(False, witness)
        count = _DRAWS_ELSEWHERE_FOR_A_REPORT if policy.final else _DRAWS_ELSEWHERE_FOR_A_FIRST_LOOK
        draws = runner.draws(policy.first_draw, count)
        elsewhere = _where_it_wins(runner, witness.subject, draws)
        return Outcome(True, replace(witness, detail=elsewhere, excused=None if elsewhere else True))

    def kind(self, witness: Witness) -> Hashable:
        return witness.excused

    def sentence(self, witness: Witness) -> str:
        fact = "wins at no bid, not even with its rivals priced out or removed"
        if witness.excused:
            return f"Agent {witness.agent} cannot be served: it {fact}"
        return f"Agent {witness.agent} {fact}" + (f", though it could win {witness.detail}" if witness.detail else "")


def _where_it_wins(runner: MarketRunner, agent: Agent, draws: range) -> str | None:
    """Return another step or place in the order from which the agent wins, which makes its exclusion arbitrary."""
    instance = runner.instance
    others = tuple(one for one in instance.agents if one is not agent)
    own = instance.position(agent.id)

    def wins(moved: Agent, place: int, among: tuple[Agent, ...] = others) -> bool:
        market = MarketRunner.quiet(runner.replayer, replace(instance, agents=(*among[:place], moved, *among[place:])))
        try:
            return _some_bid_wins(_eased(market, moved), moved, draws, most_bids=_BIDS_ELSEWHERE)
        except NoResult:
            return False

    # A trader with nobody to meet is not shut out by the mechanism.
    met = tuple(one if one.side == agent.side else _moved(one, agent.arrival, agent.departure) for one in others)
    if met != others and wins(agent, own, met):
        return None
    stay = agent.departure - agent.arrival
    for step in _spread(1, instance.market.deadline - stay):
        if step != agent.arrival and wins(_moved(agent, step, step + stay), own):
            return f"from step {step}"
    for place in _spread(0, len(others)):
        if place != own and wins(agent, place):
            return f"from place {place + 1} in the order"
    return None


def _moved(agent: Agent, arrival: int, departure: int) -> Agent:
    return replace(agent, arrival=arrival, departure=departure)


def _spread(first: int, last: int) -> list[int]:
    near_ends = {min(last, first + 1), max(first, last - 1)}
    return sorted(near_ends | {first + (last - first) * part // _ELSEWHERE for part in range(_ELSEWHERE + 1)})


def _some_bid_wins(trials: Iterable[Trial], agent: Agent, draws: range, most_bids: int | None = None) -> bool:
    judged = False
    for runner, others in trials:
        for index, bid in enumerate(islice(_bids(runner, agent), most_bids)):
            for draw in draws if index < _STRONGEST_BIDS else draws[:_DRAWS_FOR_OTHER_BIDS]:
                awards = runner.run((*others, bidding(agent, runner.legal(bid))), draw)
                if isinstance(awards, Failure):
                    break
                if awards.get(agent.id, NOTHING)[0] > 0:
                    return True
                judged = True
    if not judged:
        raise NoResult("the mechanism gave no result at any bid")
    return False


def _bids(runner: MarketRunner, agent: Agent) -> Iterator[float]:
    """Yield the bids to try, the likeliest to win first."""
    highest, agents = runner.highest, runner.instance.agents
    if agent.side == "sell":
        yield from (runner.tick or _TINY_BID * highest, runner.min_bid)
    else:
        yield from (highest, _HUGE_BID * highest)
    yield from (agent.cost, 2 * highest)
    yield from (part_way(runner.min_bid, highest, step / _BID_STEPS) for step in range(_BID_STEPS + 1))
    if len(agents) <= _SMALL:
        yield from sorted({bid for other in agents for bid in (other.cost, *beside(other.cost, runner.tick))})


def _eased(runner: MarketRunner, agent: Agent) -> Iterator[Trial]:
    """Yield the market with rivals priced out, or removed, and with any agents of the other side eager to trade."""
    instance = runner.instance

    def priced_out(among: tuple[Agent, ...], high_bid: float) -> Trial:
        bid = high_bid if agent.side == "sell" else runner.min_bid  # what prices a rival out makes the other side eager
        others = tuple(bidding(one, bid) for one in among if one is not agent)
        return MarketRunner.quiet(runner.replayer, replace(instance, agents=among)), others

    unrivalled = tuple(other for other in instance.agents if other.side != agent.side or other is agent)
    # Alone is cheap to run, but many small mechanisms cannot cope with it.
    small = len(instance.agents) <= _SMALL
    for among in (instance.agents, unrivalled) if small else (unrivalled, instance.agents):
        yield priced_out(among, runner.highest)
        if len(among) > 1 and agent.side == "sell":
            yield priced_out(among, 2 * runner.highest)
