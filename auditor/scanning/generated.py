"""Audits generated markets in rounds. Each round follows up what the earlier ones turned up."""

from functools import partial

from auditor.checks import CHECKS
from auditor.checks.comparison import Standard
from auditor.common.dice import Dice
from auditor.markets.generator import Generator
from auditor.markets.own import draw_own
from auditor.model import Instance
from auditor.probing.effort import QUICK, QUICK_TRACED, WIDE, effort_for
from auditor.running.pool import Pool
from auditor.running.watch import Limits
from auditor.scanning.campaign import Campaign
from auditor.scanning.market_audit import Findings, Task
from auditor.scanning.searching import search_markets
from auditor.scanning.tally import Tally

# The default effort, in ordinary replays. A traced run and a hang are charged roughly what they cost.
EFFORT = 48_000
_TRACED_PRICE, _OPERATIONS_A_REPLAY, _FATAL_PRICE = 3, 4, 600
_MOST_MARKETS = 1200
_USUAL_PRICE, _USUAL_AGENTS = 200, 3.4  # of a market, to guess the time left before any is done
_TRACE_EVERY, _MOST_TRACING = 3, 0.35  # markets, and share of the effort
_LIVELY_KEPT = 24


def audit_generated(campaign: Campaign, generator: Generator, effort: int) -> None:
    options, tally = campaign.options, campaign.tally
    frontier = _Frontier(generator, tally, campaign.checks)
    wanted = options.instances or _MOST_MARKETS
    done = 0
    wider = sum(CHECKS[name].optional and CHECKS[name].graded for name in campaign.checks)
    effort *= 1 + wider  # each wider kind of lie brings its own

    def share() -> float:
        if not options.instances:
            return _spent(tally) / effort
        return _spent(tally) / (wanted * (_spent(tally) + _USUAL_PRICE) / (1 + tally.agents / _USUAL_AGENTS))

    while done < wanted and (options.instances or _spent(tally) < effort) and not campaign.must_stop():
        # A round is not cut short, so it is small wherever a market may be dear.
        round_size = 24 if done and not tally.randomised and campaign.setting.agents[1] <= 16 else 8
        tracing_pays = _spent_tracing(tally) <= _MOST_TRACING * _spent(tally)
        tasks = {}
        indices = range(done, min(wanted, done + round_size))
        # The user's own markets are audited as drawn: one near them may be none that the mechanism is meant for.
        own = own_markets(campaign.pool, options.seed, indices) if campaign.setting.markets else None
        for index in indices:
            instance, is_lead = (own[index - done], False) if own else frontier.choose(Dice(options.seed, index))
            level = QUICK_TRACED if tracing_pays and (index % _TRACE_EVERY == 0 or is_lead) else QUICK
            tasks[index] = Task(
                instance,
                campaign.checks,
                WIDE if effort_for(instance) is WIDE else level,
                seed=options.seed * 7919 + index,
                universal=options.universal,
                # Draws of its own, so that one unlucky run of them cannot hide a gain in every market.
                standard=Standard(first_draw=Standard.first_draw + index % 1024 * 512),
                lead_costs=campaign.setting.costs,
            )
        for index, parts in search_markets(campaign, {at: [task] for at, task in tasks.items()}, share).items():
            for found in parts:
                frontier.learn(tasks[index].instance, found)
        done += len(tasks)


def own_markets(pool: Pool, seed: int, indices: range) -> list[Instance]:
    return pool.run(partial(draw_own, seed, indices), Limits(interruptible=False)) or []


def _spent_tracing(tally: Tally) -> int:
    return _TRACED_PRICE * tally.counts["traced"] + tally.counts["traced operations"] // _OPERATIONS_A_REPLAY


def _spent(tally: Tally) -> int:
    return tally.counts["replays"] + _spent_tracing(tally) + _FATAL_PRICE * tally.counts["fatal"]


class _Frontier:
    """Where to look next: anywhere, at a lead, or near a market in which awards moved or a lie paid."""

    def __init__(self, generator: Generator, tally: Tally, checks: tuple[str, ...]) -> None:
        self._generator, self._tally, self._checks = generator, tally, checks
        self._leads: dict[str, list[tuple[float, Instance]]] = {}
        self._lively: list[tuple[float, Instance]] = []

    def choose(self, dice: Dice) -> tuple[Instance, bool]:
        """A market, and whether it is a lead."""
        open_leads = [check for check, leads in self._leads.items() if leads]
        unshown = [check for check in open_leads if self._tally.violated[check] < 3]
        if open_leads and dice.chance(0.3 if unshown else 0.05):
            return self._leads[dice.pick(unshown or open_leads)].pop()[1], True
        found = [witness.instance for witness in self._tally.largest.values() if witness.gain]
        if found and dice.chance(0.15):
            return self._generator.near(dice.pick(found), dice), False
        if self._lively and dice.chance(0.25):
            return self._generator.near(dice.pick(self._lively)[1], dice), False
        return self._generator.fresh(dice), False

    def learn(self, instance: Instance, found: Findings) -> None:
        size = len(instance.agents) + 2
        for check, (promise, lead) in found.leads.items():
            if check in self._checks and all(witness.check != check for witness in found.witnesses):
                _keep_best(self._leads.setdefault(check, []), promise / size**2, lead)
        if found.liveliness > 2:
            _keep_best(self._lively, min(found.liveliness, 6) / size, instance)


def _keep_best(scored: list[tuple[float, Instance]], score: float, instance: Instance) -> None:
    """Keeps the list in rising order. Of equals, the oldest goes first."""
    scored.append((score, instance))
    scored.sort(key=lambda entry: entry[0])
    del scored[:-_LIVELY_KEPT]
