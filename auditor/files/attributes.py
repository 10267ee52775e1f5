"""Reads the attributes whose kinds the setting gives."""

from collections.abc import Mapping
from typing import Any

from auditor.files.sheet import Sheet, plain_name
from auditor.model.attributes import Spec, kind_of
from auditor.model.setting import Setting


def typed(setting: Setting) -> dict[str, Spec]:
    """A public real number reaches the mechanism as the file has it."""
    return {
        name: spec for name, spec in setting.extra.items() if name in setting.private or kind_of(spec).typed_in_tables
    }


def columns_of(sheet: Sheet, setting: Setting) -> dict[int, str]:
    """The columns that hold them, with each one's name."""
    names = {plain_name(name): name for name in typed(setting)}
    return {at: names[plain_name(header)] for at, header in enumerate(sheet.columns) if plain_name(header) in names}


def read_attributes(
    extra: dict[str, Any], specs: Mapping[str, Spec], strict: Mapping[str, Spec] | None
) -> dict[str, Any]:
    """A kind from a flag is `strict` about its range. One from the decorator only says what to generate."""
    read = dict(extra)
    for name, spec in specs.items():
        if extra.get(name) is not None:
            kind = kind_of(spec)
            try:
                read[name] = kind.read(extra[name])
                if name in (strict or ()) and kind.typed_in_tables and not kind.holds(read[name]):
                    raise ValueError(f"{kind.show(read[name]):.60} lies outside it")
            except ValueError as error:
                raise ValueError(f"{name} is to be {kind.text}, but {error}") from None
    return read
