"""Reads markets as people save them: tables, JSON, Parquet, CATS, PrefLib, Pabulib and arrays, packed or not.

A file is read in three steps:

1. `formats` tells what it is, after `archives` has unpacked it and `decoding` has turned any text into Unicode.
2. The format's own reader, such as `delimited` or `workbooks`, turns it into a `Sheet`, with one row for each agent.
   A table in memory starts here, in `frames`.
3. `markets` finds the sheet's columns, checks each row as a bid, and gathers the bids into markets. Where agents
   have preferences, `preference_markets` takes over once the columns are found.

An array of many profiles takes a quicker way, in `arrays`.
"""

from auditor.common.errors import AuditError
from auditor.files.built_in import built_in_cases as built_in_cases
from auditor.model import Instance
from auditor.model.options import Options
from auditor.model.reading import Reading
from auditor.model.setting import Setting


def require_instance(command: str, options: Options) -> None:
    """Raise an `AuditError` unless a market was given."""
    if not options.instance:
        raise AuditError(f"{command} needs --instance FILE, or a built-in market: {', '.join(built_in_cases())}")


def read_markets(options: Options, setting: Setting) -> tuple[list[Instance], list[Reading]]:
    """Return the markets of every `--instance`, and an account of how each `--instance` was read."""
    from auditor.files.given import read_given  # the readers are a tenth of start-up, and most scans read no file

    return read_given(options, setting)
