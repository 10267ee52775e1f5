"""Says which flag to try where a rule over preferences fails or overfills. A trial with that flag confirms each."""

from auditor.common.numbers import counted, listed
from auditor.explaining.hint import QUOTED_KEY, Hint
from auditor.explaining.preference_trials import PreferenceTrials
from auditor.model.faults import Cause
from auditor.model.witness import Witness
from auditor.running.replayer import Replayer

_LARGEST_SIZE = 12  # the most agents, and the most items, that trials have
_FEW_AGENTS = 3  # enough to tell one outcome for everybody from a list with one for each
_RANKED_ITEMS = (3, 4, 5, 2)  # for a function that fails on bids, the likeliest first
_FAILS_MOSTLY = 0.5  # of the trials. A rarer failure is more likely a bug than a wrong number of items


def preference_hint(witness: Witness, replayer: Replayer) -> Hint | None:
    """Return the first hint that a trial confirms, for a crash or an excess where agents have preferences."""
    if witness.fault is None or replayer.mechanism.rules.settled:
        return None
    finder = _PreferenceHintFinder(witness, replayer)
    if witness.fault.cause is Cause.OVER_ITEM_SUPPLY:
        return finder.same_for_all() or finder.supply() or finder.agents(feasibly=True)
    if witness.fault.cause is Cause.RAISED or witness.fault.is_malformed:
        return finder.priorities() or finder.shared() or finder.agents(feasibly=False) or finder.items()
    return None


def rankings_hint(witness: Witness, replayer: Replayer) -> Hint | None:
    """Return the hint for a function that raises an error in every trial with bids, and in none with rankings."""
    mechanism = replayer.mechanism
    is_raised = witness.fault and witness.fault.cause is Cause.RAISED
    if not is_raised or witness.instance.name or mechanism.program or mechanism.rules.settled:
        return None
    if mechanism.utility or replayer.setting.supply:  # whoever gave these has awards of bids in mind
        return None
    trials = PreferenceTrials(witness, replayer)
    sizes = _sizes(trials)
    # One size comes first, so that a function which fails on rankings too is given up in a few calls.
    if trials.ever_works(sizes[-1:]):
        return None
    for items in _RANKED_ITEMS:
        for shared in (False, True):
            other = trials.under(preferences=f"ranking:{items}", shared=shared)
            if other and other.works(sizes) and not trials.ever_works(sizes):
                reason = "The mechanism fails on plain numbers, and works when each agent reports a ranking"
                return Hint(reason, "--preferences", f"ranking:{items} --shared" if shared else f"ranking:{items}")
    return None


def _sizes(trials: PreferenceTrials) -> range:
    """Return the smallest numbers of agents that the setting allows."""
    fewest, most = trials.setting.fewest_agents, trials.setting.agents[1]
    return range(fewest, min(most, fewest + _LARGEST_SIZE - 1) + 1)


