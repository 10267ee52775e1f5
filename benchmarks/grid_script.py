"""The rival of `regret`: for each bidder, one batch with a grid of reports, and finer grids round the best three.

Run it as `python -m benchmarks.grid_script PROFILES.npy POINTS`. It prints the mean regret of benchmarks/network.py.
"""

import sys

import numpy as np

from benchmarks.network import auction

STARTS = 3
ZOOMS = 3
ZOOM_POINTS = 7  # a side, so each finer grid reaches a third as far as the one before


def lattice(low: float, high: float, points: int) -> np.ndarray:
    side = np.linspace(low, high, points)
    return np.column_stack([np.tile(side, points), np.repeat(side, points)])


def best_gain(profile: np.ndarray, bidder: int, points: int) -> float:
    def utilities(reports: np.ndarray) -> np.ndarray:
        bids = np.tile(profile, (len(reports), 1, 1))
        bids[:, bidder] = reports
        shares, payments = auction(bids)
        return shares[:, bidder] @ profile[bidder] - payments[:, bidder]

    reports = np.vstack([profile[bidder], lattice(0, 1, points)])
    coarse = utilities(reports)
    best = coarse.max()
    for centre in reports[np.argsort(-coarse)[:STARTS]]:
        for zoom in range(ZOOMS):
            reach = 3.0**-zoom / (points - 1)
            near = (centre + lattice(-reach, reach, ZOOM_POINTS)).clip(0, 1)
            fine = utilities(near)
            centre, best = near[fine.argmax()], max(best, fine.max())
    return best - coarse[0]


if __name__ == "__main__":
    profiles, points = np.load(sys.argv[1]), int(sys.argv[2])
    print(np.mean([best_gain(profile, bidder, points) for profile in profiles for bidder in (0, 1)]))
