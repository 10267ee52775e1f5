"""Sizes past which input is refused at once. All are far above real use."""

FILE_BYTES = 256 * 2**20
NESTING = 32
AGENTS = 200_000  # in one market
GROUP = 16  # names of one agent, or agents in a coalition
ROWS = 5_000_000  # in one file
DEADLINE = 10**12
PROFILES = 3_000_000  # in an exhaustive audit
