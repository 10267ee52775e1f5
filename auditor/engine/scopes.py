"""What a proof can be about. A scope numbers its parts, so that evidence can say which of them it covers."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from auditor.checks.abilities import JudgesUnits, Measures, Searchable
from auditor.checks.check import Check
from auditor.common.numbers import counted, listed, show, show_range
from auditor.model.attributes import kind_of, never_empty
from auditor.model.results import Declined, ProofScope
from auditor.model.setting import Setting
from auditor.probing.grid import MarketGrid
from auditor.probing.symbolic_domain import SymbolicDomain

_ROUGH_DIGITS = 3  # of the lowest bid covered, which is wherever the tracing happened to stop
EVERY_BID = (-math.inf, math.inf)  # that is legal
_UNCOUNTED = ". The total of the units awarded is not checked without --units"
_DECLINES = ", wherever it does not decline"


class Extent(NamedTuple):
    """What all the evidence for one check in one scope has in common."""

    markets: int
    bids: tuple[float, float]
    declined: tuple[Declined, ...]


class Scope(ABC):
    """A set of markets and lies, cut into parts that are numbered from 0."""

    @property
    @abstractmethod
    def parts(self) -> int:
        """How many parts it has. That follows from the options alone, and never from what was run."""

    @abstractmethod
    def describe(self, check: Check, extent: Extent) -> str:
        """Return what was proved, in words that follow "proved for"."""

    def bid_range(self, check: Check, extent: Extent) -> tuple[float, float] | None:
        """Return the range of bids that the report states beside the proof, if any."""
        return None

    def as_stored(self, check: Check, extent: Extent) -> ProofScope | None:
        """Return what the gate holds a later proof to, if it holds proofs of this kind."""
        return None

    def is_whole_setting(self, extent: Extent) -> bool:
        """Return whether the setting allows no market and no bid beyond it."""
        return False

    def smaller(self) -> Iterator["Scope"]:
        """Yield the scopes made of its first parts that are worth reporting by themselves, the largest first."""
        return iter(())


class GivenMarkets(Scope):
    """The user's own markets. Each is one part."""

    def __init__(self, markets: int, tick: float | None, non_empty: Sequence[str] = (), preference: str = "") -> None:
        """`non_empty` are the private attributes that no lie may leave empty.

        `preference` is the word for what agents report, if that is no bid.
        """
        self._markets, self._tick, self._non_empty, self._preference = markets, tick, non_empty, preference

    @property
    def parts(self) -> int:
        return self._markets

    def bid_range(self, check: Check, extent: Extent) -> tuple[float, float] | None:
        return extent.bids if isinstance(check, Searchable) and check.over_bids and not self._preference else None

    def describe(self, check: Check, extent: Extent) -> str:
        assert isinstance(check, Searchable)
        markets = "this market" if self.parts == 1 else f"these {counted(self.parts, 'market')}"
        sets = f" (with non-empty {listed(self._non_empty)})" if self._non_empty else ""
        words = f"{markets} only: every agent{sets}{check.proof}"
        if not check.over_bids:
            return words
        if self._preference:
            return f"{words} and every {self._preference} that it could report"
        low, high = extent.bids
        if self._tick:
            return f"{words} and as its bid every multiple of {show(self._tick)} from {show(low)} to {show(high)}"
        return f"{words} and every bid {show_range(low, high, _ROUGH_DIGITS)}, in real arithmetic"


