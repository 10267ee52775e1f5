"""One witness in words and small tables. They are plain text: each format escapes them."""

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from auditor.checks import CHECKS
from auditor.checks import sentence as sentence
from auditor.checks.abilities import (
    HasMagnitude,
)
from auditor.common.numbers import counted, listed, show, show_amount
from auditor.model import Instance
from auditor.model.attributes import Spec, shown
from auditor.model.lies import Misreport, change_in, honest, reports_in, truth_of
from auditor.model.lies import window as window
from auditor.model.witness import Entered, Member, Payoff, Witness

# Controls, line breaks, direction overrides, and what XML cannot hold.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
MOST_AGENTS_SHOWN = 12


class Grid(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def clean(text: object) -> str:
    """Users' text, with anything that a terminal or a parser would act on spelt out."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def brief(witness: Witness) -> str:
    instance = witness.instance
    size = f"{counted(len(instance.agents), 'agent')} and {_units(instance)}"
    market = instance.name or f"a market with {size}"
    return f"{witness.detail}, in {market}" if witness.agent is None else f"agent {witness.agent} of {market}"


def _units(instance: Instance) -> str:
    return f"{show(instance.market.units)} unit{'s' * (instance.market.units != 1)}"


def subjects_caption(witness: Witness) -> str:
    ids = [agent.id for agent in witness.subjects]
    return f"Agent{'s' * (len(ids) > 1)} {listed(ids)}"


def remarks(witness: Witness) -> list[str]:
    lines = [f"At {witness.location}"] if witness.location else []
    if cause := witness.diagnosis:
        lines += [cause.text] * (cause.kind != "other")
        lines += [f"The two runs part at {cause.parting}"] * bool(cause.parting)
    check = CHECKS[witness.check]
    if witness.best_single_gain is not None and isinstance(check, HasMagnitude):
        lines.append(f"The best gain {check.simpler} is {show_amount(witness.best_single_gain, 6)}.")
    if estimate := witness.estimate:
        lines.append(
            f"99.9% interval {show(estimate.low, 3)} to {show(estimate.high, 3)}, from {estimate.draws:,} fresh draws, "
            f"allowing for {counted(estimate.candidates, 'candidate')}."
        )
    return lines


def goods_in_words(goods: Any) -> str:
    return "" if goods is None else goods if isinstance(goods, str) else json.dumps(goods, ensure_ascii=False)


def market_of(witness: Witness) -> str:
    return market_line(witness.instance, kinds=witness.market_kinds, costless=bool(witness.costless))


def market_line(
    instance: Instance, cut: bool = True, kinds: Mapping[str, Spec] | None = None, costless: bool = False
) -> str:
    market = instance.market
    parts = [
        _units(instance),
        *([f"deadline {market.deadline}"] if market.deadline > 1 else []),
        *([] if costless else [f"max bid {show(market.max_bid)}"]),
        *([f"budget {show(market.budget)}"] if market.budget is not None else []),
        *(f"{name} {shown(value, name, kinds):.200}" for name, value in market.extra.items()),
    ]
    count = len(instance.agents)
    if cut and count > MOST_AGENTS_SHOWN:
        parts.append(f"{count:,} agents, of which {MOST_AGENTS_SHOWN} are shown")
    return f"Market{f' {instance.name}' if instance.name else ''}: {', '.join(parts)}"


def comparison(witness: Witness) -> Grid | None:
    """Each agent that the witness is about, truthful and then deviating."""
    if witness.gain is not None and witness.lies:
        rows = [row for member in witness.lies for row in _member_rows(witness, member)]
    elif witness.truthful:
        truth = truth_of(witness.subject)
        rows = [_row(witness, "truthful", truth, witness.truthful)]
        rows += [_row(witness, "after the change", truth, witness.deviating)] if witness.deviating else []
    else:
        return None
    reports = [report for _, _, report in reports_in(witness.lie)]
    told = list(dict.fromkeys(name for report in reports for name in report.extra or ()))
    hidden = {
        "agent": len(witness.subjects) == 1,
        "steps": witness.instance.market.deadline == 1,
        "capacity": not any(report.capacity for report in reports),
        "bid": witness.costless and not change_in(witness.lie or honest(witness.subject), witness.subjects).bid,
        "goods": not any(row.get("goods") for row in rows),
        "payment": witness.costless and {row.get("payment", "0") for row in rows} == {"0"},
    }
    before, after = ["agent", "", "steps", "capacity", "bid"], ["units", "goods", "payment", "utility"]
    # An attribute may be called `units` too, so its key is set apart.
    keys = [key for key in (*before, *(f"extra {name}" for name in told), *after) if not hidden.get(key)]
    return Grid([key.removeprefix("extra ") for key in keys], [[row.get(key, "") for key in keys] for row in rows])


def _member_rows(witness: Witness, member: Member) -> list[dict[str, str]]:
    truth = truth_of(witness.instance.agent(member.agent))
    rows = [_row(witness, "truthful", truth, member.truthful) | {"agent": member.agent}]
    if len(member.reports) == 1:
        return [*rows, _row(witness, "deviating", member.reports[0], member.deviating)]
    rows += [_row(witness, f"as agent {report.id}", report, None) for report in member.reports]
    return [*rows, _row(witness, "all its names", None, member.deviating)]


def _row(witness: Witness, label: str, report: Misreport | Entered | None, payoff: Payoff | None) -> dict[str, str]:
    row = {"": label}
    if report:
        row |= {"steps": window(report.arrival, report.departure), "bid": show(report.bid)}
        row["capacity"] = show(report.capacity or 0)
        row |= {f"extra {name}": shown(value, name, witness.kinds) for name, value in (report.extra or {}).items()}
    if payoff:
        digits = 3 if witness.estimate else 10
        row |= {name: show_amount(getattr(payoff, name), digits) for name in ("units", "payment", "utility")}
        row["goods"] = goods_in_words(payoff.awarded)
    return row
