"""Reads a file's bytes, and turns them into text. Every file that the auditor reads comes through here."""

import codecs
import re
from pathlib import Path

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.files.other_formats import refuse_binary_format

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SINGLE_BYTE_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256"]
_DOUBLE_BYTE_CODE_PAGES = ["cp932", "gbk", "cp949", "big5"]
_USUAL_ENCODINGS = ("cp1252", "gbk", "cp932", "cp850")  # the last decodes any bytes
_UNDEFINED_IN_CP1252 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]")

_ZERO_SAMPLE_BYTES = 400  # a line or two, which is enough to see the zero bytes of UTF-16
_WIDE_ZERO_SHARE = 0.25  # half the bytes of ASCII text are 0 in UTF-16, and none in UTF-8, so this lies between
_TWO_UTF32_CHARACTERS = 8  # bytes; one of them is likely to be ASCII, and so to have three zero bytes
_GOOD_PER_STRAY_BYTE = 2  # a code page seldom forms a UTF-8 character by chance, so a clear majority is enough
_DETECTOR_BYTES = 200_000  # keeps the detector quick on a large file
_DETECTOR_LINES = 2000  # the same, where lines are short
_NON_LATIN_SHARE = 0.25  # of the words with a non-ASCII byte; few Western ones have three such bytes in a row
_LEAST_COHERENCE = 0.2  # the detector's score from 0 to 1; below this, the text hardly resembles the language
_SUGGESTED_ENCODINGS = 3  # few enough to try by hand


def read_bytes(path: Path) -> bytes:
    """Return a file's content, or raise `AuditError` if it cannot be read or is too large."""
    too_large = f"{path}: larger than the limit of {limits.FILE_BYTES // limits.MIB} MiB"
    try:
        size = path.stat().st_size
        if size > limits.FILE_BYTES:
            raise AuditError(too_large)
        with path.open("rb") as file:
            expected = size if path.is_file() else limits.FILE_BYTES  # a pipe has no size
            data = file.read(expected + 1)
    except FileNotFoundError:
        raise AuditError(f"{path}: no such file") from None
    except OSError as error:
        raise AuditError(f"{path}: cannot read: {error.strerror}") from None
    if len(data) > limits.FILE_BYTES:
        raise AuditError(too_large)
    return data


def decode(data: bytes, origin: str, encoding: str | None = None) -> tuple[str, str | None]:
    """Return the text, and a note for the user if its encoding had to be guessed."""
    refuse_binary_format(data, origin)
    note = None
    encoding = encoding or _unicode_encoding(data)
    if encoding is None:
        encoding = _guess_code_page(data, origin)
        note = f"{origin} is not UTF-8, and was read as {encoding}; --encoding names another."
    try:
        text = data.decode(encoding)
    except LookupError:
        raise AuditError(f"--encoding: unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        advice = "mend that line, or name the file's encoding with --encoding"
        raise AuditError(f"{origin}: line {line}: not {encoding} text; {advice}") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # DOS tools end a file with Ctrl-Z
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise AuditError(f"{origin}: line {line}: holds a NUL byte, so this is not a text file")
    if not text or text.isspace():
        raise AuditError(f"{origin}: the file is empty")
    return text, note


def _unicode_encoding(data: bytes) -> str | None:
    """Return the form of Unicode that the bytes are in, or `None` if they seem to be in a code page."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    sample = data[:_ZERO_SAMPLE_BYTES]
    if sample.count(0) > _WIDE_ZERO_SHARE * len(sample):
        family = "utf-32" if b"\0\0\0" in data[:_TWO_UTF32_CHARACTERS] else "utf-16"
        byte_order = "le" if data[0] else "be"
        return f"{family}-{byte_order}"
    return "utf-8" if data.isascii() or _is_mostly_utf8(data) else None


def _is_mostly_utf8(data: bytes) -> bool:
    """Return whether most non-ASCII bytes are UTF-8. A stray one is then an error to point at, not a code page."""
    lenient = data.decode("utf-8", errors="surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", lenient))
    if not stray:
        return True
    good = len(re.findall("[^\x00-\x7f\udc80-\udcff]", lenient))
    return good > _GOOD_PER_STRAY_BYTE * stray


def _guess_code_page(data: bytes, origin: str) -> str:
    """Return the likeliest code page, or raise `AuditError` if none stands out.

    Short files give a detector little to go on, so the commonest code page is taken wherever it makes sense.
    """
    from charset_normalizer import from_bytes

    sample = data[:_DETECTOR_BYTES]
    words = re.findall(rb"[\w\x80-\xff]*[\x80-\xff][\w\x80-\xff]*", sample)
    non_latin = sum(bool(re.search(rb"[\x80-\xff]{3}", word)) for word in words)
    if non_latin <= _NON_LATIN_SHARE * len(words) and not _UNDEFINED_IN_CP1252.search(data):
        return "cp1252"
    lines = [line for line in sample.splitlines()[:_DETECTOR_LINES] if not line.isascii()]
    matches = list(from_bytes(b"\n".join(lines), cp_isolation=[*_SINGLE_BYTE_CODE_PAGES, *_DOUBLE_BYTE_CODE_PAGES]))
    if matches:
        best, *others = matches
        # A few Chinese characters are valid Korean too, and the other way round.
        rivals = [other for other in others if {other.encoding, best.encoding} <= set(_DOUBLE_BYTE_CODE_PAGES)]
        if not rivals or best.coherence > max(_LEAST_COHERENCE, rivals[0].coherence):
            return best.encoding
    line = data.count(b"\n", 0, data.find(words[0])) + 1 if words else 1
    if b"\0" in sample.rstrip(b"\0"):
        raise AuditError(f"{origin}: holds a NUL byte, so this is not a text file")
    likely = [match.encoding for match in matches] or [name for name in _USUAL_ENCODINGS if _decodes(data, name)]
    advice = ", or else ".join(f"--encoding {name}" for name in likely[:_SUGGESTED_ENCODINGS])
    raise AuditError(f"{origin}: line {line}: not UTF-8, and the encoding is unclear; try {advice}")


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
