"""Every option of a scan, declared once for the command line, pyproject.toml, the decorator and Python."""

import os
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass, field, fields, replace
from decimal import Decimal
from numbers import Number
from typing import Any, Literal, get_args

from auditor.common import limits
from auditor.common.errors import AuditError, unknown
from auditor.common.numbers import EXACT_INTEGER_LIMIT, Money, show
from auditor.common.shell import command_line
from auditor.model import converters as to
from auditor.model.attributes import RULES, Spec, agents_spec_of, spec_of
from auditor.model.lies import Collusion
from auditor.model.market import Quantity, Timing
from auditor.model.preferences import preference_spec

Utility = Callable[..., float]  # of the agent, its units, its payment, and perhaps its goods
BidForm = Literal["list", "dict", "array"]  # in which a function of one parameter gets the bids
BID_FORMS: dict[BidForm, str] = {"list": "a list of bids", "dict": "a dict of bids by id", "array": "a NumPy array"}
HOOKS = ("utility", "markets", "objective", "optimum")  # the options that may be one function of the user's
OBJECTIVES = ("welfare", "revenue", "payment")  # which need none
SPELLINGS = {"property": "properties", "minimize": "minimise"}  # other names that options answer to
# The groups of options, by their headings in the help.
SETTING = "setting"
SEARCH = "search"
FILES = "given markets"
RUNNING = "running"
# More processes than any one machine has cores for, so a larger number is a slip.
_MOST_JOBS = 1024
# A number with more digits is written as Python writes it. Baselines are keyed by that, so it must not change.
_TYPED_DIGITS = 10


def _option(
    group: str,
    convert: to.Converter,
    metavar: str | None,
    help: str,
    default: Any = None,
    repeat: bool = False,
) -> Any:
    about = {"group": group, "convert": convert, "metavar": metavar, "help": help, "repeat": repeat}
    return field(default=default, metadata=about)


def _jobs(given: Any) -> int | None:
    return None if str(given) == "-1" else to.whole(1, _MOST_JOBS)(given)


def _instances(given: Any) -> tuple[Any, ...]:
    return (given,) if is_table(given) else to.several(to.unchanged)(given)


def is_table(given: Any) -> bool:
    """Return whether this is one table in memory, as against a path, an instance or a list of those."""
    if hasattr(given, "columns") or getattr(given, "ndim", None):
        return True
    if isinstance(given, Mapping):  # bids or preferences by id, or columns by header
        all_numbers = all(isinstance(value, Number) for value in given.values())
        all_lists = all(map(_is_a_list, given.values()))
        return bool(given) and not _is_an_instance(given) and (all_numbers or all_lists)
    if not isinstance(given, list | tuple) or not given:
        return False
    first = given[0]
    if isinstance(first, Mapping):
        return not _is_an_instance(first)
    if isinstance(first, list | tuple):  # a row, unless it is itself a list of rows
        return not (first and isinstance(first[0], Mapping | list | tuple | Set))
    return isinstance(first, Number | Set | range)


def _is_a_list(given: Any) -> bool:
    return isinstance(given, list | tuple | Set | range) or bool(getattr(given, "ndim", None))


def _is_an_instance(given: Mapping[Any, Any]) -> bool:
    return any(str(key).lower() in ("agents", "market") for key in given)


def _condition(given: Any) -> str:
    if not isinstance(given, str) or not given.partition("=")[0].rstrip("! ") or "=" not in given:
        raise ValueError(f"must be COLUMN=VALUE or COLUMN!=VALUE, not {given!r:.60}")
    return " ".join(given.split())


def _sides(given: Any) -> str:
    words = [str(word).strip() for word in (given if isinstance(given, list | tuple) else str(given).split(","))]
    if len(words) != 2 or len({word.casefold() for word in words if word and "," not in word}) != 2:
        raise ValueError(f"must be two words, the buyers' and then the sellers', not {given!r:.60}")
    return ",".join(words)


