"""Reads a Parquet file. Only this module uses pyarrow, which is an extra."""

import re
from typing import Any

from auditor.common import limits
from auditor.common.errors import AuditError, import_extra
from auditor.files.columns import names_the_id
from auditor.files.frames import sheet_from_columns
from auditor.files.sheet import Sheet
from auditor.files.size_limits import check_row_count, unpacks_too_far
from auditor.model.options import Options

_VALUE_BYTES = 8  # of a number or a reference, once it is unpacked
_BATCH_ROWS = 4096  # all that is held while the size is measured
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")  # how pandas saves one


def sheet_from_parquet(data: bytes, origin: str, options: Options) -> Sheet:
    """Return the table in a Parquet file, whose rows are counted from 1."""
    parquet = import_extra("pyarrow.parquet", "parquet", f"{origin}: reading Parquet")
    import pyarrow

    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(data))
        check_row_count(file.metadata.num_rows, file.schema_arrow.names, origin, options)
        _check_unpacked_size(parquet, data, file.metadata, origin)
        table = file.read(use_threads=False)  # workers are forked later, which is unsafe beside threads
        columns = [(name, _values(column)) for name, column in zip(table.column_names, table.columns, strict=True)]
    except MemoryError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        detail = " ".join(str(error).split())
        raise AuditError(f"{origin}: not a readable Parquet file: it is cut short or damaged ({detail})") from None
    columns = _with_index_as_ids(columns)
    places = [f"row {number}" for number in range(1, table.num_rows + 1)]
    return sheet_from_columns([name for name, _ in columns], [values for _, values in columns], origin, places)


def _check_unpacked_size(parquet: Any, data: bytes, metadata: Any, origin: str) -> None:
    """Raise `AuditError` if the table is too large. A repeated value is stored once, so stated sizes say little."""
    import pyarrow

    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = [(column, group.column(column)) for group in groups for column in range(metadata.num_columns)]
    stated = sum(chunk.total_uncompressed_size for _, chunk in chunks)
    values = sum(
        chunk.num_values * max(_VALUE_BYTES, metadata.schema.column(column).length) for column, chunk in chunks
    )
    if max(stated, values) > limits.FILE_BYTES:
        raise unpacks_too_far(origin, limits.FILE_BYTES)
    texts = [chunk for _, chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
    stored_once = sorted({chunk.path_in_schema for chunk in texts if chunk.has_dictionary_page})
    file = parquet.ParquetFile(pyarrow.BufferReader(data), read_dictionary=stored_once)
    size = 0
    for group in range(metadata.num_row_groups):  # a batch cannot span two dictionaries of a nested column
        for batch in file.iter_batches(_BATCH_ROWS, row_groups=[group], use_threads=False):
            size += sum(map(_unpacked_bytes, batch.columns))
            if size > limits.FILE_BYTES:
                raise unpacks_too_far(origin, limits.FILE_BYTES)


def _unpacked_bytes(array: Any) -> int:
    """Return the room that an array would take with every repeated text written out."""
    from pyarrow import compute, types

    if types.is_struct(array.type):
        return sum(map(_unpacked_bytes, array.flatten()))
    if types.is_nested(array.type):
        return _unpacked_bytes(array.values)
    if types.is_dictionary(array.type) and not types.is_primitive(array.type.value_type):
        lengths = compute.binary_length(array.dictionary).take(array.indices)
        return int(compute.sum(lengths).as_py() or 0)
    return int(array.nbytes)


def _values(column: Any) -> list[Any]:
    """Return a column as Python's own values."""
    import pyarrow

    kind = column.type
    if pyarrow.types.is_dictionary(kind):
        return _values(column.cast(kind.value_type))
    if pyarrow.types.is_float32(kind):  # through text, so that 0.1 does not become 0.10000000149
        column = column.cast(pyarrow.string()).cast(pyarrow.float64())
    elif pyarrow.types.is_timestamp(kind):  # Python's own times end at microseconds
        column = column.cast(pyarrow.timestamp("us", kind.tz), safe=False)
    elif pyarrow.types.is_duration(kind):
        column = column.cast(pyarrow.duration("us"), safe=False)
    elif pyarrow.types.is_time64(kind):
        column = column.cast(pyarrow.time64("us"), safe=False)
    return [_as_text(value) if isinstance(value, bytes) else value for value in column.to_pylist()]


def _as_text(value: bytes) -> str:
    """Return bytes as the text that old writers stored so, or else in hexadecimal, as an address is written."""
    try:
        return value.decode()
    except UnicodeDecodeError:
        return f"0x{value.hex()}"


def _with_index_as_ids(columns: list[tuple[str, list[Any]]]) -> list[tuple[str, list[Any]]]:
    """Return the columns without an unnamed index, unless it names the agents, as it may in a DataFrame."""
    kept = [(name, values) for name, values in columns if not _UNNAMED_INDEX.fullmatch(name)]
    for name, values in columns:
        is_text_index = _UNNAMED_INDEX.fullmatch(name) and all(isinstance(value, str) for value in values)
        if is_text_index and not any(names_the_id(header) for header, _ in kept):
            kept.append(("id", values))
    return kept
