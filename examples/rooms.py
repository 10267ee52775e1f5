"""Three rooms and no money. Everyone's first choice is served before anyone's second, so it pays to rank falsely."""

import auditor


def utility(agent, units, payment, goods):
    return 0 if goods is None else 3 - agent.extra["rooms"].index(goods)


@auditor.mechanism(
    timing="offline", single_unit=True, units=3, extra={"rooms": "ranking:3"}, private={"rooms": "any"}, utility=utility
)
def first_choices_first(market, reports):
    taken = {}
    for choice in range(3):
        for report in reports:
            room = report.extra["rooms"][choice]
            if report.id not in taken and room not in taken.values():
                taken[report.id] = room
    return {agent: (1, 0, room) for agent, room in taken.items()}
