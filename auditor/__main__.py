"""`python -m auditor`, and the `auditor` command."""

import gc
import os

# NumPy's OpenBLAS reads this as it loads. An idle thread spins for 2 to this power clock cycles before it sleeps.
# Its own choice costs a tenth of a second on every other core, in each command.
_BLAS_SPIN = "OPENBLAS_THREAD_TIMEOUT", "20"


def run() -> int:
    """Run the command line in a process of its own, and return the exit code."""
    os.environ.setdefault(*_BLAS_SPIN)
    # What is imported lives until the exit. To collect among it would take a tenth of a small audit's time.
    gc.disable()
    from auditor.cli import main

    gc.freeze()
    gc.enable()
    try:
        return main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    raise SystemExit(run())
