"""The exit codes of every command. CI jobs rely on them, so they never change."""

NOTHING_FOUND = 0
VIOLATION = 1
NOT_DONE = 2  # the audit could not be done, or cannot be trusted
INTERRUPTED = 130  # what a shell reports after Ctrl-C
