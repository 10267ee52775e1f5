"""Sizes past which input is refused at once. All are far above real use."""

MIB = 2**20

FILE_BYTES = 256 * MIB  # a file is held in memory whole, and its cells take many times its size
WORKBOOK_BYTES = 4 * FILE_BYTES  # unpacked; a table takes several times the room as XML that it takes as CSV
WORKBOOK_PACKING = 50  # real workbooks shrink by 5 to 20 times; one that shrinks more is held to FILE_BYTES
PACKING = 3  # layers of compression, as in a gzip file in a zip in a zip; an archive can be made to hold itself
NESTING = 32  # levels of JSON; well short of where code that walks a value would overflow the stack
AGENTS = 200_000  # in one market; more are most likely many auctions in one file
GROUP = 16  # names of one agent, or agents in a coalition; their joint lies grow exponentially
ROWS = 5_000_000  # in one file; about what FILE_BYTES holds at 50 bytes a row
DEADLINE = 10**12  # steps: thirty years of milliseconds, and still exact as a float
PROFILES = 3_000_000  # in an exhaustive audit, which runs the mechanism on every one
