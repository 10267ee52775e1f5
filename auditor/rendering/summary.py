"""What a whole scan found, in sentences and small tables. They are plain text: each format escapes them."""

import math
from typing import NamedTuple

from auditor.checks import CHECKS
from auditor.common.numbers import counted, listed, show, show_amount
from auditor.model.reading import in_words
from auditor.model.results import CheckResult, Result, Scan
from auditor.model.witness import Witness
from auditor.rendering import ratios
from auditor.rendering.exposure import leaves_agents_out
from auditor.rendering.plain import GAIN_DIGITS, PERCENT_DIGITS, ROUGH_DIGITS, SHORT_DIGITS, TextTable
from auditor.rendering.preference_gains import Measure

HINTS_HEADING = "Check this first"


class ViolatedCheck(NamedTuple):
    """One violated check of one audit."""

    row: int  # its audit's place in the scan, from 1
    result: Result
    name: str
    check: CheckResult


def title(result: Result) -> str:
    """Return an audit's name. It has the timing, because one mechanism may be audited under several."""
    return f"{result.mechanism} ({result.timing})"


def finding_title(result: Result, name: str) -> str:
    """Return the heading of a violated check."""
    return f"{title(result)}: {name}"


def errors(report: Scan) -> list[str]:
    """Return a line for each audit that could not be done, with the reason."""
    return [f"Error in {title(result)}: {result.problem}" for result in report.results if result.problem]


def reading(report: Scan) -> list[str]:
    """Return the lines that say how the given files were read."""
    return in_words(one for result in report.results for one in result.reading or ())


def contradictions(report: Scan) -> list[str]:
    """Return a line for each audit that violates checks which its mechanism claims to pass."""
    lines = []
    for result in report.results:
        if names := [name for name, check in result.violations.items() if check.claimed and check.counts]:
            lines.append(f"{title(result)}: {', '.join(names)}")
    return lines


def findings(report: Scan) -> list[ViolatedCheck]:
    """Return every violation: first those that count, then by audit, and within an audit the worst first."""
    found = [
        ViolatedCheck(row, result, name, check)
        for row, result in enumerate(report.results, 1)
        for name, check in result.violations.items()
    ]
    return sorted(found, key=lambda one: (not one.check.counts, one.row, -_relative_size(one.check)))


def _relative_size(check: CheckResult) -> float:
    """Return a violation's size against the market's amounts. One with no size, such as a crash, is the worst."""
    if not check.witness or not check.witness.severity:
        return math.inf
    kind = check.witness.preference_kind
    return check.witness.severity / (kind.spread if kind else check.witness.instance.market.max_bid)


def extent(result: Result, check: CheckResult) -> str:
    """Return how large and how common a violation is, or nothing if neither is known."""
    if check.witness and check.witness.ratio:
        return " ".join(ratios.remarks(result))
    is_gain = check.witness and check.witness.gain
    sentences = []
    worst = (check.largest.witness or check.witness) if check.largest else None
    if check.largest and worst and not (is_gain and Measure.of(worst) is Measure.PLACES):
        size = _largest_size(check.largest.gain, check.witness or worst)
        if share := check.largest.share_of_payment:
            size += f" ({show(100 * share, ROUGH_DIGITS)}% of the payment)"
        when = " before the search stopped" if result.stopped else ""
        name = Measure.of(worst).gain if is_gain else CHECKS[worst.check].size_name
        if is_gain and worst.preferences and len(worst.subjects) > 1:  # the table above has each member's own
            name = f"total {name}"
        sentences.append(f"Largest {name} found{when}: {size}.")
    markets = result.instances - (result.screened or 0)
    if markets > 1 and check.markets_violated:
        verb = "Manipulable" if is_gain else "Seen"
        noun = "markets searched in full" if result.screened else "markets"
        seen = f"{check.markets_violated:,} of {markets:,} {noun}"
        if result.exposure and leaves_agents_out(result.exposure):
            sentences.append(f"{verb} in at least {seen}: not every agent was audited.")
        else:
            percent = show(100 * check.markets_violated / markets, PERCENT_DIGITS)
            sentences.append(f"{verb} in {seen} ({percent}%).")
    return " ".join(sentences)