class _PreferenceHintFinder:
    """The rules that lead from one witness to a hint. Each returns `None` if it has no grounds."""

    def __init__(self, witness: Witness, replayer: Replayer) -> None:
        kind = replayer.setting.preference_kind
        assert kind
        self._witness, self._kind, self._setting = witness, kind, replayer.setting
        self._chosen = {*replayer.mechanism.rules.flags, *replayer.mechanism.info.declaration.setting}
        self._trials = PreferenceTrials(witness, replayer)
        self._size = len(witness.instance.agents)
        self._is_generated = witness.instance.name is None and not self._setting.markets

    def priorities(self) -> Hint | None:
        """Return the hint for a rule that looks for priorities which the market lacks."""
        fault, missing = self._witness.fault, QUOTED_KEY.search(self._witness.detail or "")
        if not (fault and fault.name == "KeyError" and missing and self._is_generated):
            return None
        sizes = _sizes(self._trials)[:_FEW_AGENTS]
        if self._trials.ever_works(sizes):
            return None
        for spec in (f"list:{self._kind.items or 1}:ranking:agents", "ranking:agents"):
            other = self._trials.under(market_extra=self._setting.market_extra | {missing[1]: spec})
            if other and other.works(sizes):
                reason = f"The mechanism looks up {missing[1]!r}, and works when that holds priorities among the agents"
                return Hint(reason, "--market-extra", f"{missing[1]}={spec}")
        return None

    def shared(self) -> Hint | None:
        """Return the hint for results that can be read only with `--shared`, or only without it."""
        if not (self._witness.fault and self._witness.fault.is_malformed):
            return None
        other = self._trials.under(shared=not self._setting.shared)
        sizes = {self._size, max(_FEW_AGENTS, self._setting.fewest_agents)}
        if not (other and other.witness_is_gone() and other.works(sizes)) or self._trials.works(sizes):
            return None
        if self._setting.shared:
            return Hint("The mechanism returns an outcome for each agent", "--no-shared")
        return Hint("The mechanism returns one outcome, which may be for everybody", "--shared")

    def same_for_all(self) -> Hint | None:
        """Return the hint for a rule that repeats one outcome for each agent, so that its items seem overdrawn."""
        # Equal shares of the items are a division, and not one outcome.
        if self._kind.has_payments or not self._trials.under(shared=True):
            return None
        if not self._trials.gives_all_the_same(max(_LARGEST_SIZE, self._size)):
            return None
        reason = "The mechanism gives every agent the same outcome. If that is one for everybody, return it only once"
        return Hint(reason, "--shared")

    def supply(self) -> Hint | None:
        """Return the hint for a rule that has its own number of copies."""
        copies = None if "supply" in self._chosen else self._trials.own_supply()
        if copies is None:
            return None
        supply = copies[:1] if len(set(copies)) == 1 else copies
        other = self._trials.under(supply=supply)
        if not (other and other.keeps_within_supply()):
            return None
        limit = f"{listed(map(str, supply))} copies of {'each item' if len(supply) == 1 else 'the items'}"
        reason = f"The mechanism stops at {limit}. That is right only if it has so many to give"
        return Hint(reason, "--supply", ",".join(map(str, supply)))

    def agents(self, feasibly: bool) -> Hint | None:
        """Return the hint for a rule that needs some fewest agents, an exact number, or no more than it has items."""
        if not self._is_generated:
            return None
        sizes = _sizes(self._trials)
        working = [size for size in sizes if self._trials.works([size], feasibly)]
        if not working or working != list(range(working[0], working[-1] + 1)) or working == [1]:
            return None
        low, high = working[0], working[-1]
        has_no_top = high == sizes[-1]
        if has_no_top:
            high = self._setting.agents[1]
        # Any other end of the range is more likely where a bug begins to show.
        if low <= self._size <= high or not (has_no_top or high in (low, self._kind.items)):
            return None
        span = str(low) if low == high else f"{low} to {high}"
        reason = f"The mechanism worked only with {span} agents, so it may be meant for that many"
        return Hint(reason, "--agents", span.replace(" to ", ".."))

    def items(self) -> Hint | None:
        """Return the hint for a rule with another number of items written into it. The nearest number is offered."""
        items, sizes = self._kind.items, _sizes(self._trials)
        if not (items and self._is_generated):
            return None
        failed = [tried.awards is None for tried in self._trials.results(sizes)]
        if sum(failed) <= _FAILS_MOSTLY * len(failed):
            return None
        name, _, *span = self._kind.text.split(":")
        for count in sorted(set(range(2, _LARGEST_SIZE + 1)) - {items}, key=lambda count: abs(count - items)):
            spec = ":".join([name, str(count), *span])
            other = self._trials.under(preferences=spec)
            if other and other.works(sizes):
                reason = f"The mechanism fails with {counted(items, 'item')}, and works with {count}"
                return Hint(reason, "--preferences", spec)
        return None
