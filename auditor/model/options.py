"""Every option of a scan, declared once for the command line, pyproject.toml, the decorator and Python."""

import os
import shlex
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, get_args

from auditor.common import limits
from auditor.common.errors import AuditError, unknown
from auditor.common.numbers import show
from auditor.model import converters as to
from auditor.model.attributes import RULES, Spec, spec_of
from auditor.model.lies import Collusion
from auditor.model.market import Quantity, Timing

Utility = Callable[..., float]  # of the agent, its units, its payment, and perhaps its goods
HOOKS = ("utility", "markets")  # the options that are functions of the user's
# The groups of options, by their headings in the help.
SETTING = "setting"
SEARCH = "search"
FILES = "given markets"
RUNNING = "running"
# More processes than any one machine has cores for, so a larger number is a slip.
_MOST_JOBS = 1024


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


def _condition(given: Any) -> str:
    if not isinstance(given, str) or not given.partition("=")[0].rstrip("! ") or "=" not in given:
        raise ValueError(f"must be COLUMN=VALUE or COLUMN!=VALUE, not {given!r:.60}")
    return " ".join(given.split())


def _sides(given: Any) -> str:
    words = [str(word).strip() for word in (given if isinstance(given, list | tuple) else str(given).split(","))]
    if len(words) != 2 or len({word.casefold() for word in words if word and "," not in word}) != 2:
        raise ValueError(f"must be two words, the buyers' and then the sellers', not {given!r:.60}")
    return ",".join(words)


