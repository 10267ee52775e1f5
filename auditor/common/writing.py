"""Writes files so that a failure loses nothing."""

import contextlib
import os
import re
import shutil
import stat
from pathlib import Path

from auditor.common.errors import AuditError

_STDOUT = 1
_STDERR = 2
_ANY_WRITE_PERMISSION = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def check_writable(path: Path) -> None:
    """Raise `AuditError` if the path cannot be written, so that a command fails before its work and not after it."""
    if path.is_dir():
        raise AuditError(f"{path}: cannot write: it is a folder")
    if _descriptor(path) is not None:
        return
    # The mode is asked too, because root may write to anything.
    if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & _ANY_WRITE_PERMISSION):
        raise AuditError(f"{path}: cannot write: the file is read-only")
    nearest = next(parent for parent in path.resolve().parents if parent.exists())
    if not _is_append_only(path) and not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise AuditError(f"{path}: cannot write: {nearest} is not a writable folder")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, or add to a stream or a log. Raise `AuditError` if that fails."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        descriptor = _descriptor(path)
        if descriptor is not None:
            _append(os.dup(descriptor), data)  # a copy, so that closing it leaves the stream open
        elif _is_append_only(path):
            has_content = path.is_file() and path.stat().st_size > 0
            _append(path, b"\n\n" + data if has_content else data)
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise AuditError(f"{path}: cannot write: {error.strerror}") from None


def _descriptor(path: Path) -> int | None:
    """Return the open stream that the path stands for, as /dev/stdout does, or `None`."""
    if named := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", path.as_posix()):
        return int(named[1])
    for descriptor in (_STDOUT, _STDERR):
        with contextlib.suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None


def _is_append_only(path: Path) -> bool:
    """Return whether the path must not be replaced: a pipe, a device, or the summary that a CI step adds to."""
    if path.exists() and not path.is_file():
        return True
    summary = os.environ.get("GITHUB_STEP_SUMMARY")
    return bool(summary and Path(summary).resolve() == path.resolve())


def _append(target: Path | int, data: bytes) -> None:
    with open(target, "ab") as file:
        file.write(data)


def _replace(target: Path, data: bytes) -> None:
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
