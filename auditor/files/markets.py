"""Gathers bids into markets, fills in what the file leaves out, and says what was filled in."""

import math
from typing import Any

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.common.numbers import EXACT_INTEGER_LIMIT, Money, show
from auditor.files.advice import ignoring_times
from auditor.files.ambiguities import (
    check_formulas,
    check_spare_columns,
    note_unread_quantities,
    reject_other_currencies,
)
from auditor.files.attributes import attribute_columns, read_attributes, typed_attributes, with_blanks_as_values
from auditor.files.auctions import note_pooled_auctions
from auditor.files.bids import Bid, read_bids
from auditor.files.columns import header_key
from auditor.files.cost_column import other_cost_flag
from auditor.files.filtering import condition_columns, filter_rows
from auditor.files.matching import field_columns, spare_columns
from auditor.files.notation import make_amounts_plain
from auditor.files.repeats import resolve_repeats, warn_of_merged_auctions
from auditor.files.sheet import Sheet, snake_case
from auditor.files.size_limits import every_row_is_in_one_market, too_many_agents
from auditor.files.summaries import remove_summaries
from auditor.model import Agent, Instance, Market
from auditor.model.options import Options
from auditor.model.setting import Setting
from auditor.model.ticks import is_on_tick, with_amounts_on


def markets_in(sheet: Sheet, options: Options, setting: Setting) -> tuple[list[Instance], dict[str, str]]:
    """Return the sheet's markets, and the column that each field came from."""
    if not sheet.rows:
        raise AuditError(f"{sheet.origin}: there are no agents")
    if len(sheet.rows) > limits.AGENTS and every_row_is_in_one_market(options):
        raise too_many_agents(sheet.origin, sheet.columns)
    sheet.skips_invalid = options.skip_invalid
    attributes = attribute_columns(sheet, setting)
    fields = field_columns(sheet, options, setting, attributes)
    spare = spare_columns(sheet, fields, setting)
    remove_summaries(sheet, fields)
    check_formulas(sheet, _used_columns(sheet, fields, options, setting))
    filter_rows(sheet, options.where)
    check_spare_columns(sheet, fields, spare, options)
    make_amounts_plain(sheet, fields)
    reject_other_currencies(sheet, fields)

    builder = _MarketBuilder(sheet, fields, options, setting)
    bids = read_bids(sheet, fields, attributes, options, builder.min_bid, setting.timing)
    instances = [builder.instance(name, group) for name, group in builder.group(bids).items()]
    warn_of_merged_auctions(sheet, fields, spare, options)
    note_pooled_auctions(sheet, fields, spare, options)
    note_unread_quantities(sheet, fields, spare, options, setting)
    sheet.notes = builder.notes(instances) + sheet.notes
    return instances, _column_labels(sheet, fields)


def _used_columns(sheet: Sheet, fields: dict[str, int], options: Options, setting: Setting) -> list[int]:
    declared = set(map(snake_case, setting.extra))
    declared_columns = [column for column, header in enumerate(sheet.columns) if snake_case(header) in declared]
    return [*fields.values(), *declared_columns, *condition_columns(sheet, options.where)]


def _column_labels(sheet: Sheet, fields: dict[str, int]) -> dict[str, str]:
    """Return the label of each field's column. A JSON key that is the field's own name goes without saying."""
    return {
        field: sheet.label(column)
        for field, column in fields.items()
        if sheet.tabular or header_key(sheet.columns[column]) != field
    }


def _is_multiple(amount: Money, tick: Money) -> bool:
    """Return whether an amount is on the tick. A huge one is a float only if it had a fraction, which is now lost."""
    if tick % 1 == 0 and isinstance(amount, float) and abs(amount) >= EXACT_INTEGER_LIMIT:
        return False
    return is_on_tick(amount, tick)


