"""Recognises the formats that the auditor does not read, so that each is refused by its name."""

import re
from collections.abc import Collection
from pathlib import PurePath

from auditor.common.errors import AuditError

_EXPORT = "export its table as CSV"
_SAVE = "save it as plain xlsx or CSV"
_UNPACK = "unpack it first"
_SIGNATURE_BYTES = 1024  # the furthest signature, HDF5's after a user block, starts at 512
_OPENING_CHARACTERS = 4000  # room for the comments above a text format's first telling line

# Each format's name and what to do about it, by a pattern for its first bytes.
_BINARY_FORMATS = {
    rb"\xd0\xcf\x11\xe0": ("an old or encrypted Excel workbook (xls), or another old Office file", _SAVE),
    rb"\x09[\x00\x02\x04\x08][\x04-\x10]\x00.{2}\x10\x00": ("an old Excel workbook (xls)", _SAVE),
    rb"%PDF": ("a PDF", _EXPORT),
    rb"SQLite format 3\0": ("an SQLite database", _EXPORT),
    rb".{8}DUCK.\0": ("a DuckDB database", _EXPORT),
    rb"\0\x01\0\0Standard (?:Jet|ACE) DB": ("an Access database", _EXPORT),
    rb"ARROW1\0|FEA1.*\0|\xff{4}.{2}\0\0": ("a Feather or Arrow file", _EXPORT),
    rb"ORC[\0-\x08\x0b\x0e-\x1f]|ORC\n[\0-\x08]": ("an ORC file", _EXPORT),
    rb"Obj\x01": ("an Avro file", _EXPORT),
    rb"PARE.*\0": ("an encrypted Parquet file", _EXPORT),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", _EXPORT),
    rb"(?:.{512})?\x89HDF\r\n": ("an HDF5 file", _EXPORT),
    rb"CDF[\x01\x02\x05]": ("a NetCDF file", _EXPORT),
    rb"\x80[\x02-\x05]|\([dl]p0\n|ccopy_reg\n|cpandas\.": ("a Python pickle", _EXPORT),
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0": ("a Stata file", _EXPORT),
    rb"\$FL[23]@\(#\)": ("an SPSS file", _EXPORT),
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": ("a SAS file", _EXPORT),
    rb"RD[ABX][23]\n|X\n\0\0\0[\x02\x03]": ("an R data file (RData or RDS)", _EXPORT),
    rb".{257}ustar(?:\x0000|  \0)": ("a tar archive", _UNPACK),
    rb"7z\xbc\xaf\x27\x1c": ("a 7z archive", _UNPACK),
    rb"Rar!\x1a\x07": ("a RAR archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard (zstd)", _UNPACK),
    rb"\x04\x22\x4d\x18": ("compressed with LZ4", _UNPACK),
    rb"\xff\x06\0\0sNaPpY": ("compressed with Snappy", _UNPACK),
    rb"\x1f\x9d": ("compressed with Unix compress", _UNPACK),
    rb"\x89PNG\r\n|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": ("an image", "give the table as CSV"),
    # These are read as markets, but not as a baseline or a configuration.
    rb"\x1f\x8b": ("compressed", _UNPACK),
    rb"PAR1": ("a Parquet file", "only --instance reads those"),
    rb"\x93NUMPY": ("a NumPy array (npy)", "only --instance reads those"),
}
# The same for the formats that are zip archives, by a pattern for the name of a file inside.
_ZIPPED_FORMATS = {
    r"xl/workbook\.bin": ("a binary Excel workbook (xlsb)", _SAVE),
    r"word/document\d*\.xml": ("a Word document (docx)", _EXPORT),
    r"ppt/presentation\.xml": ("a PowerPoint file (pptx)", _EXPORT),
    r"content\.xml|META-INF/manifest\.xml": ("an OpenDocument file (ods or odt)", _SAVE),
    r"(?:.*/)?Index(?:/.*\.iwa|\.zip)": ("an Apple Numbers file", _SAVE),
    r"[^/]+/data\.pkl": ("a PyTorch file, which is a Python pickle", _EXPORT),
}
# The same for text, by a pattern for its opening. A table's header may be "<DATE>", so a tag alone is not enough.
_TEXT_FORMATS = {
    r"(?:<\?xml[^>]*>\s*)?(?:<!--.*?-->\s*)?<(?:!doctype html|html|head|body|table|meta|div)[\s>]": (
        "an HTML page",
        _EXPORT,
    ),
    r"MIME-Version:": ("a saved web page (MHTML)", _EXPORT),
    r"<\?xml|<!--|<[a-z][\w:.-]*(?:\s[^<>]*)?>.*(?:</[a-z]|/>)": ("an XML file", _EXPORT),
    r"\{\\rtf": ("an RTF document", _EXPORT),
    r"(?:%[^\n]*\n\s*)*@relation\s": ("an ARFF file", _EXPORT),
    r"%%MatrixMarket": ("a Matrix Market file", _EXPORT),
    r"version https://git-lfs": ("a Git LFS pointer", "fetch the file itself with git lfs pull"),
}
# Text formats with no telling opening, by their endings.
_TEXT_ENDINGS = {
    **dict.fromkeys((".yaml", ".yml"), ("a YAML file", "convert it to JSON")),
    **dict.fromkeys((".lp", ".mps"), ("a linear program (LP or MPS)", "give the bids as CSV, or as CATS")),
    ".toml": ("a TOML file", "convert it to JSON"),
    ".sql": ("an SQL script", _EXPORT),
    ".tex": ("a LaTeX file", _EXPORT),
}


def refuse_binary_format(data: bytes, origin: str) -> None:
    """Raise `AuditError` if the bytes start as a known format that is not text."""
    for pattern, (name, advice) in _BINARY_FORMATS.items():
        if re.match(pattern, data[:_SIGNATURE_BYTES], re.DOTALL):
            raise _refusal(origin, name, advice)


def refuse_zipped_format(members: Collection[str], origin: str) -> None:
    """Raise `AuditError` if a zip archive with these files inside is a known format other than xlsx."""
    for pattern, (name, advice) in _ZIPPED_FORMATS.items():
        if any(re.fullmatch(pattern, member) for member in members):
            raise _refusal(origin, name, advice)
    if members and all(member.endswith(".npy") for member in members):
        raise _refusal(origin, "a NumPy archive (npz)", "save its array of profiles alone, with numpy.save")


def refuse_text_format(text: str, origin: str) -> None:
    """Raise `AuditError` if the text opens as a known format that is no table."""
    opening = text[:_OPENING_CHARACTERS].lstrip()
    for pattern, (name, advice) in _TEXT_FORMATS.items():
        if re.match(pattern, opening, re.DOTALL | re.IGNORECASE):
            raise _refusal(origin, name, advice)


def refuse_by_ending(file_name: str, origin: str) -> None:
    """Raise `AuditError` if the name ends as a known text format that is no table."""
    if known := _TEXT_ENDINGS.get(PurePath(file_name).suffix.lower()):
        raise _refusal(origin, *known)


def _refusal(origin: str, name: str, advice: str) -> AuditError:
    return AuditError(f"{origin}: this is {name}; {advice}")
