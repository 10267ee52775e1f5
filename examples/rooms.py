"""Three rooms and no money. Everyone's first choice is served before anyone's second, so it pays to rank falsely."""

import auditor


@auditor.mechanism(preferences="ranking:3")
def first_choices_first(rankings):
    rooms = [None] * len(rankings)
    for choice in range(3):
        for agent, ranking in enumerate(rankings):
            if rooms[agent] is None and ranking[choice] not in rooms:
                rooms[agent] = ranking[choice]
    return rooms
