"""Finds the best report of real numbers, for many agents at once. It knows a mechanism only by the utilities.

A coarse pass picks several starts. Each is swept over the landmarks, one coordinate at a time, and then climbs in all
coordinates. The worse half of them is dropped again and again, so the best one is refined the most.
"""

import contextlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# From reports (rows, tries, coordinates) to their utilities (rows, tries), with NaN where there is no result.
Utilities = Callable[[Floats], Floats]

# A round takes a few utilities for each coordinate, and more coordinates need more rounds.
_LEAST_A_COORDINATE = 100
_MORE_FOR_EACH = 20
_MOST_A_COORDINATE = 400
_COARSE_SHARE = 0.25  # of the allowance. Less misses narrow hills, and more leaves too little to climb them
_MOST_STARTS = 16
_ROUNDS_A_START = 10  # the allowance has this many rounds for each start, though only the best one gets as many
_HEAT_SHARE = 0.4  # of what is left, spent before each halving of the starts
_BESIDE = 1e-6  # of the largest number in the range: near enough to lose nothing, and far enough for float32 to tell
_MOST_RIVALS = 6  # whose values are landmarks. In a crowd, the climb finds the others
_FIRST_STEP = 0.1  # of the range
_APART = 0.15  # of the range: two points that are nearer than this in every coordinate are taken for one hill
_SHORTEST_LEAP = 1e-3  # of the range
_GROWTH = 1.5  # of a step that has paid twice running
_SHRINKAGE = 0.5  # of any other, which makes a bisection of the way to a jump


class Climbed(NamedTuple):
    """The best report of each row, which is the truth unless another is better."""

    reports: Floats
    gains: Floats  # NaN where the truth has no result


def full_allowance(coordinates: int) -> int:
    """Return the utilities to ask for in each row, where the size of the best gain is wanted to about 1%."""
    return coordinates * min(_MOST_A_COORDINATE, _LEAST_A_COORDINATE + _MORE_FOR_EACH * coordinates)


class _Spent(Exception):
    """The allowance does not cover the next questions."""


