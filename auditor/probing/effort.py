"""How hard one agent is searched. Every figure is a count, so results repeat."""

from dataclasses import dataclass, replace

from auditor.model import Agent, Instance


@dataclass(frozen=True)
class Effort:
    dense: bool  # try every landmark bid, not only those that bisection leads to
    bisections: int  # along one line of bids
    windows: int  # up to this many windows are all tried
    joint: int  # lies that change two or three things
    pieces: int  # traced runs, over all windows; 0 for no tracing
    traced_windows: int  # up to this many windows are all traced
    draws: int  # shared by every lie, if the mechanism is randomised
    repeats: int  # of the truthful run, to see that it repeats
    wider: int  # lies of each kind that goes beyond one window and bid
    partners: int  # other agents tried as partners in a coalition
    operations: int = 0  # on traced numbers, over all those runs
    glance: bool = False  # only the likeliest lies, of the likeliest liars


QUICK = Effort(
    True, bisections=16, windows=28, joint=36, pieces=0, traced_windows=0, draws=4, repeats=2, wider=120, partners=3
)
QUICK_TRACED = replace(QUICK, pieces=60, operations=2500, traced_windows=6)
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
    wider=600,
    partners=4,
)
DEEP = replace(
    MEDIUM,
    bisections=200,
    windows=600,
    joint=3000,
    pieces=4000,
    operations=120_000,
    traced_windows=600,
    repeats=16,
    wider=3000,
    partners=6,
)
WIDE = replace(QUICK, dense=False, bisections=40, windows=4, joint=300, draws=8, wider=60)
SCREEN = replace(WIDE, bisections=2, windows=3, joint=0, draws=1, repeats=1, wider=8)
GLANCE = replace(WIDE, draws=4, repeats=1, glance=True)


def window_count(agent: Agent) -> int:
    steps = agent.departure - agent.arrival + 1
    return steps * (steps + 1) // 2


def effort_for(instance: Instance, one_of_many: bool = False) -> Effort:
    """The effort for a given market."""
    agents = instance.agents
    if len(agents) > 40:
        return WIDE
    few = len(agents) <= 16 and len(agents) * sum(map(window_count, agents)) <= 5000
    return DEEP if few and not one_of_many else MEDIUM
