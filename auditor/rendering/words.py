"""The sentences and small tables that every format shares. They are plain text: each format escapes them."""

import re
from typing import NamedTuple

from auditor.model import Declared, Instance
from auditor.numbers import counted, show
from auditor.result import CheckResult, Exposure, Result, ScanReport
from auditor.witness import Payoff, Witness

# Controls, line breaks, direction overrides, and what XML cannot hold.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
MOST_AGENTS_SHOWN = 12
_MAYBE_ROUNDING = 1e-4  # of the payment


class Grid(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def clean(text: object) -> str:
    """Users' text, with anything that a terminal or a parser would act on spelt out."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def title(result: Result) -> str:
    return f"{result.mechanism} ({result.timing})"


def label(check: CheckResult) -> str:
    """A verdict in a few characters, with its claim. Capitals count for the exit code."""
    words = {"not-found": "not found", "not-applicable": "n/a"}.get(check.verdict, check.verdict)
    claim = "" if not check.claimed else " (claimed!)" if check.verdict == "violated" else " (claimed)"
    return (words.upper() if check.fails else words) + claim


def contradictions(report: ScanReport) -> list[str]:
    found = (
        (result, [name for name, check in result.violations.items() if check.claimed]) for result in report.results
    )
    return [f"{title(result)}: {', '.join(names)}" for result, names in found if names]


def window(arrival: int, departure: int) -> str:
    return str(arrival) if arrival == departure else f"{arrival}-{departure}"


def lie(truth: Declared, told: Declared) -> str:
    verbs = "arriving at step", "leaving at step", "bidding"
    parts = [
        f"{verb} {show(false)} instead of {show(true)}"
        for verb, true, false in zip(verbs, truth, told, strict=True)
        if true != false
    ]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _others(witness: Witness) -> str:
    bids = list((witness.changed_bids or {}).items())
    listed = ", ".join(f"agent {agent} bidding {show(bid)}" for agent, bid in bids[:4])
    return listed + (f" and {len(bids) - 4:,} more" if len(bids) > 4 else "")


def _amount(witness: Witness) -> str:
    size = witness.gain if witness.gain is not None else witness.amount or 0.0
    return f"{show(size, 3)} in expectation" if witness.estimate else show(size)


def sentence(witness: Witness) -> str:
    agent = f"Agent {witness.agent}"
    told = lie(witness.subject.truth, witness.report.declared) if witness.report else ""
    if witness.check in ("crash", "feasibility"):
        fact = f"the mechanism {witness.detail}" if witness.check == "crash" else str(witness.detail)
        setup = " and ".join(filter(None, [told and f"agent {witness.agent} {told}", _others(witness)]))
        words = f"With {setup}, {fact}" if setup else fact[:1].upper() + fact[1:]
    elif witness.check == "rationality":
        words = f"{agent} loses {_amount(witness)} by taking part truthfully"
    elif witness.check == "sovereignty":
        words = f"{agent} wins at no bid, not even with its rivals priced out or removed"
    elif witness.check == "strict-sovereignty":
        words = f"{agent} wins at no bid while its rivals stay as they are"
    elif witness.check == "causality":
        left = f"{agent} has left by step {witness.subject.departure}"
        words = f"{left}, yet its award changes with {_others(witness)} later"
    else:
        words = f"{agent} gains {_amount(witness)} by {told}"
    return words.rstrip(".") + (f", on random draw {witness.draw}." if witness.draw is not None else ".")


def brief(witness: Witness) -> str:
    instance = witness.instance
    size = f"{counted(len(instance.agents), 'agent')} and {_units(instance)}"
    return f"agent {witness.agent} of {instance.name or f'a market with {size}'}"


def _units(instance: Instance) -> str:
    return f"{show(instance.market.units)} unit{'s' * (instance.market.units != 1)}"


def remarks(witness: Witness) -> list[str]:
    lines = [f"At {witness.location}"] if witness.location else []
    if witness.best_single_gain is not None:
        lines.append(f"The best gain from one change alone is {show(witness.best_single_gain, 6)}.")
    if estimate := witness.estimate:
        lines.append(
            f"99.9% interval {show(estimate.low, 3)} to {show(estimate.high, 3)}, from {estimate.draws:,} fresh draws, "
            f"allowing for {counted(estimate.candidates, 'candidate')}."
        )
    return lines


def extent(result: Result, check: CheckResult) -> str:
    """How bad and how common a violation is."""
    parts = []
    if check.largest and check.witness:
        share = check.largest.share_of_payment
        kind = "gain" if check.witness.gain else "amount"
        of_payment = f" ({show(100 * share, 3)}% of the payment)" if share else ""
        parts.append(f"Largest {kind} found: {show(check.largest.gain, 6)}{of_payment}.")
        if share and share < _MAYBE_ROUNDING:
            parts.append("If that is rounding inside the mechanism, raise --tolerance.")
    if result.instances > 1 and check.markets_violated:
        share = check.markets_violated / result.instances
        kind = "Manipulable" if check.witness and check.witness.gain else "Seen"
        parts.append(f"{kind} in {check.markets_violated:,} of {result.instances:,} markets ({show(100 * share, 2)}%).")
    return " ".join(parts)


def market_line(instance: Instance, cut: bool = True) -> str:
    market = instance.market
    parts = [
        _units(instance),
        *([f"deadline {market.deadline}"] if market.deadline > 1 else []),
        f"max bid {show(market.max_bid)}",
        *([f"budget {show(market.budget)}"] if market.budget is not None else []),
    ]
    count = len(instance.agents)
    if cut and count > MOST_AGENTS_SHOWN:
        parts.append(f"{count:,} agents, of which {MOST_AGENTS_SHOWN} are shown")
    return f"Market{f' {instance.name}' if instance.name else ''}: {', '.join(parts)}"


def comparison(witness: Witness) -> Grid | None:
    """Truthful beside deviating."""
    if witness.truthful is None:
        return None
    timed, digits = witness.instance.market.deadline > 1, 3 if witness.estimate else 10

    def row(name: str, declared: Declared, payoff: Payoff) -> list[str]:
        figures = (show(figure, digits) for figure in (payoff.units, payoff.payment, payoff.utility))
        return [name, *[window(*declared[:2])] * timed, show(declared[2]), *figures]

    truth = witness.subject.truth
    rows = [row("truthful", truth, witness.truthful)]
    if witness.deviating and witness.report:
        rows.append(row("deviating", witness.report.declared, witness.deviating))
    elif witness.deviating:
        rows.append(row("after the change", truth, witness.deviating))
    return Grid(["", *["steps"] * timed, "bid", "units", "payment", "utility"], rows)


def exposure_line(exposure: Exposure) -> str:
    interval = exposure.share_interval
    within = f"; 95% interval {interval[0]:.1%} to {interval[1]:.1%}" if interval else ""
    audited = f"{exposure.audited:,} {'sampled' if interval else 'audited'} agent{'s' * (exposure.audited != 1)}"
    of_all = f" (of {exposure.agents:,})" if exposure.audited < exposure.agents else ""
    line = f"A gain was found for {len(exposure.manipulable):,} of {audited}{of_all}: {exposure.share:.1%}{within}."
    if exposure.manipulable:
        paid = exposure.total_payment
        share = f" ({show(100 * exposure.total_gain / paid, 2)}%)" if paid > 0 else ""
        line += f" Their gains, each lying alone, add up to {show(exposure.total_gain, 6)}"
        line += f" against a total payment of {show(paid, 8)}{share}."
    return line


def exposure_grid(result: Result, most: int) -> Grid | None:
    if not result.exposure or not result.exposure.manipulable:
        return None
    many = result.instances > 1
    rows = [
        [*[one.market] * many, one.agent, show(one.gain, 7), lie(one.truth.declared, one.report.declared)]
        for one in result.exposure.manipulable[:most]
    ]
    if (more := len(result.exposure.manipulable) - most) > 0:
        rows.append([*[""] * many, "", "", f"and {more:,} more; --csv FILE lists them all"])
    return Grid([*["market"] * many, "agent", "gain", "best lie"], rows)


def searched(result: Result) -> list[str]:
    """What the verdicts rest on. The first line is the summary."""
    kind = {"exhaustive": "enumerated"}.get(result.source, result.source)
    work = [counted(result.instances, f"{kind} market"), counted(result.replays, "replay")]
    work += [counted(result.traced_runs, "traced run")] if result.traced_runs else []
    lines = [f"{title(result)}: {', '.join(work)}."]
    for verb, replays, markets in (
        ("failed", result.failed_replays, result.failed_markets),
        ("declined", result.declined_replays, result.declined_markets),
    ):
        if replays:
            lines.append(
                f"{counted(replays, 'replay')} {verb}; {counted(markets, 'market')} could not be audited for that."
            )
    if result.stopped:
        cause = "Interrupted" if result.stopped == "interrupted" else "Stopped at the time limit"
        lines.append(f"{cause}: the verdicts cover only this much.")
    proofs: dict[str, list[str]] = {}
    for name, check in result.checks.items():
        if check.verdict == "proved":
            proofs.setdefault(check.scope, []).append(name)
        elif check.bid_range and check.verdict == "not-found":
            low, high = check.bid_range
            scope = f"{check.markets_proved:,} of these markets, over every bid from {show(low, 3)} to {show(high)}"
            proofs.setdefault(scope, []).append(name)
    lines += [f"Proved {', '.join(names)} for {scope}." for scope, names in proofs.items()]
    lucky = [(name, check.single_draw) for name, check in result.checks.items() if check.single_draw]
    lines += [f"On single draws only, which --universal counts ({name}): {sentence(one)}" for name, one in lucky]
    return [*lines, *result.notes]


def standings(report: ScanReport) -> Grid:
    rows = [
        [
            title(result),
            name,
            check.standing.status.upper() if report.unexpected(check) else check.standing.status,
            check.standing.detail,
        ]
        for result in report.results
        for name, check in result.checks.items()
        if check.standing
    ]
    return Grid(["mechanism", "check", "status", "detail"], rows)


def conclusion(report: ScanReport) -> str:
    checks = [check for result in report.results for check in result.checks.values()]
    failing = sum(map(report.unexpected, checks))
    if report.interrupted:
        return f"Interrupted, with {counted(failing, 'check')} failing so far."
    if report.exit_code == 2:
        return "The audit could not be done."
    if report.updated:
        return f"Wrote {report.baseline}, which now accepts these findings."
    if report.baseline:
        outcome = f"fails on {counted(failing, 'check')}" if failing else "passes: nothing is new, worse or back"
        return f"The gate {outcome}, against {report.baseline}."
    if failing:
        return f"{counted(failing, 'check')} violated{', beyond the documented flaws' * report.survey}."
    found = "No violation found beyond the documented flaws." if report.survey else "No violation found."
    searched_only = any(check.verdict == "not-found" for check in checks)
    return found + ' "Not found" speaks only for what was searched.' * searched_only


def matrix(report: ScanReport) -> Grid:
    names = list(dict.fromkeys(name for result in report.results for name in result.checks))
    rows = [
        [title(result), *(label(result.checks[name]) if name in result.checks else "" for name in names)]
        for result in report.results
    ]
    return Grid(["mechanism", *names], rows)
