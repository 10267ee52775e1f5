"""Unpacks gzip, bzip2, xz and zip, within the limit on a file's size."""

import importlib
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePosixPath
from typing import IO

from auditor.common import limits
from auditor.common.errors import AuditError, unknown
from auditor.common.shell import quoted
from auditor.files.other_formats import refuse_zipped_format
from auditor.files.size_limits import unpacks_too_far

# The module that reads each kind of stream, by a pattern for its first bytes.
_STREAM_MODULES = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](?:1AY&SY|\x17rE8P)": "bz2", rb"\xfd7zXZ\0": "lzma"}
_STREAM_ENDING = re.compile(r"\.(?:gz|gzip|bz2|xz)$", re.IGNORECASE)
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08")  # an ordinary archive, an empty one and a split one
_WORKBOOK_INDEX = "[Content_Types].xml"
_ENCRYPTED_FLAG = 1  # the bit in a member's header
# `zipfile` unpacks the other methods with no bound on what a single read returns.
_BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_CHUNK_BYTES = limits.MIB  # all that is held while a size is measured
_CLUTTER = re.compile(r"(?:^|/)(?:__MACOSX/|\.(?!\.?/)|~\$|Thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
_PAPERWORK = re.compile(r"read.?me|licen[cs]e|copying|citation|changelog|codebook|manifest", re.IGNORECASE)
_DATA_ENDING = re.compile(
    r"\.(?:csv|tsv|tab|txt|dat|cats|so[ci]|pb|npy|(?:nd)?jsonl?|xls[xm]|parquet|gz|bz2|xz|zip)$", re.IGNORECASE
)
_LISTED_MEMBERS = 10  # keeps the message about a large archive readable


@dataclass(frozen=True)
class Content:
    """The bytes of one file, which may have come out of another."""

    data: bytes
    origin: str  # as messages name it
    file_name: str  # without the endings of what was unpacked
    sheet: str | None  # what is left of `--sheet` once it has chosen among an archive's files
    is_workbook: bool = False
    notes: tuple[str, ...] = ()


def unpack(content: Content) -> Content:
    """Return the file inside any layers of compression. A file that has none comes back as it is."""
    for _ in range(limits.PACKING + 1):
        module = next((name for start, name in _STREAM_MODULES.items() if re.match(start, content.data)), None)
        if module:
            content = _from_stream(content, module)
        elif content.data.startswith(_ZIP_SIGNATURES):
            content = _from_zip(content)
        else:
            return content
        if content.is_workbook:
            return content
    raise AuditError(f"{content.origin}: packed more than {limits.PACKING} times over; unpack it first")


def _from_stream(content: Content, module: str) -> Content:
    with _reporting_damage(content.origin, f"{module.replace('lzma', 'xz')} file"):
        open_stream = importlib.import_module(module).open  # only now, since some Pythons are built without one
        data = _read_within_limit(lambda: open_stream(io.BytesIO(content.data)), content.origin)
    return replace(content, data=data, file_name=_STREAM_ENDING.sub("", content.file_name))


def _from_zip(content: Content) -> Content:
    with _reporting_damage(content.origin, "xlsx workbook or zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(content.data))
        refuse_zipped_format(archive.namelist(), content.origin)
        if _WORKBOOK_INDEX in archive.namelist():
            _check_workbook(archive, content.origin)
            return replace(content, is_workbook=True)
    files = [one for one in archive.infolist() if not one.is_dir() and not _CLUTTER.search(one.filename)]
    member, sheet = _choose(files, content)
    origin = f"{content.origin}/{member.filename}"
    _check_member(member, origin, limits.FILE_BYTES)
    with _reporting_damage(origin, "zip archive"):
        data = _read_within_limit(partial(archive.open, member), origin)
    note = f"The file that was read is {origin}."
    return Content(data, origin, member.filename, sheet, notes=(note,))


def _choose(files: list[zipfile.ZipInfo], content: Content) -> tuple[zipfile.ZipInfo, str | None]:
    """Return the file that `--sheet` names, or else the only one with data; and what is left of `--sheet`."""
    if not files:
        raise AuditError(f"{content.origin}: this zip archive holds no file")
    wanted = content.sheet or ""
    for member in files:
        if wanted == member.filename or wanted.startswith(f"{member.filename}/"):
            return member, wanted[len(member.filename) + 1 :] or None
    named = [one for one in files if PurePosixPath(one.filename).name == wanted]
    candidates = named or _data_files(files)
    if len(named) == 1:
        return named[0], None
    if len(candidates) == 1 and (not wanted or not _DATA_ENDING.search(wanted)):
        return candidates[0], content.sheet
    if wanted and not named:
        raise AuditError(f"{content.origin}: --sheet: {unknown('file', wanted, (one.filename for one in files))}")
    names = ", ".join(repr(one.filename) for one in candidates[:_LISTED_MEMBERS])
    if len(candidates) > _LISTED_MEMBERS:
        names += f" and {len(candidates) - _LISTED_MEMBERS:,} more"
    likeliest = max(candidates, key=lambda one: ("bid" in PurePosixPath(one.filename.lower()).name, one.file_size))
    raise AuditError(
        f"{content.origin}: files {names} could each hold the markets; "
        f"choose one, as in --sheet {quoted(likeliest.filename)}"
    )


def _data_files(files: list[zipfile.ZipInfo]) -> list[zipfile.ZipInfo]:
    """Return the files that are likeliest to hold data. There is always at least one."""
    others = [one for one in files if not _PAPERWORK.match(PurePosixPath(one.filename).name)]
    return [one for one in others if _DATA_ENDING.search(one.filename)] or others or files


def _check_member(member: zipfile.ZipInfo, origin: str, most_bytes: int) -> None:
    if member.flag_bits & _ENCRYPTED_FLAG:
        raise AuditError(f"{origin}: the zip archive is encrypted; unpack it with its password first")
    if member.file_size > most_bytes:
        raise unpacks_too_far(origin, most_bytes)
    if member.compress_type not in _BOUNDED_METHODS:
        raise AuditError(f"{origin}: the zip archive is packed by another method than deflate; unpack it first")


def _check_workbook(archive: zipfile.ZipFile, origin: str) -> None:
    """Raise `AuditError` if a workbook unpacks too far. openpyxl reads some parts whole, so they are tried first."""
    unpacked = sum(member.file_size for member in archive.infolist())
    packed = sum(member.compress_size for member in archive.infolist())
    most = limits.WORKBOOK_BYTES if unpacked <= limits.WORKBOOK_PACKING * packed else limits.FILE_BYTES
    if unpacked > most:
        raise unpacks_too_far(origin, most)
    for member in archive.infolist():
        if member.filename.endswith((".xml", ".rels")) and member.compress_type in _BOUNDED_METHODS:
            _check_member(member, origin, most)
            _unpacked_size(partial(archive.open, member), origin, most)  # fails if the stated size is false


def _read_within_limit(open_stream: Callable[[], IO[bytes]], origin: str) -> bytes:
    """Return what a stream unpacks to. It is measured first, so that one that is too large is never held."""
    size = _unpacked_size(open_stream, origin, limits.FILE_BYTES)
    with open_stream() as stream:
        return stream.read(size)


def _unpacked_size(open_stream: Callable[[], IO[bytes]], origin: str, most_bytes: int) -> int:
    size = 0
    with open_stream() as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            size += len(chunk)
            if size > most_bytes:
                raise unpacks_too_far(origin, most_bytes)
    return size


@contextmanager
def _reporting_damage(origin: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (AuditError, MemoryError):
        raise
    except ImportError as error:
        raise AuditError(f"{origin}: this Python has no {error.name} module; unpack the file first") from None
    except Exception as error:  # each decompressor has errors of its own
        raise AuditError(f"{origin}: not a readable {kind}: it is cut short or damaged ({error})") from None