class GridMarkets(Scope):
    """The markets of `--exhaustive`. Each profile is one part, grid after grid."""

    def __init__(self, setting: Setting, grids: Sequence[MarketGrid], counts_units: bool) -> None:
        self._setting, self._counts_units = setting, counts_units
        self.grids = grids

    @property
    def parts(self) -> int:
        return sum(grid.size for grid in self.grids)

    def describe(self, check: Check, extent: Extent) -> str:
        largest = self.grids[-1]
        agents = f"{_span(len(self.grids[0].sides), len(largest.sides))} agents"
        if self._setting.mixed:
            agents += " who sell and buy in turn"
        kind, levels = self._setting.preference_kind, largest.levels
        uncounted = not kind and _leaves_units_out(check, self._counts_units)
        if kind:
            terms = [agents, f"every {kind.noun} of {counted(kind.items or 0, 'item')}"]
        else:
            terms = [agents, f"{len(levels)} levels from {show(levels[0])} to {show(levels[-1])}"]
        if self._setting.units if kind else not uncounted:
            terms.append(_units(largest.market.units))
        terms += _terms(self._setting, largest, largest.market.budget)
        words = f"all {counted(self.parts, 'market')} with {', '.join(terms)}"
        if extent.markets < self.parts:
            words += f"{_DECLINES} (it declines {self.parts - extent.markets:,})"
        return words if kind else f"{words}; bids on those levels only{_UNCOUNTED if uncounted else ''}"


class RealMarkets(Scope):
    """The markets of `--prove`, whose costs and bids are real. Each profile is one part, from the fewest agents up."""

    def __init__(self, setting: Setting, sizes: range, counts_units: bool) -> None:
        self._setting, self._counts_units = setting, counts_units
        self.sizes = sizes
        # The largest first, so that a domain that is too large is refused at once.
        self._profiles = {agents: SymbolicDomain(setting, agents).size for agents in reversed(sizes)}

    @property
    def parts(self) -> int:
        return sum(self._profiles.values())

    def first_part(self, agents: int) -> int:
        """Return the number of the first profile that has this many agents."""
        return sum(count for size, count in self._profiles.items() if size < agents)

    def smaller(self) -> Iterator[Scope]:
        for most in reversed(self.sizes[:-1]):
            yield type(self)(self._setting, range(self.sizes[0], most + 1), self._counts_units)

    def bid_range(self, check: Check, extent: Extent) -> tuple[float, float] | None:
        return None if extent.bids == EVERY_BID else extent.bids

    def is_whole_setting(self, extent: Extent) -> bool:
        setting = self._setting
        fixed_steps = setting.timing == "offline" or setting.deadline is not None
        fixed_units = setting.units is not None or setting.units_for_everyone or not self._counts_units
        fixed_budget = setting.budget is not None or not setting.budgeted
        return setting.single_unit and fixed_steps and fixed_units and fixed_budget and extent.bids == EVERY_BID

    def _largest(self, check: Check, extent: Extent) -> SymbolicDomain:
        return SymbolicDomain(self._setting, self.sizes[-1], self.bid_range(check, extent))

    def as_stored(self, check: Check, extent: Extent) -> ProofScope:
        domain = self._largest(check, extent)
        grid = domain.grids[0]
        return ProofScope(
            agents=(self.sizes[0], self.sizes[-1]),
            costs=(0, 0) if self._setting.preferences else domain.costs,
            bids=domain.bids,
            units=None if _leaves_units_out(check, self._counts_units) else grid.market.units,
            capacity=grid.shapes[-1].capacity,
            deadline=grid.market.deadline,
            declined=extent.declined or None,
            tick=self._setting.tick,
            kinds=_kinds_of(self._setting) or None,
        )

    def describe(self, check: Check, extent: Extent) -> str:
        setting, domain = self._setting, self._largest(check, extent)
        grid = domain.grids[0]
        terms = []
        if setting.units if setting.preferences else not _leaves_units_out(check, self._counts_units):
            terms.append("units for everyone" if setting.units_for_everyone else _units(grid.market.units))
        terms += _terms(setting, grid, setting.budget)
        if setting.timing == "interval" and grid.market.deadline > 1:
            terms.append("every window")
        if kind := setting.preference_kind:
            terms.append(f"every {kind.noun} of {kind.text}")
        else:
            terms.append(f"max bid {show(setting.ceiling)}")
        if domain.budget:
            budgets = "budget" if setting.tick else "real budget"
            terms.append(f"every {budgets} up to {show(domain.largest_budget / domain.agents)} an agent")
        return (
            f"every market of {self._agents()} with {listed(terms)}{'' if kind else self._amounts(domain)}, "
            f"in exact arithmetic{self._declining(extent.declined)}"
            f"{_UNCOUNTED if _leaves_units_out(check, self._counts_units) and not kind else ''}"
        )

    def _amounts(self, domain: SymbolicDomain) -> str:
        setting, (low, high) = self._setting, domain.costs
        real, steps = ("", f", in steps of {show(setting.tick)}") if setting.tick else ("real ", "")
        return f", at all {real}{setting.amounts} from {show(low)} to {show(high)} {self._bids(domain, real)}{steps}"

    def _bids(self, domain: SymbolicDomain, real: str) -> str:
        bids = show_range(*domain.bids) if domain.bids else f"from {show(self._setting.min_bid)} up"
        return f"and every {real}bid {bids}"

    def _agents(self) -> str:
        span = _span(self.sizes[0], self.sizes[-1])
        if self._setting.mixed:
            return f"{span} buyers and sellers"
        if self._setting.preferences:
            return f"{span} {'agents' if self.sizes[-1] > 1 else 'agent'}"
        return f"{span} {self._setting.side}{'ers' if self.sizes[-1] > 1 else 'er'}"

    def _declining(self, declined: Sequence[Declined]) -> str:
        if not declined:
            return ""
        never_served = Counter[int]()
        for one in declined:
            if one.always:
                never_served[one.agents] += len(one.numbers())
        sizes = [str(size) for size in self.sizes if never_served[size] == self._profiles[size]]
        if not sizes:
            return _DECLINES
        return (
            f"{_DECLINES}. It declines every market of {' or '.join(sizes)} {'agent' if sizes == ['1'] else 'agents'}"
        )


