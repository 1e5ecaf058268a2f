"""emcee over a Numba RK4, for the problems of fits.py. Saves each posterior mean and variance, and its seconds."""

import sys
import time
from math import ceil, exp, lgamma, log

import emcee
import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[np.float64]
START = 1000.0
WALKERS = 64
BURN_IN = 0.1  # the walkers start at the truth, which a user could not do


@njit(inline="always", fastmath=True, error_model="numpy")
def hermite(values: Array, slopes: Array, step: int, x: float) -> float:
    rise = values[step + 1] - values[step]
    first, last = slopes[step], slopes[step + 1]
    return float(values[step] + x * (first + x * (3 * rise - 2 * first - last + x * (first + last - 2 * rise))))


@njit(fastmath=True, error_model="numpy", cache=True)
def flies(own: Array, days: Array, counts: Array, longest_step: float) -> float:
    """The step divides the lag, so each step needs two new delayed terms."""
    p, delta, tau, crowd, size = own
    lag = ceil(tau / longest_step)
    h = tau / lag
    steps = int(days[-1] / h) + 1
    values, slopes = np.empty(steps + 1), np.empty(steps + 1)
    values[0] = START
    first = middle = last = p * START * exp(-START / crowd)
    for step in range(steps + 1):
        y = values[step]
        slopes[step] = k1 = h * (first - delta * y)
        if step == steps:
            break
        if step >= lag:
            between, after = hermite(values, slopes, step - lag, 0.5), values[step - lag + 1]
            middle, last = p * between * exp(-between / crowd), p * after * exp(-after / crowd)
        k2 = h * (middle - delta * (y + k1 / 2))
        k3 = h * (middle - delta * (y + k2 / 2))
        values[step + 1] = y + (k1 + 2 * (k2 + k3) + h * (last - delta * (y + k3))) / 6
        first = last
    total = len(days) * (size * log(size) - lgamma(size))
    for k in range(len(days)):
        step = int(days[k] / h)
        mean = hermite(values, slopes, step, days[k] / h - step)
        total += lgamma(counts[k] + size) + counts[k] * log(mean) - (counts[k] + size) * log(mean + size)
    return float(total)


@njit(inline="always", fastmath=True, error_model="numpy")
def pest_rates(s: float, i: float, p: float, born: float, own: Array) -> tuple[float, float, float, float]:
    """The last is what the predators eat."""
    eaten, infected = s * p / (1 + s), own[1] * i * s
    return (
        own[0] * s * (1 - s * (1 / 3)) - infected - eaten,
        infected - 2 * i * p - own[2] * i,
        born - own[3] * p,
        eaten + 2 * i * p,
    )


@njit(fastmath=True, error_model="numpy", cache=True)
def pest(own: Array, days: Array, counts: Array, longest_step: float) -> float:
    lag = ceil(own[4] / longest_step)
    h, gain = own[4] / lag, 0.9 * exp(-own[3] * own[4])
    steps = int(days[-1] / h) + 1
    values, slopes = np.empty((3, steps + 1)), np.empty((3, steps + 1))
    s, i, p = 1.5, 0.7, 0.3
    first = middle = last = gain * pest_rates(s, i, p, 0.0, own)[3]
    for step in range(steps + 1):
        a = pest_rates(s, i, p, first, own)
        values[0, step], values[1, step], values[2, step] = s, i, p
        slopes[0, step], slopes[1, step], slopes[2, step] = h * a[0], h * a[1], h * a[2]
        if step >= lag:
            k = step - lag
            half = (
                (values[0, k] + values[0, k + 1]) / 2 + (slopes[0, k] - slopes[0, k + 1]) / 8,
                (values[1, k] + values[1, k + 1]) / 2 + (slopes[1, k] - slopes[1, k + 1]) / 8,
                (values[2, k] + values[2, k + 1]) / 2 + (slopes[2, k] - slopes[2, k + 1]) / 8,
            )
            middle = gain * pest_rates(half[0], half[1], half[2], 0.0, own)[3]
            last = gain * pest_rates(values[0, k + 1], values[1, k + 1], values[2, k + 1], 0.0, own)[3]
        b = pest_rates(s + h / 2 * a[0], i + h / 2 * a[1], p + h / 2 * a[2], middle, own)
        c = pest_rates(s + h / 2 * b[0], i + h / 2 * b[1], p + h / 2 * b[2], middle, own)
        d = pest_rates(s + h * c[0], i + h * c[1], p + h * c[2], last, own)
        s += h / 6 * (a[0] + 2 * (b[0] + c[0]) + d[0])
        i += h / 6 * (a[1] + 2 * (b[1] + c[1]) + d[1])
        p += h / 6 * (a[2] + 2 * (b[2] + c[2]) + d[2])
        first = last
    total = 0.0
    for k in range(len(days)):
        step = int(days[k] / h)
        mean = 100 * hermite(values[1], slopes[1], step, days[k] / h - step)
        total += counts[k] * log(mean) - mean
    return total


@njit(cache=True)
def log_posterior(points: Array, is_pest: bool, bounds: Array, days: Array, counts: Array, step: float) -> Array:
    result = np.full(len(points), -np.inf)
    for i in range(len(points)):
        if (points[i] > bounds[0]).all() and (points[i] < bounds[1]).all():
            result[i] = pest(points[i], days, counts, step) if is_pest else flies(points[i], days, counts, step)
    return result


def main(folder: str, seed: int, seconds: float, tolerated: float) -> None:
    given = np.load(f"{folder}/fit.npz")
    fixed = str(given["name"]) == "pest", given["bounds"], given["days"], given["counts"]
    np.random.seed(seed)
    points = given["truth"] * (1 + 0.01 * np.random.standard_normal((WALKERS, len(given["truth"]))))
    step, exact = 4.0, log_posterior(points, *fixed, 0.005)
    while np.quantile(abs(log_posterior(points, *fixed, step) - exact), 0.75) > tolerated:
        step /= 1.2
    # Its manual recommends differential evolution, which mixes three times as fast here as the default move.
    sampler = emcee.EnsembleSampler(
        *points.shape, log_posterior, moves=emcee.moves.DEMove(), args=(*fixed, step), vectorize=True
    )
    since = time.perf_counter()
    while time.perf_counter() - since < seconds:
        points = sampler.run_mcmc(points, 100, skip_initial_state_check=True)
    draws = sampler.get_chain(flat=True, discard=int(BURN_IN * sampler.iteration))
    np.save(
        f"{folder}/moments.npy", [draws.mean(0), draws.var(0), np.full(draws.shape[1], time.perf_counter() - since)]
    )


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]), float(sys.argv[4]))
