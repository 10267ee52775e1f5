"""Loads the `mechanisms` and `strategies` packages under private names, which leaves the plain ones to users."""

import importlib.util
import sys
from pathlib import Path
from types import ModuleType

HOME = Path(__file__).resolve().parent.parent  # the `auditor` package's folder


def load_privately(name: str) -> ModuleType:
    """Return our package of this name, which is imported once, as `auditor._<name>`."""
    private = f"auditor._{name}"
    if private not in sys.modules:
        # A checkout keeps the package beside `auditor`; a wheel keeps it inside.
        folder = HOME / f"_{name}" if (HOME / f"_{name}").is_dir() else HOME.parent / name
        spec = importlib.util.spec_from_file_location(private, folder / "__init__.py")
        assert spec is not None and spec.loader is not None
        sys.modules[private] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[private])
    return sys.modules[private]
