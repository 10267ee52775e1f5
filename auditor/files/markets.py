"""Gathers bids into markets, fills in what the file leaves out, and says what was filled in."""

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.common.numbers import EXACT_INTEGER_LIMIT, Money, show
from auditor.files.ambiguities import (
    check_formulas,
    check_spare_columns,
    note_unread_quantities,
    reject_other_currencies,
)
from auditor.files.attributes import attribute_columns
from auditor.files.auctions import note_pooled_auctions
from auditor.files.bids import Bid, read_bids
from auditor.files.builder import MarketBuilder
from auditor.files.columns import header_key
from auditor.files.cost_column import other_cost_flag
from auditor.files.filtering import condition_columns, filter_rows
from auditor.files.matching import field_columns, spare_columns
from auditor.files.notation import make_amounts_plain
from auditor.files.preference_markets import preference_markets
from auditor.files.repeats import warn_of_merged_auctions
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
    if setting.preferences:
        return preference_markets(sheet, fields, attributes, options, setting), _column_labels(sheet, fields)
    check_spare_columns(sheet, fields, spare, options)
    make_amounts_plain(sheet, fields)
    reject_other_currencies(sheet, fields)

    builder = _BidMarkets(sheet, fields, options, setting)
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


class _BidMarkets(MarketBuilder):
    """Makes markets whose agents have costs or values."""

    @property
    def min_bid(self) -> Money:
        lowest: Money = self._given("min_bid")
        return lowest

    def group(self, bids: list[Bid]) -> dict[str | None, list[Bid]]:
        """Return the bids by market, without the markets whose bids are all 0.

        Such a market has no scale, so nothing that is found or proved in it means anything. Where bids may be
        negative, 0 is a bid like any other, and `min_bid` gives the scale.
        """
        sheet = self._sheet
        groups = super().group(bids)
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
        return with_amounts_on(self._setting.tick, super().instance(name, bids))

    def _notes_on_amounts(self, instances: list[Instance]) -> list[str]:
        notes = []
        above = sum(agent.cost > instance.market.max_bid for instance in instances for agent in instance.agents)
        if above:
            notes.append(f"Costs above max_bid: {above:,}.")
        agents = (agent for instance in instances for agent in instance.agents)
        if self._setting.single_unit and any(agent.capacity != 1 for agent in agents):
            notes.append(
                "The setting is single-unit, but the file's capacities are used; --column capacity= ignores them."
            )
        return notes

    def _agent(self, bid: Bid, agent_id: str, window: tuple[int, int]) -> Agent:
        if bid.capacity is None:
            self._note_default("capacity", "1")
        if "cost" not in self._fields:
            self._note_default("cost", "1")
        if bid.side is None and (self._sheet.tabular or "side" in self._fields):
            self._note_default("side", self._setting.side)
        side = bid.side or self._setting.side
        return Agent(agent_id, *window, bid.capacity or 1, bid.cost, side, self._agent_extra(bid))

    def _check_agent(self, bid: Bid, agent: Agent, market: Market) -> None:
        tick = self._setting.tick
        if tick and not _is_multiple(agent.cost, tick):
            cause = f"the cost {show(agent.cost)} is no multiple of --tick {show(tick)}"
            raise self._sheet.error(bid.row, self._fields["cost"], cause)
        super()._check_agent(bid, agent, market)

    def _market(self, name: str | None, agents: tuple[Agent, ...], bids: list[Bid]) -> Market:
        origin = self._sheet.origin
        budget = self._budget()
        # Agents compete for a budget, or for the other side's trade. With neither, the units must be scarce.
        one_sided = not self._setting.mixed and len({agent.side for agent in agents}) == 1
        if budget is None and one_sided:
            units = self._given_or("units", 1, "1")
        else:
            units = self._given_or("units", sum(agent.capacity for agent in agents), "enough for everyone")
        last_departure = max(agent.departure for agent in agents)
        deadline = self._given_or("deadline", min(last_departure, limits.DEADLINE), "the last departure")
        max_bid = self._given("max_bid") or self._default_max_bid(name, [bid.cost for bid in bids])
        if self.min_bid > max_bid:
            raise AuditError(f"{origin}: min_bid, {show(self.min_bid)}, is above max_bid, {show(max_bid)}")
        market = Market(units, deadline, max_bid, budget, self._market_extra(agents), self.min_bid)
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
