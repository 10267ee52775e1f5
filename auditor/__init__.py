"""Finds the markets in which lying to an auction mechanism pays.

The public names are those in `__all__`, and those of `auditor.testing`. Every other module is internal.
"""

from collections.abc import Callable
from importlib import import_module as _import_module
from typing import Any

from auditor.errors import AuditError
from auditor.model import Agent, Decline, Instance, Market
from auditor.options import parse_options as _parse_options
from auditor.result import ScanReport
from auditor.setting import mechanism

__all__ = ["Agent", "AuditError", "Decline", "Instance", "Market", "ScanReport", "mechanism", "scan"]


def scan(mechanism: str | Callable[..., Any], **options: Any) -> ScanReport:
    """Audit a mechanism, given as a function or a name.

    The options are the flags of `python -m auditor scan`, such as `timing="offline"`, `agents=(2, 6)`,
    `param={"price": 4}` or `instance="bids.csv"`. `utility=f` replaces quasi-linear utility with
    `f(agent, units, payment)`.

    Raises `AuditError` for bad input. An audit that ran but checked nothing has `exit_code` 2.
    """
    from auditor.running.loading import Source
    from auditor.scanning.scan import scan_sources

    return scan_sources([Source.of(mechanism)], _parse_options(options))


def __getattr__(name: str) -> Any:
    if name != "testing":
        raise AttributeError(f"module 'auditor' has no attribute {name!r}")
    return _import_module("auditor.testing")