class _MarketBuilder:
    """Makes markets from one sheet's bids, and remembers each default that it fills in."""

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
        self.min_bid: Money = self._given("min_bid")

    def group(self, bids: list[Bid]) -> dict[str | None, list[Bid]]:
        """Return the bids by market, without the markets whose bids are all 0.

        Such a market has no scale, so nothing that is found or proved in it means anything. Where bids may be
        negative, 0 is a bid like any other, and `min_bid` gives the scale.
        """
        sheet = self._sheet
        groups: dict[str | None, list[Bid]] = {}
        for bid in bids:
            groups.setdefault(bid.group, []).append(bid)
        if self.min_bid < 0:
            return groups
        if not sheet.tabular and self._given("max_bid"):
            return groups  # the zeros are meant, and `max_bid` gives the scale
        usable = {name: group for name, group in groups.items() if any(bid.cost for bid in group)}
        if not usable:
            advice = "give the market a max_bid"
            if sheet.tabular:
                advice = f"name the right column with {other_cost_flag(sheet, self._fields, self._spare)}"
            column = sheet.label(self._fields["cost"])
            raise AuditError(f"{sheet.origin}: {column}: every cost is 0, which would prove nothing; {advice}")
        for bid in bids:
            if bid.group not in usable:
                sheet.note_left_out(sheet.place(bid.row), "every cost in its market is 0")
        return usable

    def instance(self, name: str | None, bids: list[Bid]) -> Instance:
        """Return the market of one group of bids. The name is the group's, if the sheet is split into groups."""
        sheet = self._sheet
        if len(bids) > limits.AGENTS:
            raise too_many_agents(sheet.origin, (sheet.columns[column] for column in self._spare))
        offset = self._step_offset(bids)
        kept = resolve_repeats(sheet, bids, self._fields, self._spare, self._options, self._setting.side)
        agents = tuple(self._agent(bid, agent_id, offset) for bid, agent_id in kept)
        market = self._market(name, agents, [bid.cost for bid in bids])
        for (bid, _), agent in zip(kept, agents, strict=True):
            self._check_agent(bid, agent, market)
        return with_amounts_on(self._setting.tick, Instance(market, agents, name or sheet.name or sheet.origin))

    def notes(self, instances: list[Instance]) -> list[str]:
        """Return what was assumed in making these markets, for the user to check."""
        notes = []
        if self._sheet.tabular:
            notes.append("What the table says of each agent is taken to be the truth.")
        if self._defaults:
            defaults = "; ".join(f"{field} = {words}" for field, words in self._defaults.items())
            notes.append(f"Defaults filled in: {defaults}.")
        above = sum(agent.cost > instance.market.max_bid for instance in instances for agent in instance.agents)
        if above:
            notes.append(f"Costs above max_bid: {above:,}.")
        return notes + self._notes_on_the_setting([agent for instance in instances for agent in instance.agents])

    def _notes_on_the_setting(self, agents: list[Agent]) -> list[str]:
        """Return the way out for each column that takes the markets outside the mechanism's setting."""
        notes = []
        if self._setting.single_unit and any(agent.capacity != 1 for agent in agents):
            notes.append(
                "The setting is single-unit, but the file's capacities are used; --column capacity= ignores them."
            )
        is_timed = self._setting.timing == "offline" and any(agent.departure != 1 for agent in agents)
        if is_timed and not self._options.step:
            notes.append(
                f"The setting is offline, but the file's times are used; {ignoring_times(self._fields)} ignores them."
            )
        return notes

    def _step_offset(self, bids: list[Bid]) -> int:
        """Return what to add to each time so that the earliest is in step 1. Only `--step` moves times."""
        if not self._options.step:
            return 0
        times = [time for bid in bids for time in (bid.arrival, bid.departure) if time is not None]
        return 1 - math.floor(min(times)) if times else 0

    def _agent(self, bid: Bid, agent_id: str, offset: int) -> Agent:
        if bid.id is None:
            self._note_default("id", "the place in the market")
        if bid.arrival is None:
            self._note_default("arrival", "1")
        if bid.departure is None:
            self._note_default("departure", "the arrival")
        if bid.capacity is None:
            self._note_default("capacity", "1")
        if "cost" not in self._fields:
            self._note_default("cost", "1")
        if bid.side is None and (self._sheet.tabular or "side" in self._fields):
            self._note_default("side", self._setting.side)
        arrival = 1 if bid.arrival is None else math.floor(bid.arrival) + offset
        departure = arrival if bid.departure is None else math.floor(bid.departure) + offset
        side = bid.side or self._setting.side
        return Agent(agent_id, arrival, departure, bid.capacity or 1, bid.cost, side, self._agent_extra(bid))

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
        tick = self._setting.tick
        if tick and not _is_multiple(agent.cost, tick):
            cause = f"the cost {show(agent.cost)} is no multiple of --tick {show(tick)}"
            raise self._sheet.error(bid.row, self._fields["cost"], cause)
        if agent.departure > market.deadline:
            column = self._fields["arrival" if bid.departure is None else "departure"]
            cause = f"step {agent.departure:,} is after the deadline, {market.deadline:,}"
            raise self._sheet.error(bid.row, column, cause)

    def _market(self, name: str | None, agents: tuple[Agent, ...], costs: list[Money]) -> Market:
        origin = self._sheet.origin
        budget = self._given("budget")
        if budget is None and self._setting.budgeted:
            raise AuditError(f"{origin}: the setting is budgeted, so the market needs --budget")
        # Agents compete for a budget, or for the other side's trade. With neither, the units must be scarce.
        one_sided = not self._setting.mixed and len({agent.side for agent in agents}) == 1
        if budget is None and one_sided:
            units = self._given_or("units", 1, "1")
        else:
            units = self._given_or("units", sum(agent.capacity for agent in agents), "enough for everyone")
        last_departure = max(agent.departure for agent in agents)
        deadline = self._given_or("deadline", min(last_departure, limits.DEADLINE), "the last departure")
        max_bid = self._given("max_bid") or self._default_max_bid(name, costs)
        if self.min_bid > max_bid:
            raise AuditError(f"{origin}: min_bid, {show(self.min_bid)}, is above max_bid, {show(max_bid)}")
        market = Market(units, deadline, max_bid, budget, self._market_extra(), self.min_bid)
        tick = self._setting.tick
        if tick and budget and not _is_multiple(budget, tick):
            raise AuditError(f"{origin}: the budget, {show(budget)}, is no multiple of --tick {show(tick)}")
        return market

    def _default_max_bid(self, name: str | None, costs: list[Money]) -> Money:
        """Return the highest cost. A ceiling must be above 0, so where no cost is, it mirrors the lowest one."""
        highest = max(costs)
        if highest > 0:
            words = "the highest cost of each market" if name else f"{show(highest)}, the highest cost"
            self._defaults["max_bid"] = words
            return highest
        if min(costs) < 0:
            self._defaults["max_bid where no cost is above 0"] = "the lowest cost without its sign"
            return -min(costs)
        self._defaults["max_bid where every cost is 0"] = "min_bid without its sign"
        return -self.min_bid

    def _market_extra(self) -> dict[str, Any]:
        extra = self._sheet.market.get("extra", {})
        try:
            return read_attributes(extra, self._setting.market_extra, self._options.market_extra)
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
