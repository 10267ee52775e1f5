"""Makes markets from a sheet's checked rows, as far as that is the same for bids and for preferences."""

import math
from abc import ABC, abstractmethod
from typing import Any

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.files.advice import ignoring_times
from auditor.files.attributes import read_attributes, typed_attributes, with_blanks_as_values
from auditor.files.bids import Bid
from auditor.files.matching import spare_columns
from auditor.files.repeats import resolve_repeats
from auditor.files.sheet import Sheet
from auditor.files.size_limits import too_many_agents
from auditor.model import Agent, Instance, Market
from auditor.model.options import Options
from auditor.model.setting import Setting


class MarketBuilder(ABC):
    """Makes markets from one sheet's rows, and remembers each default that it fills in."""

    def __init__(self, sheet: Sheet, fields: dict[str, int], options: Options, setting: Setting) -> None:
        self._sheet = sheet
        self._fields = fields
        self._spare = spare_columns(sheet, fields, setting)
        self._options = options
        self._setting = setting
        self._typed_attributes = typed_attributes(setting)
        self._required_attributes = [
            name for name in self._typed_attributes if name in setting.private or name in (options.extra or ())
        ]
        self._defaults: dict[str, str] = {}  # in words, by field

    def group(self, bids: list[Bid]) -> dict[str | None, list[Bid]]:
        """Return the rows by the name of their market, which is `None` unless the sheet is split into groups."""
        groups: dict[str | None, list[Bid]] = {}
        for bid in bids:
            groups.setdefault(bid.group, []).append(bid)
        return groups

    def instance(self, name: str | None, bids: list[Bid]) -> Instance:
        """Return the market of one group."""
        sheet = self._sheet
        if len(bids) > limits.AGENTS:
            raise too_many_agents(sheet.origin, (sheet.columns[column] for column in self._spare))
        offset = self._step_offset(bids)
        kept = resolve_repeats(sheet, bids, self._fields, self._spare, self._options, self._setting.side)
        agents = tuple(self._agent(bid, agent_id, self._window(bid, offset)) for bid, agent_id in kept)
        market = self._market(name, agents, bids)
        for (bid, _), agent in zip(kept, agents, strict=True):
            self._check_agent(bid, agent, market)
        return Instance(market, agents, name or sheet.name or sheet.origin)

    def notes(self, instances: list[Instance]) -> list[str]:
        """Return what was assumed in making these markets, for the user to check."""
        notes = []
        if self._sheet.tabular:
            notes.append("What the table says of each agent is taken to be the truth.")
        if self._defaults:
            defaults = "; ".join(f"{field} = {words}" for field, words in self._defaults.items())
            notes.append(f"Defaults filled in: {defaults}.")
        notes += self._notes_on_amounts(instances)
        has_times = any(agent.departure != 1 for instance in instances for agent in instance.agents)
        if has_times and self._setting.timing == "offline" and not self._options.step:
            notes.append(
                f"The setting is offline, but the file's times are used; {ignoring_times(self._fields)} ignores them."
            )
        return notes

    @abstractmethod
    def _agent(self, bid: Bid, agent_id: str, window: tuple[int, int]) -> Agent:
        """Return the agent of one row."""

    @abstractmethod
    def _market(self, name: str | None, agents: tuple[Agent, ...], bids: list[Bid]) -> Market:
        """Return the terms of a market. `bids` has the rows that `--repeats` left out too."""

    def _notes_on_amounts(self, instances: list[Instance]) -> list[str]:
        return []

    def _step_offset(self, bids: list[Bid]) -> int:
        """Return what to add to each time so that the earliest is in step 1. Only `--step` moves times."""
        if not self._options.step:
            return 0
        times = [time for bid in bids for time in (bid.arrival, bid.departure) if time is not None]
        return 1 - math.floor(min(times)) if times else 0

    def _window(self, bid: Bid, offset: int) -> tuple[int, int]:
        if bid.id is None:
            self._note_default("id", "the place in the market")
        # Where agents have preferences, times are so rare that their defaults go without saying.
        if self._setting.timing != "offline" or not self._setting.preferences:
            if bid.arrival is None:
                self._note_default("arrival", "1")
            if bid.departure is None:
                self._note_default("departure", "the arrival")
        arrival = 1 if bid.arrival is None else math.floor(bid.arrival) + offset
        return arrival, arrival if bid.departure is None else math.floor(bid.departure) + offset

    def _note_default(self, field: str, words: str) -> None:
        self._defaults[field] = f"{words} where blank" if field in self._fields else words

    def _agent_extra(self, bid: Bid) -> dict[str, Any]:
        if not self._typed_attributes:
            return bid.extra
        extra = bid.extra
        if self._sheet.tabular:
            extra = with_blanks_as_values(extra, self._typed_attributes)
        try:
            for name in self._required_attributes:
                if extra.get(name) is None:
                    raise ValueError(f"the attribute {name} is missing")
            return read_attributes(extra, self._typed_attributes, self._options.extra)
        except ValueError as error:
            raise AuditError(f"{self._sheet.origin}: {self._sheet.place(bid.row)}: {error}") from None

    def _check_agent(self, bid: Bid, agent: Agent, market: Market) -> None:
        if agent.departure > market.deadline:
            column = self._fields["arrival" if bid.departure is None else "departure"]
            cause = f"step {agent.departure:,} is after the deadline, {market.deadline:,}"
            raise self._sheet.error(bid.row, column, cause)

    def _budget(self) -> Any:
        budget = self._given("budget")
        if budget is None and self._setting.budgeted:
            raise AuditError(f"{self._sheet.origin}: the setting is budgeted, so the market needs --budget")
        return budget

    def _market_extra(self, agents: tuple[Agent, ...]) -> dict[str, Any]:
        extra = self._sheet.market.get("extra", {})
        ids = [agent.id for agent in agents]
        try:
            return read_attributes(extra, self._setting.market_extra, self._options.market_extra, ids)
        except ValueError as error:
            raise AuditError(f"{self._sheet.origin}: market.extra: {error}") from None

    def _given(self, field: str) -> Any:
        """Return a field of the market from the flags, or else the file, or else the decorator; or `None`."""
        for value in (getattr(self._options, field), self._sheet.market.get(field), getattr(self._setting, field)):
            if value is not None:
                return value
        return None

    def _given_or(self, field: str, default: Any, default_in_words: str) -> Any:
        value = self._given(field)
        if value is not None:
            return value
        self._defaults[field] = default_in_words
        return default
