"""What a job's calls of the mechanism cost, and how they ended."""

from dataclasses import dataclass, fields

from auditor.running.precision import Precision

# Effort is measured in ordinary replays. These prices are roughly what the other kinds of work cost in time.
_REPLAYS_A_TRACED_RUN = 3
_TRACED_OPERATIONS_A_REPLAY = 4
_REPLAYS_A_FATAL_CALL = 600


@dataclass(slots=True)
class Counts:
    """Running totals. Adding two gives the totals of both."""

    replays: int = 0  # ordinary ones, on plain numbers
    failed: int = 0  # of those
    declined: int = 0
    fatal: int = 0  # calls that hung, or ended their process
    lies: int = 0  # replays of a misreport that gave a result
    tamperings: int = 0  # lies of the auctioneer's that gave a result
    unrepeatable: int = 0  # times that the same input and seed gave another answer
    solver_noise: int = 0  # tiny gains that were put down to a solver's rounding
    long_floats: int = 0  # results on a whole tick with a payment that is too long a float to be exact
    traced: int = 0  # runs on traced numbers
    traced_operations: int = 0
    other_work: int = 0  # in replays: making markets, following lines, and recalling answers
    precision: Precision = Precision.FLOAT64  # the coarsest that a result has shown

    def __add__(self, other: "Counts") -> "Counts":
        totals = {name: getattr(self, name) + getattr(other, name) for name in _NAMES}
        return Counts(**totals, precision=max(self.precision, other.precision))

    @property
    def lies_of_any_kind(self) -> int:
        """Those of the agents and those of the auctioneer, among which a finding was picked out."""
        return self.lies + self.tamperings

    @property
    def tracing_effort(self) -> int:
        """The part of `effort` that went on traced runs."""
        return _REPLAYS_A_TRACED_RUN * self.traced + self.traced_operations // _TRACED_OPERATIONS_A_REPLAY

    @property
    def effort(self) -> int:
        """All the work, in ordinary replays. It is a count and not a time, so that results repeat."""
        return self.replays + self.tracing_effort + _REPLAYS_A_FATAL_CALL * self.fatal + self.other_work


_NAMES = [one.name for one in fields(Counts) if one.name != "precision"]
