"""How hard one agent is searched. Every figure is a count, so results repeat."""

from dataclasses import dataclass, replace

from auditor.model import Agent, Instance


@dataclass(frozen=True)
class Effort:
    """The limits on the search of one agent."""

    dense: bool  # try every landmark bid, not only those that bisection leads to
    bisections: int  # along one line of bids
    windows: int  # up to this many windows are all tried
    joint: int  # lies that change two or three things
    pieces: int  # traced runs, over all windows; 0 for no tracing
    traced_windows: int  # up to this many windows are all traced
    draws: int  # shared by every lie, if the mechanism is randomised
    repeats: int  # of the truthful run, to see that it repeats
    lies_per_kind: int  # lies of each kind that goes beyond one window and bid
    partners: int  # other agents tried as partners in a coalition
    operations: int = 0  # on traced numbers, over all those runs
    glance: bool = False  # only a sweep, of a few agents


# For generated markets, which are small and many. Its 28 windows are all those of a stay of seven steps.
QUICK = Effort(
    dense=True,
    bisections=16,
    windows=28,
    joint=36,
    pieces=0,
    traced_windows=0,
    draws=4,
    repeats=2,
    lies_per_kind=120,
    partners=3,
)
# For those of them whose bids are also traced.
QUICK_TRACED = replace(QUICK, pieces=60, operations=2500, traced_windows=6)
# For a given market of middling size, or one of many.
MEDIUM = replace(
    QUICK,
    bisections=60,
    windows=120,
    joint=200,
    pieces=300,
    operations=20_000,
    traced_windows=10,
    draws=32,
    repeats=3,
    lies_per_kind=600,
    partners=4,
)
# For one small given market, which can have all the time.
DEEP = replace(
    MEDIUM,
    bisections=200,
    windows=600,
    joint=3000,
    pieces=4000,
    operations=120_000,
    traced_windows=600,
    repeats=16,
    lies_per_kind=3000,
    partners=6,
)
# For a market so large that each replay is slow, and its landmarks are too many to try.
WIDE = replace(QUICK, dense=False, bisections=40, windows=4, joint=300, draws=8, lies_per_kind=60)
# For telling, in a few replays, whether a market deserves a search.
SCREEN = replace(WIDE, bisections=2, windows=3, joint=0, draws=1, repeats=1, lies_per_kind=8)
# For a first look at a market that the user gave or drew.
GLANCE = replace(WIDE, draws=4, repeats=1, glance=True)

# Above this many agents a market is searched at `WIDE`.
_MOST_AGENTS_FOR_MEDIUM = 40
# `DEEP` traces every window of every agent, and each replay grows with the agents, so both are limited.
_MOST_AGENTS_FOR_DEEP = 16
_MOST_WORK_FOR_DEEP = 5000  # all the windows, times the agents


def window_count(agent: Agent) -> int:
    """Return how many windows an agent can declare."""
    steps = agent.departure - agent.arrival + 1
    return steps * (steps + 1) // 2


def effort_for(instance: Instance, one_of_many: bool = False) -> Effort:
    """Return the effort for a market that the user gave."""
    agents = instance.agents
    if len(agents) > _MOST_AGENTS_FOR_MEDIUM:
        return WIDE
    work = len(agents) * sum(map(window_count, agents))
    few = len(agents) <= _MOST_AGENTS_FOR_DEEP and work <= _MOST_WORK_FOR_DEEP
    return DEEP if few and not one_of_many else MEDIUM
