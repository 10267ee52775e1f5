"""A loaded mechanism, and how its signature says to call it."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from auditor.common.errors import AuditError, unknown
from auditor.model import Instance
from auditor.model.options import BID_FORMS, HOOKS, OBJECTIVES, SETTING, BidForm, Options, Utility
from auditor.model.setting import DECLARED, Declaration, Setting, declaration_of, resolve_setting
from auditor.running.adapters import refuse_an_auction_object
from auditor.running.failures import Failure
from auditor.running.hooks import CustomUtility, load_hook, require_parameters
from auditor.running.loading import Mechanism, Source, load
from auditor.running.program import Program
from auditor.running.signatures import signature_of

_MOST_NOISE = 1e-3  # of a range of locations, beyond what the same range would have if it began at 0


@dataclass(frozen=True)
class Rules:
    """What every replay of one audit has in common."""

    params: dict[str, Any] = field(default_factory=dict)
    tolerance: float = Options.tolerance
    timeout: float = Options.timeout
    flags: dict[str, Any] = field(default_factory=dict)  # of the setting, which win over the decorator
    settled: Setting | None = None  # a stored setting, in place of both
    no_trace: bool = False
    utility: Utility | str | None = None  # in place of the one that the setting names
    folders: tuple[Path, ...] = ()  # where that name may start, before the mechanism's own folder
    declared_by: Source | None = None  # whose decorator gives the utility, if this mechanism's has none
    inherited: dict[str, Any] = field(default_factory=dict)  # parameters that apply only if it has them
    bid_form: BidForm = "list"  # for a function of one parameter, unless the setting names one

    @classmethod
    def of(cls, options: Options) -> "Rules":
        """Return the rules that these options ask for."""
        flags = options.given(SETTING)
        return cls(options.param or {}, options.tolerance, options.timeout, flags, no_trace=options.no_trace)


class FailedTrial(NamedTuple):
    """A call that failed while the form of the bids was being chosen."""

    instance: Instance
    failure: Failure


@dataclass(frozen=True)
class MechanismInfo:
    """What is known about a mechanism before it is audited."""

    bid_form: BidForm | None  # `None` unless it is a function of one parameter
    takes_rng: bool
    declaration: Declaration
    setting: Setting
    failed_trial: FailedTrial | None = None

    @property
    def checks_units(self) -> bool:
        """Whether awards must keep within the market's units. A list of bids alone does not tell them.

        Where items are counted, those are the limit.
        """
        if self.setting.preferences:
            return self.setting.units is not None and not self.setting.shared
        return self.setting.units is not None or not (self.bid_form or self.setting.supply)

    @property
    def note_on_bids(self) -> str | None:
        """What to tell the user, if a form was chosen for them and it is not the usual one."""
        if self.setting.bids or self.setting.batch or not self.bid_form or self.bid_form == "list":
            return None
        note = f"The function fails on a list of bids, so it was given {BID_FORMS[self.bid_form]}"
        if self.setting.preferences:
            return f"{note.replace('bids', 'preferences')}."
        return f"{note} (--bids {self.bid_form})."


@dataclass(frozen=True)
class LoadedMechanism:
    """A mechanism ready to be called, which exists only in a worker."""

    source: Source
    function: Mechanism
    info: MechanismInfo
    rules: Rules
    module: str | None  # the module that was imported for it
    utility: CustomUtility | None

    @cached_property
    def program(self) -> Program | None:
        """The mechanism, if it is a program in another language."""
        return self.function if isinstance(self.function, Program) else None

    @property
    def traceable(self) -> bool:
        """Whether it may be handed traced numbers."""
        setting = self.info.setting
        return not (self.rules.no_trace or self.program or setting.batch or setting.preferences)

    def functions(self) -> list[Any]:
        """Return the user's functions that have been loaded, and the parameters, which may hold more."""
        return [self.function, self.rules.params, self.utility and self.utility.function, *self._hooks.values()]

    def hook(self, option: str, name: str | None = None) -> Callable[..., Any]:
        """Return the user's function that an option, such as `markets`, names. Of `properties`, give its `name`."""
        if (option, name) not in self._hooks:
            function = _hook(option, self.source, self.function, self.rules, self.info.setting, name)
            require_parameters(option, name, function)
            self._hooks[option, name] = function
        return self._hooks[option, name]

    @cached_property
    def _hooks(self) -> dict[tuple[str, str | None], Callable[..., Any]]:
        return {}


