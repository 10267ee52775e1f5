"""A lie of the auctioneer's in tables, for any format to draw."""

from auditor.common.numbers import show_amount
from auditor.model.tampering import Takings, Tampering
from auditor.model.witness import Witness
from auditor.rendering.plain import ROUGH_DIGITS, TextTable

_ON_PAYMENTS = "A fake payment counts for nothing."


def labels(witness: Witness) -> dict[str, str]:
    """Return the label of each bid that is fake or left out, by id."""
    if not witness.tampering:
        return {}
    fakes = {agent.id: f"{agent.id} (fake)" for agent in witness.tampering.fake_agents(witness.instance)}
    return fakes | {agent: f"{agent} (left out)" for agent in witness.tampering.left_out}


def key_lines(witness: Witness) -> list[str]:
    """Return the sentences that explain the fake bids' rows."""
    if not (witness.tampering and witness.tampering.added):
        return []
    if witness.costless:  # the table has no column of amounts
        return [_ON_PAYMENTS]
    amount = "value" if witness.instance.agents[0].side == "buy" else "cost"
    return [f"A fake agent's {amount} is its bid. {_ON_PAYMENTS}"]


def takings_table(witness: Witness, tampering: Tampering) -> TextTable | None:
    """Return the auctioneer's accounts, truthful and then lying. `None` if they were not measured."""
    if not (tampering.truthful and tampering.deviating):
        return None
    runs = {"truthful": tampering.truthful, "lying": tampering.deviating}
    from_buyers = witness.instance.agents[0].side == "buy"

    def figures(takings: Takings) -> dict[str, float]:
        cells = {"real units": takings.real_units}
        if any(run.fake_units for run in runs.values()):
            cells["fake units"] = takings.fake_units
        cells["real buyers pay" if from_buyers else "pays real sellers"] = takings.payments
        if any(run.burnt for run in runs.values()):
            cells |= {"burnt": takings.burnt, "keeps": takings.payments - takings.burnt}
        return cells

    def cell(amount: float) -> str:
        return show_amount(amount, ROUGH_DIGITS) if witness.estimate else show_amount(amount)

    rows = [[label, *map(cell, figures(takings).values())] for label, takings in runs.items()]
    return TextTable(["auctioneer", *figures(tampering.truthful)], rows)
