"""The body of a generated test for a lie of the auctioneer's."""

from collections.abc import Iterator

from auditor.explaining.test_claims import Claims
from auditor.model import quantity
from auditor.running.inputs import Inputs


class TamperingClaims(Claims):
    """Writes the real market and the one that the auctioneer shows, and asserts that the second brings it no more."""

    def lines(self) -> list[str]:
        return list(self._no_gain_by_tampering())

    def _no_gain_by_tampering(self) -> Iterator[str]:
        witness, setting = self._witness, self._setting
        assert witness.tampering
        assert witness.tampering.truthful
        yield from self._runs(truthful=())
        yield "real = [report.id for report in reports]"
        self._inputs = Inputs(witness.tampering.applied_to(witness.instance), setting.tick, setting.market_extra)
        yield from self._runs(tampered=())
        yield "units, payments, all_units = takings(truthful, real)"
        yield "new_units, new_payments, new_all_units = takings(tampered, real)"
        if witness.instance.agents[0].side == "sell":
            slack = self._tolerance.share * witness.tampering.truthful.real_units
            yield f"if {self._exceeds('units - new_units', slack)}:"
            yield "    return  # the auctioneer gets fewer real units"
            yield "gain = payments - new_payments"
        elif setting.burn:
            yield f"gain = new_payments - payments - {quantity(setting.burn)!r} * (new_all_units - all_units)"
        else:
            yield "gain = new_payments - payments"
        yield self._assertion("gain", witness.severity, witness.payment)
