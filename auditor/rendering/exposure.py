"""Who can gain in the user's own markets, as plain text."""

from auditor.common.numbers import counted, show, show_amount
from auditor.model.results import Exposure, Result
from auditor.rendering.plain import GAIN_DIGITS, PERCENT_DIGITS, TextTable, plural

# Real bids run to large sums, so these keep more digits than other figures do.
_AGENT_GAIN_DIGITS = 7  # the cents of a gain below 100,000
_TOTAL_PAYMENT_DIGITS = 8  # the cents of a total below a million


def exposure_line(exposure: Exposure) -> str:
    """Return how many agents can gain, and how much in all."""
    sentences = [_share_who_gain(exposure)]
    if exposure.manipulable:
        sentences.append(_total_gain(exposure))
    if lone := exposure.lone_bidders:
        limit = ", held back by nothing but the ceiling" if lone.manipulable else ""
        sentences.append(
            f"Counted apart: {counted(lone.agents, 'lone bidder')}, of whom {len(lone.manipulable):,} can gain{limit}."
        )
    return " ".join(sentences)


def _share_who_gain(exposure: Exposure) -> str:
    if not exposure.audited:
        return "No agent was searched in full."
    how_chosen = "sampled" if exposure.share_interval else "audited"
    agents = f"{exposure.audited:,} {how_chosen} {plural('agent', exposure.audited)}"
    if exposure.audited < exposure.agents:
        agents += f" (of {exposure.agents:,})"
    share = f"{exposure.share:.1%}"
    if exposure.share_interval:
        low, high = exposure.share_interval
        share += f"; 95% interval {low:.1%} to {high:.1%}"
    return f"A gain was found for {len(exposure.manipulable):,} of {agents}: {share}."


def _total_gain(exposure: Exposure) -> str:
    paid = exposure.total_payment
    share = f" ({show(100 * exposure.total_gain / paid, PERCENT_DIGITS)}%)" if paid > 0 else ""
    return (
        f"Their gains, each lying alone, add up to {show(exposure.total_gain, GAIN_DIGITS)} "
        f"against a total payment of {show(paid, _TOTAL_PAYMENT_DIGITS)}{share}."
    )


def exposure_table(result: Result, most_rows: int) -> TextTable | None:
    """Return the agents who can gain, each with its best lie. `None` if there are none."""
    if not result.exposure or not result.exposure.manipulable:
        return None
    gains = result.exposure.manipulable
    header = ["market", "agent", "gain", "best lie"]
    rows = []
    for one in gains[:most_rows]:
        rows.append([one.market, one.agent, show_amount(one.gain, _AGENT_GAIN_DIGITS), one.in_words()])
    if len(gains) > most_rows:
        rows.append(["", "", "", f"and {len(gains) - most_rows:,} more; --csv FILE lists them all"])
    if result.instances > 1:
        return TextTable(header, rows)
    return TextTable(header[1:], [row[1:] for row in rows])  # a single market needs no column
