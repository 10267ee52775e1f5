"""The one door to a mechanism. It seeds, times, counts and validates every call."""

import random
import sys
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np
import numpy.random

from auditor.model import Agent, Award, Awards, Declared, Decline, Instance
from auditor.running.awards import Breach, Columns, Malformed, Referee, as_numbers, read_columns
from auditor.running.failures import Failure, failure_from, message_of
from auditor.running.inputs import Inputs
from auditor.running.subject import Subject
from auditor.running.watch import Overdue, Stopped, Watch
from auditor.witness import Misreport, Payoff, Witness

Tracer = Callable[..., Any]
Changes = Mapping[int, Declared]
_BAIT_SEED = 0x5EED
_BAIT = random.Random(_BAIT_SEED).random(), np.random.RandomState(_BAIT_SEED).random_sample()
# Sums over a whole market round too. This scales their error to the tolerance: 1e-13 by default.
MARKET_NOISE = 1e-4


class DrawsNoticed(BaseException):
    """The mechanism drew from a global generator, so the job must start again with seeded replays."""


class Replayer:
    """Serves one job. Seeding costs more than a small mechanism does, so it waits until it proves needed."""

    def __init__(self, subject: Subject, watch: Watch, seeds_globals: bool) -> None:
        self.subject, self.watch, self._seeds_globals = subject, watch, seeds_globals
        self.randomised = seeds_globals or subject.shape.takes_rng
        self.counts: Counter[str] = Counter()
        self.incidents: dict[str, Witness] = {}  # the plainest crash and breach of feasibility met
        params = subject.rules.params
        self._copies_params = any(isinstance(value, list | dict | set) for value in params.values())
        self._next_look = 1
        self._recent: list[Table] = []
        _seed_globals(_BAIT_SEED)

    def table(self, instance: Instance, quiet: bool = False) -> "Table":
        if not quiet:
            return Table(self, instance, quiet)
        # One market is often verified many times over, and a large one is dear to lay out.
        table = next((one for one in self._recent if one.instance is instance), None) or Table(self, instance, quiet)
        self._recent = [table, *(one for one in self._recent if one is not table)][:3]
        return table

    def notice_draws(self) -> None:
        if not self._seeds_globals:
            if (random.random(), np.random.random_sample()) != _BAIT:
                raise DrawsNoticed
            _seed_globals(_BAIT_SEED)

    def call(
        self, arguments: tuple[Any, ...], read: Callable[[Any], Columns], draw: int, tracer: Tracer | None
    ) -> Columns | Failure:
        watch = self.watch
        if watch.calls >= self._next_look:
            self._next_look = 16 * watch.calls
            self.notice_draws()
        outcome = watch.next_call() or self._guarded(arguments, read, draw, tracer)
        if type(outcome) is Failure and outcome.fatal:
            watch.lose_life(outcome)
            self.counts["fatal"] += 1
        return outcome

    def _guarded(
        self, arguments: tuple[Any, ...], read: Callable[[Any], Columns], draw: int, tracer: Tracer | None
    ) -> Columns | Failure:
        subject, watch = self.subject, self.watch
        keywords = deepcopy(subject.rules.params) if self._copies_params else subject.rules.params
        if subject.shape.takes_rng:
            keywords = keywords | {"rng": np.random.default_rng([draw, 1])}
        if self._seeds_globals:
            _seed_globals(draw)
        outcome: Columns | Failure
        try:
            try:
                watch.arm()
                if tracer := watch.line_tracer() if watch.limits.locate else tracer:
                    sys.settrace(tracer)
                result = subject.function(*arguments, **keywords)
            finally:
                watch.armed = False
                if tracer:
                    sys.settrace(None)
            outcome = read(result)
        except Stopped:
            raise
        except Overdue:
            outcome = watch.hang()
        except Decline as error:
            outcome = Failure("declined", message_of(error))
        except Malformed as error:
            outcome = Failure("error", message_of(error))
        except BaseException as error:
            outcome = failure_from(error)
        finally:
            watch.disarm()
        return watch.hang() if watch.expired else outcome


def _seed_globals(draw: int) -> None:
    random.seed(draw)
    np.random.seed(draw % 2**32)


