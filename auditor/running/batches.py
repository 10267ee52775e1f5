"""Puts many profiles into one call, and makes sure that none of their results depends on the others."""

from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from auditor.common.errors import AuditError
from auditor.model.setting import Setting
from auditor.model.ticks import on_tick
from auditor.running.batch_results import Array, Batch, read_batch
from auditor.running.failures import Failure
from auditor.running.replayer import Replayer, Tracer

# The size of one call. A larger one is no quicker, since a network's layers then outgrow the processor's cache.
_MOST_PROFILES = 1024
_MOST_NUMBERS = 2**18
_CHECK_EVERY = 32  # batches of a job, from its first
_KEPT_EVERY = 3  # profiles stay when the others are replaced, to see whether their results change
_TRIED_ALONE = 3  # profiles. Rounding may tip one of them over a jump, but hardly two
# Shares of the amounts by which two results of one profile may differ. In a batch of the same size, a library does the
# same sums. In one of another size it adds up in another order, and a steep function magnifies that.
_NOISE_AT_ONE_SIZE = 1e-5
_NOISE_BETWEEN_SIZES = 1e-3
_TOLERANCES_OF_NOISE = 4  # of a coarse type's own, where that is more
_TRIAL_PROFILES = 16
_TRIAL_SIZES = 12  # of market, from the smallest, since a network suits only one
_ADVICE = "If it is a network, call its eval() first"
_ON_SQUEEZE = "Look for a bare squeeze(), which drops the first axis too"


def answers_in_batches(replayer: Replayer) -> bool:
    """Return whether to put questions together. A random draw can be repeated only for a profile by itself."""
    return replayer.setting.batch and not replayer.randomised


def call_on(replayer: Replayer, profiles: Array, draw: int = 0, tracer: Tracer | None = None) -> Batch | Failure:
    """Make one call of the mechanism."""

    def read(asked: Array, result: object) -> Batch:
        return read_batch(result, replayer.setting, asked)

    return replayer.call(profiles, lambda asked: (asked.copy(),), read, draw, tracer)


