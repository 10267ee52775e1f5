"""Hands each `--instance` to the reader of its kind, and gives an account of what was read."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from auditor.common.errors import AuditError
from auditor.files.arrays import Profiles, profile_markets, profiles_in_memory, with_profiles_whole
from auditor.files.built_in import CASES_FOLDER, built_in_cases
from auditor.files.columns import group_flags
from auditor.files.formats import sheets_from_file
from auditor.files.frames import sheet_from_table
from auditor.files.json_instances import sheets_from_json
from auditor.files.lowest_bid import read_each
from auditor.files.markets import markets_in
from auditor.files.sheet import Sheet
from auditor.model import Instance
from auditor.model.options import Options, is_table
from auditor.model.reading import TABLE_GIVEN, LeftOut, Reading
from auditor.model.setting import Setting

_EXAMPLE_ROWS = 5  # named for each reason to leave rows out: enough to see the pattern, and still one line


def read_given(options: Options, setting: Setting) -> tuple[list[Instance], list[Reading]]:
    """Return the markets of every `--instance`, and one `Reading` for each `--instance`."""
    options = replace(options, preferences=setting.preferences)  # which the decorator may have given
    if setting.preferences and options.repeats == "best":
        raise AuditError("--repeats best does not go with --preferences; say first, last or separate")
    read = read_each(with_profiles_whole(options, setting), lambda given: _read_within_memory(given, options, setting))
    return [instance for instances, _ in read for instance in instances], [reading for _, reading in read]


def _read_within_memory(given: Any, options: Options, setting: Setting) -> tuple[list[Instance], Reading]:
    with suppress(MemoryError):  # the error is raised below, once the rows have been let go
        return _read_one(given, options, setting)
    raise AuditError(f"{_name_of(given)}: too large for the memory here; split the file")


def _read_one(given: Any, options: Options, setting: Setting) -> tuple[list[Instance], Reading]:
    instances: list[Instance] = []
    notes: list[str] = []
    warnings: list[str] = []
    columns: dict[str, str] = {}
    left_out: dict[str, list[str]] = {}
    content = _content(given, options)
    if isinstance(content, Profiles):
        instances, notes = profile_markets(content, options, setting)
        agents = sum(len(instance.agents) for instance in instances)
        return instances, Reading(_name_of(given), len(instances), agents, {}, notes=tuple(notes))
    read = read_each(content, lambda sheet: (sheet, *markets_in(sheet, options, setting)))
    for sheet, found, column_labels in read:
        if group_flags(options) and len(options.instance) > 1:  # two files may both have a lot 1
            found = [replace(instance, name=f"{sheet.origin}: {instance.name}") for instance in found]
        instances += found
        notes += sheet.notes
        warnings += sheet.warnings
        columns |= column_labels
        for reason, places in sheet.left_out.items():
            left_out.setdefault(reason, []).extend(places)
    return instances, Reading(
        _name_of(given),
        len(instances),
        sum(len(instance.agents) for instance in instances),
        columns,
        tuple(LeftOut(reason, len(places), tuple(places[:_EXAMPLE_ROWS])) for reason, places in left_out.items()),
        tuple(dict.fromkeys(warnings + notes)),
    )


def _name_of(given: Any) -> str:
    if isinstance(given, str | os.PathLike):
        return str(os.fspath(given))
    return TABLE_GIVEN if is_table(given) else "the instance given"


def _content(given: Any, options: Options) -> Iterable[Sheet] | Profiles:
    """Return what is in one `--instance`. Python objects are read as JSON is, so they get the same checks."""
    if isinstance(given, Instance):
        market = _as_dict(given.market)
        market["min_bid"] = given.market.min_bid or None  # 0 is the class's default, and must not hide the setting's
        given = {"name": given.name, "market": market, "agents": list(map(_as_dict, given.agents))}
    if is_table(given):
        return profiles_in_memory(given, options) or [sheet_from_table(given, options)]
    if isinstance(given, Mapping):
        return sheets_from_json(dict(given), "instance")
    if isinstance(given, str | os.PathLike):
        return _file_content(os.fspath(given), options)
    raise AuditError(f"an instance is a path, a DataFrame, a list of rows, a mapping or an Instance, not {given!r:.60}")


def _as_dict(record: Any) -> dict[str, Any]:
    """Return the fields that a file would hold."""
    unstored = getattr(record, "unstored", ())
    values = {field.name: getattr(record, field.name) for field in fields(record) if field.name not in unstored}
    return {name: value for name, value in values.items() if value is not None}


def _file_content(name: str, options: Options) -> list[Sheet] | Profiles:
    path = Path(name)
    if name in built_in_cases() and not path.is_file():
        path = CASES_FOLDER / f"{name}.json"
    return sheets_from_file(path, name, options)
