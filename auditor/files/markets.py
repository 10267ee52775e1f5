"""Gathers bids into markets, fills in what the file leaves out, and says what was filled in."""

import math
from typing import Any

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.common.numbers import show
from auditor.files.attributes import columns_of, read_attributes, typed
from auditor.files.bids import Bid, read_bids
from auditor.files.columns import assign, key
from auditor.files.grids import too_many_agents
from auditor.files.questions import ask_about_columns, ask_about_currencies, require_calculated
from auditor.files.selecting import columns_in, select_rows
from auditor.files.sheet import Sheet, plain_name
from auditor.files.summaries import leave_out_summaries
from auditor.model import Agent, Instance, Market
from auditor.model.options import Options
from auditor.model.setting import Setting
from auditor.model.ticks import is_on_tick, with_amounts_on


def markets_in(sheet: Sheet, options: Options, setting: Setting) -> tuple[list[Instance], dict[str, str]]:
    """With the column that each field came from."""
    if not sheet.rows:
        raise AuditError(f"{sheet.origin}: there are no agents")
    if len(sheet.rows) > limits.AGENTS and not (options.group_by or options.where or options.skip_invalid):
        raise too_many_agents(sheet.origin)
    builder = _Builder(sheet, options, setting)
    instances = [builder.instance(name, bids) for name, bids in builder.groups().items()]
    sheet.notes[:0] = builder.notes(instances)
    return instances, builder.columns()