def answers_to(replayer: Replayer, profiles: Array) -> Iterator[Batch | Failure]:
    """Yield the results of these profiles in order: a batch for several of them, or a failure for one."""
    size = max(1, min(_MOST_PROFILES, _MOST_NUMBERS // profiles[0].size))
    for start in range(0, len(profiles), size):
        yield from _answers(replayer, profiles[start : start + size])


def _answers(replayer: Replayer, profiles: Array) -> Iterator[Batch | Failure]:
    """Make one call if that works. Otherwise split the profiles, down to those that fail by themselves."""
    if len(profiles) > 1 and replayer.batches_are_fatal:
        for row in range(len(profiles)):
            yield from _answers(replayer, profiles[row : row + 1])
        return
    whole = call_on(replayer, profiles)
    if isinstance(whole, Batch) and len(profiles) > 1:
        if replayer.batches % _CHECK_EVERY == 0:
            _require_independence(replayer, profiles, whole)
        replayer.batches += 1
    if isinstance(whole, Batch) or len(profiles) == 1:
        replayer.counts.replays += len(profiles)
        yield whole
        return
    if whole.fatal:  # halving would cost a timeout or a process each time
        replayer.batches_are_fatal = True
        replayer.timer.fatal_calls -= 1  # it is the profile by itself that counts against the job
    explained = whole.hung or whole.kind.name == "MemoryError"  # many profiles may just be too much
    for half in np.array_split(profiles, 2):
        for answer in _answers(replayer, half):
            explained |= isinstance(answer, Failure)
            yield answer
    if not explained:
        _refuse(replayer, f"on {len(profiles)} profiles it {whole.in_words}, but it answers each half of them")


def _require_independence(replayer: Replayer, profiles: Array, batch: Batch) -> None:
    """Raise an `AuditError` if these results change with the other profiles, or without them."""
    kept = np.arange(len(profiles)) % _KEPT_EVERY == 0
    others = profiles.copy()
    others[~kept] = profiles[0]
    again = call_on(replayer, others)
    if _differences(batch, np.flatnonzero(kept), again, kept, profiles, _NOISE_AT_ONE_SIZE):
        _refuse_unless_random(replayer, profiles, batch, "one profile got another result among other profiles")
    rows = np.unique(np.linspace(0, len(profiles) - 1, _TRIED_ALONE).astype(int))
    alone = [call_on(replayer, profiles[[row]]) for row in rows]
    changed = [
        one
        for row, one in zip(rows, alone, strict=True)
        if _differences(batch, [row], one, [0], profiles, _NOISE_BETWEEN_SIZES)
    ]
    if len(changed) > 1:
        how = changed[0].in_words if isinstance(changed[0], Failure) else "gave another result"
        advice = _ON_SQUEEZE if isinstance(changed[0], Failure) and changed[0].kind.is_malformed else _ADVICE
        _refuse_unless_random(replayer, profiles, batch, f"on one profile by itself it {how}", advice)


def _differences(
    batch: Batch,
    rows: Array | list[int],
    other: Batch | Failure,
    its_rows: Array | list[int],
    profiles: Array,
    noise: float,
) -> bool:
    """Return whether these rows of two results differ by more than this share of the amounts."""
    if isinstance(other, Failure):
        return not other.hung  # which depends on the machine
    share = max(noise, _TOLERANCES_OF_NOISE * batch.precision.tolerance)
    pairs = [(batch.outcomes, other.outcomes, 0.0), (batch.payments, other.payments, float(abs(profiles).max()))]
    for first, second, least in pairs:
        if first is None or second is None:
            continue
        first, second = first[rows].astype(float), second[its_rows].astype(float)
        scale = abs(first[np.isfinite(first)]).max(initial=least)
        if first.shape != second.shape or not np.allclose(first, second, rtol=0, atol=share * scale, equal_nan=True):
            return True
    return False


def _refuse_unless_random(
    replayer: Replayer, profiles: Array, batch: Batch, how: str, advice: str = _ADVICE
) -> NoReturn:
    again, rows = call_on(replayer, profiles), np.arange(len(profiles))
    if not _differences(batch, rows, again, rows, profiles, _NOISE_AT_ONE_SIZE):
        _refuse(replayer, how, advice)
    replayer.notice_draws()
    raise AuditError(
        f"{replayer.mechanism.source.name}: the mechanism is not deterministic: it gave different answers to the same "
        f"batch, as dropout does. {_ADVICE}. Draw only from `rng`, `random` or `numpy.random`, and keep no state"
    )


def _refuse(replayer: Replayer, how: str, advice: str = _ADVICE) -> NoReturn:
    replayer.notice_draws()  # they would explain it, and the job then starts again
    name = replayer.mechanism.source.name
    raise AuditError(f"{name}: a result depends on the rest of its batch: {how}. {advice}")


def try_a_batch(replayer: Replayer) -> None:
    """A job. Check one batch of unlike profiles, since some audits ask only about one profile at a time.

    Raise an `AuditError` if its results depend on one another, or never have the right shape.
    """
    setting = replayer.setting
    fewest, most = setting.fewest_agents, setting.agents[1]
    failures = []
    # A lone agent's result shows the least, so it comes last.
    for agents in sorted(range(fewest, most + 1)[:_TRIAL_SIZES], key=lambda agents: agents == 1):
        profiles = _random_profiles(setting, agents)
        batch = call_on(replayer, profiles)
        if isinstance(batch, Batch):
            if answers_in_batches(replayer):
                _require_independence(replayer, profiles, batch)
            return
        failures.append(batch)
    if all(failure.kind.is_malformed for failure in failures):
        raise AuditError(f"{replayer.mechanism.source.name}: it {failures[0].detail}")


def _random_profiles(setting: Setting, agents: int) -> Array:
    kind, random = setting.preference_kind, np.random.default_rng(agents).random
    shape = (_TRIAL_PROFILES, agents, kind.items) if kind and kind.items else (_TRIAL_PROFILES, agents)
    if kind and not kind.ranges:
        return random(shape).argsort(-1)
    low, high = kind.ranges[0] if kind else setting.cost_span
    return np.array([on_tick(one, setting.tick) for one in (low + (high - low) * random(shape)).flat]).reshape(shape)
