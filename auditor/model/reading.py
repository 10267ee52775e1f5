"""What was read from a file, which every report starts with."""

from collections.abc import Iterable
from dataclasses import dataclass

from auditor.common.numbers import counted

TABLE_GIVEN = "the table given"  # stands for the file's name, where a table comes from memory


@dataclass(frozen=True)
class LeftOut:
    """The rows of a file that were left out for one reason."""

    reason: str
    count: int
    first: tuple[str, ...]  # where the first few are


@dataclass(frozen=True)
class Reading:
    """How one file was understood."""

    file: str
    markets: int
    agents: int
    columns: dict[str, str]  # by field
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()

    def lines(self) -> list[str]:
        """Return it in sentences, the summary first."""
        columns = ", ".join(f"{field} from {column}" for field, column in self.columns.items())
        lines = [f"Read {counted(self.markets, 'market')} and {counted(self.agents, 'agent')} from {self.file}."]
        if columns:
            lines.append(f"Read {columns}.")
        for one in self.left_out:
            places = ", ".join(one.first)
            if one.count > len(one.first):
                places += ", ..."
            lines.append(f"Left out {counted(one.count, 'row')} ({places}): {one.reason}.")
        return [*lines, *self.notes]


def in_words(readings: Iterable[Reading]) -> list[str]:
    """Return the sentences of all these readings, each once."""
    return list(dict.fromkeys(line for reading in readings for line in reading.lines()))
