"""Turns what the user asked for into options, and refuses what is unknown or does not go together."""

from collections.abc import Iterable, Mapping
from typing import Any

from auditor.checks import require_known
from auditor.engine.plan import require_one_plan
from auditor.model.options import Options, convert_options


def checked_options(given: Mapping[str, Any], allowed: Iterable[str] | None = None) -> dict[str, Any]:
    """Return the options by their own names and converted, each checked by itself."""
    converted = convert_options(given, allowed)
    require_known(converted)
    return converted


def parse_options(given: Mapping[str, Any], allowed: Iterable[str] | None = None) -> Options:
    """Return the options of a whole command, checked against each other too."""
    options = Options(**checked_options(given, allowed))
    require_one_plan(options)
    return options
