"""A market as a list of the numbers in it that the setting leaves free."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from auditor.markets.ratios.lattice import Lattice, lattice_over
from auditor.model import Agent, Instance, quantity
from auditor.model.attributes import kind_of
from auditor.model.attributes.kind import Kind
from auditor.model.setting import Setting

_WHOLE_CAPACITIES = Lattice(1, 6, 1)  # those of generated markets, since no flag gives their range
_FRACTIONAL_CAPACITIES = Lattice(0.1, 6.0, 0.1)
_AMPLE = 2  # times what all the agents could supply or be paid, beyond which units and budgets are not tried


class Number(NamedTuple):
    """One number in a market."""

    owner: int | None  # the position of its agent, or `None` for the market
    field: str  # of the agent or the market
    value: float
    lattice: Lattice
    name: str | None = None  # of the attribute
    kind: Kind | None = None  # of the attribute or the preference
    axis: int = 0  # its place among the numbers of that
    copies: tuple[int, ...] = ()  # the positions of other agents, in which it moves too

    @property
    def column(self) -> tuple[bool, str, str | None]:
        """What numbers of the same meaning have in common."""
        return self.owner is None, self.field, self.name


Changes = Mapping[int, float]  # new values, by the places of the numbers in their list


def numbers_in(instance: Instance, setting: Setting) -> list[Number]:
    """Return the numbers that may be moved. Times are not among them."""
    numbers = list(_of_the_market(instance, setting))
    for position, agent in enumerate(instance.agents):
        numbers += _of_an_agent(position, agent, setting)
    return [number for number in numbers if number.lattice.width > 0]


def numbers_of_types(instance: Instance, numbers: list[Number]) -> list[Number]:
    """Return these numbers once for each type of agent, so that agents who are alike stay alike."""
    types = [(agent.cost, agent.capacity, agent.side, agent.extra, agent.preference) for agent in instance.agents]
    copies: dict[int, list[int]] = {}
    for position, one in enumerate(types):
        copies.setdefault(types.index(one), []).append(position)
    return [
        number if number.owner is None else number._replace(copies=tuple(copies[number.owner][1:]))
        for number in numbers
        if number.owner is None or number.owner in copies
    ]


def with_numbers(instance: Instance, numbers: list[Number], changes: Changes) -> Instance:
    """Return the market with these changes."""
    market, agents = instance.market, list(instance.agents)
    for place, value in changes.items():
        number = numbers[place]
        if value == number.value:
            continue
        if number.owner is None:
            market = _with_number(market, number, value)
        else:
            for position in (number.owner, *number.copies):
                agents[position] = _with_number(agents[position], number, value)
    return Instance(market, tuple(agents))


def _with_number(holder: Any, number: Number, value: float) -> Any:
    if number.kind is None:
        return replace(holder, **{number.field: quantity(value) if number.field in ("units", "capacity") else value})
    old = holder.extra[number.name] if number.name else holder.preference
    new = number.kind.axes(old, old, "any")[number.axis].put(value)
    return replace(holder, extra=holder.extra | {number.name: new}) if number.name else replace(holder, preference=new)


def _of_an_agent(position: int, agent: Agent, setting: Setting) -> Iterator[Number]:
    if kind := setting.preference_kind:
        yield from _inside(agent.preference, kind.values, position, "preference", None)
    else:
        yield Number(position, "cost", agent.cost, lattice_over(*setting.cost_span, setting.tick))
    if not setting.single_unit:
        capacities = _FRACTIONAL_CAPACITIES if setting.has_fractional_capacities else _WHOLE_CAPACITIES
        yield Number(position, "capacity", agent.capacity, capacities)
    for name, spec in setting.extra.items():
        if agent.extra.get(name) is not None:
            yield from _inside(agent.extra[name], kind_of(spec), position, "extra", name)


def _of_the_market(instance: Instance, setting: Setting) -> Iterator[Number]:
    market = instance.market
    supply = sum(agent.capacity for agent in instance.agents)
    if setting.units is None and not setting.units_for_everyone:
        capacities = _FRACTIONAL_CAPACITIES if setting.has_fractional_capacities else _WHOLE_CAPACITIES
        yield Number(None, "units", market.units, capacities._replace(high=max(1, round(_AMPLE * supply))))
    if setting.budget is None and market.budget is not None:
        step = lattice_over(*setting.cost_span, setting.tick).step
        most = step * max(1, round(_AMPLE * setting.ceiling * supply / step))
        yield Number(None, "budget", market.budget, Lattice(step, most, step))
    for name, spec in setting.market_extra.items():
        if market.extra.get(name) is not None:
            yield from _inside(market.extra[name], kind_of(spec), None, "extra", name)


def _inside(value: Any, kind: Kind, owner: int | None, field: str, name: str | None) -> Iterator[Number]:
    for place, axis in enumerate(kind.axes(value, value, "any")):
        lattice = lattice_over(axis.low, axis.high, 1 if axis.whole else None)
        yield Number(owner, field, axis.current, lattice, name, kind, place)