def climb(
    utilities: Utilities,
    truths: Floats,
    rivals: Floats,
    ranges: Sequence[tuple[float, float]],
    allowance: int,
    seed: Sequence[int],
) -> Climbed:
    """Return the best reports found within `ranges`, asking for at most `allowance` utilities in each row.

    `truths` is shaped (rows, coordinates), and `rivals` (rows, other agents, coordinates).
    """
    space = _Space(truths, rivals, ranges, np.random.default_rng(seed))
    asker = _Asker(utilities, space, allowance)
    with contextlib.suppress(_Spent):
        points = space.coarse(max(int(_COARSE_SHARE * allowance), min(asker.left, space.round_cost)))
        count = min(_MOST_STARTS, max(1, allowance // (_ROUNDS_A_START * space.round_cost)))
        climbers = _Climbers(space, asker, *_starts(space, *asker.ask(points), count))
        climbers.sweep()
        while climbers.count > 1:
            until = asker.left * (1 - _HEAT_SHARE)
            while asker.left > until:
                climbers.advance()
            climbers.keep_better_half()
        climbers.sweep()  # what was best for one coordinate may have changed with the others
        while True:
            climbers.advance()
    return asker.climbed()


class _Space:
    """The legal reports of each row, and the places in them that are worth a try."""

    def __init__(
        self, truths: Floats, rivals: Floats, ranges: Sequence[tuple[float, float]], random: np.random.Generator
    ) -> None:
        self.truths, self.random = truths, random
        self.rows, self.size = truths.shape
        self.low, self.high = np.array(ranges, dtype=float).T
        self.span = self.high - self.low
        self.leaps = 1 + self.size  # in a round
        self.round_cost = 2 * self.size + self.leaps + 2
        if rivals.shape[1] > _MOST_RIVALS:  # evenly by rank in each coordinate, with the lowest and the highest
            rivals = np.sort(rivals, axis=1)[:, np.linspace(0, rivals.shape[1] - 1, _MOST_RIVALS).round().astype(int)]
        beside = _BESIDE * np.maximum(abs(self.low), abs(self.high))
        ends = np.broadcast_to([self.high, self.low], (self.rows, 2, self.size))
        self.landmarks = np.concatenate([truths[:, None], ends, rivals + beside, rivals - beside], axis=1)

    def coarse(self, count: int) -> Floats:
        """Return the landmarks, points between the truth and both ends, and points from all over the range."""
        more = max(0, count - self.landmarks.shape[1])
        along = more // 8 if self.size > 1 else 0  # on a line, the even spread has them all
        truths = self.truths[:, None]
        rays = [truths + self.spread(along, 1) * (end - truths) for end in (self.low, self.high)]
        # It reaches past the ends, so that some points lie on the faces, where the best lie often is.
        anywhere = self.low + self.span * (1.1 * self.spread(more - 2 * along, self.size) - 0.05)
        return np.concatenate([self.landmarks, *rays, anywhere], axis=1)[:, :count]

    def spread(self, count: int, size: int) -> Floats:
        """Return points that fill the unit cube evenly, shifted at random in each row (Roberts's sequence)."""
        ratio = 2.0
        for _ in range(32):  # converges to the root of x ** (size + 1) = x + 1
            ratio = (1 + ratio) ** (1 / (size + 1))
        strides = ratio ** -np.arange(1, size + 1)
        points: Floats = (self.random.random((self.rows, 1, size)) + np.arange(count)[:, None] * strides) % 1
        return points

    def leaps_from(self, at: Floats) -> Floats:
        """Return moves of several coordinates at once, of any length, which get along a slanting edge or over a dip."""
        random, shape = self.random, (*at.shape[:2], self.leaps, self.size)
        each = (*shape[:-1], 1)
        length = self.span * _SHORTEST_LEAP ** (random.random(each) ** 2)
        order = random.random(shape)
        together = ((order == order.min(-1, keepdims=True)) | (order < random.random(each))) * random.choice(
            [-1, 1], each
        )
        kind = random.integers(4, size=each) if self.size > 1 else 0
        direction = np.where(kind == 0, together, random.normal(size=shape))
        leaps: Floats = at[:, :, None] + np.where(kind > 1, self._trades(at[:, :, None], length), direction * length)
        return leaps

    def _trades(self, at: Floats, length: Floats) -> Floats:
        """Return moves that raise one coordinate and lower another as far, both within the range."""
        above, below = self.high - at, at - self.low
        # The more room a coordinate has, the likelier it is to be picked.
        up, down = (room * self.random.random(length.shape) ** 4 for room in (above, below))
        raised = np.arange(self.size) == up.argmax(-1)[..., None]
        lowered = np.arange(self.size) == np.where(raised, -1, down).argmax(-1)[..., None]
        room = np.where(raised, above, np.where(lowered, below, length)).min(-1, keepdims=True)
        trades: Floats = (raised - 1.0 * lowered) * np.minimum(room, length)
        return trades


class _Asker:
    """Asks for utilities within the allowance, and keeps each row's best report."""

    def __init__(self, utilities: Utilities, space: _Space, allowance: int) -> None:
        self._utilities, self._space = utilities, space
        self._truthful = utilities(space.truths[:, None])[:, 0]
        self._best, self._highest = space.truths, self._truthful
        self.left = allowance - 1

    def ask(self, points: Floats) -> tuple[Floats, Floats]:
        """Return these points moved into the range, and their utilities. No result is the worst there is."""
        space = self._space
        points = np.clip(points, space.low, space.high)
        flat = points.reshape(space.rows, -1, space.size)
        if not 0 < flat.shape[1] <= self.left:
            raise _Spent
        self.left -= flat.shape[1]
        heights = self._utilities(flat)
        heights = np.where(np.isnan(heights), -np.inf, heights)
        self._best, self._highest = _better(self._best, self._highest, flat, heights)
        return points, heights.reshape(points.shape[:-1])

    def climbed(self) -> Climbed:
        """Return the best so far."""
        return Climbed(self._best, self._highest - self._truthful)


def _better(at: Floats, height: Floats, points: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """Return the best of the points and its utility, wherever that is above `height`, and elsewhere what was."""
    best = heights.argmax(-1)[..., None]
    highest = np.take_along_axis(heights, best, -1)[..., 0]
    point = np.take_along_axis(points, best[..., None], -2)[..., 0, :]
    rises = highest > height
    return np.where(rises[..., None], point, at), np.where(rises, highest, height)


def _starts(space: _Space, points: Floats, heights: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the best points that lie apart, with their utilities. The second is the truth.

    With enough starts, the fourth is the top of the range. A reward for asking for several items together shows only
    from there, where the sweep then gives up the others one by one.
    """
    rows, open_heights = np.arange(space.rows), heights.copy()
    fixed = {1: 0, 3: 1} if space.size > 1 else {1: 0}  # the landmark of each such start
    chosen = []
    for start in range(count):
        at = np.full(space.rows, fixed[start]) if start in fixed else open_heights.argmax(1)
        chosen.append(at)
        open_heights[(abs(points - points[rows, at][:, None]) < _APART * space.span).all(-1)] = -np.inf
    picks = rows[:, None], np.stack(chosen, axis=1)
    return points[picks], heights[picks]


class _Climbers:
    """Several points in each row, shaped (rows, starts, coordinates), each with a step for every coordinate."""

    def __init__(self, space: _Space, asker: _Asker, at: Floats, height: Floats) -> None:
        self._space, self._asker = space, asker
        self._at, self._height = at, height
        self._earlier = at  # where each was a round ago
        self._step = np.broadcast_to(_FIRST_STEP * space.span, at.shape)
        self._paid = np.ones(at.shape, dtype=bool)  # whether each step did, the last time

    @property
    def count(self) -> int:
        """How many there are in each row."""
        return int(self._at.shape[1])

    def sweep(self) -> None:
        """Move each coordinate in turn to its best landmark, unless that takes most of what is left."""
        space = self._space
        marks = space.landmarks.shape[1]
        if space.size == 1 or 2 * self.count * space.size * marks > self._asker.left:
            return
        for coordinate in space.random.permutation(space.size):
            points = np.repeat(self._at[:, :, None], marks, axis=2)
            points[..., coordinate] = space.landmarks[:, None, :, coordinate]
            self._at, self._height = _better(self._at, self._height, *self._asker.ask(points))

    def advance(self) -> None:
        """Try a step each way in each coordinate and some leaps, and then all the steps that paid together."""
        space, at, height, step = self._space, self._at, self._height, self._step
        steps = step[:, :, None] * np.eye(space.size)
        tries = np.concatenate([at[:, :, None] + steps, at[:, :, None] - steps, space.leaps_from(at)], axis=2)
        points, heights = self._asker.ask(tries)
        up, down = heights[..., : space.size], heights[..., space.size : 2 * space.size]
        paid = np.maximum(up, down) > height[..., None]
        together = at + np.where(up > down, step, -step) * paid
        best, highest = _better(at, height, points, heights)
        onwards = 2 * best - self._earlier  # two rounds of zigzag add up to the direction of a ridge
        tries = np.stack([together, onwards], axis=2)
        self._at, self._height = _better(best, highest, *self._asker.ask(tries))

        step = step * np.where(paid & self._paid, _GROWTH, _SHRINKAGE)
        self._step = np.clip(step, _SHRINKAGE * abs(self._at - at), space.span)  # a leap lands on new ground
        self._earlier, self._paid = at, paid

    def keep_better_half(self) -> None:
        """Drop the others."""
        order = np.argsort(-self._height, axis=1, kind="stable")[:, : (self.count + 1) // 2]
        kept = np.arange(self._space.rows)[:, None], order
        self._at, self._height, self._earlier = self._at[kept], self._height[kept], self._earlier[kept]
        self._step, self._paid = self._step[kept], self._paid[kept]