class TruthfulMarkets(RealMarkets):
    """The markets of `--prove`, for a check that is judged on truthful runs alone."""

    def is_whole_setting(self, extent: Extent) -> bool:
        # Such a check may read the units, even where the mechanism is never told them.
        fixed_units = self._setting.units is not None or self._setting.units_for_everyone
        return fixed_units and super().is_whole_setting(extent)

    def as_stored(self, check: Check, extent: Extent) -> ProofScope:
        stored = super().as_stored(check, extent)
        return replace(stored, ratio=self._setting.ratio) if isinstance(check, Measures) else stored

    def _bids(self, domain: SymbolicDomain, real: str) -> str:
        return "with truthful bids"


def _kinds_of(setting: Setting) -> dict[str, str]:
    kinds = {f"extra {name}": kind_of(spec).text for name, spec in setting.extra.items()}
    kinds |= {f"market-extra {name}": kind_of(spec).text for name, spec in setting.market_extra.items()}
    kinds |= {f"private {name}": rule for name, rule in setting.private.items()}
    return kinds | ({"preferences": setting.preferences} if setting.preferences else {})


def _leaves_units_out(check: Check, counts_units: bool) -> bool:
    return isinstance(check, JudgesUnits) and not counts_units


def _span(low: int, high: int) -> str:
    return str(low) if low == high else f"{low} to {high}"


def _units(units: float) -> str:
    return "1 unit" if units == 1 else f"{show(units)} units"


def _terms(setting: Setting, grid: MarketGrid, budget: float | None) -> list[str]:
    """Return what limits a grid's markets, beyond their agents and units."""
    terms = []
    capacity = grid.shapes[-1].capacity
    if not setting.single_unit:
        terms.append("capacity 1" if capacity == 1 else f"capacities to {capacity}")
    if grid.market.deadline > 1:
        terms.append(f"deadline {grid.market.deadline}")
    if budget is not None:
        terms.append(f"budget {show(budget)}")
    if setting.preferences and setting.supply and len(setting.supply) > 1:
        terms.append(f"supplies of {listed(map(str, setting.supply))}")
    elif setting.supply:
        terms.append(f"a supply of {', '.join(map(str, setting.supply))} for each item")
    if setting.reusable:
        terms.append("its supply on offer at every step")
    for kinds in (setting.extra, setting.market_extra):
        for name in kinds:
            what = f"value of {name}" if setting.preferences else name  # such names are often plural, as "priorities"
            if (kind := kind_of(kinds[name])).ranges:
                what += f" in {kind.text}"
            terms.append(f"every non-empty {what}" if name in never_empty(kinds) else f"every {what}")
    return terms
