"""Reads the attributes whose kinds the setting declares."""

from collections.abc import Mapping, Sequence
from typing import Any

from auditor.files.sheet import Sheet, snake_case
from auditor.model.attributes import Spec, kind_of
from auditor.model.setting import Setting


def typed_attributes(setting: Setting) -> dict[str, Spec]:
    """Return the attributes that are read as their kind. A public real number is not: it stays as the file has it."""
    return {
        name: spec for name, spec in setting.extra.items() if name in setting.private or kind_of(spec).typed_in_tables
    }


def attribute_columns(sheet: Sheet, setting: Setting) -> dict[int, str]:
    """Return the columns that hold typed attributes, each with the attribute's name."""
    names = {snake_case(name): name for name in typed_attributes(setting)}
    headers = map(snake_case, sheet.columns)
    return {column: names[header] for column, header in enumerate(headers) if header in names}


def with_blanks_as_values(extra: dict[str, Any], specs: Mapping[str, Spec]) -> dict[str, Any]:
    """Return a table's row with each blank cell as empty text, where that is a value of its kind: the empty set."""
    blank = (
        name for name, spec in specs.items() if name in extra and extra[name] is None and kind_of(spec).may_be_blank
    )
    return extra | dict.fromkeys(blank, "")


def read_attributes(
    extra: dict[str, Any], specs: Mapping[str, Spec], from_flags: Mapping[str, Spec] | None, ids: Sequence[str] = ()
) -> dict[str, Any]:
    """Return a copy of `extra` with each attribute in `specs` read as its kind, or raise `ValueError`.

    Only a kind from a flag limits a value's range. One from the decorator only says what to generate.
    A ranking of the agents must hold exactly these `ids`, wherever its kind comes from.
    """
    attributes = dict(extra)
    for name, spec in specs.items():
        if extra.get(name) is None:
            continue
        kind = kind_of(spec).among(ids)
        try:
            value = kind.read(extra[name])
            if kind.names_agents and kind.with_agents(value, dict(zip(ids, ids, strict=True))) != value:
                raise ValueError(f"{kind.show(value):.60} does not rank exactly the agents {', '.join(ids):.60}")
            if from_flags and name in from_flags and kind.typed_in_tables and not kind.holds(value):
                raise ValueError(f"{kind.show(value):.60} lies outside it")
        except ValueError as error:
            raise ValueError(f"{name} is to be {kind.text}, but {error}") from None
        attributes[name] = value
    return attributes