def _supply(given: Any) -> tuple[int, ...]:
    try:
        if copies := to.several(to.whole(0))(given.split(",") if isinstance(given, str) else given):
            return tuple(copies)
    except ValueError:
        pass
    raise ValueError(f"must be the copies of every item, as in 1, or of each, as in 2,1,1; not {given!r:.60}")


def _properties(given: Any) -> dict[str, Any] | None:
    """Return the functions by the names of their checks."""
    if isinstance(given, Mapping):
        return {str(name): to.function(one) for name, one in given.items()} or None
    by_name: dict[str, Any] = {}
    for one in to.several(to.function)(given):
        name = one.rpartition(":")[2] if isinstance(one, str) else getattr(getattr(one, "func", one), "__name__", "")
        if not name.rpartition(".")[2].isidentifier():
            name = f"property_{len(by_name) + 1}"  # as for a lambda
        if by_name.setdefault(name.rpartition(".")[2], one) != one:
            raise ValueError(f"has two functions called {name}; give each a name of its own")
    return by_name or None


def _objective(given: Any) -> Any:
    if isinstance(given, str) and ":" not in given and given not in OBJECTIVES:
        raise ValueError(f"must be {', '.join(OBJECTIVES)} or FILE.py:FUNCTION, not {given!r:.60}")
    return given if given in OBJECTIVES else to.function(given)


