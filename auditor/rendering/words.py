"""One witness in sentences. They are plain text: each format escapes them."""

import json
from collections.abc import Mapping
from typing import Any

from auditor.checks import CHECKS
from auditor.checks import sentence as sentence
from auditor.checks.abilities import HasMagnitude
from auditor.common.numbers import counted, show, show_amount
from auditor.explaining.key_agents import MOST_AGENTS_SHOWN
from auditor.model import Instance
from auditor.model.attributes import Spec, shown
from auditor.model.preferences import PreferenceKind
from auditor.model.reading import TABLE_GIVEN
from auditor.model.witness import Witness
from auditor.rendering.plain import GAIN_DIGITS, ROUGH_DIGITS, plural, shortened
from auditor.rendering.preference_gains import Measure, on_lotteries
from auditor.rendering.preference_market import by_item
from auditor.rendering.ratios import on_the_mean

_NO_LONE_GAIN = "None of them can raise its own utility by lying alone."
_LONGEST_ATTRIBUTE = 200  # characters; a market's attribute can be a whole matrix


def brief(witness: Witness) -> str:
    """Return a phrase that says where a finding was seen, for one that is not shown in full."""
    instance = witness.instance
    units = "" if witness.preferences else f" and {_units(instance)}"
    market = instance.name or f"a market with {counted(len(instance.agents), 'agent')}{units}"
    if witness.tampering:
        return f"the auctioneer of {market}"
    if witness.agent is None:
        return f"{witness.detail}, in {market}"
    return f"agent {witness.agent} of {market}"


def _units(instance: Instance) -> str:
    units = instance.market.units
    return f"{show(units)} {plural('unit', units)}"


def remarks(witness: Witness) -> list[str]:
    """Return the lines under a finding's headline: where it arose, why, and how sure it is."""
    lines = []
    if witness.location:
        lines.append(f"At {witness.location}")
    if witness.call and witness.call.advice:
        lines.append(witness.call.advice)
    lines += on_lotteries(witness)
    if witness.ratio:
        lines += on_the_mean(witness.ratio)
    if diagnosis := witness.diagnosis:
        if diagnosis.kind != "other":
            lines.append(diagnosis.text)
        if diagnosis.parting:
            lines += ["The truth and the lie take different paths after this line:", diagnosis.parting]
    if witness.note:
        lines.append(witness.note)
    check = CHECKS[witness.check]
    if witness.best_single_gain is not None and isinstance(check, HasMagnitude):
        lines.append(_on_simpler_lies(witness, witness.best_single_gain, check.simpler))
    if estimate := witness.estimate:
        what = f"The {Measure.of(witness).gain} has a " if witness.preferences and witness.gain else ""
        lines.append(
            f"{what}99.9% interval {show(estimate.low, ROUGH_DIGITS)} to {show(estimate.high, ROUGH_DIGITS)}, "
            f"from {estimate.draws:,} fresh draws, widened for {counted(estimate.candidates, 'lie')} tried."
        )
    return lines


def _on_simpler_lies(witness: Witness, best: float, simpler: str) -> str:
    if len(witness.subjects) > 1 and not best:
        return "None of them gains by lying alone." if witness.preferences else _NO_LONE_GAIN
    measure = Measure.of(witness)
    if witness.preferences and not best:
        return f"No gain was found {simpler}."
    if measure is Measure.PLACES:
        return f"The best gain {simpler} is smaller."
    return f"The best {measure.gain} {simpler} is {show_amount(best, GAIN_DIGITS)}."


def goods_in_words(goods: Any) -> str:
    """Return the goods of an award as the text of one cell."""
    if goods is None:
        return ""
    if isinstance(goods, str):
        return goods
    return json.dumps(goods, ensure_ascii=False)


def market_of(witness: Witness) -> str:
    """Return the line that introduces a witness's market."""
    instance = witness.instance
    if kind := witness.preference_kind:
        in_a_table = by_item(instance, kind, witness.market_kinds)
        others = {name: value for name, value in instance.market.extra.items() if name not in in_a_table}
        return preference_market_line(instance.with_market(extra=others), kind, kinds=witness.market_kinds)
    if witness.bids_only:
        return f"{market_title(instance)}: {_agents_shown(instance)}"
    return market_line(instance, kinds=witness.market_kinds, costless=bool(witness.costless))


def market_line(
    instance: Instance, cut: bool = True, kinds: Mapping[str, Spec] | None = None, costless: bool = False
) -> str:
    """Return a market's public facts in one line. `cut` says that the table below may leave agents out."""
    market = instance.market
    facts = [_units(instance)]
    if market.deadline > 1:
        facts.append(f"deadline {market.deadline}")
    if market.min_bid and not costless:
        facts.append(f"min bid {show(market.min_bid)}")
    if not costless:
        facts.append(f"max bid {show(market.max_bid)}")
    if market.budget is not None:
        facts.append(f"budget {show(market.budget)}")
    for name, value in market.extra.items():
        facts.append(f"{name} {shown(value, name, kinds)[:_LONGEST_ATTRIBUTE]}")
    if cut and len(instance.agents) > MOST_AGENTS_SHOWN:
        facts.append(_agents_shown(instance))
    return f"{market_title(instance)}: {', '.join(facts)}"


def preference_market_line(
    instance: Instance, kind: PreferenceKind, cut: bool = True, kinds: Mapping[str, Spec] | None = None
) -> str:
    """Return what `market_line` does, where agents have preferences."""
    market = instance.market
    facts = [_agents_shown(instance) if cut else counted(len(instance.agents), "agent")]
    if kind.items:
        facts.append(counted(kind.items, "item"))
    if market.units != len(instance.agents):  # which is what it has unless the user gave a number
        facts.append(_units(instance))
    if market.deadline > 1:
        facts.append(f"deadline {market.deadline}")
    if market.budget is not None:
        facts.append(f"budget {show(market.budget)}")
    facts += [f"{name} {shortened(shown(one, name, kinds), _LONGEST_ATTRIBUTE)}" for name, one in market.extra.items()]
    return f"{market_title(instance)}: {'; '.join(facts)}"


def market_title(instance: Instance) -> str:
    """Return "Market", with its name if it has one."""
    return f"Market {instance.name}" if instance.name and instance.name != TABLE_GIVEN else "Market"


def _agents_shown(instance: Instance) -> str:
    agents = counted(len(instance.agents), "agent")
    return f"{agents}, of which {MOST_AGENTS_SHOWN} are shown" if len(instance.agents) > MOST_AGENTS_SHOWN else agents
