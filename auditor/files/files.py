"""Bytes to text, and text to JSON, with limits. Every file that the auditor reads comes through here."""

import codecs
import json
import re
from pathlib import Path
from typing import Any

from auditor.common import limits
from auditor.common.errors import AuditError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as plain xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file; export it as CSV",
}
_ALPHABETS = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256"]
_DOUBLE_BYTE = ["cp932", "gbk", "cp949", "big5"]


def read_bytes(path: Path) -> bytes:
    too_large = f"{path}: larger than the limit of {limits.FILE_BYTES // 2**20} MiB"
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            raise AuditError(too_large)
        with path.open("rb") as file:
            data = file.read(path.stat().st_size + 1 if path.is_file() else limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise AuditError(f"{path}: no such file") from None
    except OSError as error:
        raise AuditError(f"{path}: cannot read: {error.strerror}") from None
    if len(data) > limits.FILE_BYTES:
        raise AuditError(too_large)
    return data


def decode(data: bytes, origin: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and a note if its encoding had to be guessed."""
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise AuditError(f"{origin}: this is {what}")
    note = None
    encoding = encoding or next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 4:
        width = 32 if b"\0\0\0" in data[:8] else 16
        encoding = f"utf-{width}-{'le' if data[0] else 'be'}"
    if encoding is None and data.isascii():
        encoding = "utf-8"
    if encoding is None:
        lenient = data.decode("utf-8", errors="surrogateescape")
        broken = len(re.findall("[\udc80-\udcff]", lenient))
        # A stray byte in UTF-8 is an error to point at, not a sign of another encoding.
        mostly_utf8 = not broken or len(re.findall("[^\x00-\x7f\udc80-\udcff]", lenient)) > 2 * broken
        encoding = "utf-8" if mostly_utf8 else _code_page(data, origin)
        note = None if mostly_utf8 else f"{origin} is not UTF-8, and was read as {encoding}; --encoding names another."
    try:
        text = data.decode(encoding)
    except LookupError:
        raise AuditError(f"--encoding: unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise AuditError(f"{origin}: line {line}: not {encoding} text; name the encoding with --encoding") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # DOS tools end a file with Ctrl-Z
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise AuditError(f"{origin}: line {line}: holds a NUL byte, so this is not a text file")
    if not text or text.isspace():
        raise AuditError(f"{origin}: the file is empty")
    return text, note


def _code_page(data: bytes, origin: str) -> str:
    """Short files give a detector little to go on, so the commonest code page stands while it makes sense."""
    from charset_normalizer import from_bytes

    words = re.findall(rb"[\w\x80-\xff]*[\x80-\xff][\w\x80-\xff]*", data[:200_000])
    foreign = sum(bool(re.search(rb"[\x80-\xff]{3}", word)) for word in words) > len(words) / 4
    if not foreign and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    lines = [line for line in data[:200_000].splitlines()[:2000] if not line.isascii()]
    matches = list(from_bytes(b"\n".join(lines), cp_isolation=[*_ALPHABETS, *_DOUBLE_BYTE]))
    # A few Chinese characters are valid Korean too, and the other way round.
    rivals = [match for match in matches[1:] if {match.encoding, matches[0].encoding} <= set(_DOUBLE_BYTE)]
    if matches and (not rivals or matches[0].coherence > max(0.2, rivals[0].coherence)):
        return matches[0].encoding
    line = data.count(b"\n", 0, data.find(words[0])) + 1 if words else 1
    likely = " or ".join(match.encoding for match in matches[:3]) or "cp1252, gbk or cp932"
    raise AuditError(
        f"{origin}: line {line}: not UTF-8, and the encoding is unclear; name it with --encoding ({likely}?)"
    )


def parse_json(text: str, origin: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            keys = [key for key, _ in pairs]
            twice = next(key for key in found if keys.count(key) > 1)
            raise AuditError(f"{origin}: the key {twice!r} appears twice in one object")
        return found

    too_deep = AuditError(f"{origin}: nested deeper than the limit of {limits.NESTING} levels")
    try:
        document = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise AuditError(f"{origin}: line {error.lineno}, column {error.colno}: not JSON: {error.msg}") from None
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise AuditError(f"{origin}: holds a number with too many digits") from None
    level = [document]
    for _ in range(limits.NESTING + 1):
        nested = (node for node in level if isinstance(node, dict | list))
        level = [child for node in nested for child in (node.values() if isinstance(node, dict) else node)]
    if level:
        raise too_deep
    return document


def read_json(path: Path) -> Any:
    return parse_json(decode(read_bytes(path), str(path))[0], str(path))
