"""Dataclasses to JSON and back, and writing files so that a failure loses nothing."""

import contextlib
import json
import math
import os
import re
import shutil
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any, TypeVar

from auditor.common.errors import AuditError

Stored = TypeVar("Stored")
# These hold users' own values, where 1.0 and null mean something.
_VERBATIM = ("extra", "market_extra", "params", "goods")
_OPTIONAL = ("extra", "market_extra", "private")  # left out when empty
_LINE = 120


def to_plain(value: Any, verbatim: bool = False) -> Any:
    """JSON-ready data. Fields that are `None` are left out, and whole amounts lose their `.0`."""
    if is_dataclass(value) and not verbatim:
        held = ((field.name, getattr(value, field.name)) for field in fields(value))
        return {
            name: to_plain(item, name in _VERBATIM)
            for name, item in held
            if item is not None and not (name in _OPTIONAL and not item)
        }
    if isinstance(value, Mapping):
        return {str(key): to_plain(item, verbatim) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(item, verbatim) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 and not verbatim else float(value)
    if isinstance(value, StrEnum):
        return value.value
    if value is None or isinstance(value, str | int):
        return value
    return to_plain(value.tolist(), verbatim) if hasattr(value, "tolist") else repr(value)


def to_json(value: Any) -> str:
    return _lay_out(to_plain(value), "") + "\n"


def _lay_out(plain: Any, indent: str) -> str:
    """One line for each small record, such as an agent, so that files diff well."""
    if not isinstance(plain, dict | list):
        return json.dumps(plain)
    items = plain.values() if isinstance(plain, dict) else plain
    if not any(isinstance(item, dict) for item in items):
        line = json.dumps(plain)
        if len(line) <= _LINE or isinstance(plain, list):
            return line
    inner = indent + "  "
    if isinstance(plain, list):
        return "[\n" + ",\n".join(inner + _lay_out(item, inner) for item in plain) + f"\n{indent}]"
    lines = (f"{inner}{json.dumps(key)}: {_lay_out(item, inner)}" for key, item in plain.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def from_plain(kind: type[Stored], plain: Any, origin: str) -> Stored:
    from pydantic import TypeAdapter, ValidationError

    try:
        return TypeAdapter(kind).validate_python(plain)
    except ValidationError as error:
        first = error.errors()[0]
        raise AuditError(f"{origin}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def check_writable(path: Path) -> None:
    """Fail before the work, rather than after it."""
    if path.is_dir():
        raise AuditError(f"{path}: cannot write: it is a folder")
    if _descriptor(path) is not None:
        return
    # The mode is asked too, because root may write to anything.
    if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
        raise AuditError(f"{path}: cannot write: the file is read-only")
    nearest = next(parent for parent in path.resolve().parents if parent.exists())
    if not _is_log(path) and not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise AuditError(f"{path}: cannot write: {nearest} is not a writable folder")


def _descriptor(path: Path) -> int | None:
    """The open stream that the path stands for, as /dev/stdout does."""
    if named := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", path.as_posix()):
        return int(named[1])
    for stream in (1, 2):
        with contextlib.suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(stream)):
                return stream
    return None


def _is_log(path: Path) -> bool:
    """A pipe or a device cannot be replaced, and a step summary holds what the step wrote before."""
    summary = os.environ.get("GITHUB_STEP_SUMMARY")
    return (path.exists() and not path.is_file()) or bool(summary and Path(summary).resolve() == path.resolve())


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, or add to a stream or a log."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        if (stream := _descriptor(path)) is not None or _is_log(path):
            apart = b"\n\n" if stream is None and path.is_file() and path.stat().st_size else b""
            with open(path if stream is None else os.dup(stream), "ab") as log:
                log.write(apart + data)
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise AuditError(f"{path}: cannot write: {error.strerror}") from None
