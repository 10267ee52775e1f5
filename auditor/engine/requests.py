"""Turns what the user asked for into options, and refuses what does not go together."""

from collections.abc import Iterable, Mapping
from typing import Any

from auditor.checks import require_known
from auditor.common.errors import AuditError
from auditor.common.numbers import show
from auditor.model.options import FILES, Options, convert_options, flag, names_in
from auditor.model.setting import Setting


def checked_options(given: Mapping[str, Any], allowed: Iterable[str] | None = None) -> dict[str, Any]:
    converted = convert_options(given, allowed)
    require_known(converted)
    return converted


def parse_options(given: Mapping[str, Any]) -> Options:
    options = Options(**checked_options(given))
    if options.instance and options.exhaustive:
        raise AuditError("--exhaustive makes its own markets, so it cannot take --instance")
    if options.instances and (options.instance or options.exhaustive):
        raise AuditError("--instances counts generated markets; drop it with --instance or --exhaustive")
    for name in ("instance", "exhaustive", "markets", "no_trace") if options.prove else ():
        if getattr(options, name):
            raise AuditError(f"--prove traces markets of its own making, so it cannot take {flag(name)}")
    if options.levels and not options.exhaustive:
        raise AuditError("--levels needs --exhaustive")
    for name in names_in(FILES):
        if getattr(options, name) and not options.instance:
            raise AuditError(f"{flag(name)} needs --instance")
    if options.markets and (options.instance or options.exhaustive):
        raise AuditError("--markets generates the markets; drop it with --instance or --exhaustive")
    return options


def require_generable(setting: Setting) -> None:
    """For a setting that markets are to be made in. Given markets may go beyond it."""
    if setting.timing == "offline" and (setting.deadline or 1) > 1:
        raise AuditError("an offline market has deadline 1: drop --deadline, or choose another --timing")
    low, high = setting.cost_span
    if setting.tick and (low > high or (low == high and setting.costs[0] < setting.costs[1])):
        costs = "..".join(map(show, setting.costs))
        raise AuditError(f"--tick {show(setting.tick)} is too coarse for --costs {costs}: give costs on its scale")