@dataclass(frozen=True)
class Options:
    """What the user asked for. `None` means that nothing was said.

    Baselines are keyed by flags in the order of these fields, so never change the order of those that take a value.
    """

    buyers: bool | None = _option(
        SETTING, to.switch, None, "Agents buy, and bid their values. By default they sell, and bid their costs"
    )
    mixed: bool | None = _option(
        SETTING, to.switch, None, "Markets hold both buyers and sellers, as in a double auction"
    )
    preferences: str | None = _option(
        SETTING, preference_spec, "KIND",
        "Agents report a preference, and no bid. KIND is ranking:N, shortlist:N, approval:N, location:LOW..HIGH or "
        "additive:N:LOW..HIGH, for N items",
    )  # fmt: skip
    shared: bool | None = _option(
        SETTING, to.switch, None, "With --preferences: one outcome is for everybody, as a winner or a site is"
    )
    timing: Timing | None = _option(
        SETTING, to.one_of("offline", "instant", "interval"), "WHEN",
        "offline: sealed bids. instant: each agent is present for one step. interval: it can stay for several "
        "(default: offline for a function of bids alone or with --preferences, and otherwise interval)",
    )  # fmt: skip
    single_unit: bool | None = _option(
        SETTING, to.switch, None, "Each agent wants or offers one unit (default for a function of bids alone)"
    )
    agents: tuple[int, int] | None = _option(
        SETTING, to.span(to.whole(1, limits.AGENTS)), "LOW..HIGH", "How many agents a market has (default: 1..12)"
    )
    costs: tuple[Money, Money] | None = _option(
        SETTING, to.span(to.signed_money), "LOW..HIGH",
        "The range of sellers' costs and of buyers' values (default: 1..10)",
    )  # fmt: skip
    units: Quantity | None = _option(
        SETTING,
        to.positive_quantity,
        "N",
        "The most units traded (default: varied, but enough for everyone with --mixed or --budgeted)",
    )
    divisible: bool | None = _option(
        SETTING, to.switch, None, "Capacities may be fractions, as of a megawatt (default where --units is a fraction)"
    )
    reusable: bool | None = _option(
        SETTING, to.switch, None, "The units are on offer again at every step, as a machine or a room is"
    )
    supply: tuple[int, ...] | None = _option(
        SETTING, _supply, "N[,N...]",
        "The copies of every item, or of each in turn. The items in the awards' goods are then counted",
    )  # fmt: skip
    deadline: int | None = _option(SETTING, to.whole(1, limits.DEADLINE), "T", "The last step (default: varied)")
    min_bid: Money | None = _option(
        SETTING, to.signed_money, "X", "The lowest legal bid, which may be negative (default: 0)"
    )
    max_bid: Money | None = _option(
        SETTING, to.exactly(to.positive), "X", "The highest cost or value there can be (default: the top of --costs)"
    )
    budgeted: bool | None = _option(SETTING, to.switch, None, "A budget limits the trade, and the units do not")
    budget: Money | None = _option(
        SETTING, to.exactly(to.amount), "X", "Fix that budget, which limits the total payment"
    )
    tick: Money | None = _option(
        SETTING, to.exactly(to.positive), "X",
        "Costs, bids and budgets are multiples of X. With a whole X they are exact integers of any size",
    )  # fmt: skip
    exact_amounts: bool | None = _option(
        SETTING, to.switch, None, "Send amounts to an exec: program as decimal strings, so that it loses no digit"
    )
    bids: BidForm | None = _option(
        SETTING, to.one_of(*BID_FORMS), "FORM",
        "Pass a function of bids alone a list, a dict or an array (default: the first of those that works)",
    )  # fmt: skip
    batch: bool | None = _option(
        SETTING, to.switch, None, "Pass a function of one parameter many profiles at once, in one NumPy array"
    )
    extra: dict[str, Spec] | None = _option(
        SETTING, to.named(agents_spec_of), "NAME=KIND",
        "Give each agent an attribute. KIND is LOW..HIGH, int:LOW..HIGH, choice:A,B, subset:N, set:N, "
        "ranking:N, shortlist:N or list:N:KIND",
        repeat=True,
    )  # fmt: skip
    market_extra: dict[str, Spec] | None = _option(
        SETTING, to.named(spec_of), "NAME=KIND",
        "Give the market an attribute. KIND may also be ranking:agents, or list:N:ranking:agents for N priority orders",
        repeat=True,
    )  # fmt: skip
    private: dict[str, str] | None = _option(
        SETTING, to.named(to.one_of(*RULES)), "NAME=RULE",
        f"Let agents lie about an attribute. RULE is one of: {', '.join(RULES)}",
        repeat=True,
    )  # fmt: skip
    utility: Utility | str | None = _option(
        SETTING, to.function, "FILE.py:FUNCTION", "Your own utility, f(agent, units, payment), perhaps with goods"
    )
    markets: Callable[[Any], Any] | str | None = _option(
        SETTING, to.function, "FILE.py:FUNCTION", "Your own generator, f(rng), which returns one market"
    )
    properties: dict[str, Any] | None = _option(
        SETTING, _properties, "FILE.py:FUNCTION",
        "A check of your own, f(market, agents, awards), which fails by returning False or by an assertion",
        repeat=True,
    )  # fmt: skip
    objective: Callable[..., Any] | str | None = _option(
        SETTING, _objective, "NAME",
        "Search for the worst ratio of welfare, revenue, payment, or FILE.py:FUNCTION, f(market, agents, awards)",
    )  # fmt: skip
    optimum: Callable[..., Any] | str | None = _option(
        SETTING, to.function, "FILE.py:FUNCTION",
        "What the objective is set against, f(market, agents) (default: the best welfare, or the least cost)",
    )  # fmt: skip
    minimise: bool | None = _option(SETTING, to.switch, None, "Less of the objective is better (default for payment)")
    ratio: float | None = _option(
        SETTING, to.positive, "X", "Claim that the ratio is never above X. With 1, that is efficiency"
    )
    random_order: bool | None = _option(SETTING, to.switch, None, "The objective is a mean over the orders of arrival")
    burn: Money | None = _option(
        SETTING, to.exactly(to.amount), "X", "For auctioneer: what is burnt for each unit awarded (default: 0)"
    )
    names: int | None = _option(
        SETTING,
        to.whole(2, limits.GROUP),
        "N",
        "For false-names: the most identities of one agent. For auctioneer: the most fake bids (default: 2)",
    )
    coalition: int | None = _option(
        SETTING, to.whole(2, limits.GROUP), "N", "For coalition: the most agents who lie together (default: 2)"
    )
    collusion: Collusion | None = _option(
        SETTING, to.one_of(*get_args(Collusion)), "RULE",
        "For coalition: when a joint gain counts. RULE is transfers, none-lose or all-gain (default: none-lose for "
        "preferences without payments, and otherwise transfers)",
    )  # fmt: skip

    param: dict[str, Any] | None = _option(
        SEARCH, to.named(to.literal, to.unchanged), "NAME=VALUE", "Pass the mechanism a keyword argument", repeat=True
    )
    check: tuple[str, ...] = _option(SEARCH, to.several(str), "CHECK", "Run only this check", (), repeat=True)
    also: tuple[str, ...] = _option(SEARCH, to.several(str), "CHECK", "Add an optional check", (), repeat=True)
    skip: tuple[str, ...] = _option(SEARCH, to.several(str), "CHECK", "Leave this check out", (), repeat=True)
    seed: int = _option(SEARCH, to.whole(0), "N", "The seed of the markets and of random draws (default: 0)", 0)
    instances: int | None = _option(
        SEARCH, to.whole(1), "N", "Search N generated markets in full, in place of the usual effort"
    )
    effort: float | None = _option(SEARCH, to.positive, "X", "Search X times as long as usual (default: 1)")
    tolerance: float = _option(
        SEARCH, to.amount, "X", "Ignore a gain below this share of the amounts, as rounding (default: 1e-9)", 1e-9
    )
    timeout: float = _option(SEARCH, to.positive, "SECONDS", "A call that takes longer has hung (default: 10)", 10.0)
    universal: bool = _option(
        SEARCH, to.switch, None, "Count a gain on a single random draw, and not only one in expectation", False
    )
    no_trace: bool = _option(SEARCH, to.switch, None, "Pass the mechanism plain numbers only", False)
    exhaustive: bool = _option(
        SEARCH, to.switch, None, "Try every small market whose costs and bids lie on a few levels", False
    )
    levels: int | None = _option(SEARCH, to.whole(2), "K", "For --exhaustive: how many levels (default: 5)")
    prove: bool = _option(
        SEARCH, to.switch, None, "Prove the checks for every real cost and bid. It needs --agents", False
    )

    instance: tuple[Any, ...] = _option(
        FILES, _instances, "FILE", "Your own markets, as a table or as JSON, or a built-in one", (), repeat=True
    )
    column: dict[str, str] | None = _option(
        FILES, to.named(str), "FIELD=NAME", "Say which column holds a field, by name or by position", repeat=True
    )
    group_by: tuple[str, ...] = _option(
        FILES, to.several(str), "COLUMN", "Make one market for each value of this column", (), repeat=True
    )
    where: tuple[str, ...] = _option(
        FILES, to.several(_condition), "COLUMN=VALUE", "Keep only these rows. COLUMN!=VALUE drops them", (), repeat=True
    )
    skip_invalid: bool = _option(FILES, to.switch, None, "Leave out the rows that are not valid bids", False)
    sides: str | None = _option(FILES, _sides, "BUY,SELL", "The two words that the side column uses")
    step: str | None = _option(
        FILES, str, "LENGTH", "Turn times into steps of this length, such as 0.25, 90s, 5m, 1h or 1d"
    )
    repeats: str | None = _option(
        FILES, to.one_of("first", "last", "best", "separate"), "RULE",
        "For a bidder who bids again: keep its first, last or best bid, or make them separate agents",
    )  # fmt: skip
    decimal: str | None = _option(FILES, to.one_of(".", ","), "MARK", "The decimal mark, where it is unclear")
    dates: str | None = _option(FILES, to.one_of("dmy", "mdy"), "ORDER", "dmy or mdy, where dates are unclear")
    encoding: str | None = _option(FILES, to.text, "NAME", "The text encoding, where it is unclear")
    sheet: str | None = _option(FILES, to.text, "NAME", "The sheet of a workbook, or the file in a zip archive")
    sample: int | None = _option(FILES, to.whole(1), "N", "Audit only N agents, drawn at random")

    jobs: int | None = _option(RUNNING, _jobs, "N", "How many processes to use (default: one a core, up to 8)")
    scheduler: str | None = _option(RUNNING, to.text, "ADDRESS", "Run on the Dask cluster at this address")
    time_limit: float | None = _option(RUNNING, to.positive, "SECONDS", "End the audit after about this long")
    fail_fast: bool = _option(RUNNING, to.switch, None, "Stop at the first violation that sets the exit code", False)

    @property
    def functions(self) -> list[Any]:
        """The user's functions beside the mechanism, each in hand or by name."""
        hooks = (getattr(self, hook) for hook in HOOKS)
        return [*(one for one in hooks if one not in (None, *OBJECTIVES)), *(self.properties or {}).values()]

    def given(self, group: str) -> dict[str, Any]:
        """Return the options of this group that have a value, by name."""
        return {name: value for name in names_in(group) if (value := getattr(self, name)) is not None}

    def arguments(self, *groups: str) -> list[str]:
        """Return the flags that ask for the options of these groups again."""
        words = []
        for option in fields(self):
            value = getattr(self, option.name)
            if option.metadata.get("group") not in groups or value == option.default:
                continue
            if isinstance(value, bool):
                words.append(flag(option.name if value else f"no_{option.name}"))
            elif option.name == "properties":
                words += _repeated(option.name, map(_typed, value.values()))
            elif isinstance(value, dict):
                typed = repr if option.name == "param" else _typed
                words += _repeated(option.name, (f"{name}={typed(value[name])}" for name in sorted(value)))
            elif option.name == "supply":
                words += [flag(option.name), ",".join(map(str, value))]
            else:
                words += _repeated(option.name, map(_typed, value if option.metadata["repeat"] else [value]))
        return words

    def command(self, mechanism: str) -> str:
        """Return the shell command that repeats this scan."""
        # A header may wrap over lines, which a printed command cannot. Spacing does not matter in a column's name.
        columns = self.column and {field: " ".join(name.split()) for field, name in self.column.items()}
        typeable = replace(self, column=columns, group_by=tuple(" ".join(name.split()) for name in self.group_by))
        arguments = typeable.arguments(SETTING, SEARCH, FILES)
        return command_line(["python", "-m", "auditor", "scan", mechanism, *arguments])


