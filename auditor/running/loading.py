"""Finds the function behind a mechanism's name. This runs users' code, so only a worker process calls it."""

import importlib
import importlib.machinery
import importlib.util
import inspect
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from auditor.common.errors import AuditError, unknown
from auditor.common.packages import load_privately
from auditor.common.shell import words_of
from auditor.running.adapters import refuse_an_auction_object
from auditor.running.failures import failure_from
from auditor.running.signatures import signature_of

if TYPE_CHECKING:
    import mechanisms as mechanisms
else:
    mechanisms = load_privately("mechanisms")

Mechanism = Callable[..., Any]


@dataclass(frozen=True)
class Source:
    """Where a mechanism comes from: a function in hand, or a name to load."""

    name: str
    function: Mechanism | None = None
    folder: Path = field(default_factory=Path.cwd)  # where a relative name starts

    @classmethod
    def of(cls, mechanism: "str | Mechanism | Source") -> "Source":
        """Return the source of a name, of a function, or of a source."""
        if isinstance(mechanism, Source):
            return mechanism
        if isinstance(mechanism, str):
            return cls(mechanism)
        if not callable(mechanism):
            refuse_an_auction_object("the mechanism", mechanism)
            raise AuditError(f"a mechanism is a function or a name, not {mechanism!r:.60}")
        named: Any = getattr(mechanism, "func", mechanism)
        named = named if hasattr(named, "__qualname__") else type(named)
        return cls(f"{named.__module__}:{named.__qualname__}", mechanism)

    @property
    def file(self) -> Path | None:
        """The file named, for `path/to/file.py:function`."""
        place = self.name.rpartition(":")[0]
        return self.folder / Path(place).expanduser() if place.endswith(".py") and not self.command else None

    @property
    def command(self) -> list[str] | None:
        """The words of `exec:COMMAND`."""
        if self.function or not self.name.startswith("exec:"):
            return None
        try:
            if words := words_of(self.name.removeprefix("exec:")):
                return words
            raise ValueError("it names no command")
        except ValueError as error:
            raise AuditError(f"{self.name}: {str(error).lower()}") from None

    @property
    def files(self) -> list[Path]:
        """The files that the name mentions and that exist."""
        named = [self.file] if self.file else [self.folder / word for word in self.command or ()]
        return [path for path in named if os.path.isfile(path)]


def load(source: Source) -> tuple[Mechanism, ModuleType | None]:
    """Return the function, and the module that was imported for it."""
    if source.function is not None:
        return source.function, None
    built_ins = mechanisms.BUILT_INS
    if source.name in built_ins:
        return built_ins[source.name], None
    place, _, attribute = source.name.rpartition(":")
    if not place or not attribute:
        if source.name.rstrip(":").endswith(".py"):
            raise AuditError(f"{source.name}: name the function too, as {source.name.rstrip(':')}:FUNCTION")
        raise AuditError(f"{unknown('mechanism', source.name, built_ins)}; yours is named FILE.py:FUNCTION")

    if source.file and not source.file.is_file():
        raise AuditError(f"{place}: no such file")
    sys.path.insert(0, str(source.folder))
    importlib.invalidate_caches()
    try:
        module = _import_file(source.file.resolve()) if source.file else importlib.import_module(place)
    except BaseException as error:
        failure = failure_from(error)
        raise AuditError(f"{place}: cannot be imported: it {failure.detail}{failure.where}") from None
    try:
        function = attrgetter(attribute)(module)
    except AttributeError:
        defined = [name for name, value in vars(module).items() if callable(value) and name[0] != "_"]
        raise AuditError(f"{place}: {unknown('function', attribute, defined)}") from None
    if not callable(function):
        refuse_an_auction_object(source.name, function)
        raise AuditError(f"{place}: {attribute} is not a function")
    holder, _, method = attribute.rpartition(".")
    if holder and _needs_an_object(attrgetter(holder)(module), method):
        if len(signature_of(function).parameters) == 1:  # so the bids must come from elsewhere
            refuse_an_auction_object(source.name, attrgetter(holder)(module))
        raise AuditError(
            f"{place}: {attribute} is a method, and needs an object: "
            f"add `mine = {holder}(...)` to the file, and name {place}:mine.{method}"
        )
    return function, module


def _needs_an_object(holder: Any, name: str) -> bool:
    found = inspect.getattr_static(holder, name, None)
    # A class can also be a mere namespace for functions, which then take no `self`.
    return inspect.isclass(holder) and inspect.isfunction(found) and "self" in signature_of(found).parameters


def _import_file(path: Path) -> ModuleType:
    """Import it as Python would a script, so that it finds its neighbours, and its package if it has one."""
    parts, root = [path.stem], path.parent
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        parts, root = [root.name, *parts], root.parent
    sys.path[:0] = [str(path.parent), str(root)]
    name = ".".join(parts)
    if len(parts) == 1 and (name in sys.modules or "." in name):
        name = "_audited_" + name.replace(".", "_")
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # From the text, because cached bytecode can miss an edit made within the same second.
    exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))
    return module
