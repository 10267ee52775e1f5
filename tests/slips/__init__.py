"""Mechanisms with one slip each, written without knowledge of the auditor's search.

These are readings of published mechanisms, made for testing. Their slips are model-labelled, and they make no claim
about any paper. The ten were shuffled once, after all were written, into a practice half and a held-out half.
"""

from collections.abc import Callable
from typing import NamedTuple

from auditor import Instance


class Case(NamedTuple):
    """A flawed mechanism, its setting, and a market in which `agent` gains by `lie`: (arrival, departure, bid)."""

    mechanism: Callable
    flags: str
    instance: Instance
    agent: str
    lie: tuple[int, int, float]
