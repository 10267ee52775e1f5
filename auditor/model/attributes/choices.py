"""Attributes that are one of a few words."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from auditor.common.dice import Dice
from auditor.common.numbers import show
from auditor.model.attributes.kind import Kind


@dataclass(frozen=True)
class Choice(Kind):
    """One of the `words`. A file may write it in any case."""

    words: tuple[str, ...]

    def __post_init__(self) -> None:
        if not all(self.words) or len(set(self.words)) < len(self.words):
            raise ValueError("needs distinct words between its commas")

    @property
    def text(self) -> str:
        return f"choice:{','.join(self.words)}"

    @property
    def count(self) -> float:
        return len(self.words)

    def values(self) -> Iterable[Any]:
        return self.words

    def draw(self, dice: Dice, earlier: Sequence[Any]) -> Any:
        return dice.pick(earlier or self.words)

    def read(self, cell: Any) -> Any:
        if not isinstance(cell, str | int | float):
            raise ValueError(f"{cell!r:.40} is not a word")
        word = cell if isinstance(cell, str) else show(cell)
        matches = [known for known in self.words if known.casefold() == word.casefold()]
        return matches[0] if len(matches) == 1 else word

    def holds(self, value: Any) -> bool:
        return value in self.words

    def simpler(self, value: Any) -> Iterable[Any]:
        return self.words

    def likely_lies(self, true: Any, dice: Dice) -> Iterable[Any]:
        return dice.sample(self.words, len(self.words))
