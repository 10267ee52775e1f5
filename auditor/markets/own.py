"""Markets from the user's own generator."""

import contextlib
import random
import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from auditor.common.errors import AuditError
from auditor.files import read_markets
from auditor.model import Instance
from auditor.model.options import Options, convert_options, is_table
from auditor.model.setting import Setting
from auditor.running.failures import Failure
from auditor.running.replayer import Replayer

_OVERRIDES = ("units", "deadline", "min_bid", "max_bid", "budget", "extra", "market_extra")
_NUMPY_SEEDS = 2**32  # its global generator takes no larger one


def draw_own(seed: int, indices: range, replayer: Replayer) -> list[Instance]:
    """Return the user's markets with these indices. It is a job, because only a worker runs users' code."""
    generate = replayer.mechanism.hook("markets")
    flags = replayer.mechanism.rules.flags
    # As for a file, flags override what the market says.
    options = {name: flags[name] for name in _OVERRIDES if name in flags}
    markets = []
    for index in indices:
        with _seeded_globals(seed, index):
            drawn = replayer.timed(partial(generate, np.random.default_rng([seed, index])))
        if isinstance(drawn, Failure):
            raise AuditError(f"--markets {drawn.detail}{drawn.where}")
        markets.append(_one_market(drawn, options, replayer.setting))
    return markets


def _one_market(drawn: Any, options: dict[str, Any], setting: Setting) -> Instance:
    """Return what the generator drew, in any form that `instance=` takes but a path."""
    parts = convert_options({"instance": drawn}).get("instance", ())
    if not parts or not all(isinstance(part, Mapping | Instance) or is_table(part) for part in parts):
        raise AuditError(
            f"--markets returned {drawn!r:.60}, not a mapping or an auditor.Instance, nor a list of {setting.amounts}"
        )
    try:
        found, _ = read_markets(Options(instance=parts, **options), setting)
    except AuditError as error:
        cause = re.sub(r"^the (\w+) given", r"\1", str(error))
        raise AuditError(f"--markets returned a bad {cause}") from None
    if len(found) > 1:
        raise AuditError(f"--markets returned {len(found):,} markets at once; return one from each call")
    return Instance(found[0].market, found[0].agents)


@contextlib.contextmanager
def _seeded_globals(seed: int, index: int) -> Iterator[None]:
    """Seed the global generators for a while, because the user's code may draw from them and not from its argument."""
    python_state = random.getstate()
    numpy_state = np.random.get_state()
    random.seed(f"{seed} {index}")
    np.random.seed([seed % _NUMPY_SEEDS, index])
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
