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
_MOST_FINAL_DRAWS = 720  # all the orders of six agents
_KEPT = 3  # markets that are returned, in case the worst is not confirmed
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
    """Climbs from several markets in heats, and drops the slower half after each."""

    def __init__(self, generator: Generator, scorer: Scorer, dice: Dice) -> None:
        self._generator = generator
        self._scorer = scorer
        self._dice = dice
        self._climbers: list[Climber] = []

    def run(self, starts: Sequence[Instance], effort: int) -> None:
        """Spend about this effort, or less if the ratio is unbounded."""
        scorer, is_random = self._scorer, self._scorer.meter.is_random
        end = scorer.spent + effort
        for_fresh_draws = int(_SHARE_FOR_FRESH_DRAWS * effort) if is_random else 0
        heats = _RANDOM_HEATS if is_random else _HEATS
        self._enter([one for one in map(scorer.measure, starts) if one])
        self._enter_random_markets(heats[0], int(_SHARE_FOR_STARTS * effort), end)
        for heat, places in enumerate(heats):
            if scorer.is_unbounded:
                return
            running = self._climbers[:places]
            if is_random and heat:
                self._measure_again(running, SEARCH_DRAWS)
            share = (end - for_fresh_draws - scorer.spent) // (len(heats) - heat)
            for climber in running:
                climber.climb(share // len(running), keeps_types=heat == 0)
            self._rank()
        if is_random and self._climbers and not scorer.is_unbounded:
            del self._climbers[_KEPT:]
            draws = for_fresh_draws // (len(self._climbers) * scorer.effort_of_a_draw)
            self._measure_again(self._climbers, min(_MOST_FINAL_DRAWS, max(2 * SEARCH_DRAWS, draws)))
            self._rank()

    def leaders(self) -> list[Scored]:
        """Return the worst few markets so far."""
        found = [Scored(climber.worst.instance, climber.worst.value) for climber in self._climbers]
        if self._scorer.worst:  # which no climber has yet, if the job was stopped early
            found.append(self._scorer.worst)
        distinct = {repr(one.instance): one for one in found}
        return sorted(distinct.values(), key=lambda one: -one.value)[:_KEPT]

    def _enter_random_markets(self, places: int, effort: int, end: int) -> None:
        """Fill the places with the worst random market of each size, since sizes differ in where they lead."""
        scorer = self._scorer
        enough = scorer.spent + effort
        by_size: dict[int, Measured] = {}
        while scorer.spent < (enough if by_size or self._climbers else end) and not scorer.is_unbounded:
            if measured := scorer.measure(fresh_start(self._generator, self._dice)):
                size = len(measured.instance.agents)
                by_size[size] = max(by_size.get(size, measured), measured, key=merit)
        self._enter(sorted(by_size.values(), key=merit, reverse=True)[:places])

    def _enter(self, starts: list[Measured]) -> None:
        self._climbers += [Climber(start, self._generator, self._scorer, self._dice) for start in starts]
        self._rank()

    def _rank(self) -> None:
        self._climbers.sort(key=lambda climber: merit(climber.worst), reverse=True)

    def _measure_again(self, climbers: list[Climber], draws: int) -> None:
        self._scorer.redraw(draws)
        for climber in climbers:
            climber.measure_again()
