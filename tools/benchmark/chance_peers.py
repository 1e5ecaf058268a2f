"""One peer on one workload of chance.py. Prints the seconds of a warm run, and the mean of its members' results."""

import sys
import time
from collections.abc import Callable

import numpy as np
from numba import njit
from numpy.typing import NDArray

from .chance_models import BETA, FIRST_CASES, LATENCY, NOISE_END, NOISE_TRANSIENT, OUTBREAK_END, RECOVERY

Array = NDArray[np.float64]
Runner = Callable[[int], Array]


@njit(fastmath=True, error_model="numpy", cache=True)
def euler(members: int, divisions: int, random: np.random.Generator) -> Array:
    h, results = 1 / divisions, np.empty(members)
    root = np.sqrt(h)
    for member in range(members):
        ring, x, squares = np.zeros(divisions), 0.0, 0.0
        for unit in range(NOISE_END):
            squares = 0.0 if unit == NOISE_TRANSIENT else squares
            for k in range(divisions):
                late, ring[k] = ring[k], x
                x += root * random.standard_normal() - h * late
                squares += x * x
        results[member] = squares * h / (NOISE_END - NOISE_TRANSIENT)
    return results


@njit(fastmath=True, error_model="numpy", cache=True)
def leap(members: int, people: int, h: float, random: np.random.Generator) -> Array:
    results, wait, recovers = np.empty(members), round(LATENCY / h), -np.expm1(-RECOVERY * h)
    for member in range(members):
        ring, well, ill = np.zeros(wait, np.int64), people - FIRST_CASES, FIRST_CASES
        for step in range(round(OUTBREAK_END / h)):
            caught = random.binomial(well, -np.expm1(-BETA * h * ill / people))
            ill += ring[step % wait] - random.binomial(ill, recovers)
            ring[step % wait] = caught
            well -= caught
        results[member] = people - FIRST_CASES - well
    return results


def numba_euler(divisions: float) -> Runner:
    return lambda members: euler(members, int(divisions), np.random.default_rng(1))


def numba_leap(people: float, h: float) -> Runner:
    return lambda members: leap(members, int(people), h, np.random.default_rng(1))


def vbjax_heun(divisions: float) -> Runner:
    """In single precision, which is its default. The members lie along a second axis."""
    import jax
    import vbjax

    lag, first = int(divisions), NOISE_TRANSIENT * int(divisions)
    _, loop = vbjax.make_sdde(1 / lag, lag, lambda buffer, x, t, p: -buffer[t - lag], 1.0)

    def mean_squares(key: jax.Array) -> jax.Array:
        buffer = jax.random.normal(key, (lag * (NOISE_END + 1) + 1, 256)).at[: lag + 1].set(0)
        squares: jax.Array = (loop(buffer, None)[1][first:] ** 2).mean(0)
        return squares

    batch = jax.jit(mean_squares)
    return lambda members: np.concatenate([batch(jax.random.key(k)) for k in range(-(-members // 256))], dtype=float)


def rebop_direct(people: float) -> Runner:
    import rebop

    model = rebop.Gillespie()
    model.add_reaction(BETA / people, ["S", "I"], ["I", "I"])
    model.add_reaction(RECOVERY, ["I"], [])
    start = {"S": int(people) - FIRST_CASES, "I": FIRST_CASES}
    return lambda members: (
        start["S"] - np.array([model.run(start, OUTBREAK_END, 1, rng=k)["S"][-1] for k in range(members)], float)
    )


def bioscrape_delayed(people: float) -> Runner:
    """Its queue has the spacing of the output times."""
    from bioscrape.simulator import py_simulate_model
    from bioscrape.types import Model

    model = Model(
        species=["S", "E", "I"],
        reactions=[
            (["S", "I"], ["E", "I"], "massaction", {"k": BETA / people}, "fixed", ["E"], ["I"], {"delay": LATENCY}),
            (["I"], [], "massaction", {"k": RECOVERY}),
        ],
        initial_condition_dict={"S": people - FIRST_CASES, "E": 0, "I": FIRST_CASES},
    )
    times, well = np.linspace(0, OUTBREAK_END, 4 * OUTBREAK_END + 1), model.get_species_index("S")

    def cases() -> float:
        path = py_simulate_model(times, Model=model, stochastic=True, delay=True, return_dataframe=False)
        return float(people - FIRST_CASES - path.py_get_result()[-1, well])

    return lambda members: np.array([cases() for _ in range(members)])


def main() -> None:
    peers: list[Callable[..., Runner]] = [numba_euler, numba_leap, vbjax_heun, rebop_direct, bioscrape_delayed]
    name, members, *settings = sys.argv[1:]
    run = {peer.__name__: peer for peer in peers}[name](*map(float, settings))
    run(1)
    since = time.perf_counter()
    results = run(int(members))
    print((time.perf_counter() - since) / len(results), results.mean())


main()
