"""What the gate audits: the mechanisms named, or those under `[tool.auditor]` in pyproject.toml."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from auditor.common.errors import AuditError
from auditor.engine.assignment import Assignment
from auditor.engine.requests import checked_options, parse_options
from auditor.files import built_in_cases
from auditor.files.decoding import decode, read_bytes
from auditor.gating.baseline import mechanism_key, relative
from auditor.model.options import FILES, HOOKS, RUNNING, SEARCH, SETTING, names_in
from auditor.running.loading import Source

DEFAULT_BASELINE = "auditor-baseline.json"
_LENGTHS = {"instances", "effort"}  # two ways to say how long to search, so either replaces the other


@dataclass(frozen=True)
class GateConfig:
    """The audits that the gate makes, and the file that it compares them with."""

    assignments: list[Assignment]
    baseline: Path


def configure(names: Sequence[str], flags: Mapping[str, Any], baseline: Path | None) -> GateConfig:
    """Return what to gate. Flags win over a mechanism's own settings, and those over the table's shared ones."""
    here = Path.cwd()
    path = next((file for folder in (here, *here.parents) if (file := folder / "pyproject.toml").is_file()), None)
    table = _table(path) if path else {}
    root = path.parent if path and table else here
    where = f"{relative(path, here) if path else 'pyproject.toml'}: [tool.auditor]"
    listed, stored = table.pop("mechanisms", []), table.pop("baseline", DEFAULT_BASELINE)
    if not isinstance(stored, str):
        raise AuditError(f"{where}: baseline must be a path")
    shared = _options(table, root, where)
    configured = [
        (_source(name, root), _options(own, root, f"{where}, {name}")) for name, own in _entries(listed, where)
    ]

    chosen = [] if names else configured
    for source in map(Source, names):
        key = mechanism_key(source, here)
        chosen += [entry for entry in configured if mechanism_key(entry[0], here) == key] or [(source, {})]
    if not chosen:
        raise AuditError(
            "nothing to gate: name a mechanism, or list `mechanisms` under [tool.auditor] in pyproject.toml"
        )
    assignments: list[Assignment] = []
    for source, own in chosen:
        layers = shared, own, checked_options(flags)
        if (assignment := Assignment(source, parse_options(_merged(layers)))) not in assignments:
            assignments.append(assignment)
    return GateConfig(assignments, baseline or Path(relative(root / stored, here)))


def _merged(layers: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the options of all the layers, of which a later one wins."""
    merged: dict[str, Any] = {}
    for layer in layers:
        if _LENGTHS & layer.keys():
            merged = {name: value for name, value in merged.items() if name not in _LENGTHS}
        merged |= layer
    merged["param"] = {name: value for layer in layers for name, value in layer.get("param", {}).items()} or None
    properties = {name: one for layer in layers for name, one in (layer.get("properties") or {}).items()}
    return merged | {"properties": properties or None}


def _table(path: Path) -> dict[str, Any]:
    if path.stat().st_size <= len("\r\n"):  # an empty one is fine here, though not as a file of markets
        return {}
    try:
        tools = tomllib.loads(decode(read_bytes(path), str(path))[0]).get("tool", {})
    except tomllib.TOMLDecodeError as error:
        raise AuditError(f"{path}: not TOML: {error}") from None
    table = tools.get("auditor", {}) if isinstance(tools, dict) else {}
    if not isinstance(table, dict):
        raise AuditError(f"{path}: [tool.auditor] must be a table")
    return table


def _entries(listed: Any, where: str) -> list[tuple[str, dict[str, Any]]]:
    """A list of names and of tables that have a `name`, or one table for each name."""
    if isinstance(listed, dict) and all(isinstance(own, dict) for own in listed.values()):
        return list(listed.items())
    entries = []
    for index, entry in enumerate(listed if isinstance(listed, list) else [listed]):
        own = dict(entry) if isinstance(entry, dict) else {"name": entry}
        name = own.pop("name", None) or own.pop("mechanism", None)
        if not isinstance(name, str):
            raise AuditError(f"{where}: mechanisms[{index}] must be a name, or a table with a `name`")
        entries.append((name, own))
    return entries


def _source(name: str, root: Path) -> Source:
    """Files are renamed as seen from here, so that printed commands work here."""
    source = Source(name, folder=root)
    return Source(mechanism_key(source, Path.cwd())) if source.file else source


def _options(table: Mapping[str, Any], root: Path, where: str) -> dict[str, Any]:
    try:
        options = checked_options(table, names_in(SETTING, SEARCH, FILES, RUNNING))
    except AuditError as error:
        raise AuditError(f"{where}: {str(error).removeprefix('--')}") from None
    if "instance" in options:
        files = map(str, options["instance"])
        options["instance"] = [one if one in built_in_cases() else relative(root / one, Path.cwd()) for one in files]
    if options.get("properties"):
        options["properties"] = {check: _source(name, root).name for check, name in options["properties"].items()}
    return options | {hook: _source(options[hook], root).name for hook in HOOKS if hook in options}
