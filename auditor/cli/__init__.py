"""The command line."""

import sys
from collections.abc import Sequence

from auditor.cli.output import complain
from auditor.cli.parser import parse
from auditor.common.errors import AuditError
from auditor.model import exit_codes


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code. An error becomes one line on standard error."""
    try:
        parsed = parse(sys.argv[1:] if arguments is None else arguments)
        return int(parsed.run(parsed))
    except AuditError as error:
        message, *code = error.args
        complain(f"error: {message}")
        for line in code:
            complain(f"    {line}")
        return exit_codes.NOT_DONE
    except KeyboardInterrupt:
        complain("interrupted")
        return exit_codes.INTERRUPTED
    except Exception as error:  # Python's own exit code, 1, would read as a finding
        if sys.flags.dev_mode:
            raise
        complain(f"error: the auditor itself failed: {error!r}; `python -X dev -m auditor` shows where")
        return exit_codes.NOT_DONE
