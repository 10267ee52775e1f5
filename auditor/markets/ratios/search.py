"""Races several climbs for the worst ratio, and gives the effort to those that lead."""

from collections.abc import Sequence
from dataclasses import dataclass

from auditor.common.dice import Dice
from auditor.markets.generator import Generator
from auditor.markets.ratios.climber import Climber, merit
from auditor.markets.ratios.scoring import Measured, Scored, Scorer
from auditor.markets.ratios.starts import fresh_start
from auditor.model import Instance
from auditor.probing.ratio_meter import SEARCH_DRAWS, RatioMeter
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped

_SHARE_FOR_STARTS = 0.12  # of the effort, on random markets
_HEATS = (4, 2, 1)  # the climbers in each heat. The heats share the effort equally
_RANDOM_HEATS = (2, 1, 1)  # where each market costs many draws, and each heat has new ones
_SHARE_FOR_FRESH_DRAWS = 0.15  # of the effort, on the final order of a random objective
_SHARE_FOR_POLISH = 0.3  # of a later heat, at most
_MOST_FINAL_DRAWS = 720  # all the orders of six agents
_CHANCE_OF_PASSING_OVER = 0.4  # one of the given starts, for the next
_KEPT = 3  # markets that are returned
_FIRST_DRAWS = (10**4, 10**6)  # each job has its own, below those that confirm a market


@dataclass
class Climbed:
    """What one job of the search found."""

    worst: list[Scored]  # a few, the worst first
    mildest: Scored | None  # the lowest ratio seen. One below 1 shows an optimum that is beaten
    markets: int  # that were measured
    finished: bool


def climb(
    generator: Generator, seed: tuple[int, ...], effort: int, starts: Sequence[Instance], replayer: Replayer
) -> Climbed:
    """Return the worst markets that this effort finds, from these starts and from random ones."""
    dice = Dice(*seed)
    scorer = Scorer(RatioMeter(replayer), dice.between(*_FIRST_DRAWS))
    race = Race(generator, scorer, dice)
    try:
        race.run(starts, effort)
    except Stopped:
        return Climbed(race.leaders(), scorer.mildest, scorer.markets, finished=False)
    return Climbed(race.leaders(), scorer.mildest, scorer.markets, finished=True)


class Race:
    """Climbs from several markets in heats, and drops the slower half after each.

    A market from an earlier round climbs beside the race, or it would beat every newcomer that is still on its way up.
    """

    def __init__(self, generator: Generator, scorer: Scorer, dice: Dice) -> None:
        self._generator = generator
        self._scorer = scorer
        self._dice = dice
        self._newcomers: list[Climber] = []  # from random markets
        self._veterans: list[Climber] = []  # from a market of an earlier round

    def run(self, starts: Sequence[Instance], effort: int) -> None:
        """Spend about this effort, or less if the ratio is unbounded."""
        scorer, is_random = self._scorer, self._scorer.meter.is_random
        end = scorer.spent + effort
        for_fresh_draws = int(_SHARE_FOR_FRESH_DRAWS * effort) if is_random else 0
        heats = _RANDOM_HEATS if is_random else _HEATS
        self._veterans = self._climbers_from(self._one_of(starts))
        self._newcomers = self._climbers_from(self._random_markets(int(_SHARE_FOR_STARTS * effort), end))
        for heat, places in enumerate(heats):
            if scorer.is_unbounded:
                return
            self._newcomers = _worst_first(self._newcomers)[:places]
            running = self._newcomers + self._veterans if heat else self._newcomers
            if is_random and heat:
                self._measure_again(SEARCH_DRAWS)
            share = (end - for_fresh_draws - scorer.spent) // (len(heats) - heat)
            for climber in running:
                self._run_heat(climber, share // len(running), is_first=heat == 0)
        if is_random and self._climbers and not scorer.is_unbounded:
            draws = for_fresh_draws // (len(self._climbers) * scorer.effort_of_a_draw)
            self._measure_again(min(_MOST_FINAL_DRAWS, max(2 * SEARCH_DRAWS, draws)))

    def leaders(self) -> list[Scored]:
        """Return the worst few markets so far."""
        found = [Scored(climber.worst.instance, climber.worst.value) for climber in self._climbers]
        if self._scorer.worst:  # which no climber may have, as when the job was stopped early
            found.append(self._scorer.worst)
        distinct = {repr(one.instance): one for one in found}
        return sorted(distinct.values(), key=lambda one: -one.value)[:_KEPT]

    @property
    def _climbers(self) -> list[Climber]:
        return self._newcomers + self._veterans

    def _run_heat(self, climber: Climber, effort: int, is_first: bool) -> None:
        if is_first:
            climber.climb(effort, keeps_types=True)
            return
        end, for_polish = self._scorer.spent + effort, int(_SHARE_FOR_POLISH * effort)
        climber.climb(effort - for_polish)
        climber.polish(for_polish)
        climber.climb(end - self._scorer.spent)

    def _one_of(self, starts: Sequence[Instance]) -> list[Measured]:
        """Return one of the starts, most often the first, so that jobs with the same ones differ."""
        for start in sorted(starts, key=lambda _: self._dice.chance(_CHANCE_OF_PASSING_OVER)):
            if measured := self._scorer.measure(start):
                return [measured]
        return []

    def _random_markets(self, effort: int, end: int) -> list[Measured]:
        """Return the worst random market of each size, since sizes differ in where they lead."""
        scorer = self._scorer
        enough = scorer.spent + effort
        by_size: dict[int, Measured] = {}
        while scorer.spent < (enough if by_size or self._veterans else end) and not scorer.is_unbounded:
            if measured := scorer.measure(fresh_start(self._generator, self._dice)):
                size = len(measured.instance.agents)
                by_size[size] = max(by_size.get(size, measured), measured, key=merit)
        return list(by_size.values())

    def _climbers_from(self, starts: list[Measured]) -> list[Climber]:
        return [Climber(start, self._generator, self._scorer, self._dice) for start in starts]

    def _measure_again(self, draws: int) -> None:
        self._scorer.redraw(draws)
        for climber in self._climbers:
            climber.measure_again()


def _worst_first(climbers: list[Climber]) -> list[Climber]:
    return sorted(climbers, key=lambda climber: merit(climber.worst), reverse=True)
