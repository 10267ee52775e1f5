"""Whether a property of the user's own holds. Each is a check, named after its function."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from auditor.checks.abilities import Enumerable, ProvableWhenTruthful
from auditor.checks.comparison import ConfirmationPolicy, NoResult, Outcome
from auditor.common.errors import AuditError
from auditor.model import Awards
from auditor.model.witness import Witness
from auditor.probing.grid_awards import GridAwards
from auditor.probing.truthful_paths import Assessment
from auditor.running.failures import Failure
from auditor.running.market_functions import Refusal, call_on_market, market_in_words
from auditor.running.market_runner import MarketRunner
from auditor.running.result_forms import brief_repr

_RETURNED_FALSE = "it returned False"


class Property(ProvableWhenTruthful, Enumerable):
    """Fails where the user's function returns false for a truthful run, or fails an assertion."""

    def __init__(self, name: str) -> None:
        self.name = name

    def suspects_in(self, runner: MarketRunner, draw: int, awards: Awards) -> Iterator[Witness]:
        if refusal := self.refusal(runner, awards):
            witness = Witness(self.name, runner.instance, draw=draw if runner.replayer.randomised else None)
            yield replace(witness, detail=refusal.message, location=refusal.location)

    def refusal(self, runner: MarketRunner, awards: Awards) -> Refusal | None:
        """Return why the property does not hold for these awards, or `None` if it does."""
        label = f"the property {self.name}"
        result = call_on_market(
            label, runner.replayer.mechanism.hook("properties", self.name), runner, awards, may_assert=True
        )
        if isinstance(result, Refusal):
            return result._replace(message=result.message or "an assertion failed")
        # A list of blocking pairs is true just when the property fails, so nothing else is taken for a verdict.
        if result is not None and not isinstance(result, bool | np.bool_):
            raise AuditError(
                f"{label} returned {brief_repr(result)}, {market_in_words(runner)}; it must return True, False or None"
            )
        return None if result is None or result else Refusal(_RETURNED_FALSE, None)

    def assess(self, runner: MarketRunner, awards: Awards) -> Assessment:
        return Assessment(holds=self.refusal(runner, awards) is None)

    def examine_grid(self, grid: GridAwards) -> None:
        grid.applied.add(self.name)  # its suspects were noted as the grid was run

    def judge(self, runner: MarketRunner, witness: Witness, policy: ConfirmationPolicy) -> Outcome:
        refusals = []
        for _ in range(policy.repeats):
            awards = runner.run((), witness.draw or 0)
            if isinstance(awards, Failure):
                raise NoResult.after(awards)
            refusals.append(self.refusal(runner, awards))
        if not (refusals[0] and all(refusals)):
            return Outcome(False, witness)
        return Outcome(True, replace(witness, detail=refusals[0].message, location=refusals[0].location))

    def sentence(self, witness: Witness) -> str:
        return f"The property {self.name} does not hold: {witness.detail}"
