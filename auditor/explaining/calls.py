"""Shows a failed call as code: what was passed, what came back, and what would have been right."""

import json
import reprlib
from dataclasses import replace
from typing import Any

from auditor.common.errors import AuditError
from auditor.model import Awards, Report
from auditor.model.faults import Cause
from auditor.model.lies import Lie
from auditor.model.witness import Call, Witness
from auditor.running.failures import Failure
from auditor.running.inputs import Inputs
from auditor.running.loaded import MechanismInfo
from auditor.running.market_runner import MarketRunner
from auditor.running.program_json import question_line
from auditor.running.replayer import Replayer

_MOST_REPORTS = 5  # each takes a line
_MOST_BIDS = 12  # which fit on one line
_LONGEST_VALUE = 200  # characters
_LONGEST_QUESTION = 600  # characters of the line sent to a program: a market of a few agents
_ON_BARE_BIDS = (
    "A function with one required parameter gets the bids as plain numbers: in a list, a dict by id or a NumPy array. "
    "If yours needs records, a DataFrame or more than the bids, write a function of (market, reports) that builds "
    "those and calls yours."
)
_ON_BARE_PREFERENCES = (
    "A function with one required parameter gets the preferences: in a list, a dict by id or a NumPy array. Items are "
    "numbered from 0. If yours needs names, records or more than the preferences, write a function of "
    "(market, reports) that builds those and calls yours."
)
_ON_TWO_PARAMETERS = (
    "A function with two required parameters gets (market, reports). If yours takes the {inputs} and an option, give "
    "that with --param NAME=VALUE. If it takes other data, write a function of (market, reports) that builds it and "
    "calls yours."
)


def with_call(witness: Witness, always_fails: bool, replayer: Replayer) -> Witness:
    """A job. Return a crash's witness with its call, where that says more than the market's table does."""
    assert witness.fault
    info = replayer.mechanism.info
    runner = MarketRunner(replayer, witness.instance, quiet=True)
    if not (always_fails or witness.fault.is_malformed):
        return replace(witness, call=Call(_call_in_lines(runner, witness.scenario))) if info.bid_form else witness
    call = failed_call(runner, witness.scenario, witness.draw or 0)
    if witness.fault.cause is Cause.RAISED:
        call = replace(call, advice=_on_parameters(info))
    return replace(witness, call=call)


def _on_parameters(info: MechanismInfo) -> str:
    """Return what a function with these parameters is handed, and what to do if it needs something else."""
    if info.bid_form:
        return _ON_BARE_PREFERENCES if info.setting.preferences else _ON_BARE_BIDS
    return _ON_TWO_PARAMETERS.format(inputs="preferences" if info.setting.preferences else "bids")


def refusal(runner: MarketRunner, failure: Failure, draw: int) -> AuditError:
    """Return the error for a truthful run that gave no awards, where a command needs them."""
    message = f"{runner.replayer.mechanism.source.name}: on {runner.instance.name} it {failure.in_words}"
    if failure.kind.is_malformed:
        return AuditError(message, *failed_call(runner, (), draw).lines())
    return AuditError(message + way_out(runner))


def way_out(runner: MarketRunner) -> str:
    """Return a clause with the flag that brings a given market inside the setting, or "" if it is inside."""
    if runner.replayer.setting.single_unit and any(agent.capacity != 1 for agent in runner.instance.agents):
        return "; --column capacity= ignores the file's quantities"
    return ""


def failed_call(runner: MarketRunner, lie: Lie, draw: int) -> Call:
    """Make a call again, and return it with what came back and what would have been right."""
    returned: list[str] = []

    def note(_: Lie, result: Any) -> Awards:
        returned.append(_written(result))
        return {}

    runner.replayer.call(lie, runner.arguments, note, draw, None)
    if isinstance(runner.inputs, Inputs):
        right = _right_results(runner, runner.inputs.reports(lie))
    else:
        assert runner.reader.outcomes
        right = {"outcomes": runner.reader.outcomes.right_result(runner.inputs.order(lie), keyed=not runner.bid_form)}
    return Call(_call_in_lines(runner, lie), returned[0] if returned else None, right)


def _call_in_lines(runner: MarketRunner, lie: Lie) -> tuple[str, ...]:
    mechanism, arguments = runner.replayer.mechanism, runner.arguments(lie)
    params = mechanism.rules.params
    if mechanism.program:
        exact = runner.replayer.setting.exact_amounts
        line = question_line(arguments[0], arguments[1], params, 0, exact).decode().strip()
        return (line if len(line) <= _LONGEST_QUESTION else f"{line[:_LONGEST_QUESTION]}...",)
    name = mechanism.source.name.rpartition(":")[2].rpartition("<locals>.")[2]
    keywords = "".join(f", {key}={_written(value)}" for key, value in params.items())
    if mechanism.info.takes_rng:
        keywords += ", rng=rng"
    if runner.bid_form:
        return (f"{name}({_written(arguments[0])}{keywords})",)
    market, reports = arguments
    rows = [f"  {_written(report)}," for report in reports[:_MOST_REPORTS]]
    if len(reports) > _MOST_REPORTS:
        rows.append("  ...")
    return f"{name}({_written(market)}, [", *rows, f"]{keywords})"


def _right_results(runner: MarketRunner, reports: list[Report]) -> dict[str, str]:
    """Return ways to say that the best bid wins one unit at the next best, each by what it holds."""
    ranked = sorted(reports, key=lambda report: report.bid if report.side == "sell" else -report.bid)
    winner, price = ranked[0].id, ranked[:2][-1].bid
    # Where both sides are there, a unit that is bought must also be sold.
    winners = {report.side: report.id for report in reversed(ranked)}
    if runner.replayer.mechanism.program:
        return {"each winner's units and payment": json.dumps({"awards": dict.fromkeys(winners.values(), (1, price))})}
    if len(winners) > 1 and runner.bid_form in (None, "dict"):
        return {"each winner's units and payment": repr(dict.fromkeys(winners.values(), (1, price)))}
    if runner.bid_form in (None, "dict"):
        return {
            "the winner's id, and the price": repr((winner, price)),
            "each winner's units and payment": repr({winner: (1, price)}),
        }
    won = [int(report.id == winner) for report in reports]
    return {
        "the winner's position, and the price": repr((won.index(1), price)),
        "everyone's units, and their payments": _written((won, [price if units else 0 for units in won])),
    }


def _written(value: Any) -> str:
    """Return a value as Python writes it, on one line, with a long collection cut short."""
    if type(value).__name__ in ("DataFrame", "Series") and hasattr(value, "index"):  # their own text needs lines
        return f"{type(value).__name__}({_written(value.to_dict())})"
    writer = reprlib.Repr()
    writer.maxlist = writer.maxtuple = writer.maxdict = _MOST_BIDS
    writer.maxstring = writer.maxlong = writer.maxother = _LONGEST_VALUE
    return " ".join(writer.repr(value).split())