class Table:
    """One market, laid out for many replays. A quiet one is of our own making: its failures are no finding."""

    def __init__(self, replayer: Replayer, instance: Instance, quiet: bool) -> None:
        self.replayer, self.instance, self._quiet = replayer, instance, quiet
        self._rules, self._shape = replayer.subject.rules, replayer.subject.shape
        self._inputs = Inputs(instance)
        self._referee = Referee(instance, self._rules.tolerance, self._shape.checks_units)
        agents = instance.agents
        self.highest = max(instance.market.max_bid, *(agent.cost for agent in agents))
        self._turnover = self.highest * sum(agent.capacity for agent in agents)
        self.breach: Breach | None = None  # of the latest replay

    def run(self, changes: Changes, draw: int = 0) -> Awards | Failure:
        """An ordinary replay, in which the agents at these positions declare something else."""
        counts = self.replayer.counts
        outcome = self._call(changes, draw, None, True)
        counts["replays"] += 1
        if isinstance(outcome, Failure):
            if outcome.kind == "declined":
                counts["declined"] += not self._quiet
            elif not self._quiet:
                counts["failed"] += 1
                self._record("crash", changes, draw, detail=outcome.detail, location=outcome.location)
            return outcome
        self.breach = self._referee.breach(outcome)
        if self.breach and not self._quiet:
            self._record("feasibility", changes, draw, detail=self.breach.detail, amount=self.breach.excess)
        return outcome.awards()

    def run_traced(self, changes: Changes, tracer: Tracer) -> Awards | Failure:
        """A replay under a tracer, whose bid and awards need not be numbers. It never makes a finding."""
        outcome = self._call(changes, 0, tracer, False)
        self.replayer.counts["traced"] += 1
        return outcome if isinstance(outcome, Failure) else outcome.awards()

    def _call(self, changes: Changes, draw: int, tracer: Tracer | None, plain: bool) -> Columns | Failure:
        reports = self._inputs.reports(changes)

        def order() -> list[str]:
            # A mechanism that was given the reports may have sorted them.
            untouched = reports if self._shape.short_form else self._inputs.reports(changes)
            return [report.id for report in untouched]

        def read(result: Any) -> Columns:
            columns = read_columns(result, self._referee.capacities.keys(), order)
            return as_numbers(columns) if plain else columns

        if self._shape.short_form:
            return self.replayer.call(([report.bid for report in reports],), read, draw, tracer)
        return self.replayer.call((self._inputs.market(), reports), read, draw, tracer)

    def _record(self, check: str, changes: Changes, draw: int, **facts: Any) -> None:
        agents = self.instance.agents
        lies = {at: declared for at, declared in changes.items() if declared != agents[at].truth}
        known = self.replayer.incidents.get(check)
        if known and (lies or not (known.report or known.changed_bids)):
            return
        moved = [at for at, declared in lies.items() if declared[:2] != agents[at].truth[:2] or len(lies) == 1]
        for at in moved:
            facts |= {"agent": agents[at].id, "report": Misreport(*lies.pop(at))}
        facts["changed_bids"] = {agents[at].id: declared[2] for at, declared in lies.items()} or None
        single = draw if self.replayer.randomised else None
        self.replayer.incidents[check] = Witness(check, self.instance, draw=single, **facts)

    def mean_payoff(self, agent: Agent, awards: Sequence[Award]) -> Payoff:
        rows = [(*award, self.utility(agent, award)) for award in awards]
        return Payoff(*(sum(column) / len(rows) for column in zip(*rows, strict=True)))

    def utility(self, agent: Agent, award: Award) -> float:
        custom = self._rules.utility
        return agent.utility(*award) if custom is None else float(custom(agent, *award))

    def noise(self, agent: Agent, bid: float, *awards: Award) -> float:
        """The difference in utility that rounding alone could make between these awards."""
        amounts = MARKET_NOISE * (self._turnover + bid * agent.capacity)
        for units, payment in awards:
            amounts = max(amounts, abs(payment), abs(units) * agent.cost)
        return self._rules.tolerance * amounts

    def same(self, agent: Agent, one: Award, other: Award) -> bool:
        return one == other or (
            abs(one[0] - other[0]) <= self._rules.tolerance * agent.capacity
            and abs(one[1] - other[1]) <= self.noise(agent, 0.0, one, other)
        )
