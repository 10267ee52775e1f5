"""Ways to change who is in a market, in what order and when, and whatever about them is no number."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from auditor.common.dice import Dice
from auditor.markets.generator import Generator, renumbered
from auditor.markets.ratios.numbers import numbers_in, with_numbers
from auditor.model import Agent, Instance
from auditor.model.attributes import kind_of
from auditor.model.attributes.kind import Kind
from auditor.model.lies import first_unused_number
from auditor.model.setting import Setting

Move = Callable[[Instance, Generator, Dice], Instance]  # which returns the same market where it cannot be made
_LIKELY_VALUES = 12  # the first of a kind's likely lies, which are its smallest changes
_LONGEST_DEADLINE = 37  # that of generated markets


def moves_in(setting: Setting) -> list[Move]:
    """Return the moves that can do something in this setting. One that is listed twice is twice as likely."""
    moves: list[Move] = [_reorder, _imitate]
    if setting.fewest_agents < setting.agents[1]:
        moves += [_add_a_copy, _add_a_stranger, _remove, _remove, _split, _merge]
    if setting.timing != "offline":
        moves += [_retime] * 4
        if setting.deadline is None:
            moves.append(_change_the_deadline)
    if setting.mixed:
        moves.append(_change_sides)
    if setting.preferences:
        moves += [_change_a_preference] * 2
    if setting.extra:
        moves += [_change_an_attribute] * 3
    if setting.market_extra:
        moves.append(_change_the_market)
    return moves


def _with_agents(instance: Instance, agents: Sequence[Agent], generator: Generator) -> Instance:
    if not generator.allows(agents) or len(agents) > max(generator.setting.agents[1], len(instance.agents)):
        return instance
    # Ids follow the order, so that a mechanism which breaks ties by either sees the change.
    return renumbered(Instance(instance.market, tuple(agents)), generator.setting.market_extra)


def _anyone(instance: Instance, dice: Dice) -> int:
    return dice.between(0, len(instance.agents) - 1)


def _joined(instance: Instance, newcomer: Agent, position: int, generator: Generator) -> Instance:
    agents = list(instance.agents)
    agents.insert(position, replace(newcomer, id=str(first_unused_number(instance))))
    return _with_agents(instance, agents, generator)


def _add_a_copy(instance: Instance, generator: Generator, dice: Dice) -> Instance:
    return _joined(instance, dice.pick(instance.agents), dice.between(0, len(instance.agents)), generator)


def _add_a_stranger(instance: Instance, generator: Generator, dice: Dice) -> Instance:
    stranger, host = dice.pick(generator.fresh(dice, 1).agents), dice.pick(instance.agents)
    stranger = replace(stranger, arrival=host.arrival, departure=host.departure)
    return _joined(instance, stranger, dice.between(0, len(instance.agents)), generator)


def _split(instance: Instance, generator: Generator, dice: Dice) -> Instance:
    """Put two agents in the place of one, each with half of some of its numbers, and a part of any set."""
    position = _anyone(instance, dice)
    numbers = [number for number in numbers_in(instance, generator.setting) if number.owner == position]
    places = dice.sample(range(len(numbers)), dice.between(1, max(1, len(numbers))))
    halves = {place: numbers[place].lattice.nearest(numbers[place].value / 2) for place in places}
    halved = with_numbers(instance, numbers, halves)
    first, second = dict(halved.agents[position].extra), dict(halved.agents[position].extra)
    for name, spec in generator.setting.extra.items():
        parts = list(islice(kind_of(spec).splits(first[name]), _LIKELY_VALUES)) if first.get(name) else []
        if parts:
            first[name], second[name] = dice.pick(parts)
    twin = replace(halved.agents[position], extra=second)
    return _joined(halved.with_agent(position, extra=first), twin, position, generator)


def _merge(instance: Instance, generator: Generator, dice: Dice) -> Instance:
    """Put one agent in the place of two, with the sums of their numbers."""
    kept, gone = _anyone(instance, dice), _anyone(instance, dice)
    if kept == gone:
        return instance
    numbers = numbers_in(instance, generator.setting)
    added = {(number.column, number.axis): number.value for number in numbers if number.owner == gone}
    sums = {
        place: number.lattice.nearest(number.value + added.get((number.column, number.axis), 0))
        for place, number in enumerate(numbers)
        if number.owner == kept
    }
    agents = list(with_numbers(instance, numbers, sums).agents)
    del agents[gone]
    return _with_agents(instance, agents, generator)


def _remove(instance: Instance, generator: Generator, dice: Dice) -> Instance:
    agents = list(instance.agents)
    del agents[_anyone(instance, dice)]
    return _with_agents(instance, agents, generator)


def _reorder(instance: Instance, generator: Generator, dice: Dice) -> Instance:
    agents = list(instance.agents)
    moved = agents.pop(_anyone(instance, dice))
    agents.insert(_anyone(instance, dice), moved)
    return _with_agents(instance, agents, generator)


def _imitate(instance: Instance, generator: Generator, dice: Dice) -> Instance:
    """Make one agent the same as another, but for its side and its times."""
    return instance.with_agent(_anyone(instance, dice), **type_of(dice.pick(instance.agents)))


def type_of(agent: Agent) -> dict[str, Any]:
    """Return the fields that agents of one type have in common."""
    return {name: getattr(agent, name) for name in ("cost", "capacity", "extra", "preference")}


def _retime(instance: Instance, generator: Generator, dice: Dice) -> Instance:
    position, deadline = _anyone(instance, dice), instance.market.deadline
    agent, other = instance.agents[position], dice.pick(instance.agents)
    near = dice.pick([agent.arrival, agent.departure, other.arrival, other.departure]) + dice.between(-1, 1)
    step = min(deadline, max(1, dice.pick([near, near, 1, deadline, dice.between(1, deadline)])))
    windows = [(step, step)]
    if generator.setting.timing == "interval":
        windows += [(step, max(step, agent.departure)), (min(step, agent.arrival), step)]
    arrival, departure = dice.pick(windows)
    return instance.with_agent(position, arrival=arrival, departure=departure)


def _change_the_deadline(instance: Instance, generator: Generator, dice: Dice) -> Instance:
    old = instance.market.deadline
    new = min(_LONGEST_DEADLINE, max(1, dice.pick([old - 1, old + 1, old // 2, old * 2])))
    stretch = dice.pick([1, new / old])

    def moved(step: int) -> int:
        return min(new, max(1, round(step * stretch)))

    agents = [replace(one, arrival=moved(one.arrival), departure=moved(one.departure)) for one in instance.agents]
    return Instance(replace(instance.market, deadline=new), tuple(agents))


def _change_sides(instance: Instance, generator: Generator, dice: Dice) -> Instance:
    position = _anyone(instance, dice)
    changed = instance.with_agent(position, side="buy" if instance.agents[position].side == "sell" else "sell")
    return changed if generator.allows(changed.agents) else instance


def _change_a_preference(instance: Instance, generator: Generator, dice: Dice) -> Instance:
    kind, position = generator.setting.preference_kind, _anyone(instance, dice)
    assert kind
    everyones = [agent.preference for agent in instance.agents]
    return instance.with_agent(position, preference=_another(everyones[position], everyones, kind.values, dice))


def _change_an_attribute(instance: Instance, generator: Generator, dice: Dice) -> Instance:
    name, spec = dice.pick(list(generator.setting.extra.items()))
    position = _anyone(instance, dice)
    extra = instance.agents[position].extra
    if extra.get(name) is None:
        return instance
    everyones = [agent.extra[name] for agent in instance.agents if agent.extra.get(name) is not None]
    return instance.with_agent(position, extra=extra | {name: _another(extra[name], everyones, kind_of(spec), dice)})


def _change_the_market(instance: Instance, generator: Generator, dice: Dice) -> Instance:
    name, spec = dice.pick(list(generator.setting.market_extra.items()))
    extra = instance.market.extra
    if extra.get(name) is None:
        return instance
    kind = kind_of(spec).among([agent.id for agent in instance.agents])
    return instance.with_market(extra=extra | {name: _another(extra[name], [extra[name]], kind, dice)})


def _another(value: Any, everyones: list[Any], kind: Kind, dice: Dice) -> Any:
    """Return a value that is near this one, or related to those of the other agents."""
    if dice.chance(1 / 2) and not kind.axes(value, value, "any"):  # likely numbers would lie off the lattice
        likely = kind.legal(value, islice(kind.likely_lies(value, dice), _LIKELY_VALUES), "any")
        if likely:
            return dice.pick(likely)
    return kind.draw(dice, everyones)
