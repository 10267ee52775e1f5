"""Tells a file's format from its content, and hands it to the reader for that format."""

from dataclasses import replace
from pathlib import Path

from auditor.files.archives import Content, unpack
from auditor.files.arrays import NPY_SIGNATURE, Profiles, load_profiles
from auditor.files.cats import looks_like_cats, sheet_from_cats
from auditor.files.columns import private_position
from auditor.files.decoding import decode, read_bytes
from auditor.files.delimited import sheet_from_text
from auditor.files.json_lines import LINES_ENDINGS, sheets_from_json_text
from auditor.files.json_parsing import looks_like_json
from auditor.files.other_formats import refuse_by_ending, refuse_text_format
from auditor.files.pabulib import looks_like_pabulib, sheet_from_pabulib
from auditor.files.parquet import sheet_from_parquet
from auditor.files.preflib import looks_like_preflib, sheet_from_preflib
from auditor.files.sheet import Sheet
from auditor.model.options import Options

_PARQUET_SIGNATURE = b"PAR1"


def sheets_from_file(path: Path, origin: str, options: Options) -> list[Sheet] | Profiles:
    """Return the sheets in a file, or its array of profiles. Messages call the file `origin`."""
    content = unpack(Content(read_bytes(path), origin, origin, options.sheet))
    if content.data.startswith(NPY_SIGNATURE):
        return load_profiles(content.data, content.origin)
    notes = list(content.notes)
    if content.is_workbook:
        from auditor.files.workbooks import sheet_from_workbook

        inside = f"{content.origin}/".removeprefix(f"{origin}/")
        sheets = [sheet_from_workbook(content.data, content.origin, replace(options, sheet=content.sheet), inside)]
    elif content.data.startswith(_PARQUET_SIGNATURE):
        sheets = [sheet_from_parquet(content.data, content.origin, options)]
    else:
        text, encoding_note = decode(content.data, content.origin, options.encoding)
        content = replace(content, data=b"")  # a large file should not be in memory twice while it is parsed
        sheets = _sheets_from_text(text, content.origin, content.file_name, options)
        if encoding_note:
            notes.append(encoding_note)
    sheets[0].notes += notes
    return sheets


def _sheets_from_text(text: str, origin: str, file_name: str, options: Options) -> list[Sheet]:
    # Whoever counts the columns has looked at the file, and wants its lines read as a table.
    wants_a_table = private_position(options) is not None
    if not wants_a_table:
        refuse_text_format(text, origin)
    if file_name.lower().endswith((".json", *LINES_ENDINGS)) or looks_like_json(text):
        return sheets_from_json_text(text, origin, file_name, options)
    if not wants_a_table:
        if looks_like_cats(text):
            return [sheet_from_cats(text, origin, options)]
        if looks_like_pabulib(text):
            return [sheet_from_pabulib(text, origin, options)]
        if looks_like_preflib(text, file_name):
            return [sheet_from_preflib(text, origin, file_name, options)]
        refuse_by_ending(file_name, origin)
    return [sheet_from_text(text, origin, options)]
