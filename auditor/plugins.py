"""Loads the `mechanisms` and `strategies` packages under private names, which leaves the plain ones to users."""

import importlib.util
import sys
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING


def _load(name: str) -> ModuleType:
    private = f"auditor._{name}"
    if private not in sys.modules:
        home = Path(__file__).resolve().parent
        # A checkout keeps the package beside `auditor`; a wheel keeps it inside.
        checkout = not (home / f"_{name}").is_dir()
        folder = home.parent / name if checkout else home / f"_{name}"
        spec = importlib.util.spec_from_file_location(private, folder / "__init__.py")
        assert spec is not None and spec.loader is not None
        sys.modules[private] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[private])
    return sys.modules[private]


if TYPE_CHECKING:
    import mechanisms as mechanisms
    import strategies as strategies
else:

    def __getattr__(name: str) -> ModuleType:
        if name not in ("mechanisms", "strategies"):
            raise AttributeError(name)
        return _load(name)
