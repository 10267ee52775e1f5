"""Audits generated markets in rounds: many are screened, and those in which something stirs are searched in full."""

from collections import Counter
from functools import partial

from auditor.checks import CHECKS
from auditor.checks.abilities import (
    HasMagnitude,
)
from auditor.checks.comparison import ConfirmationPolicy
from auditor.common.dice import Dice
from auditor.engine.campaign import Campaign
from auditor.engine.confirming import confirm_news
from auditor.engine.corpus import Corpus
from auditor.engine.market_audit import Task
from auditor.engine.screening import Batch, Stir, screen_markets
from auditor.engine.searching import search_markets
from auditor.engine.tally import Drawn
from auditor.markets.generator import Generator
from auditor.markets.guided import is_outsized
from auditor.markets.own import draw_own
from auditor.model import Instance
from auditor.probing.effort import QUICK, QUICK_TRACED, WIDE, effort_for
from auditor.running.pool import Pool
from auditor.running.timer import Limits

EFFORT = 40_000  # the default, in ordinary replays
_FIRST_ROUND, _ROUND, _FRESH = 8, 12, 4  # markets searched in full
_BATCHES, _BATCH_WORK = 4, 1500  # screened between rounds. Their number does not follow --jobs, so results repeat
_UNSCREENED = 32  # markets searched in full before any is screened
_USUAL_PRICE = 250  # of a market, to guess the time left before any is done
_TRACE_EVERY, _MOST_TRACING = 3, 0.25  # markets, and share of the effort
_STIRS_A_ROUND, _ENOUGH = 4, 4  # and markets that show one violation
_MOST_FATAL = 20  # hangs and deaths, after which screening would find only more


def audit_generated(campaign: Campaign, generator: Generator, effort: int) -> None:
    _Rounds(campaign, generator, effort).run()


def own_markets(pool: Pool, seed: int, indices: range) -> list[Instance]:
    return pool.run(partial(draw_own, seed, indices), Limits(interruptible=False)) or []


