"""One witness in words and small tables. They are plain text: each format escapes them."""

import re
from typing import NamedTuple

from auditor.checks import sentence as sentence
from auditor.common.numbers import counted, show
from auditor.model import Declared, Instance
from auditor.model.witness import Payoff, Witness

# Controls, line breaks, direction overrides, and what XML cannot hold.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
MOST_AGENTS_SHOWN = 12


class Grid(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def clean(text: object) -> str:
    """Users' text, with anything that a terminal or a parser would act on spelt out."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def window(arrival: int, departure: int) -> str:
    return str(arrival) if arrival == departure else f"{arrival}-{departure}"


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
