"""Textbook algorithms whose worst ratio is known, written as a user would, each with the bound for its setting."""

import auditor

# Knapsack: each buyer has a value and a size, and the sizes of the winners add up to at most ROOM.

ROOM = 10


def best_packing(market, agents):
    packings = [(0, 0)]
    for agent in agents:
        size = agent.extra["size"]
        packings += [(used + size, value + agent.cost) for used, value in packings if used + size <= ROOM]
    return max(value for _, value in packings)


def by_density(reports):
    chosen, used = [], 0
    for report in sorted(reports, key=lambda report: -report.bid / report.extra["size"]):
        if used + report.extra["size"] <= ROOM:
            chosen.append(report)
            used += report.extra["size"]
    return chosen


def winning(chosen):
    return {report.id: (1, 0) for report in chosen}


SEALED = {"timing": "offline", "single_unit": True, "units": 12}
KNAPSACK = SEALED | {"buyers": True, "agents": "1..8", "objective": "welfare", "optimum": best_packing}


@auditor.mechanism(**KNAPSACK, costs="1..100", extra={"size": "1..10"})
def greedy_knapsack(market, reports):
    return winning(by_density(reports))


@auditor.mechanism(**KNAPSACK, costs="1..100", extra={"size": "1..10"})
def better_of_two(market, reports):
    dearest = [max(reports, key=lambda report: report.bid)]
    return winning(max(by_density(reports), dearest, key=lambda chosen: sum(report.bid for report in chosen)))


# Matching: each buyer is an edge between a left and a right vertex.


def ends(edge):
    return {("left", edge.extra["left"]), ("right", edge.extra["right"])}


def best_matching(market, agents):
    matchings = [(set(), 0)]
    for agent in agents:
        matchings += [(used | ends(agent), value + agent.cost) for used, value in matchings if not used & ends(agent)]
    return max(value for _, value in matchings)


@auditor.mechanism(
    **SEALED,
    buyers=True,
    agents="1..8",
    extra={"left": "int:1..4", "right": "int:1..4"},
    objective="welfare",
    optimum=best_matching,
)
def greedy_matching(market, reports):
    chosen, used = [], set()
    for report in sorted(reports, key=lambda report: -report.bid):
        if not used & ends(report):
            chosen.append(report)
            used |= ends(report)
    return winning(chosen)


# Scheduling: each agent is a job whose cost is its length, and its award names a machine.


def makespan(market, agents, awards):
    loads = {}
    for agent in agents:
        machine = awards[agent.id][2]
        loads[machine] = loads.get(machine, 0) + agent.cost
    return max(loads.values())


def least_makespan(market, agents):
    machines = market.extra["machines"]
    schedules = {(0,) * machines}
    for agent in agents:
        schedules = {
            tuple(sorted([*loads[:at], loads[at] + agent.cost, *loads[at + 1 :]]))
            for loads in schedules
            for at in range(machines)
        }
    return min(loads[-1] for loads in schedules)


def on_least_loaded(market, reports):
    loads, awards = [0] * market.extra["machines"], {}
    for report in reports:
        machine = loads.index(min(loads))
        loads[machine] += report.bid
        awards[report.id] = (1, report.bid, machine)
    return awards


def scheduling(machines):
    return auditor.mechanism(
        **SEALED,
        agents="1..7",
        market_extra={"machines": f"int:{machines}..{machines}"},
        objective=makespan,
        optimum=least_makespan,
        minimise=True,
    )


@scheduling(2)
def list_on_two(market, reports):
    return on_least_loaded(market, reports)


@scheduling(3)
def list_on_three(market, reports):
    return on_least_loaded(market, reports)


@scheduling(2)
def longest_first_on_two(market, reports):
    return on_least_loaded(market, sorted(reports, key=lambda report: -report.bid))


@scheduling(3)
def longest_first_on_three(market, reports):
    return on_least_loaded(market, sorted(reports, key=lambda report: -report.bid))


# Facility location


def longest_distance(market, agents, awards):
    return max(abs(agent.preference - awards[agent.id]) for agent in agents)


def half_the_spread(market, agents):
    points = [agent.preference for agent in agents]
    return (max(points) - min(points)) / 2


