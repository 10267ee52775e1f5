"""The kind of market that a mechanism is meant for: declared by its decorator, overridden by flags."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from auditor.common.errors import AuditError, unknown
from auditor.common.numbers import Money, show
from auditor.model import converters as to
from auditor.model.attributes import Spec, kind_of
from auditor.model.lies import Collusion
from auditor.model.market import Instance, Quantity, Side, Timing
from auditor.model.options import HOOKS, OBJECTIVES, SETTING, BidForm, convert_options, flag, names_in
from auditor.model.preferences import PreferenceKind, preference_kind
from auditor.model.ticks import is_on_tick, is_whole, span_on

Function = TypeVar("Function", bound=Callable[..., Any])
DECLARED = "declared"  # a function that the mechanism's decorator gives
_BY_NAME = ("extra", "market_extra", "private")  # flags add to the decorator's entries in these
_AMOUNTS = ("min_bid", "max_bid", "budget")
_ABOUT_BIDS = ("buyers", "mixed", "costs", "min_bid", "max_bid", "tick", "divisible", "exact_amounts")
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
    min_bid: Money = 0.0
    divisible: bool = False
    reusable: bool = False
    supply: tuple[int, ...] | None = None  # the copies of each item, or of every item if there is one number
    exact_amounts: bool = False
    preferences: str | None = None  # their kind, where agents have them in place of costs
    shared: bool = False
    batch: bool = False
    properties: dict[str, str] | None = None  # each function's name, or DECLARED, by the name of its check
    objective: str | None = None  # one of OBJECTIVES, a function's name, or DECLARED
    optimum: str | None = None
    minimise: bool | None = None
    ratio: float | None = None  # that is claimed
    random_order: bool | None = None
    burn: Money | None = None

    @property
    def preference_kind(self) -> PreferenceKind | None:
        """The private type of every agent, unless that is a cost or a value."""
        return preference_kind(self.preferences) if self.preferences else None

    @property
    def unstored(self) -> tuple[str, ...]:
        """The fields that files leave out."""
        return _ABOUT_BIDS if self.preferences else ()

    @property
    def side(self) -> Side:
        """The side of every agent, unless the setting is mixed."""
        return "buy" if self.buyers else "sell"

    @property
    def amounts(self) -> str:
        """What its agents' private amounts are called."""
        if self.preferences:
            return "preferences"
        if self.mixed:
            return "values and costs"
        return "values" if self.buyers else "costs"

    @property
    def ceiling(self) -> float:
        """The `max_bid` of generated markets."""
        return self.max_bid or max(0, self.costs[1]) or 1.0

    @property
    def has_fractional_capacities(self) -> bool:
        """Whether its agents' capacities need not be whole."""
        return not self.single_unit and (self.divisible or bool(self.units and self.units % 1))

    @property
    def cost_span(self) -> tuple[float, float]:
        """`costs`, narrowed to the tick."""
        return span_on(self.tick, *self.costs)

    @property
    def units_for_everyone(self) -> bool:
        """Whether something other than `units` limits the trade in its markets."""
        return self.units is None and bool(self.budgeted or self.mixed or self.supply is not None or self.preferences)

    @property
    def fewest_agents(self) -> int:
        """The size of the smallest market. A mixed one needs an agent on each side."""
        return max(self.agents[0], 2 if self.mixed else 1)

    @property
    def minimises(self) -> bool:
        """Whether less of the objective is better."""
        return self.objective == "payment" if self.minimise is None else self.minimise

    def with_waiting_in(self, instances: Iterable[Instance]) -> "Setting":
        """Return the setting with interval timing if anyone in these markets can wait, since their times are used."""
        anyone_waits = any(agent.arrival < agent.departure for one in instances for agent in one.agents)
        return replace(self, timing="interval") if anyone_waits else self

    def summary(self) -> str:
        """Return the setting in a few words, as in "offline, single-unit, buyers"."""
        sides = "buyers and sellers" if self.mixed else f"{self.side}ers"
        units = "single-unit" if self.single_unit else "multi-unit"
        words = [self.timing, units, sides]
        if self.preferences:
            words = [self.timing, f"preferences {self.preferences}"]
        if self.shared:
            words.append("one outcome for all")
        if self.budgeted:
            words.append("budgeted")
        if self.divisible:
            words.append("divisible")
        if self.reusable:
            words.append("reusable")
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
        return cls(
            {name: one for name, one in options.items() if one is not None}, names(claims), names(flaws), also, skip
        )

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
    if declared.get("objective") in OBJECTIVES and "objective" not in flags:
        chosen["objective"] = declared["objective"]
    if "properties" in chosen:
        given = {name: name_of(one) for name, one in flags.get("properties", {}).items()}
        chosen["properties"] = dict.fromkeys(declared.get("properties", ()), DECLARED) | given
    chosen |= {name: declared.get(name, {}) | flags.get(name, {}) for name in _BY_NAME}
    if "budget" in chosen:
        chosen["budgeted"] = True
    if "preferences" in chosen:
        chosen = _with_preferences(chosen)
    elif chosen.get("shared"):
        raise AuditError("--shared needs --preferences, as in --preferences ranking:3 --shared")
    chosen["costs"] = _costs(chosen.get("costs"), chosen.get("min_bid", 0), chosen.get("max_bid"))
    if not is_whole(chosen.get("tick")):  # only then does a mechanism expect integers
        chosen |= {name: float(chosen[name]) for name in _AMOUNTS if name in chosen}
        chosen["costs"] = tuple(map(float, chosen["costs"]))
    setting = Setting(**chosen)
    if setting.fewest_agents > setting.agents[1]:
        raise AuditError("--mixed needs at least two agents")
    if setting.divisible and setting.single_unit:
        raise AuditError("--divisible needs agents with capacities: add --no-single-unit, and take (market, reports)")
    for name in ("min_bid", "budget"):
        amount = getattr(setting, name)
        if amount and setting.tick and not is_on_tick(amount, setting.tick):
            raise AuditError(f"{flag(name)} {show(amount)} is no multiple of --tick {show(setting.tick)}")
    require_sound_rules(setting)
    return setting