@dataclass(frozen=True)
class Options:
    """What the user asked for. `None` means that nothing was said."""

    timing: Timing | None = _option(
        SETTING, to.one_of("offline", "instant", "interval"), "WHEN", "offline, instant or interval (default)"
    )
    single_unit: bool | None = _option(SETTING, to.switch, None, "every capacity is 1")
    buyers: bool | None = _option(SETTING, to.switch, None, "agents buy; by default they sell")
    mixed: bool | None = _option(SETTING, to.switch, None, "generated markets hold buyers and sellers")
    budgeted: bool | None = _option(SETTING, to.switch, None, "generated markets have a budget, and units for everyone")
    agents: tuple[int, int] | None = _option(
        SETTING, to.span(to.whole(1, limits.AGENTS)), "LOW..HIGH", "agents in a generated market (1..12)"
    )
    costs: tuple[float, float] | None = _option(
        SETTING, to.span(to.amount), "LOW..HIGH", "costs in a generated market (1..10)"
    )
    units: Quantity | None = _option(SETTING, to.positive_quantity, "N", "units to trade")
    deadline: int | None = _option(SETTING, to.whole(1, limits.DEADLINE), "T", "the last step")
    max_bid: float | None = _option(SETTING, to.positive, "X", "the public ceiling on costs")
    budget: float | None = _option(SETTING, to.amount, "X", "the limit on total payment")
    tick: float | None = _option(SETTING, to.positive, "X", "costs, bids and budgets are multiples of X")
    extra: dict[str, Spec] | None = _option(
        SETTING, to.named(spec_of), "NAME=KIND",
        "an attribute of each agent: LOW..HIGH, int:LOW..HIGH, choice:A,B, subset:N, ranking:N or list:N:KIND",
        repeat=True,
    )  # fmt: skip
    market_extra: dict[str, Spec] | None = _option(
        SETTING, to.named(spec_of), "NAME=KIND", "an attribute of the market", repeat=True
    )
    private: dict[str, str] | None = _option(
        SETTING, to.named(to.one_of(*RULES)), "NAME=RULE", f"agents may lie about it: {', '.join(RULES)}", repeat=True
    )
    utility: Utility | str | None = _option(
        SETTING, to.function, "FILE.py:FUNCTION", "f(agent, units, payment), and with a fourth parameter the goods"
    )
    markets: Callable[[Any], Any] | str | None = _option(
        SETTING, to.function, "FILE.py:FUNCTION", "your own generator: f(rng) returns an instance"
    )
    names: int | None = _option(
        SETTING, to.whole(2, limits.GROUP), "N", "false-names: the most reports of one agent (2)"
    )
    coalition: int | None = _option(SETTING, to.whole(2, limits.GROUP), "N", "coalition: the most agents in one (2)")
    collusion: Collusion | None = _option(
        SETTING, to.one_of(*get_args(Collusion)), "RULE", "coalition: transfers (default), none-lose or all-gain"
    )

    param: dict[str, Any] | None = _option(
        SEARCH, to.named(to.literal, to.unchanged), "NAME=VALUE", "a keyword of the mechanism", repeat=True
    )
    check: tuple[str, ...] = _option(SEARCH, to.several(str), "CHECK", "make only this check", (), repeat=True)
    also: tuple[str, ...] = _option(SEARCH, to.several(str), "CHECK", "add an optional check", (), repeat=True)
    skip: tuple[str, ...] = _option(SEARCH, to.several(str), "CHECK", "leave this check out", (), repeat=True)
    seed: int = _option(SEARCH, to.whole(0), "N", "seed of the markets and draws (0)", 0)
    instances: int | None = _option(
        SEARCH, to.whole(1), "N", "markets to generate (default: what a fixed count of replays allows)"
    )
    effort: float | None = _option(SEARCH, to.positive, "X", "search X times as long as usual (1)")
    tolerance: float = _option(SEARCH, to.amount, "X", "relative size of rounding noise (1e-9)", 1e-9)
    timeout: float = _option(SEARCH, to.positive, "SECONDS", "a replay that takes longer has hung (10)", 10.0)
    universal: bool = _option(SEARCH, to.switch, None, "a gain on a single random draw is a violation", False)
    no_trace: bool = _option(SEARCH, to.switch, None, "hand the mechanism plain numbers only", False)
    exhaustive: bool = _option(
        SEARCH, to.switch, None, "audit every small market whose costs lie on a few levels", False
    )
    levels: int | None = _option(SEARCH, to.whole(2), "K", "how many such levels (5)")
    prove: bool = _option(
        SEARCH, to.switch, None, "prove the checks for a few agents, at every real cost and bid", False
    )

    instance: tuple[Any, ...] = _option(
        FILES, to.several(to.unchanged), "FILE", "JSON, CSV, TSV, xlsx or a built-in case", (), repeat=True
    )
    column: dict[str, str] | None = _option(
        FILES, to.named(str), "FIELD=NAME", "the column that holds a field, by name or position", repeat=True
    )
    group_by: str | None = _option(FILES, str, "COLUMN", "one market for each value of this column")
    where: tuple[str, ...] = _option(
        FILES, to.several(_condition), "COLUMN=VALUE", "keep only these rows; COLUMN!=VALUE drops them", (), repeat=True
    )
    skip_invalid: bool = _option(FILES, to.switch, None, "leave out rows that are no legal bid", False)
    sides: str | None = _option(FILES, _sides, "BUY,SELL", "the words that the side column uses")
    step: str | None = _option(FILES, str, "LENGTH", "the length of a step, such as 0.25, 90s, 5m, 1h or 1d")
    repeats: str | None = _option(
        FILES, to.one_of("first", "last", "best", "separate"), "RULE",
        "for a bidder who bids again: keep the first, last or best bid, or treat them as separate",
    )  # fmt: skip
    decimal: str | None = _option(FILES, to.one_of(".", ","), "MARK", "the decimal mark, where it is unclear")
    dates: str | None = _option(FILES, to.one_of("dmy", "mdy"), "ORDER", "dmy or mdy, where it is unclear")
    encoding: str | None = _option(FILES, to.text, "NAME", "the text encoding, where it is unclear")
    sheet: str | None = _option(FILES, to.text, "NAME", "the sheet of a workbook")
    sample: int | None = _option(FILES, to.whole(1), "N", "audit N agents drawn at random")

    jobs: int | None = _option(RUNNING, _jobs, "N", "processes to use (default: one a core, up to 8)")
    scheduler: str | None = _option(RUNNING, to.text, "ADDRESS", "run on this Dask cluster")
    time_limit: float | None = _option(RUNNING, to.positive, "SECONDS", "stop searching after this long")
    fail_fast: bool = _option(RUNNING, to.switch, None, "stop at the first confirmed violation that counts", False)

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
            elif isinstance(value, dict):
                typed = repr if option.name == "param" else _typed
                words += _repeated(option.name, (f"{name}={typed(value[name])}" for name in sorted(value)))
            else:
                words += _repeated(option.name, map(_typed, value if option.metadata["repeat"] else [value]))
        return words

    def command(self, mechanism: str) -> str:
        """Return the shell command that repeats this scan."""
        # A header may wrap over lines, which a printed command cannot. Spacing does not matter in a column's name.
        columns = self.column and {field: " ".join(name.split()) for field, name in self.column.items()}
        typeable = replace(self, column=columns, group_by=self.group_by and " ".join(self.group_by.split()))
        arguments = typeable.arguments(SETTING, SEARCH, FILES)
        return shlex.join(["python", "-m", "auditor", "scan", mechanism, *arguments])


def _repeated(name: str, values: Iterable[str]) -> list[str]:
    words = []
    for value in values:
        words += [f"{flag(name)}={value}"] if value.startswith("-") else [flag(name), value]
    return words


def _typed(value: Any) -> str:
    if isinstance(value, tuple):
        return "..".join(dict.fromkeys(map(_typed, value)))
    if isinstance(value, float):
        return show(value) if float(show(value)) == value else repr(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def flag(name: str) -> str:
    """Return an option's name as it is typed on the command line."""
    return "--" + name.replace("_", "-")


def names_in(*groups: str) -> list[str]:
    """Return the names of the options in these groups."""
    return [option.name for option in fields(Options) if option.metadata.get("group") in groups]


def convert_options(given: Mapping[str, Any], allowed: Iterable[str] | None = None) -> dict[str, Any]:
    """Check and convert options by name. Hyphens and the plurals `checks`, `params` and `columns` are fine."""
    known = {option.name: option for option in fields(Options)}
    allowed = list(known if allowed is None else allowed)
    converted = {}
    for key, value in given.items():
        name = key.removesuffix("s") if key in ("checks", "params", "columns") else key.replace("-", "_")
        if name not in allowed:
            raise AuditError(unknown("option", key, allowed))
        if value is not None:
            try:
                converted[name] = known[name].metadata.get("convert", to.unchanged)(value)
            except ValueError as error:
                raise AuditError(f"{flag(name)} {error}") from None
    return converted
