"""Everything that an audit can learn. Each piece is a plain value, and says only what was seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from auditor.checks.comparison import Trouble
from auditor.engine.scopes import EVERY_BID, Scope
from auditor.model import Instance
from auditor.model.options import Options
from auditor.model.results import AgentGain, Declined, Largest
from auditor.model.witness import Witness
from auditor.running.counts import Counts
from auditor.running.failures import Failure
from auditor.running.samples import Sample
from auditor.tracing.code import SourceLine


class Evidence:
    """The base of every piece."""


# Against a check. Only a `Violation` is reported as one.


@dataclass(frozen=True)
class Candidate(Evidence):
    """A witness that held in a worker, and that no fresh process has confirmed."""

    witness: Witness
    atypical: bool = False  # it is shown only if no other market has one


@dataclass(frozen=True)
class Suspicion(Evidence):
    """A sign of a violation that the worker could not run again, because it was stopped or the replay failed."""

    witness: Witness
    trouble: Trouble | None = None


@dataclass(frozen=True)
class LuckyDraw(Evidence):
    """A witness that holds on one random draw, and so is no violation."""

    witness: Witness
    confirmed: bool = False  # in a fresh process


@dataclass(frozen=True)
class Announced(Evidence):
    """A candidate that a fresh process confirmed while the search went on, before any shrinking."""

    witness: Witness


@dataclass(frozen=True)
class Violation(Evidence):
    """The witnesses of one check that a fresh process has confirmed, one for each kind of fault."""

    check: str
    witnesses: tuple[Witness, ...]
    largest: Largest | None = None
    published: bool = False  # its market is one that readers can look up


@dataclass(frozen=True)
class Unresolved(Evidence):
    """A candidate or a suspicion that was neither confirmed nor explained."""

    check: str
    reason: str
    counts: bool  # it would have set the exit code, so the audit cannot pass


# About the ratio, which is measured whether or not anything is claimed.


@dataclass(frozen=True)
class RatioSeen(Evidence):
    """The worst or the mildest market of some search, with its figures."""

    witness: Witness
    confirmed: bool = False  # in a fresh process


def evidence_in(witness: Witness) -> list[Evidence]:
    """Return what a witness about a whole market shows: any ratio, and a violation unless that is as claimed."""
    if witness.ratio is None:
        return [Candidate(witness)]
    return [RatioSeen(witness), Candidate(witness)] if witness.ratio.exceeds else [RatioSeen(witness)]


@dataclass(frozen=True)
class MarketsMeasured(Evidence):
    """So many markets had their ratio measured."""

    count: int


@dataclass(frozen=True)
class StillGrowing(Evidence):
    """The worst ratio is clearly worse with a wider range for each of these flags."""

    flags: tuple[str, ...]


# For a check.


@dataclass(frozen=True)
class Searched(Evidence):
    """A piece of search. `not-found` needs one that names the check."""

    checks: frozenset[str]  # that had something to look at, for agents who were searched in full
    agents: int = 0  # searched in full
    attempted: frozenset[str] = frozenset()  # the kinds of lie that were tried, whether or not they gave a result
    anyone_wins: bool = False


@dataclass(frozen=True)
class Covered(Evidence):
    """These checks have no violation in these parts of a scope. `proved` needs that for every part."""

    scope: Scope | None  # `None` for a generated market, which is part of no scope
    parts: range
    checks: frozenset[str]
    exercised: frozenset[str]  # those that had something to look at there
    markets: int = 0  # whole markets in those parts that gave a result
    bids: tuple[float, float] = EVERY_BID
    declined: tuple[Declined, ...] = ()


@dataclass(frozen=True)
class Compared(Evidence):
    """A fresh process was asked what the workers had been asked. Any difference is in `Counts.unrepeatable`."""

    in_full: bool = True  # both processes answered, as a proof needs


# What stood in the way.


class Obstacle(Enum):
    """Why a check was not proved, or not looked at. The values are the words for it."""

    NOT_ENUMERABLE = "--exhaustive does not cover it"
    NOT_PROVABLE = "--prove does not cover it"
    PROGRAM = "a program in another language cannot be traced"
    BATCH = "a --batch is not traced; without that flag, an array of one profile is"
    TICK = "a --tick that is not whole is not followed; count in whole cents, or use --exhaustive"
    OWN_MARKETS = "the mechanism has its own generator of markets"
    UTILITY_IN_A_RATIO = "a --utility of your own is not traced in a ratio"
    UTILITY_ON_A_TICK = "a --utility of your own is not traced on a --tick; drop --tick, or use --exhaustive"
    RANDOMISED = "the mechanism is randomised"
    NOT_DETERMINISTIC = "the mechanism is not deterministic"
    NOT_COMPARED = "its answers were not compared with those of a fresh process"
    FAILED_MARKET = "the mechanism fails in some of the markets to be covered"
    ALL_DECLINED = "the mechanism declines every market that the proof would cover"
    OPEN_PATH = "a path could not be followed"
    UNDECIDED = "the solver gave no answer"
    FLOATS_DISAGREE = "the solver found a counterexample in exact arithmetic that plain floats do not confirm"
    SIMPLER_LIE_PAYS = "such a lie pays, though in the markets tried a simpler one pays as well"
    REFUTED = "the solver found a counterexample"
    UNFINISHED = "the proof was not finished"


@dataclass(frozen=True)
class Blocked(Evidence):
    """A phase cannot cover this check. It explains a missing proof: nothing is proved for the lack of it."""

    check: str
    obstacle: Obstacle
    detail: str | None = None  # more exact words

    @property
    def in_words(self) -> str:
        """The reason, for the report."""
        return self.detail or self.obstacle.value


class Stop(Enum):
    """Why work was left undone. Where several apply, the first is reported."""

    INTERRUPTED = "the audit was interrupted"
    FAIL_FAST = "the audit stopped at the first violation"
    TIME_LIMIT = "the time limit came first"
    NO_RESULT = "the mechanism failed in every market tried"
    LOST_JOB = "a job was never answered"
    FATAL_CALLS = "the mechanism hung or died too often"


@dataclass(frozen=True)
class Unfinished(Evidence):
    """Some of the planned work was not done."""

    why: Stop


# How the mechanism behaved.


@dataclass(frozen=True)
class Work(Evidence):
    """The calls that one job made."""

    counts: Counts
    randomised: bool = False
    samples: tuple[Sample, ...] = ()


class Status(Enum):
    """How a market's truthful run ended."""

    AUDITED = auto()
    DECLINED = auto()
    FAILED = auto()

    @classmethod
    def of(cls, failure: Failure | None) -> "Status":
        """Return the status of a market whose truthful run ended in this failure, or in none."""
        if failure is None:
            return cls.AUDITED
        return cls.DECLINED if failure.declined else cls.FAILED


