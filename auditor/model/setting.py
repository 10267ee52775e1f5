"""The kind of market that a mechanism is meant for: declared by its decorator, overridden by flags."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from auditor.common.errors import AuditError, unknown
from auditor.common.numbers import Money
from auditor.model import converters as to
from auditor.model.attributes import Spec, kind_of
from auditor.model.lies import Collusion
from auditor.model.market import Quantity, Side, Timing
from auditor.model.options import HOOKS, SETTING, BidForm, convert_options, names_in
from auditor.model.ticks import is_on_tick, span_on

Function = TypeVar("Function", bound=Callable[..., Any])
DECLARED = "declared"  # a function that the mechanism's decorator gives
_ATTRIBUTE = "__auditor_declaration__"


@dataclass(frozen=True)
class Setting:
    """The markets that an audit is about. `None` leaves a value to the generator or the file."""

    timing: Timing = "interval"
    single_unit: bool = False
    buyers: bool = False
    mixed: bool = False
    budgeted: bool = False
    agents: tuple[int, int] = (1, 12)
    costs: tuple[Money, Money] = (1.0, 10.0)
    units: Quantity | None = None
    deadline: int | None = None
    max_bid: Money | None = None
    budget: Money | None = None
    extra: dict[str, Spec] = field(default_factory=dict)
    names: int = 2
    coalition: int = 2
    collusion: Collusion = "transfers"
    tick: Money | None = None
    market_extra: dict[str, Spec] = field(default_factory=dict)
    private: dict[str, str] = field(default_factory=dict)  # the rule, by attribute
    utility: str | None = None  # its name, or DECLARED
    markets: str | None = None  # the same
    bids: BidForm | None = None  # where the user has said which
    min_bid: Money = 0
    reusable: bool = False
    supply: tuple[int, ...] | None = None  # the copies of each item, or of every item if there is one number
    exact_amounts: bool = False

    @property
    def side(self) -> Side:
        """The side of every agent, unless the setting is mixed."""
        return "buy" if self.buyers else "sell"

    @property
    def amounts(self) -> str:
        """What its agents' private amounts are called."""
        if self.mixed:
            return "values and costs"
        return "values" if self.buyers else "costs"

    @property
    def ceiling(self) -> float:
        """The `max_bid` of generated markets."""
        return self.max_bid or self.costs[1] or 1.0

    @property
    def cost_span(self) -> tuple[float, float]:
        """`costs`, narrowed to the tick."""
        return span_on(self.tick, *self.costs)

    @property
    def units_for_everyone(self) -> bool:
        """Whether something other than `units` limits the trade in its markets."""
        return self.units is None and (self.budgeted or self.mixed)

    @property
    def fewest_agents(self) -> int:
        """The size of the smallest market. A mixed one needs an agent on each side."""
        return max(self.agents[0], 2 if self.mixed else 1)

    def summary(self) -> str:
        """Return the setting in a few words, as in "offline, single-unit, buyers"."""
        sides = "buyers and sellers" if self.mixed else f"{self.side}ers"
        units = "single-unit" if self.single_unit else "multi-unit"
        words = [self.timing, units, sides]
        if self.budgeted:
            words.append("budgeted")
        return ", ".join(words)


@dataclass(frozen=True)
class Declaration:
    """What a mechanism's decorator says about it."""

    setting: dict[str, Any] = field(default_factory=dict)
    claims: tuple[str, ...] = ()
    flaws: tuple[str, ...] = ()
    also: tuple[str, ...] = ()
    skip: tuple[str, ...] = ()

    @classmethod
    def of(cls, claims: Iterable[str], flaws: Iterable[str], setting: Mapping[str, Any]) -> "Declaration":
        """Return the declaration for a decorator's arguments. Raise an `AuditError` for a bad one."""
        names = to.several(str)
        options = convert_options(setting, [*names_in(SETTING), "also", "skip"])
        also, skip = options.pop("also", ()), options.pop("skip", ())
        return cls(options, names(claims), names(flaws), also, skip)

    def attach(self, function: Function) -> Function:
        """Store it on the function, and return that same function."""
        setattr(function, _ATTRIBUTE, self)
        return function


def mechanism(claims: Iterable[str] = (), flaws: Iterable[str] = (), **setting: Any) -> Callable[[Function], Function]:
    """Return the decorator for a built-in. Those lie below the checks, and so cannot look their names up."""
    return Declaration.of(claims, flaws, setting).attach


def declaration_of(function: Any) -> Declaration:
    """Return what a function's decorator declared, which is empty if it has none."""
    # functools.partial hides the attributes of what it wraps.
    found = getattr(function, _ATTRIBUTE, None) or getattr(getattr(function, "func", None), _ATTRIBUTE, None)
    return found if isinstance(found, Declaration) else Declaration()


def resolve_setting(declared: Mapping[str, Any], flags: Mapping[str, Any], short_form: bool = False) -> Setting:
    """Return the setting that a decorator and the flags give together. Flags win."""
    chosen: dict[str, Any] = {"timing": "offline", "single_unit": True} if short_form else {}
    chosen |= {**declared, **flags}
    chosen |= {hook: name_of(flags[hook]) if hook in flags else DECLARED for hook in HOOKS if hook in chosen}
    # A flag may add to the decorator's private attributes, and drops those whose attribute it replaces.
    inherited = {
        name: rule
        for name, rule in declared.get("private", {}).items()
        if name in chosen.get("extra", ()) or "extra" not in flags
    }
    chosen["private"] = inherited | flags.get("private", {})
    if "budget" in chosen:
        chosen["budgeted"] = True
    if ceiling := chosen.get("max_bid"):
        usual_low, usual_high = Setting.costs
        # A ceiling below all the usual costs gets a range of the same proportions.
        usual = Setting.costs if ceiling > usual_low else (ceiling * usual_low / usual_high, ceiling)
        low, high = chosen.get("costs", usual)
        if low > ceiling:
            raise AuditError(f"--costs starts at {low:g}, above --max-bid {ceiling:g}")
        chosen["costs"] = low, min(high, ceiling)
    setting = Setting(**chosen)
    if setting.fewest_agents > setting.agents[1]:
        raise AuditError("--mixed needs at least two agents")
    if setting.budget and not is_on_tick(setting.budget, setting.tick):
        raise AuditError(f"--budget {setting.budget:g} is no multiple of --tick {setting.tick:g}")
    require_sound_rules(setting)
    return setting


def require_sound_rules(setting: Setting) -> None:
    """Raise an `AuditError` unless each private attribute exists, and has a rule that suits its kind."""
    for name, rule in setting.private.items():
        if name not in setting.extra:
            raise AuditError(
                f"--private names an {unknown('attribute', name, setting.extra)}; give its kind with --extra"
            )
        if rule not in (kind := kind_of(setting.extra[name])).rules:
            raise AuditError(f"--private {name}={rule}: for {kind.text}, the rule is one of {', '.join(kind.rules)}")


def name_of(function: Any) -> str:
    """Return FILE.py:FUNCTION as seen from here, so that `replay` can load it again, if it has such a name."""
    if isinstance(function, str):
        return function
    name = getattr(function, "__qualname__", "<unnamed>")
    file = getattr(getattr(function, "__code__", None), "co_filename", "")
    if "<" in name or not file.endswith(".py") or function.__module__ == "__main__":
        return f"<a function from Python>:{name}"
    return f"{Path(os.path.relpath(file)).as_posix()}:{name}"
