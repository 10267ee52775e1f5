"""One agent's way to ask "what do I get if I report this?". It is all that a strategy sees."""

import random
from typing import NamedTuple

from auditor.model import NOTHING, Award, Awards, Declared
from auditor.running.failures import Failure
from auditor.running.replayer import Replayer
from auditor.search.effort import Effort, window_count
from auditor.search.scene import Scene, draws_from, set_scene
from auditor.tracing.path import Span
from auditor.tracing.walk import walk
from auditor.witness import Witness

# Gains must differ by this much, relatively, to be told apart: the best lie often lies at an open boundary.
_CLEAR = 1e-6


class Answer(NamedTuple):
    """An award and its utility: the mean over the draws, if the mechanism is randomised."""

    award: Award
    utility: float


class Probe:
    def __init__(self, scene: Scene, position: int, effort: Effort, seed: int = 0) -> None:
        self.scene, self.position, self.effort = scene, position, effort
        self._table = table = scene.table
        self.agent = agent = table.instance.agents[position]
        self.market = table.instance.market
        self.top = 2 * table.highest
        self.windows = window_count(agent)
        self.dice = random.Random(seed * 1_000_003 + position)
        self.by_draw = {draw: awards.get(agent.id, NOTHING) for draw, awards in scene.truthful.items()}
        self.truthful = self._mean(list(self.by_draw.values()))
        self.answers: dict[Declared, Answer | None] = {agent.truth: self.truthful}  # `None`: no result
        self.bids_asked: dict[tuple[int, int], list[float]] = {agent.truth[:2]: [agent.cost]}
        self.luckiest: dict[Declared, tuple[float, int]] = {}  # a gain on one draw, and that draw
        self.lowest_covered = 0.0
        self.escape: str | None = None
        self._ceilings: dict[tuple[int, int], float | None] = {}
        self._pieces_left = 0 if table.replayer.randomised else effort.pieces
        agents = table.instance.agents if effort.dense else ()
        self._gone = [other for other in agents if other.departure < agent.arrival]
        self.disturbs: tuple[str, float, int] | None = None  # a departed agent, the bid that moved it, the draw

    def ask(self, arrival: int, departure: int, bid: float) -> Answer | None:
        declared = arrival, departure, bid
        if declared in self.answers:
            return self.answers[declared]
        assert self.agent.may_declare(declared), f"illegal report {declared}"
        awards = []
        for draw in self.by_draw:
            outcome = self._table.run({self.position: declared}, draw)
            if isinstance(outcome, Failure):
                answer = None
                break
            awards.append(outcome.get(self.agent.id, NOTHING))
            if self._gone and (arrival, departure) == self.agent.truth[:2]:
                self._look_back(outcome, bid, draw)
        else:
            answer = self._mean(awards)
            if self._table.replayer.randomised:
                self._note_luck(declared, awards)
        self.answers[declared] = answer
        self.bids_asked.setdefault((arrival, departure), []).append(bid)
        return answer

    def _mean(self, awards: list[Award]) -> Answer:
        if len(awards) == 1:
            return Answer(awards[0], self._table.utility(self.agent, awards[0]))
        mean = self._table.mean_payoff(self.agent, awards)
        return Answer((mean.units, mean.payment), mean.utility)

    def _note_luck(self, declared: Declared, awards: list[Award]) -> None:
        table, agent = self._table, self.agent
        for (draw, truthful), award in zip(self.by_draw.items(), awards, strict=True):
            gain = 0.0 if award == truthful else table.utility(agent, award) - table.utility(agent, truthful)
            if gain > self.luckiest.get(declared, (0.0,))[0] and gain > table.noise(agent, declared[2], award):
                self.luckiest[declared] = gain, draw

    def _look_back(self, outcome: Awards, bid: float, draw: int) -> None:
        """Each change of bid is also a free test of causality."""
        truthful = self.scene.truthful[draw]
        for other in self._gone:
            if not self._table.same(other, truthful.get(other.id, NOTHING), outcome.get(other.id, NOTHING)):
                self.disturbs = self.disturbs or (other.id, bid, draw)

    def same(self, one: Answer | None, other: Answer | None) -> bool:
        if one is None or other is None:
            return one is other
        return self._table.same(self.agent, one.award, other.award)

    def gain(self, declared: Declared) -> float:
        """What an asked report gains over the truth; 0 unless that is above rounding noise."""
        answer = self.answers[declared]
        if answer is None or (gain := answer.utility - self.truthful.utility) <= 0:
            return 0.0
        noise = self._table.noise(self.agent, declared[2], answer.award, self.truthful.award)
        return gain if gain > noise else 0.0

    def margin(self, *awards: Award) -> float:
        """By how much one gain must exceed another to be the larger."""
        amounts = max(max(abs(payment), abs(units) * self.agent.cost) for units, payment in awards)
        return _CLEAR * amounts + self._table.noise(self.agent, self.top, *awards)

    def trace(self, arrival: int, departure: int) -> float | None:
        """Cover every bid in this window. Returns the least upper bound on gain, or `None` for no proof."""
        window = arrival, departure
        if window not in self._ceilings and self._pieces_left:
            self._ceilings[window] = self._trace(window)
            if self._ceilings[window] is None:
                self._pieces_left = 0
        return self._ceilings.get(window)

    def _trace(self, window: tuple[int, int]) -> float | None:
        def ask(bid: float) -> Award | None:
            answer = self.ask(*window, bid)
            return answer.award if answer else None

        table, agent = self._table, self.agent
        # A proof may leave out the bids nearest to zero, but none that lie among the market's costs.
        lowest = min([table.highest / 10, *(other.cost / 2 for other in table.instance.agents if other.cost)])
        found = walk(table, self.position, window, Span(lowest, self.top), self._pieces_left, ask)
        self._pieces_left -= len(found.pieces)
        ceiling = 0.0
        for piece in found.pieces:
            if found.escape or not piece.flat:
                for bid in piece.edges():
                    ask(bid)
            if not piece.flat and table.replayer.subject.rules.utility:
                found.escape = found.escape or "moved the award, and `utility` may not be linear in that"
            for end in piece.span[: 1 if piece.flat else 2]:
                if award := piece.at(end):
                    gain = table.utility(agent, award) - self.truthful.utility
                    if gain > table.noise(agent, float(end), award, self.truthful.award):
                        ceiling = max(ceiling, gain)
        self.escape = self.escape or found.escape
        if found.escape or found.lowest > lowest:
            return None
        self.lowest_covered = max(self.lowest_covered, found.lowest)
        return ceiling


def probe_for(witness: Witness, replayer: Replayer, effort: Effort, draws: int) -> Probe | None:
    """A probe of the witness's agent, on the witness's own draw if it has one. `None` if its market fails."""
    table = replayer.table(witness.instance, quiet=True)
    scene = set_scene(table, draws_from(0, draws, table) if witness.draw is None else [witness.draw])
    return None if isinstance(scene, Failure) else Probe(scene, witness.position, effort)