def _with_preferences(chosen: dict[str, Any]) -> dict[str, Any]:
    """Return the options with the defaults that go with preferences. Raise an `AuditError` for one that does not."""
    for name in _ABOUT_BIDS:
        if chosen.get(name) not in (None, False):
            raise AuditError(f"{flag(name)} is about bids, and with --preferences agents make none; drop it")
    kind = preference_kind(chosen["preferences"])
    counts_items = kind.has_items and not chosen.get("shared")
    if supply := chosen.get("supply"):
        if not counts_items:
            raise AuditError(
                "--supply counts the items that agents get for themselves, and here they get none; drop it"
            )
        if len(supply) not in (1, kind.items):
            raise AuditError(f"--supply has {len(supply)} numbers, but {kind.text} has {kind.items} items")
    if chosen.get("bids") == "array" and not kind.fits_an_array:
        raise AuditError(f"--bids array needs preferences of one length, which those of {kind.text} are not")
    defaults: dict[str, Any] = {"timing": "offline", "supply": (1,) if counts_items else None}
    if not kind.has_payments:  # without money, the members of a coalition have nothing to make up for a loss with
        defaults["collusion"] = "none-lose"
    return defaults | chosen | {"single_unit": True}


def _costs(given: tuple[Money, Money] | None, min_bid: Money, max_bid: Money | None) -> tuple[Money, Money]:
    """Return the range of true costs, every one of which is a legal bid."""
    if max_bid and min_bid >= max_bid:
        raise AuditError(f"--min-bid {show(min_bid)} must be below --max-bid {show(max_bid)}")
    low, high = given or _usual_costs(min_bid, max_bid)
    if max_bid and low > max_bid:
        raise AuditError(f"--costs starts at {show(low)}, above --max-bid {show(max_bid)}")
    if low < min(0, min_bid):
        raise AuditError(f"--costs starts at {show(low)}, below the lowest legal bid; give --min-bid {show(low)}")
    if high < min_bid:
        raise AuditError(f"--costs ends at {show(high)}, below --min-bid {show(min_bid)}")
    return max(low, min_bid), min(high, max_bid or high)


def _usual_costs(min_bid: Money, max_bid: Money | None) -> tuple[Money, Money]:
    """Return the default costs. Where the legal bids leave no room for those, a range of the same proportions."""
    low, high = Setting.costs
    if min_bid < 0:  # whoever allows negative bids wants negative costs tried
        return min_bid, max_bid or high
    if min_bid >= high:
        return min_bid, min_bid * round(high / low)
    if max_bid and max_bid <= low:
        return max_bid * low / high, max_bid
    return low, high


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
