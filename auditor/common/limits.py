"""Sizes past which input is refused at once. All are far above real use."""

MIB = 2**20

FILE_BYTES = 256 * MIB  # a file is held in memory whole, and its cells take many times its size
NESTING = 32  # levels of JSON; well short of where code that walks a value would overflow the stack
AGENTS = 200_000  # in one market; more are most likely many auctions in one file
GROUP = 16  # names of one agent, or agents in a coalition; their joint lies grow exponentially
ROWS = 5_000_000  # in one file; about what FILE_BYTES holds at 50 bytes a row
DEADLINE = 10**12  # steps: thirty years of milliseconds, and still exact as a float
PROFILES = 3_000_000  # in an exhaustive audit, which runs the mechanism on every one
