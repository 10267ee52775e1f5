"""Packs a mechanism with the user's modules that it imports, for machines that do not have the files."""

import ast
import contextlib
import importlib.util
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import cloudpickle

from auditor.common.errors import AuditError
from auditor.running.failures import owner
from auditor.running.loaded import Rules
from auditor.running.loading import Source
from auditor.running.processes import temporary_folder
from auditor.running.replayer import Replayer


@dataclass(frozen=True)
class Parcel:
    """All that another machine needs to load a mechanism."""

    pickled: bytes  # the source and the rules
    files: dict[str, bytes]

    @contextlib.contextmanager
    def unpacked(self) -> Iterator[tuple[Source, Rules]]:
        """Write the files to a temporary folder, and give the source and the rules that load them from there."""
        source, rules = cloudpickle.loads(self.pickled)
        with temporary_folder() as folder:
            for name, text in self.files.items():
                path = Path(folder, name)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(text)
                path.chmod(0o700)  # it may be a program
            yield replace(source, folder=Path(folder)), rules


def pack(replayer: Replayer) -> Parcel:
    """Return the mechanism as a parcel. This is a job, because only a worker has imported it."""
    mechanism = replayer.mechanism
    source, files = mechanism.source, {}
    if mechanism.program:
        for path in source.files:
            # Under the name that the command uses, wherever a link of that name leads.
            named = Path(os.path.normpath(path))
            if named.is_relative_to(source.folder):
                files[named.relative_to(source.folder).as_posix()] = path.read_bytes()
    elif mechanism.module:
        files = _user_files(mechanism.module)
        function = source.name.rpartition(":")[2]
        if source.file:
            # Keep the file's own name, which reports show.
            entry = "/".join([*mechanism.module.split(".")[:-1], source.file.resolve().name])
            files[entry] = source.file.read_bytes()
            source = replace(source, name=f"{entry}:{function}")
    for module in list(sys.modules.values()):
        if _is_users(getattr(module, "__file__", None)) and not module.__name__.startswith("auditor"):
            with contextlib.suppress(ValueError):
                cloudpickle.register_pickle_by_value(module)
    # Markets are generated here, and the utility travels as a function.
    rules = replace(
        mechanism.rules,
        flags={},
        settled=mechanism.info.setting,
        utility=mechanism.utility.function if mechanism.utility else None,
    )
    try:
        return Parcel(cloudpickle.dumps((source, rules)), files)
    except Exception as error:
        raise AuditError(f"{source.name}: cannot be sent to a cluster: {error}") from None


def _is_users(filename: str | None) -> bool:
    return filename is not None and filename.endswith(".py") and owner(filename) == "user"


def _user_files(entry: str) -> dict[str, bytes]:
    """Return the user's files that a module imports, also inside functions. Installed packages stay behind."""
    files: dict[str, bytes] = {}
    pending, seen = [entry], set()
    while pending:
        name = pending.pop()
        if not name or name in seen or name.partition(".")[0] == "auditor":
            continue
        seen.add(name)
        pending.append(name.rpartition(".")[0])
        try:
            spec = importlib.util.find_spec(name)
        except Exception:  # an attribute rather than a module, or an import that the user guards
            continue
        if spec is None or spec.origin is None or not _is_users(spec.origin):
            continue
        text = Path(spec.origin).read_bytes()
        files[name.replace(".", "/") + ("/__init__.py" if spec.submodule_search_locations else ".py")] = text
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                pending += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                with contextlib.suppress(ImportError):
                    base = importlib.util.resolve_name("." * node.level + (node.module or ""), spec.parent)
                    pending += [f"{base}.{alias.name}" for alias in node.names]
    return files