@dataclass(frozen=True)
class Markets(Evidence):
    """So many markets were run, and ended alike."""

    status: Status
    count: int = 1
    reason: str | None = None  # why the first of them gave no result
    screened: bool = False  # they got a few replays, and not the full search


# For the report, and to steer a search. `decide` rests no verdict on these.


@dataclass(frozen=True)
class SeenIn(Evidence):
    """The number of markets that showed a candidate, by check."""

    markets: Mapping[str, int]


@dataclass(frozen=True)
class LinesRun(Evidence):
    """Lines of the user's code that a watched replay ran."""

    lines: frozenset[SourceLine]


@dataclass(frozen=True)
class ReachedWith(Evidence):
    """Lines that never ran in the setting do run with these flags."""

    flags: str
    lines: frozenset[SourceLine]


@dataclass(frozen=True)
class PathsFollowed(Evidence):
    """The number of paths through the mechanism that a proof followed."""

    count: int


@dataclass(frozen=True)
class BidEscaped(Evidence):
    """A traced bid went where it cannot be followed, so not every bid was covered."""

    how: str


@dataclass(frozen=True)
class GivenGains(Evidence):
    """What the agents of the given markets can gain. Each agent goes by its market's number, and its id."""

    instances: Sequence[Instance]
    lone: frozenset[int]  # the markets of one bidder among larger ones, which are counted apart
    payments: Mapping[tuple[int, str], float]  # with the truth, of each agent who was searched in full
    gains: Mapping[tuple[int, str], AgentGain]
    sampled: bool  # the audited agents were to be a random sample


@dataclass(frozen=True)
class DrawnGains(Evidence):
    """What the agents can gain in one market from the user's own generator, with every agent searched."""

    agents: int
    gains: tuple[AgentGain, ...]


@dataclass(frozen=True)
class Rerun(Evidence):
    """Options under which a scan repeats what a phase did for these checks, however early that was stopped."""

    checks: tuple[str, ...]
    options: Options


@dataclass(frozen=True)
class ReserveMissed(Evidence):
    """The mechanism seems to have a reserve price that the setting's costs never cross."""

    flag: str  # with which they would


@dataclass(frozen=True)
class Note(Evidence):
    """A sentence for the report."""

    text: str


@dataclass(frozen=True)
class Advice(Evidence):
    """Something to check first, whatever the verdicts are."""

    text: str
