"""Remembers a job's answers, so that a search never asks twice what the mechanism cannot tell apart.

A call that does not read a field would have given the same answer whatever the field held. So the fields that lies
change are watched until the mechanism reads them, and a question is known by all its other fields.
"""

from collections.abc import Hashable, Sequence
from dataclasses import astuple, fields
from operator import attrgetter
from typing import Any, NamedTuple

from auditor.model import Awards, Market, Report
from auditor.model.setting import Setting

_MOST_ANSWERS = 20_000  # after which it starts again, to keep a long job small
_TERMS = attrgetter("units", "deadline", "max_bid", "budget")


class Question(NamedTuple):
    """Stands for a call's arguments, and for all others that differ from them only in unread fields."""

    unread: frozenset[str]
    rest: Hashable


class Memory:
    """The answers that one job knows. It is of use only while `unread` is not empty."""

    def __init__(self, setting: Setting) -> None:
        self.unread = {"bid", "arrival", "departure"} if setting.timing == "interval" else {"bid"}
        self.answers: dict[Question, Awards] = {}
        self._start_again()

    def question(self, market: Market, reports: Sequence[Report], draw: int) -> Question:
        """Return what stands for these arguments."""
        extras = repr([market.extra, *(report.extra for report in reports)])
        return Question(self._unread_now, (_TERMS(market), tuple(map(self._read_fields, reports)), extras, draw))

    def watch(self, reports: Sequence[Report]) -> None:
        """Make these reports tell when an unread field is read."""
        for report in reports:
            report.__class__ = self._watched

    def keep(self, question: Question, answer: Awards) -> None:
        """Remember an answer, unless its call read a field that the question leaves out."""
        if len(self.answers) >= _MOST_ANSWERS:
            self.answers.clear()
        if question.unread == self.unread:
            self.answers[question] = answer

    def _start_again(self) -> None:
        self._unread_now = frozenset(self.unread)
        names = [one.name for one in fields(Report) if one.name not in {"extra", *self.unread}]
        self._read_fields = attrgetter(*names)
        members: dict[str, Any] = {name: self._tripwire(name) for name in self.unread}
        members["__slots__"] = ()
        members["__reduce__"] = lambda report: (Report, astuple(report))  # pickle cannot name a class made here
        self._watched = type(Report.__name__, (Report,), members)

    def _tripwire(self, name: str) -> property:
        slot = vars(Report)[name]

        def get(report: Report) -> Any:
            if name in self.unread:
                self.unread.remove(name)
                self._start_again()
            return slot.__get__(report)

        return property(get, slot.__set__, slot.__delete__)