def load_mechanism(source: Source, rules: Rules) -> LoadedMechanism:
    """Import a mechanism and settle its setting. Raise an `AuditError` if it cannot be called as one."""
    function, module = (Program(source), None) if source.command else load(source)
    if inspect.isclass(function):
        refuse_an_auction_object(source.name, function)
    try:
        parameters = list(signature_of(function).parameters.values())
    except (TypeError, ValueError):
        raise AuditError(f"{source.name}: its signature cannot be read; wrap it in a function") from None
    if inspect.ismethod(function) and not parameters:
        refuse_an_auction_object(source.name, function.__self__)
    named = [one for one in parameters if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]
    inherited = {one.name: rules.inherited[one.name] for one in named if one.name in rules.inherited}
    rules = replace(rules, params=inherited | rules.params)
    short_form = _is_short_form(source, parameters, named, rules.params)

    declaration = declaration_of(function)
    setting = rules.settled or resolve_setting(declaration.setting, rules.flags, short_form)
    # The declaration travels to the supervisor, which cannot import the user's functions.
    plain = {name: DECLARED if name in (*HOOKS, "properties") else one for name, one in declaration.setting.items()}
    if "properties" in plain:
        plain["properties"] = dict.fromkeys(declaration.setting["properties"], DECLARED)
    declaration = replace(declaration, setting=plain)
    if "bids" in rules.flags and not short_form:
        raise AuditError(f"{source.name}: --bids is for a function of one parameter, and this takes (market, reports)")
    if setting.batch:
        _require_batches(source, setting, short_form)
    _require_a_visible_range(setting, rules.tolerance)
    bid_form = ("array" if setting.batch else setting.bids or rules.bid_form) if short_form else None
    info = MechanismInfo(bid_form, any(one.name == "rng" for one in named), declaration, setting)
    utility = None
    if setting.utility or rules.utility:
        utility = CustomUtility(
            _hook("utility", source, function, rules, setting), of_outcomes=bool(setting.preferences)
        )
    loaded = LoadedMechanism(source, function, info, rules, module.__name__ if module else None, utility)
    if not rules.settled:  # a stored setting may name functions that its witnesses do not need
        _load_functions_of_markets(loaded)
    return loaded


def _load_functions_of_markets(loaded: LoadedMechanism) -> None:
    """Load them now, so that a mistake in one is told before any search."""
    setting = loaded.info.setting
    for name in setting.properties or ():
        loaded.hook("properties", name)
    for option in ("objective", "optimum"):
        if getattr(setting, option) not in (None, *OBJECTIVES):
            loaded.hook(option)


def _require_batches(source: Source, setting: Setting, short_form: bool) -> None:
    """Raise an `AuditError` unless the mechanism can be handed an array of profiles."""
    kind = setting.preference_kind
    if not short_form:
        raise AuditError(
            f"{source.name}: --batch needs a Python function of one parameter, as in def auction(profiles)"
        )
    if setting.bids not in (None, "array"):
        raise AuditError(f"--batch passes an array, so it cannot take --bids {setting.bids}")
    if kind and not kind.fits_an_array:
        raise AuditError(
            f"--batch passes an array, which the lists of {kind.text} do not fit, as they differ in length"
        )


def _require_a_visible_range(setting: Setting, tolerance: float) -> None:
    """Raise an `AuditError` if locations lie so far from 0 that a whole gain could be taken for their rounding."""
    kind = setting.preference_kind
    if kind and kind.scale > kind.spread and tolerance * (kind.scale - kind.spread) > _MOST_NOISE * kind.spread:
        raise AuditError(
            f"{kind.text} is too narrow for its distance from 0, so gains would be taken for rounding; "
            "measure from the start of the range, or give a smaller --tolerance"
        )


def _is_short_form(
    source: Source, parameters: list[inspect.Parameter], named: list[inspect.Parameter], params: dict[str, Any]
) -> bool:
    """Return whether it takes a list of bids alone. Raise an `AuditError` if it cannot be called with `params`."""
    positional = [one for one in named if one.kind != one.KEYWORD_ONLY and one.name != "rng"]
    required = [one for one in positional if one.default is one.empty and one.name not in params]
    takes_any = any(one.kind == one.VAR_POSITIONAL for one in parameters)
    short_form = len(required) == 1 and not takes_any
    if len(positional) < 2 and not short_form and not takes_any:
        raise AuditError(f"{source.name}: a mechanism takes (market, reports), or the bids or preferences alone")

    inputs = positional[: 1 if short_form else 2]
    keywords = {one.name: one for one in named if one not in inputs and one.name != "rng"}
    if not any(one.kind == one.VAR_KEYWORD for one in parameters):
        for name in params:
            if name not in keywords:
                raise AuditError(f"{source.name}: {unknown('parameter', name, keywords)}")
    for name, keyword in keywords.items():
        if keyword.default is keyword.empty and name not in params:
            raise AuditError(f"{source.name}: its parameter {name!r} needs a value: --param {name}=VALUE")
    return short_form


def _hook(
    option: str, source: Source, function: Mechanism, rules: Rules, setting: Setting, name: str | None = None
) -> Callable[..., Any]:
    def among(options: Mapping[str, Any]) -> Any:
        return options.get(option) if name is None else (options.get(option) or {}).get(name)

    given = getattr(rules, option, None) or among(rules.flags) or among(vars(setting))
    if given != DECLARED:
        return load_hook(option, given, [*rules.folders, source.folder])
    declared = among(declaration_of(function).setting)
    if declared is None and rules.declared_by:
        source = rules.declared_by
        declared = among(declaration_of(load(source)[0]).setting)
    if declared is None:
        what = option if name is None else f"property {name}"
        raise AuditError(f"{source.name}: its decorator no longer gives the {what} that the audit used")
    return load_hook(option, declared, [source.file.parent if source.file else source.folder, source.folder])
