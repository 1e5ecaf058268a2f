"""The `distributed` workload by RK4, with the trapezoid rule over the kept steps for its convolution."""

import sys
from math import ceil, exp, lgamma, log, sqrt

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[np.float64]
END, MEAN, HISTORY = 100.0, 4.0, 0.3
FADED = 16  # e-folds of the kernel's tail


@njit(fastmath=True, error_model="numpy", cache=True)
def weights_of(shape: float, h: float, offset: float, count: int) -> Array:
    """Oldest first, and scaled to a total of 1. The kernel is zero at the age zero."""
    weights = np.empty(count)
    for k in range(count):
        x = (count - 1 - k + offset) * h * shape / MEAN
        weights[k] = exp((shape - 1) * log(x) - x - lgamma(shape))
    weights /= weights.sum()
    return weights


@njit(fastmath=True, error_model="numpy", cache=True)
def integrate(r: float, shape: float, longest_step: float) -> float:
    steps = ceil(END / longest_step)
    h = END / steps
    count = ceil(MEAN / shape * (shape + sqrt(2 * FADED * shape) / 2 + FADED) / h)
    middle, end = weights_of(shape, h, 0.5, count), weights_of(shape, h, 1.0, count)
    past, x, last = np.full(count + steps, HISTORY), HISTORY, HISTORY
    for step in range(steps):
        window, halfway, after = past[step : step + count], 0.0, 0.0
        for k in range(count):
            halfway += middle[k] * window[k]
            after += end[k] * window[k]
        k1 = r * x * (1 - last)
        k2 = r * (x + h / 2 * k1) * (1 - halfway)
        k3 = r * (x + h / 2 * k2) * (1 - halfway)
        x += h / 6 * (k1 + 2 * (k2 + k3) + r * (x + h * k3) * (1 - after))
        past[step + count], last = x, after
    return x


draws = np.fromfile(sys.argv[1] + "/draws.bin").reshape(-1, 2)
np.array([integrate(r, shape, float(sys.argv[2])) for r, shape in draws]).tofile(sys.argv[1] + "/finals.bin")
