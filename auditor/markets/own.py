"""Markets from the user's own generator."""

import random
from collections.abc import Mapping

import numpy as np

from auditor.common.errors import AuditError
from auditor.files import read_markets
from auditor.model import Instance
from auditor.model.options import Options
from auditor.running.failures import Failure
from auditor.running.replayer import Replayer

_OVERRIDES = ("units", "deadline", "max_bid", "budget", "extra", "market_extra")


def draw_own(seed: int, indices: range, replayer: Replayer) -> list[Instance]:
    """A job, because only a worker runs users' code."""
    generate, flags = replayer.mechanism.hook("markets"), replayer.mechanism.rules.flags
    # As for a file, flags override what the market says.
    options = {name: flags[name] for name in _OVERRIDES if name in flags}
    markets = []
    for index in indices:
        states = random.getstate(), np.random.get_state()
        random.seed(f"{seed} {index}")
        np.random.seed([seed % 2**32, index])
        drawn = replayer.timed(lambda index=index: generate(np.random.default_rng([seed, index])))  # type: ignore[misc]
        random.setstate(states[0])
        np.random.set_state(states[1])
        if isinstance(drawn, Failure):
            raise AuditError(f"--markets {drawn.detail}{drawn.where}")
        if not isinstance(drawn, Mapping | Instance):
            raise AuditError(f"--markets returned {drawn!r:.60}, not a mapping or an auditor.Instance")
        try:
            (market,), _ = read_markets(Options(instance=(drawn,), **options), replayer.setting)
        except AuditError as error:
            raise AuditError(f"--markets returned a bad {error}") from None
        markets.append(Instance(market.market, market.agents))
    return markets
