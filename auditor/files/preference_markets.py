"""Gathers rows into markets whose agents have preferences, and no costs."""

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.files.auctions import check_for_auctions
from auditor.files.bids import Bid, read_bids
from auditor.files.builder import MarketBuilder
from auditor.files.matching import spare_columns
from auditor.files.sheet import Sheet
from auditor.model import Agent, Instance, Market
from auditor.model.options import Options
from auditor.model.setting import Setting


def preference_markets(
    sheet: Sheet, fields: dict[str, int], attributes: dict[int, str], options: Options, setting: Setting
) -> list[Instance]:
    """Return the sheet's markets. `fields` gives each field's column, and `attributes` each column's name."""
    for field in ("min_bid", "max_bid"):
        if sheet.market.get(field):
            raise AuditError(f"{sheet.origin}: market.{field}: a market of preferences has no such field; remove it")
    if sheet.tabular:
        check_for_auctions(sheet, fields, spare_columns(sheet, fields, setting), options)
    builder = _PreferenceMarkets(sheet, fields, options, setting)
    rows = read_bids(sheet, fields, attributes, options, setting.min_bid, setting.timing)
    instances = [builder.instance(name, group) for name, group in builder.group(rows).items()]
    sheet.notes = builder.notes(instances) + sheet.notes
    return instances


class _PreferenceMarkets(MarketBuilder):
    """Makes markets that have a unit for everyone, unless the user says otherwise."""

    def _agent(self, bid: Bid, agent_id: str, window: tuple[int, int]) -> Agent:
        return Agent(agent_id, *window, extra=self._agent_extra(bid), preference=bid.preference)

    def _market(self, name: str | None, agents: tuple[Agent, ...], bids: list[Bid]) -> Market:
        units = self._given("units") or len(agents)
        deadline = self._given("deadline") or min(max(agent.departure for agent in agents), limits.DEADLINE)
        return Market(units, deadline, budget=self._budget(), extra=self._market_extra(agents))