def _largest_size(largest: float, shown: Witness) -> str:
    """Return the largest size. With preferences it is rounded, but never to less than the size of the witness shown."""
    if not shown.preferences:
        return show_amount(largest, GAIN_DIGITS)
    shown_digits = GAIN_DIGITS
    if shown.estimate:
        shown_digits = ROUGH_DIGITS
    elif Measure.of(shown) is Measure.CHANCE:
        shown_digits = SHORT_DIGITS
    least = float(show(shown.severity, shown_digits))
    enough = (digits for digits in range(ROUGH_DIGITS, GAIN_DIGITS) if float(show(largest, digits)) >= least)
    digits = next(enough, GAIN_DIGITS)
    # The witness's own size is written as it is above, and does not round up to look like another.
    return show_amount(largest, shown_digits if largest == shown.severity else digits)


def hints(report: Scan) -> list[str]:
    """Return the flags to try, each with its audit's name if there are several audits."""
    lines = []
    for result in report.results:
        prefix = f"{title(result)}: " if len(report.results) > 1 else ""
        lines += [prefix + hint for hint in result.hints or ()]
    return lines


def standings(report: Scan) -> TextTable:
    """Return how each check compares with the gate's baseline. A status in capitals fails the gate."""
    rows = []
    for result in report.results:
        for name, check in result.checks.items():
            if standing := check.standing:
                status = standing.status.upper() if report.unexpected(check) else standing.status
                rows.append([title(result), name, status, standing.detail])
    return TextTable(["mechanism", "check", "status", "detail"], rows)


def conclusion(report: Scan) -> str:
    """Return a report's last line. A pass names the checks that were not checked, since it says nothing of them."""
    outcome = _outcome(report)
    if report.exit_code == 0 and (unchecked := _unchecked(report)):
        outcome += f" Not checked: {'; '.join(unchecked)}."
    return f'{outcome} See "{HINTS_HEADING}", at the top.' if hints(report) else outcome


def _outcome(report: Scan) -> str:
    checks = [check for result in report.results for check in result.checks.values()]
    failing = sum(map(report.unexpected, checks))
    beyond = ", beyond the documented flaws" if report.survey else ""
    if report.interrupted:
        left_out = " Any mechanism that is not listed above was not audited." if report.survey else ""
        return f"Interrupted, with {counted(failing, 'check')} failing so far{beyond}.{left_out}"
    if any(result.problem for result in report.results):
        return "The audit could not be done."
    if report.updated:
        return f"Wrote {report.baseline}. The gate now accepts what this report shows."
    if report.baseline:
        outcome = f"fails on {counted(failing, 'check')}" if failing else "passes: nothing is new, worse or back"
        return f"The gate {outcome}, against {report.baseline}."
    if failing:
        return f"{counted(failing, 'check')} violated{beyond}."
    if flaws := _flaws(report):
        return f"Found only documented flaws: {'; '.join(flaws)}."
    return f"No violation found. {_what_that_is_worth({check.verdict for check in checks})}"


def _what_that_is_worth(verdicts: set[str]) -> str:
    if "proved" not in verdicts:
        return "That is no proof: it covers only what was searched."
    scope = "Each proof holds only within its stated scope"
    return f"{scope}, and the other checks were only searched." if "not-found" in verdicts else f"{scope}."


def _flaws(report: Scan) -> list[str]:
    phrases = []
    for result in report.results:
        if names := [name for name, check in result.checks.items() if check.fails]:
            phrases.append(f"{title(result)} fails {listed(names)}")
    return phrases


def _unchecked(report: Scan) -> list[str]:
    phrases = []
    for result in report.results:
        if names := [name for name, check in result.checks.items() if check.unchecked]:
            where = f" in {title(result)}" if len(report.results) > 1 else ""
            phrases.append(listed(names) + where)
    return phrases
