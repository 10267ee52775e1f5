"""Turns what the user asked for into options, and refuses what is unknown or does not go together."""

from collections.abc import Iterable, Mapping
from typing import Any

from auditor.checks import CHECKS, require_known
from auditor.engine.plan import require_one_plan
from auditor.model.options import Options, convert_options


def checked_options(given: Mapping[str, Any], allowed: Iterable[str] | None = None) -> dict[str, Any]:
    """Return the options by their own names and converted, each checked by itself."""
    converted = convert_options(given, allowed)
    # A function's name may be that of a property, which only the mechanism's decorator can tell.
    named = (name for option in ("check", "also", "skip") for name in converted.get(option, ()))
    require_known(converted, [name for name in named if name.isidentifier() and name not in CHECKS])
    return converted


def parse_options(given: Mapping[str, Any], allowed: Iterable[str] | None = None) -> Options:
    """Return the options of a whole command, checked against each other too."""
    options = Options(**checked_options(given, allowed))
    require_one_plan(options)
    return options