class _Builder:
    def __init__(self, sheet: Sheet, options: Options, setting: Setting) -> None:
        self._sheet, self._options, self._setting = sheet, options, setting
        self._attributes, self._typed = columns_of(sheet, setting), typed(setting)
        self._fields = assign(sheet, options, self._attributes, needs_cost=not setting.utility)
        sheet.skips_invalid = options.skip_invalid
        leave_out_summaries(sheet, self._fields)
        expected = [at for at, name in enumerate(sheet.columns) if plain_name(name) in map(plain_name, setting.extra)]
        require_calculated(sheet, [*self._fields.values(), *expected, *columns_in(sheet, options.where)])
        select_rows(sheet, options.where)
        ask_about_columns(sheet, self._fields, setting.extra, options)
        ask_about_currencies(sheet, self._fields)
        self._bids = read_bids(sheet, self._fields, self._attributes, options)
        self._defaults: dict[str, str] = {}

    def groups(self) -> dict[str | None, list[Bid]]:
        """A market whose bids are all 0 has no scale, and nothing that is found or proved in it means anything."""
        sheet, groups = self._sheet, dict[str | None, list[Bid]]()
        for bid in self._bids:
            groups.setdefault(bid.group, []).append(bid)
        meant = not sheet.tabular and self._figure("max_bid")
        usable = {name: bids for name, bids in groups.items() if meant or any(bid.cost for bid in bids)}
        if not usable:
            raise AuditError(
                f"{sheet.origin}: {sheet.label(self._fields['cost'])}: every cost is 0, which would prove nothing; "
                + ("name the right column with --column cost=NAME" if sheet.tabular else "give the market a max_bid")
            )
        for bid in (bid for bid in self._bids if bid.group not in usable):
            sheet.left_out.setdefault("every cost in its market is 0", []).append(sheet.rows[bid.row][0])
        return usable

    def columns(self) -> dict[str, str]:
        """In JSON, only those that are not called what they are."""
        sheet, fields = self._sheet, self._fields.items()
        return {field: sheet.label(at) for field, at in fields if sheet.tabular or key(sheet.columns[at]) != field}

    def instance(self, name: str | None, bids: list[Bid]) -> Instance:
        if len(bids) > limits.AGENTS:
            raise too_many_agents(self._sheet.origin)
        times = [time for bid in bids for time in (bid.arrival, bid.departure) if time is not None]
        offset = 1 - math.floor(min(times)) if self._options.step and times else 0
        kept = self._without_repeats(bids)
        agents = tuple(self._agent(bid, agent_id, offset) for bid, agent_id in kept)
        budget = self._figure("budget")
        if budget is None and self._setting.budgeted:
            raise AuditError(f"{self._sheet.origin}: the setting is budgeted, so the market needs --budget")
        supply = sum(agent.capacity for agent in agents)
        highest = max(bid.cost for bid in bids)
        latest = max(agent.departure for agent in agents)
        scarce = budget is None and not self._setting.mixed and len({agent.side for agent in agents}) == 1
        market = Market(
            self._figure("units", *((1, "1") if scarce else (supply, "enough for everyone"))),
            self._figure("deadline", min(latest, limits.DEADLINE), "the last departure"),
            self._figure(
                "max_bid", highest, "the highest cost of each market" if name else f"{show(highest)}, the highest cost"
            ),
            budget,
            self._market_extra(),
        )
        tick = self._setting.tick
        if tick and budget and not is_on_tick(budget, tick):
            raise AuditError(f"{self._sheet.origin}: the budget, {show(budget)}, is no multiple of --tick {show(tick)}")
        for (bid, _), agent in zip(kept, agents, strict=True):
            if tick and not is_on_tick(agent.cost, tick):
                cause = f"the cost {show(agent.cost)} is no multiple of --tick {show(tick)}"
                raise self._sheet.error(bid.row, self._fields["cost"], cause)
            if agent.departure > market.deadline:
                column = self._fields["arrival" if bid.departure is None else "departure"]
                cause = f"step {agent.departure:,} is after the deadline, {market.deadline:,}"
                raise self._sheet.error(bid.row, column, cause)
        return with_amounts_on(tick, Instance(market, agents, name or self._sheet.name or self._sheet.origin))

    def _market_extra(self) -> dict[str, Any]:
        try:
            return read_attributes(
                self._sheet.market.get("extra", {}), self._setting.market_extra, self._options.market_extra
            )
        except ValueError as error:
            raise AuditError(f"{self._sheet.origin}: market.extra: {error}") from None

    def _extra(self, bid: Bid) -> dict[str, Any]:
        try:
            for name in self._typed:
                if bid.extra.get(name) is None and (
                    name in self._setting.private or name in (self._options.extra or ())
                ):
                    raise ValueError(f"the attribute {name} is missing")
            return read_attributes(bid.extra, self._typed, self._options.extra) if self._typed else bid.extra
        except ValueError as error:
            raise AuditError(f"{self._sheet.origin}: {self._sheet.rows[bid.row][0]}: {error}") from None

    def _figure(self, name: str, default: Any = None, words: str = "") -> Any:
        """Flags override the file, and the decorator only completes it."""
        for value in (
            getattr(self._options, name),
            self._sheet.market.get(name),
            getattr(self._setting, name),
        ):
            if value is not None:
                return value
        if words:
            self._defaults[name] = words
        return default

    def _agent(self, bid: Bid, agent_id: str, offset: int) -> Agent:
        arrival = 1 if bid.arrival is None else math.floor(bid.arrival) + offset
        departure = arrival if bid.departure is None else math.floor(bid.departure) + offset
        for name, words in (
            ("id", "the place in the market"),
            ("arrival", "1"),
            ("departure", "the arrival"),
            ("capacity", "1"),
            ("cost", "1"),
        ):
            if getattr(bid, name) is None or (name == "cost" and name not in self._fields):
                self._defaults[name] = words + " where blank" * (name in self._fields)
        if bid.side is None and (self._sheet.tabular or "side" in self._fields):
            self._defaults["side"] = self._setting.side + " where blank" * ("side" in self._fields)
        side = bid.side or self._setting.side
        return Agent(agent_id, arrival, departure, bid.capacity or 1, bid.cost, side, self._extra(bid))

    def _without_repeats(self, bids: list[Bid]) -> list[tuple[Bid, str]]:
        """The bids that stay, in the file's order, each with an id of its own."""
        rule, sheet = self._options.repeats, self._sheet
        by_id: dict[str, list[Bid]] = {}
        for bid in bids:
            if bid.id is not None:
                by_id.setdefault(bid.id, []).append(bid)
                if len(earlier := by_id[bid.id]) > 1 and rule is None:
                    ways = "say which bid counts with --repeats first|last|best|separate"
                    ways += "" if self._options.group_by else ", or split auctions with --group-by COLUMN"
                    cause = f"duplicate id {bid.id!r}, also in {sheet.rows[earlier[0].row][0]}; {ways}"
                    raise sheet.error(bid.row, self._fields["id"], cause)

        def order(bid: Bid) -> tuple[Any, ...]:
            keenness = bid.cost if (bid.side or self._setting.side) == "sell" else -bid.cost
            return (keenness if rule == "best" else 0, bid.arrival or 0, bid.row)

        chosen = {name: (max if rule == "last" else min)(own, key=order) for name, own in by_id.items()}
        kept, taken = [], set(by_id)
        for place, bid in enumerate(bids, 1):
            if bid.id is not None and chosen[bid.id] is bid:
                kept.append((bid, bid.id))
            elif bid.id is None or rule == "separate":
                new = str(place) if "id" not in self._fields else f"{bid.id or ''}#{place}"
                while new in taken:
                    new += "'"
                taken.add(new)
                kept.append((bid, new))
        staying = {bid.row for bid, _ in kept}
        for bid in (bid for bid in bids if bid.row not in staying):
            sheet.left_out.setdefault(f"not its bidder's {rule} bid", []).append(sheet.rows[bid.row][0])
        return kept

    def notes(self, instances: list[Instance]) -> list[str]:
        sheet, notes = self._sheet, []
        if sheet.tabular:
            notes.append("Logged bids are taken as true costs, and logged windows as true ones.")
        if self._defaults:
            notes.append(
                f"Defaults filled in: {'; '.join(f'{name} = {words}' for name, words in self._defaults.items())}."
            )
        if above := sum(agent.cost > one.market.max_bid for one in instances for agent in one.agents):
            notes.append(f"Costs above max_bid: {above:,}.")
        return notes