@auditor.mechanism(
    preferences="location:0..1", shared=True, objective=longest_distance, optimum=half_the_spread, minimise=True
)
def median(points):
    return sorted(points)[len(points) // 2]


# The least upper bound of each ratio in its setting, with a market that reaches or approaches it.
BOUNDS = {
    # The densest item fills at least a tenth of the room. (value, size): (10, 1) shuts out (100, 10).
    greedy_knapsack: 10,
    # Greedy and the first item that it leaves out are worth the optimum. (50, 5), (50, 5) and a denser (50.1, 5.01).
    better_of_two: 2,
    # A path of three equal edges, with the middle one first.
    greedy_matching: 2,
    # Graham's 2 - 1/m: 1, 1, 2 on two machines, and on three 1, 1, 1, 1, 1, 1, 3 or 2, 2, 1, 1, 3.
    list_on_two: 3 / 2,
    list_on_three: 5 / 3,
    # Graham's 4/3 - 1/(3m): 3, 3, 2, 2, 2 on two machines, and 5, 5, 4, 4, 3, 3, 3 on three.
    longest_first_on_two: 7 / 6,
    longest_first_on_three: 11 / 9,
    # Any two points.
    median: 2,
}


# Cases that were written after the search was designed. Set cover then led to two more moves, so it is no fair test.

# Online: one unit is sold in each step, to the highest of the buyers who are there.


def best_schedule(market, agents):
    schedules = {frozenset(): 0}
    for agent in agents:
        for used, value in list(schedules.items()):
            for step in set(range(agent.arrival, agent.departure + 1)) - used:
                schedules[used | {step}] = max(schedules.get(used | {step}, 0), value + agent.cost)
    return max(schedules.values())


@auditor.mechanism(
    buyers=True, single_unit=True, units=12, deadline=4, agents="1..8", objective="welfare", optimum=best_schedule
)
def highest_present(market, reports):
    chosen = []
    for step in range(1, market.deadline + 1):
        present = [one for one in reports if one.arrival <= step <= one.departure and one not in chosen]
        if present:
            chosen.append(max(present, key=lambda report: report.bid))
    return winning(chosen)


# Set cover: each seller covers some of five elements, and all that can be covered must be.


def cheapest_cover(market, agents):
    covers = {frozenset(): 0}
    for agent in agents:
        for covered, cost in list(covers.items()):
            more = covered | set(agent.extra["covers"])
            covers[more] = min(covers.get(more, cost + agent.cost), cost + agent.cost)
    return covers[max(covers, key=len)]


def winners_cost(market, agents, awards):
    return sum(agent.cost for agent in agents if awards[agent.id][0])


@auditor.mechanism(
    **SEALED,
    agents="1..8",
    extra={"covers": "subset:5"},
    objective=winners_cost,
    optimum=cheapest_cover,
    minimise=True,
)
def greedy_cover(market, reports):
    awards, covered = {}, set()
    while useful := [report for report in reports if set(report.extra["covers"]) - covered]:
        best = min(useful, key=lambda report: report.bid / len(set(report.extra["covers"]) - covered))
        awards[best.id] = (1, best.bid)
        covered |= set(best.extra["covers"])
    return awards


# Random dictator, for the sum of the distances.


def total_distance(market, agents, awards):
    return sum(abs(agent.preference - awards[agent.id]) for agent in agents)


def least_total_distance(market, agents):
    return min(sum(abs(one.preference - site.preference) for one in agents) for site in agents)


@auditor.mechanism(
    preferences="location:0..1",
    shared=True,
    agents="1..5",
    objective=total_distance,
    optimum=least_total_distance,
    minimise=True,
    random_order=True,
)
def first_dictates(points):
    return points[0]


LATER_BOUNDS = {
    # A buyer who could wait is served first, and one as high leaves.
    highest_present: 2,
    # The harmonic number: single elements at 1/5, 1/4, 1/3, 1/2 and 1 of the price of a set with all five.
    greedy_cover: 1 + 1 / 2 + 1 / 3 + 1 / 4 + 1 / 5,
    # 2 - 2/n: all but one agent in one place.
    first_dictates: 2 - 2 / 5,
}
