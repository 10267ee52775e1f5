"""`python -m auditor`, and the `auditor` command."""

import gc


def run() -> int:
    """Run the command line in a process of its own, and return the exit code."""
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
