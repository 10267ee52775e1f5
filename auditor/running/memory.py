"""Remembers a job's answers, so that a search never asks twice what the mechanism cannot tell apart.

A call that does not read a field would have given the same answer whatever the field held. So reads of the fields that
lies change are noticed, and a question is known by all its other fields.
"""

import contextlib
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import fields
from operator import attrgetter
from typing import Any, NamedTuple

from auditor.model import Awards, Market, PreferenceReport, Report
from auditor.model.setting import Setting

_MOST_ANSWERS = 20_000  # after which it starts again, to keep a long job small
_TERMS = attrgetter("units", "deadline", "max_bid", "budget", "min_bid")
_PREFERENCE_FIELDS = attrgetter(*(one.name for one in fields(PreferenceReport)))
_SLOTS = {one.name: vars(Report)[one.name] for one in fields(Report) if one.name != "extra"}


class Question(NamedTuple):
    """Stands for a call's arguments, and for all others that differ from them only in unread fields."""

    unread: frozenset[str]
    rest: Hashable


class Memory:
    """The answers that one job knows. It is of use only while `unread` is not empty."""

    def __init__(self, setting: Setting) -> None:
        self.unread = {"bid", "arrival", "departure"} if setting.timing == "interval" else {"bid"}
        if kind := setting.preference_kind:  # there is no bid to read, and real numbers seldom come up twice
            self.unread = set() if kind.ranges else {"bid"}
        self.answers: dict[Question, Awards] = {}
        self._tripwires = {name: self._tripwire(name) for name in self.unread}

    def question(self, market: Market, reports: Sequence[Report | PreferenceReport], draw: int) -> Question:
        """Return what stands for these arguments."""
        if type(reports[0]) is PreferenceReport:
            told = repr([market.extra, *map(_PREFERENCE_FIELDS, reports)])
            return Question(frozenset(self.unread), (_TERMS(market), told, draw))
        other_fields = attrgetter(*(name for name in _SLOTS if name not in self.unread))
        extras = repr([market.extra, *(report.extra for report in reports)])
        return Question(frozenset(self.unread), (_TERMS(market), tuple(map(other_fields, reports)), extras, draw))

    @contextlib.contextmanager
    def noticing_reads(self) -> Iterator[None]:
        """Meanwhile, a field that is read leaves `unread`.

        `Report` itself is changed, because a mechanism could tell reports of a subclass from its own copies of them.
        """
        names = list(self.unread)
        for name in names:
            setattr(Report, name, self._tripwires[name])
        try:
            yield
        finally:
            for name in names:
                setattr(Report, name, _SLOTS[name])

    def keep(self, question: Question, answer: Awards) -> None:
        """Remember an answer, unless its call read a field that the question leaves out."""
        if len(self.answers) >= _MOST_ANSWERS:
            self.answers.clear()
        if question.unread == self.unread:
            self.answers[question] = answer

    def _tripwire(self, name: str) -> property:
        slot = _SLOTS[name]

        def get(report: Report) -> Any:
            self.unread.discard(name)
            return slot.__get__(report)

        return property(get, slot.__set__, slot.__delete__)
