"""Finds the markets in which lying to an auction mechanism pays.

The public names are those in `__all__`, and those of `auditor.testing`. Every other module is internal.
"""

from importlib import import_module as _import_module
from typing import Any

from auditor.api import mechanism, plot, regret, run, scan
from auditor.common.errors import AuditError
from auditor.model import Agent, Decline, Instance, Market
from auditor.printable import ScanReport

__all__ = [
    "Agent", "AuditError", "Decline", "Instance", "Market", "ScanReport", "mechanism", "plot", "regret", "run", "scan",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name != "testing":
        raise AttributeError(f"module 'auditor' has no attribute {name!r}")
    return _import_module("auditor.testing")
