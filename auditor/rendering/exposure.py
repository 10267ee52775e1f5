"""Who can gain in the user's own markets, as plain text."""

from auditor.common.numbers import counted, show, show_amount
from auditor.model.results import AgentGain, Exposure, LoneBidders, Result
from auditor.rendering.plain import GAIN_DIGITS, PERCENT_DIGITS, TextTable, plural, shortened
from auditor.rendering.preference_gains import gain_in_cells

# Real bids run to large sums, so these keep more digits than other figures do.
_AGENT_GAIN_DIGITS = 7  # the cents of a gain below 100,000
_TOTAL_PAYMENT_DIGITS = 8  # the cents of a total below a million
_LONGEST_CELL = 60  # characters of a preference or an outcome. The CSV has them whole


def exposure_line(result: Result) -> str:
    """Return how many agents can gain, and how much in all if gains are money."""
    exposure = result.exposure
    assert exposure
    sentences = [_share_who_gain(exposure)]
    if exposure.manipulable and (exposure.total_payment or not result.setting.preferences):
        sentences.append(_total_gain(exposure))
    if exposure.lone_bidders:
        sentences.append(_lone_bidders(exposure.lone_bidders))
    return " ".join(sentences)


def leaves_agents_out(exposure: Exposure) -> bool:
    """Return whether any agent of the given markets was not audited."""
    lone = exposure.lone_bidders
    return exposure.audited < exposure.agents or (lone is not None and lone.audited is not None)


def _share_who_gain(exposure: Exposure) -> str:
    if not exposure.audited:
        return (
            "No agent with a rival was searched in full." if exposure.lone_bidders else "No agent was searched in full."
        )
    how_chosen = "sampled" if exposure.share_interval else "audited"
    agents = f"{exposure.audited:,} {how_chosen} {plural('agent', exposure.audited)}"
    found = f"A gain was found for {len(exposure.manipulable):,} of {agents}"
    if exposure.audited == exposure.agents:
        return f"{found}: {exposure.share:.1%}."
    if not exposure.share_interval:
        return f"{found} (of {exposure.agents:,}). Those are no random sample, and say little about the rest."
    low, high = exposure.share_interval
    return f"{found} (of {exposure.agents:,}): {exposure.share:.1%}; 95% interval {low:.1%} to {high:.1%}."


def _total_gain(exposure: Exposure) -> str:
    """Return the gains beside the payments of the same agents. Where both sides trade, each has its own."""
    among = " among those audited" if exposure.audited < exposure.agents else ""
    if exposure.buyers and exposure.sellers:
        buyers, sellers = (_against(one.gain, one.payment, among) for one in (exposure.buyers, exposure.sellers))
        return f"Buyers' gains, each lying alone, add up to {buyers}. Sellers' gains add up to {sellers}."
    return f"Their gains, each lying alone, add up to {_against(exposure.total_gain, exposure.total_payment, among)}."


def _against(gain: float, paid: float, among: str) -> str:
    share = f" ({show(100 * gain / paid, PERCENT_DIGITS)}%)" if paid > 0 else ""
    return f"{show(gain, GAIN_DIGITS)} against a total payment of {show(paid, _TOTAL_PAYMENT_DIGITS)}{among}{share}"


def _lone_bidders(lone: LoneBidders) -> str:
    apart = f"Counted apart: {counted(lone.agents, 'lone bidder')}"
    if lone.audited == 0:
        return f"{apart}, of whom none was audited."
    if lone.audited:
        apart += f", of whom {lone.audited:,} {'was' if lone.audited == 1 else 'were'} audited"
    limit = ", with no rival's bid to limit it" if lone.manipulable else ""
    return f"{apart}. A gain was found for {len(lone.manipulable):,} of those{limit}."


def exposure_table(result: Result, most_rows: int) -> TextTable | None:
    """Return the agents who can gain, each with its best lie. `None` if there are none."""
    if not result.exposure or not result.exposure.manipulable:
        return None
    gains = result.exposure.manipulable
    cells = [{"market": one.market, "agent": one.agent} | _cells(one, result) for one in gains[:most_rows]]
    if len(gains) > most_rows:
        cells.append({"best lie": f"and {len(gains) - most_rows:,} more; --csv FILE lists them all"})
    header = list(dict.fromkeys(name for row in cells for name in row))
    rows = [[row.get(name, "") for name in header] for row in cells]
    if result.instances > 1:
        return TextTable(header, rows)
    return TextTable(header[1:], [row[1:] for row in rows])  # a single market needs no column


def _cells(gain: AgentGain, result: Result) -> dict[str, str]:
    if not result.setting.preferences:
        return {"gain": show_amount(gain.gain, _AGENT_GAIN_DIGITS), "best lie": gain.in_words()}
    return {
        name: shortened(cell, _LONGEST_CELL) if isinstance(cell, str) else show_amount(cell, GAIN_DIGITS)
        for name, cell in gain_in_cells(gain, result.setting).items()
    }