def _repeated(name: str, values: Iterable[str]) -> list[str]:
    words = []
    for value in values:
        words += [f"{flag(name)}={value}"] if value.startswith("-") else [flag(name), value]
    return words


def _typed(value: Any) -> str:
    if isinstance(value, tuple):
        return "..".join(dict.fromkeys(map(_typed, value)))
    if type(value) is int and abs(value) >= EXACT_INTEGER_LIMIT and Decimal(repr(float(value))) == value:
        value = float(value)  # 1e+18, which is shorter, and is how baselines are keyed
    if isinstance(value, float):
        return show(value) if float(f"{value:.{_TYPED_DIGITS}g}") == value else repr(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def flag(name: str) -> str:
    """Return an option's name as it is typed on the command line."""
    return "--property" if name == "properties" else "--" + name.replace("_", "-")


def names_in(*groups: str) -> list[str]:
    """Return the names of the options in these groups."""
    return [option.name for option in fields(Options) if option.metadata.get("group") in groups]


# What the commands that run a mechanism without auditing it have in common.
FILE_OPTIONS = [name for name in names_in(FILES) if name != "sample"]
MARKET_OPTIONS = [
    "timing", "single_unit", "deadline", "min_bid", "max_bid", "budget", "tick", "exact_amounts", "bids", "param",
    "seed", "timeout", "preferences", "shared", "batch",
]  # fmt: skip


def convert_options(given: Mapping[str, Any], allowed: Iterable[str] | None = None) -> dict[str, Any]:
    """Check and convert options by name. Hyphens and the plurals `checks`, `params` and `columns` are fine."""
    known = {option.name: option for option in fields(Options)}
    allowed = list(known if allowed is None else allowed)
    converted = {}
    for key, value in given.items():
        name = key.removesuffix("s") if key in ("checks", "params", "columns") else key.replace("-", "_")
        name = SPELLINGS.get(name, name)
        if name not in allowed:
            raise AuditError(unknown("option", key, allowed))
        if value is not None:
            try:
                converted[name] = known[name].metadata.get("convert", to.unchanged)(value)
            except ValueError as error:
                raise AuditError(f"{flag(name)} {error}") from None
    return converted
