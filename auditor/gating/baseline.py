"""The baseline file: known flaws by mechanism, setting and check, each with its whole witnesses."""

import os
import shlex
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from auditor.common.numbers import Money
from auditor.files import built_in_cases
from auditor.model.options import FILES, HOOKS, SEARCH, SETTING, Options
from auditor.model.results import ProofScope
from auditor.model.setting import Setting
from auditor.model.witness import Witness
from auditor.running.loading import Source

FORMAT = 1
# The options beyond the setting that change what is audited, and so belong in an entry's key.
_KEY_OPTIONS = (
    "param", "universal", "exhaustive", "levels", "prove",
    "column", "group_by", "step", "repeats", "sheet", "where", "skip_invalid", "sides",
)  # fmt: skip


@dataclass(frozen=True)
class Known:
    """One accepted flaw."""

    witness: Witness
    worst: Money = 0.0  # the largest gain, loss or excess found in its market
    fixed: bool = False  # it no longer holds, and is kept in case it returns
    searched: bool | None = None  # `worst` comes from a search of a randomised market, and not from this lie alone
    unjudged: bool | None = None  # the mechanism gave no result on it, and that was accepted


@dataclass(frozen=True)
class Proved:
    """A proof that the gate requires from now on."""

    bid_range: tuple[float, float] | None = None  # where it is not every bid
    scope: ProofScope | None = None  # the first baselines with proofs have none


@dataclass(frozen=True)
class Entry:
    """What is known of one mechanism in one setting."""

    setting: Setting
    checks: dict[str, tuple[Known, ...]]
    params: dict[str, Any] = field(default_factory=dict)
    tolerance: float = 1e-9
    timeout: float = 10.0
    proved: dict[str, Proved] | None = None  # by `--prove`, which the gate then requires
    ratio: Witness | None = None  # the worst market known, whose ratio may not grow


@dataclass(frozen=True)
class Baseline:
    """The entries, by mechanism and by setting."""

    format: int
    mechanisms: dict[str, dict[str, Entry]]

    def entry(self, mechanism: str, setting: str) -> Entry | None:
        """Return the entry with these keys, if there is one."""
        return self.mechanisms.get(mechanism, {}).get(setting)

    def with_entry(self, mechanism: str, setting: str, entry: Entry) -> "Baseline":
        """Return the baseline with this entry added or replaced. Keys stay sorted, so that files diff well."""
        settings = self.mechanisms.get(mechanism, {}) | {setting: replace(entry, checks=_sorted(entry.checks))}
        return Baseline(FORMAT, _sorted(self.mechanisms | {mechanism: _sorted(settings)}))


def _sorted(mapping: dict[str, Any]) -> dict[str, Any]:
    return {key: mapping[key] for key in sorted(mapping)}


def relative(path: str | os.PathLike[str], folder: Path) -> str:
    """Return the path as seen from the folder, with forward slashes on every platform."""
    return Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()


def mechanism_key(source: Source, folder: Path) -> str:
    """Return the mechanism's name as seen from the baseline's folder."""
    return f"{relative(source.file, folder)}:{source.name.rpartition(':')[2]}" if source.file else source.name


def as_seen_from(folder: Path, setting: Setting) -> Setting:
    """Return the setting with the names of its functions starting from the baseline's folder."""
    named = (hook for hook in HOOKS if getattr(setting, hook))
    names: dict[str, Any] = {hook: mechanism_key(Source(getattr(setting, hook)), folder) for hook in named}
    properties = {check: mechanism_key(Source(name), folder) for check, name in (setting.properties or {}).items()}
    return replace(setting, **names, properties=properties or None)


def setting_key(setting: Setting, options: Options, folder: Path) -> str:
    """Return the flags that change what is audited. Seeds and effort only change how hard it is searched."""
    shaping = {
        one.name: value
        for one in fields(Setting)
        if (value := getattr(setting, one.name)) != getattr(Setting(), one.name)
        and not (one.name in ("timing", "preferences") or isinstance(value, bool))  # the summary has these
        and one.name not in ("properties", "ratio")  # which are claims, so a new one leaves the known flaws known
    }
    shaping |= {name: value for name, value in vars(as_seen_from(folder, setting)).items() if name in HOOKS}
    shaping["random_order"] = setting.random_order or None
    if setting.minimises != replace(setting, minimise=None).minimises:  # to spell out the default changes nothing
        shaping["minimise"] = setting.minimise
    files = tuple(one if one in built_in_cases() else relative(one, folder) for one in options.instance)
    chosen = Options(**shaping, **{name: getattr(options, name) for name in _KEY_OPTIONS}, instance=files)
    return f"{setting.summary()} {shlex.join(chosen.arguments(SETTING, SEARCH, FILES))}".strip()


def for_storage(witness: Witness) -> Witness:
    """Return the witness without what depends on the machine, or would only clutter a diff."""
    instance = replace(witness.instance, name=None)
    without_pictures = replace(witness, curve=None, truthful_curve=None, window_map=None, awards=None)
    return replace(without_pictures, instance=instance, command=None, diagnosis=None, test=None, call=None, note=None)
