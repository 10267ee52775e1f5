"""Finds the decision at which two runs of the user's code go different ways.

A lie changes the input, so the runs first differ in whatever loop reads it. That says nothing of why the lie pays.
"""

import linecache
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

Line = tuple[str, int]  # the file, and the number
_LOOPS = ("for ", "async for ", "while ")


class Step(NamedTuple):
    """One move from a line to another."""

    origin: Line
    target: Line
    is_call: bool

    @property
    def decision(self) -> tuple[Line, bool]:
        """What chose this step. Which function a line calls is another choice than which line follows it."""
        return self.origin, self.is_call


def parting_line(one: Sequence[Step], other: Sequence[Step], reordered: bool) -> Line | None:
    """Return the first line that decides differently in the two runs, and does not merely run more often in one.

    If the reports were `reordered`, the same decisions in another order are no difference.
    """
    pairs = enumerate(zip(one, other, strict=False))
    start = next((at for at, (ours, theirs) in pairs if ours != theirs), None)
    if start is None:
        return None
    ours, theirs = _choices(one), _choices(other)
    first = one[start].decision
    as_often = ours[first].total() == theirs[first].total()
    both_chose = one[start].target in ours[first] and other[start].target in theirs[first]
    if not reordered and first == other[start].decision and as_often and both_chose:
        return one[start].origin
    for decision in dict.fromkeys(step.decision for step in one[start:]):
        if ours[decision] - theirs[decision] and theirs[decision] - ours[decision]:
            line, _ = decision
            return line
    return None


def _choices(steps: Sequence[Step]) -> defaultdict[tuple[Line, bool], Counter[Line]]:
    """Return how often each decision went each way. The turns of a loop or a comprehension are left out."""
    choices: defaultdict[tuple[Line, bool], Counter[Line]] = defaultdict(Counter)
    for step, times in Counter(steps).items():
        starts_a_loop = linecache.getline(*step.origin).lstrip().startswith(_LOOPS)
        if step.origin != step.target and not starts_a_loop:
            choices[step.decision][step.target] += times
    return choices