class _Rounds:
    def __init__(self, campaign: Campaign, generator: Generator, effort: int) -> None:
        self.campaign, self.generator, self.effort = campaign, generator, effort
        self.options, self.tally = campaign.options, campaign.tally
        self.corpus = Corpus()
        self.stirs: list[Stir] = []
        self.followed: Counter[str] = Counter()  # stirs, by reason
        self.done = 0
        # Screening tries no wider lie, so with one asked for, the full search gets the larger share.
        self.wider = any(
            CHECKS[name].optional and not CHECKS[name].is_usual(campaign.setting, True) for name in campaign.checks
        )

    def run(self) -> None:
        campaign, wanted = self.campaign, self.options.instances
        while (self.done < wanted if wanted else self.tally.counts.effort < self.effort) and not campaign.must_stop():
            # The user's own markets are audited as drawn: one near them may be none that the mechanism is meant for.
            screening = not campaign.setting.markets and self.tally.counts.fatal < _MOST_FATAL
            if screening and self.done >= (_UNSCREENED if wanted else _FIRST_ROUND):
                self._screen()
            self.stirs = list(filter(self._is_wanted, self.stirs))
            # Once a lie is known to pay, the full search of a fresh market mostly shows that lie again.
            known = any(
                isinstance(CHECKS[name], HasMagnitude) and seen >= _ENOUGH for name, seen in self.tally.violated.items()
            )
            size = (1 if known else _FRESH) + min(_STIRS_A_ROUND, len(self.stirs))
            size = size if self.corpus and not (self.wider or wanted) else _ROUND
            # A round is not cut short, so it is small wherever a market may be dear.
            dear = not self.done or self.tally.randomised or campaign.setting.agents[1] > 16
            size = min(size, _FIRST_ROUND) if dear else size
            self._search(range(self.done, min(self.done + size, wanted or self.done + size)))

    def _share(self) -> float:
        work, wanted = self.tally.counts.effort, self.options.instances
        if not wanted:
            return work / self.effort
        return self.done / wanted or work / (work + _USUAL_PRICE * wanted)

    def _screen(self) -> None:
        campaign, tally = self.campaign, self.tally
        shown = frozenset(check for check, markets in tally.violated.items() if markets >= _ENOUGH)
        work = min(_BATCH_WORK, self.effort // _BATCHES) // (4 if self.wider or self.options.instances else 1)
        batches = [
            Batch(
                self.generator,
                campaign.code,
                self.corpus,
                campaign.checks,
                shown,
                (self.options.seed, self.done, part),
                work,
            )
            for part in range(_BATCHES)
        ]
        found = list(campaign.pool.map((partial(screen_markets, batch) for batch in batches), campaign.limits))
        self.corpus.merge([screened.corpus for screened in found if screened])
        for screened in filter(None, found):
            tally.counts += screened.counts
            tally.screened += screened.markets
            tally.lines |= screened.lines
            self.stirs += screened.stirs
            for witness in screened.witnesses:
                tally.nominate(witness)
        campaign.report("searching", self._share())
        confirm_news(campaign)

    def _search(self, indices: range) -> None:
        campaign, tally, options = self.campaign, self.tally, self.options
        tracing_pays = tally.counts.tracing_effort <= _MOST_TRACING * tally.counts.effort
        own = own_markets(campaign.pool, options.seed, indices) if campaign.setting.markets else None
        tasks = {}
        for at, index in enumerate(indices):
            stir = self._next_stir() if at < _STIRS_A_ROUND and not own else None
            instance = own[at] if own else stir.instance if stir else self._choose(Dice(options.seed, index))
            level = QUICK_TRACED if tracing_pays and index % _TRACE_EVERY == 0 else QUICK
            tasks[index] = Task(
                instance,
                campaign.checks,
                WIDE if effort_for(instance) is WIDE else level,
                seed=stir.seed if stir else options.seed * 7919 + index,
                universal=options.universal,
                # Draws of its own, so that one unlucky run of them cannot hide a gain in every market.
                policy=ConfirmationPolicy(first_draw=ConfirmationPolicy.first_draw + index % 1024 * 1024),
                lists_gains=bool(own),
                lead_costs=campaign.setting.cost_span,
                lead=stir.lie if stir else (),
                numbers=campaign.code.numbers,
                watched=bool(campaign.code.lines - tally.lines) and index % 2 == 0,
            )
        markets = {index: [task] for index, task in tasks.items()}
        for index, parts in search_markets(campaign, markets, self._share, glance=not self.corpus).items():
            for found in parts:
                if own and found.agents_done == len(tasks[index].agents) and not campaign.failed_fast:
                    tally.drawn += [Drawn(found.agents_done, found.gains)] * bool(tally.counts.lies)
                shown = {witness.check for witness in found.witnesses}
                leads = (pair for pair in found.leads.items() if pair[0] in campaign.checks and pair[0] not in shown)
                self.stirs += [Stir(lead.instance, 0, check, lead.lie) for check, lead in leads if not own]
        self.done += len(tasks)

    def _next_stir(self) -> Stir | None:
        """A small market, for the reason that has been followed least."""
        stirs = list(filter(self._is_wanted, self.stirs))
        if not stirs:
            return None
        stir = min(
            stirs, key=lambda one: (self.followed[one.reason], len(one.instance.agents), one.instance.market.deadline)
        )
        self.followed[stir.reason] += 1
        self.stirs = [one for one in stirs if one is not stir]
        return stir

    def _is_wanted(self, stir: Stir) -> bool:
        return max(self.tally.violated[stir.reason], self.followed[stir.reason] / 4) < _ENOUGH

    def _choose(self, dice: Dice) -> Instance:
        """Near a market in which a lie paid, one that showed something rare, or a fresh one."""
        generator = self.generator
        found = [witness.instance for witness in self.tally.largest.values() if witness.gain]
        if found and dice.chance(0.2):
            return generator.fit(generator.changed(dice.pick(found), dice))
        if self.corpus and dice.chance(0.4) and not is_outsized(rare := self.corpus.pick(dice).instance):
            return rare
        return generator.fresh(dice)
