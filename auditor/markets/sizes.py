"""How large a generated market usually is, and how large it may get."""

from auditor.model import Instance

USUAL_CAPACITY = 48  # only an enlarged market has a larger one
USUAL_DEADLINE = 100  # nor a later one
USUAL_UNITS = 10 * USUAL_CAPACITY  # room for ten of the largest agents
MOST_UNITS = 5000  # a mechanism that loops over units still ends soon
MOST_STEPS = 5000  # and so does one that loops over time


def is_outsized(instance: Instance) -> bool:
    """Return whether the market is so far above the usual size that a sound mechanism may take long on it."""
    return (
        instance.market.deadline > USUAL_DEADLINE
        or instance.market.units > USUAL_UNITS
        or any(agent.capacity > USUAL_CAPACITY for agent in instance.agents)
    )
