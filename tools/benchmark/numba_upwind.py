"""The workload `age_classes` by upwind transport at Courant number 1, of second order, on a step that divides maturity."""

import sys
from math import ceil, exp

import numpy as np
from numba import njit
from numpy.typing import NDArray

END, OLDEST = 20.0, 15.0


@njit(fastmath=True, error_model="numpy", cache=True)
def final_total(maturity: float, longest_step: float) -> float:
    young = ceil(maturity / longest_step)
    h = maturity / young
    classes = ceil(OLDEST / h)  # and one more pools the oldest
    edges = np.exp(-np.arange(classes + 1) * h / 3)
    masses, moved = 60 * edges, np.empty(classes + 1)
    masses[:-1] -= 60 * edges[1:]
    survival = np.exp(-h * (0.1 + 0.02 * np.minimum((np.arange(classes + 1) + 1) * h, OLDEST)))
    total, adults, last = masses.sum(), masses[young:].sum(), int(END / h)
    before = previous = total
    for _ in range(last + 1):
        crowding, grown = exp(-0.001 * h * (1.5 * total - 0.5 * previous)), 0.0
        for j in range(classes):
            moved[j + 1] = masses[j] * survival[j] * crowding
            grown += moved[j + 1]
        pooled = masses[classes] * survival[classes] * crowding
        moved[classes] += pooled
        new_adults = grown + pooled - moved[1:young].sum()
        moved[0] = 0.4 * h * (adults * exp(-0.1 * h) * crowding + new_adults)
        before, previous, total, adults = previous, total, grown + pooled + moved[0], new_adults
        masses, moved = moved, masses
    x = END / h - last
    return float(previous + x * (total - before) / 2 + x * x * (total - 2 * previous + before) / 2)


@njit(cache=True)
def solve(draws: NDArray[np.float64], longest_step: float) -> NDArray[np.float64]:
    return np.array([final_total(maturity, longest_step) for maturity in draws])


if __name__ == "__main__":
    solve(np.fromfile(sys.argv[1] + "/draws.bin"), float(sys.argv[2])).tofile(sys.argv[1] + "/finals.bin")
