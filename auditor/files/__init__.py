"""Reads markets as people save them: JSON, CSV, TSV and xlsx."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from auditor.common.errors import AuditError
from auditor.files.documents import sheets_in
from auditor.files.files import decode, parse_json, read_bytes
from auditor.files.grids import sheet_from_text
from auditor.files.markets import markets_in
from auditor.files.sheet import Sheet
from auditor.model import Instance
from auditor.model.options import Options
from auditor.model.reading import LeftOut, Reading
from auditor.model.setting import Setting

_PLACES = 5  # named, of the rows that were left out for one reason
_CASES = Path(__file__).parent / "cases"


def built_in_cases() -> list[str]:
    return sorted(path.stem for path in _CASES.glob("*.json"))


def read_markets(options: Options, setting: Setting) -> tuple[list[Instance], list[Reading]]:
    """The markets of every `--instance`, and how each was read."""
    instances, readings = [], []
    for given in options.instance:
        try:
            found, reading = _read(given, options, setting)
        except MemoryError:
            found = []  # the error is raised below, once the rows have been let go
        if not found:
            raise AuditError(f"{given}: too large for the memory here; split the file")
        instances += found
        readings.append(reading)
    return instances, readings


def _read(given: Any, options: Options, setting: Setting) -> tuple[list[Instance], Reading]:
    instances, notes, columns, left_out = [], [], dict[str, str](), dict[str, list[str]]()
    for sheet in _sheets(given, options):
        found, named = markets_in(sheet, options, setting)
        if options.group_by and len(options.instance) > 1:
            found = [replace(one, name=f"{sheet.origin}: {one.name}") for one in found]
        instances += found
        notes += sheet.notes
        columns |= named
        for reason, places in sheet.left_out.items():
            left_out.setdefault(reason, []).extend(places)
    return instances, Reading(
        os.fspath(given) if isinstance(given, str | os.PathLike) else "the instance given",
        len(instances),
        sum(len(instance.agents) for instance in instances),
        columns,
        tuple(LeftOut(reason, len(places), tuple(places[:_PLACES])) for reason, places in left_out.items()),
        tuple(dict.fromkeys(notes)),
    )


def _record(part: Any) -> dict[str, Any]:
    return {field.name: getattr(part, field.name) for field in fields(part)}


def _sheets(given: Any, options: Options) -> Iterator[Sheet]:
    if isinstance(given, Instance):
        given = {"name": given.name, "market": _record(given.market), "agents": list(map(_record, given.agents))}
    if isinstance(given, Mapping):
        yield from sheets_in(dict(given), "instance")
        return
    if not isinstance(given, str | os.PathLike):
        raise AuditError(f"an instance is a path, a mapping or an Instance, not {given!r:.60}")
    name = os.fspath(given)
    built_in = name in built_in_cases() and not Path(name).is_file()
    data = read_bytes(_CASES / f"{name}.json" if built_in else Path(name))
    if data.startswith(b"PK\x03\x04"):
        from auditor.files.workbooks import sheet_from_workbook

        yield sheet_from_workbook(data, name, options)
        return
    text, note = decode(data, name, options.encoding)
    del data
    start = text[:10_000].lstrip()[:200]
    if name.lower().endswith(".json") or start[:1] == "{" or start.replace("[", "", 1).lstrip()[:1] == "{":
        sheets = list(sheets_in(parse_json(text, name), name))
    else:
        sheets = [sheet_from_text(text, name, options)]
    sheets[0].notes += [note] if note else []
    yield from sheets
