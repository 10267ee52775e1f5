"""What was read from a file, which every report starts with."""

from collections.abc import Iterable
from dataclasses import dataclass

from auditor.common.numbers import counted


@dataclass(frozen=True)
class LeftOut:
    reason: str
    count: int
    first: tuple[str, ...]  # where the first few are


@dataclass(frozen=True)
class Reading:
    file: str
    markets: int
    agents: int
    columns: dict[str, str]  # by field
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()

    def lines(self) -> list[str]:
        """The first is the summary."""
        columns = ", ".join(f"{field} from {column}" for field, column in self.columns.items())
        lines = [f"Read {counted(self.markets, 'market')} and {counted(self.agents, 'agent')} from {self.file}."]
        lines += [f"Read {columns}."] * bool(columns)
        for one in self.left_out:
            places = ", ".join(one.first) + ", ..." * (one.count > len(one.first))
            lines.append(f"Left out {counted(one.count, 'row')} ({places}): {one.reason}.")
        return [*lines, *self.notes]


def in_words(readings: Iterable[Reading]) -> list[str]:
    return list(dict.fromkeys(line for reading in readings for line in reading.lines()))
