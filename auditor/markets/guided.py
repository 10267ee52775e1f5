"""Markets with structure, and changes to them that the numbers in the user's code suggest."""

from collections.abc import Sequence
from dataclasses import replace

from auditor.common.dice import Dice
from auditor.markets.generator import Generator
from auditor.model import Agent, Instance
from auditor.model.attributes import kind_of

_MOST_UNITS, _MOST_STEPS = 5000, 5000
_LARGE = (16, 20, 32, 50, 64, 100, 128, 250, 500, 1000)
_USUAL_UNITS, _USUAL_STEPS = 48, 100  # no fresh market has a larger capacity or a later deadline


def is_outsized(instance: Instance) -> bool:
    """Such a market may take a sound mechanism a long time."""
    return (
        instance.market.deadline > _USUAL_STEPS
        or instance.market.units > 10 * _USUAL_UNITS
        or any(agent.capacity > _USUAL_UNITS for agent in instance.agents)
    )


class Guide:
    """Everything that it makes stays inside the setting."""

    def __init__(self, generator: Generator, numbers: Sequence[float], dice: Dice, outsized: bool) -> None:
        self._generator, self._setting, self._dice, self._outsized = generator, generator.setting, dice, outsized
        low, high = self._setting.costs
        self._numbers = numbers
        self._costs = [number for number in numbers if low <= number <= high]
        self._unround = [number for number in numbers if number % 1 and number < high]
        self._counts = [int(number) for number in numbers if number % 1 == 0 and 2 < number <= _MOST_UNITS]
        timed, multiple = self._setting.timing != "offline", not self._setting.single_unit
        self._changes = [self._cost, self._supply, self._near, self._near, self._near]
        self._changes += [self._window, self._window, self._visitor, self._visitor, self._prolonged] * timed + [
            self._capacity,
            self._capacity,
        ] * multiple
        self._changes += [self._hinted_cost] * bool(self._costs or self._unround)
        self._changes += [self._hinted_size] * (outsized and (timed or multiple or self._setting.units is None))
        self._changes += [self._hinted_attribute] * bool(self._setting.extra and numbers)

    def fresh(self) -> tuple[Instance, str | None]:
        """A market, and the agent that it is built around, if any."""
        dice, setting, stayer = self._dice, self._setting, None
        if setting.timing != "offline" and dice.chance(0.65):
            crowd = min(setting.agents[1], max(setting.fewest_agents, dice.pick([4, 5, 5, 6, 6])))
            instance, stayer = self._interlocking(self._generator.fresh(dice, crowd))
        else:
            instance = self._generator.fresh(dice, self._crowd())
        if dice.chance(0.3):
            instance = self._supply(instance)
        return self.varied(instance) if dice.chance(0.2) else self._generator.fit(instance), stayer

    def varied(self, instance: Instance) -> Instance:
        for _ in range(self._dice.pick([1, 1, 1, 2, 2, 3])):
            instance = self._dice.pick(self._changes)(instance)
        return self._generator.fit(instance)

    def _crowd(self) -> int | None:
        """Mostly three to six agents, or about as many as the code mentions."""
        dice, fewest, most = self._dice, self._setting.fewest_agents, self._setting.agents[1]
        count = dice.pick([3, 4, 4, 5, 5, 6])
        if self._counts and dice.chance(0.1):
            count = dice.pick(self._counts) + dice.between(-1, 1)
        return count if fewest <= count <= most and dice.chance(0.7) else None

    def _interlocking(self, instance: Instance) -> tuple[Instance, str | None]:
        """One agent stays to the end, often with room for all the units, while the others come and go before it."""
        dice, setting, count = self._dice, self._setting, len(instance.agents)
        deadline = setting.deadline or dice.pick([8, 8, 16, 16, 16, 16, dice.between(2, 24)])
        stayer, spaced = dice.between(0, count - 1) if setting.timing == "interval" else None, dice.chance(0.8)
        agents = []
        for at, agent in enumerate(instance.agents):
            turn = (at - (stayer is not None and at > stayer)) / max(1, count - 2)
            last = (
                min(deadline, max(1, round((deadline / 2) ** turn * dice.pick([0.8, 1]))))
                if spaced
                else self._step(deadline)
            )
            first, capacity = (
                last if stayer is None or dice.chance(0.5) else dice.between(max(1, last // 2), last),
                agent.capacity,
            )
            if at == stayer:
                first, last = dice.pick([1, min(2, deadline), min(2, deadline)]), deadline
                capacity = (
                    capacity if setting.single_unit or dice.chance(0.2) else dice.pick([2, 3, 5]) * max(capacity, 4)
                )
            agents.append(
                Agent(agent.id, first, last, min(capacity, _USUAL_UNITS), agent.cost, agent.side, agent.extra)
            )
        units = setting.units or dice.pick([instance.market.units, deadline, deadline, 2 * deadline])
        market = replace(instance.market, deadline=deadline, units=units)
        return Instance(market, tuple(agents)), None if stayer is None else agents[stayer].id

    def _step(self, deadline: int) -> int:
        """As often early as late, on the scale of doubling, since that is how stages are often cut."""
        dice = self._dice
        return (
            dice.between(1, deadline)
            if dice.chance(0.3)
            else min(deadline, round(deadline ** (dice.uniform() ** 1.3) * 0.8))
        )

    def _anyone(self, instance: Instance) -> int:
        return self._dice.between(0, len(instance.agents) - 1)

    def _near(self, instance: Instance) -> Instance:
        return self._generator.changed(instance, self._dice)

    def _supply(self, instance: Instance) -> Instance:
        """Enough for everyone or nearly, or just what those who have come by some step can give."""
        if self._setting.units is not None:
            return instance
        dice, agents, units = self._dice, instance.agents, instance.market.units
        supply, step = sum(agent.capacity for agent in agents), dice.pick(agents).arrival
        early = sum(agent.capacity for agent in agents if agent.arrival <= step)
        choices = [supply, supply - 1, supply - dice.pick(agents).capacity, early, 2 * early, units - 1, units + 1]
        return instance.with_market(units=min(_MOST_UNITS, max(1, dice.pick([*choices, instance.market.deadline]))))

    def _cost(self, instance: Instance) -> Instance:
        return self._costing(instance, self._dice.rounded(self._setting.costs, self._dice.pick([0, 0, 1])))

    def _costing(self, instance: Instance, cost: float) -> Instance:
        low, high = self._setting.costs
        return (
            instance.with_agent(self._anyone(instance), cost=float(f"{cost:.9g}")) if low <= cost <= high else instance
        )

    def _hinted_cost(self, instance: Instance) -> Instance:
        dice = self._dice
        if self._costs and (not self._unround or dice.chance(0.4)):
            return self._costing(instance, dice.pick(self._costs) * dice.pick([1, 1, 0.999, 1.001]))
        other, number = dice.pick(instance.agents).cost, dice.pick(self._unround)
        cost = dice.pick([other * number, other * number, other / number, other + number, other - number])
        return self._costing(instance, cost) if abs(cost - other) > 1e-5 * other else instance

    def _window(self, instance: Instance) -> Instance:
        dice, deadline, at = self._dice, instance.market.deadline, self._anyone(instance)
        first, last, _ = instance.agents[at].truth
        step, shift = self._step(deadline), dice.pick([-1, 1])
        windows = [(step, step), (first + shift, last + shift)]
        if self._setting.timing == "interval":
            windows += [(first, deadline), (1, deadline), (first, last + shift), (first, max(first, step))]
        arrival, departure = dice.pick(windows)
        return (
            instance.with_agent(at, arrival=arrival, departure=departure)
            if 1 <= arrival <= departure <= deadline
            else instance
        )

    def _visitor(self, instance: Instance) -> Instance:
        """One more agent, who comes and goes."""
        dice, agents = self._dice, instance.agents
        step, like = self._step(instance.market.deadline), dice.pick(agents)
        capacity = 1 if self._setting.single_unit else dice.pick([like.capacity, dice.between(1, 6)])
        visitor = Agent(
            str(len(agents) + 1), step, step, capacity, dice.rounded(self._setting.costs, 0), like.side, like.extra
        )
        return Instance(instance.market, (*agents, visitor)) if len(agents) < self._setting.agents[1] else instance

    def _prolonged(self, instance: Instance) -> Instance:
        """The market goes on for as long again at the same pace, and those who stayed to its end stay on."""
        market, setting = instance.market, self._setting
        if setting.deadline or market.deadline > 16:
            return instance
        stays = setting.timing == "interval"
        agents = (
            replace(one, departure=2 * one.departure)
            if stays and one.arrival < one.departure == market.deadline
            else one
            for one in instance.agents
        )
        return Instance(
            replace(market, deadline=2 * market.deadline, units=setting.units or 2 * market.units), tuple(agents)
        )

    def _capacity(self, instance: Instance) -> Instance:
        at = self._anyone(instance)
        old = instance.agents[at].capacity
        return instance.with_agent(at, capacity=max(1, self._dice.pick([old - 1, old + 1, self._dice.between(1, 9)])))

    def _hinted_size(self, instance: Instance) -> Instance:
        """A capacity, the units or the deadline at a number from the code, or far above the usual."""
        dice, setting, market = self._dice, self._setting, instance.market
        hinted = self._counts and dice.chance(0.75)
        size = dice.pick(self._counts) + dice.pick([-1, 0, 0, 1, 1]) if hinted else dice.pick(_LARGE)
        sized = ["capacity"] * (not setting.single_unit) + ["units"] * (setting.units is None)
        sized += ["deadline"] * (setting.timing != "offline" and setting.deadline is None)
        sized += ["step"] * (size <= market.deadline)
        chosen, at = dice.pick(sized or ["nothing"]), self._anyone(instance)
        if chosen == "capacity":
            instance = instance.with_agent(at, capacity=size)
            roomy = setting.units is None and dice.chance(0.6)
            return instance.with_market(units=size * dice.pick([1, 2]) + dice.between(0, 3)) if roomy else instance
        if chosen == "deadline":
            return _stretched(instance, min(_MOST_STEPS, size * dice.pick([1, 1, 2])), setting.timing == "interval")
        if chosen == "step":
            return instance.with_agent(
                at, arrival=size, departure=market.deadline if setting.timing == "interval" else size
            )
        return instance.with_market(units=size) if chosen == "units" else instance

    def _hinted_attribute(self, instance: Instance) -> Instance:
        dice, at = self._dice, self._anyone(instance)
        name, extra = dice.pick(list(self._setting.extra)), instance.agents[at].extra
        if axes := kind_of(self._setting.extra[name]).axes(extra[name], extra[name], "any"):
            axis = dice.pick(axes)
            if fitting := [number for number in self._numbers if axis.low <= number <= axis.high]:
                return instance.with_agent(at, extra=extra | {name: axis.put(dice.pick(fitting))})
        return instance


def _stretched(instance: Instance, deadline: int, waits: bool) -> Instance:
    old = instance.market.deadline

    def moved(agent: Agent) -> Agent:
        arrival = (agent.arrival - 1) * deadline // old + 1
        return replace(
            agent, arrival=arrival, departure=max(arrival, agent.departure * deadline // old) if waits else arrival
        )

    return Instance(replace(instance.market, deadline=deadline), tuple(map(moved, instance.agents)))
