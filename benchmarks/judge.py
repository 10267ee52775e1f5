"""A plain judge of one market and one lie, for the searches that the auditor is compared with."""

import contextlib
import inspect
import io
import time
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from auditor import Instance
from auditor.model import NOTHING, Awards, Declared, Decline, MarketView, Report
from auditor.model.setting import declaration_of, resolve_setting

KINDS = ("arrival", "departure", "cost")  # in the order of a report's fields


class Caught(Exception):
    pass


class Judge:
    """Raises `Caught` when a market and a lie show one of the flaws."""

    def __init__(self, function: Callable[..., Any], flaws: Collection[str]) -> None:
        self.function, self.flaws = function, flaws
        self.short = next(iter(inspect.signature(function).parameters)) == "bids"
        self.setting = resolve_setting(declaration_of(function).setting, {}, self.short)

    def saw(self, check: str | None, evidence: object = True) -> None:
        if evidence and check in self.flaws:
            raise Caught

    def run(self, instance: Instance, changes: dict[int, Declared]) -> Awards:
        market, reports = instance.market, []
        for at, agent in enumerate(instance.agents):
            arrival, departure, bid = changes.get(at, agent.truth)
            reports.append(Report(agent.id, arrival, departure, agent.capacity, bid, agent.side, agent.extra))
        reports.sort(key=lambda report: report.arrival)
        awards: Awards = {}
        try:
            if self.short:
                pairs = zip(*self.function([report.bid for report in reports]), strict=True)
                awards = dict(zip((report.id for report in reports), pairs, strict=True))
            else:
                view = MarketView(market.units, market.deadline, market.max_bid, market.budget, {})
                awards = self.function(view, reports)
        except Decline:
            pass
        except (Exception, SystemExit):
            self.saw("crash")
        paid = sum(payment for _, payment in awards.values())
        self.saw("crash", not np.isfinite(paid))
        got = [(report, awards.get(report.id, NOTHING)[0]) for report in reports]
        self.saw("feasibility", any(not -1e-9 <= units <= report.capacity + 1e-9 for report, units in got))
        units = max(sum(units for report, units in got if report.side == side) for side in ("buy", "sell"))
        self.saw("feasibility", units > market.units + 1e-9 or paid > (market.budget or np.inf) + 1e-9)
        return awards

    def gain(self, instance: Instance, at: int, lie: Declared) -> None:
        agent = instance.agents[at]
        utility = agent.utility(*self.run(instance, {}).get(agent.id, NOTHING))
        self.saw("rationality", utility < -1e-9)
        gain = agent.utility(*self.run(instance, {at: lie}).get(agent.id, NOTHING)) - utility
        changed = [kind for kind, true, told in zip(KINDS, agent.truth, lie, strict=True) if true != told]
        self.saw(changed[0] if len(changed) == 1 else "joint", gain > 1e-9)


def time_to_catch(method: Callable[[Judge, float], None], judge: Judge, seconds: float) -> float | None:
    started = time.perf_counter()
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            method(judge, started + seconds)
    except Caught:
        return time.perf_counter() - started
    return None
