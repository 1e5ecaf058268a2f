"""Equilibria, rightmost roots by Chebyshev collocation, and Hopf points with the cycles that are born there."""

from typing import Any

import numpy as np
from scipy.optimize import brentq, fsolve, newton

from .model import Model, Moment

COLLOCATION_NODES, SCAN_POINTS, HARMONICS = 30, 200, 4
SMALLEST_CYCLE = 0.01  # of the equilibrium


def equilibrium(model: Model, guess: Any) -> Any:
    return fsolve(lambda y: Moment(model, 0.0, y, lambda time: y).rates(), guess, xtol=1e-14, full_output=True)[0]


class Linearisation:
    """y' = sum over the lags of matrices[lag] y(t - lag), by complex steps."""

    def __init__(self, model: Model, rest: Any) -> None:
        def column(lag: float, nudge: Any) -> Any:
            def states(time: float) -> Any:
                return rest + 1e-30j * nudge * (time == -lag)

            return Moment(model, 0.0, states(0.0), states).rates().imag * 1e30

        self.size = len(rest)
        self.matrices = {lag: np.array([column(lag, e) for e in np.eye(self.size)]).T for lag in {0.0, *model.lags()}}

    def characteristic(self, root: complex) -> Any:
        return root * np.eye(self.size) - sum(matrix * np.exp(-root * lag) for lag, matrix in self.matrices.items())

    def generator(self) -> Any:
        longest, n = max(self.matrices), COLLOCATION_NODES
        if not longest:
            return self.matrices[0.0]
        nodes = np.cos(np.pi * np.arange(n + 1) / n)
        to_series = np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, n))
        slopes = np.polynomial.chebyshev.chebval(nodes, np.polynomial.chebyshev.chebder(to_series)).T * 2 / longest
        result = np.kron(slopes, np.eye(self.size))
        result[: self.size] = sum(
            np.kron(np.polynomial.chebyshev.chebval(1 - 2 * lag / longest, to_series), matrix)
            for lag, matrix in self.matrices.items()
        )
        return result

    def rightmost(self) -> complex:
        estimate = complex(max(np.linalg.eigvals(self.generator()), key=lambda root: root.real))
        root = newton(lambda z: np.linalg.det(self.characteristic(z)), estimate, x1=estimate + 1e-9, tol=1e-13)
        return complex(root.real, abs(root.imag))


def small_cycle(model: Model, name: str, value: float, rest: Any, root: complex, size: float) -> tuple[float, float]:
    """By harmonic balance: the parameter and the period of the cycle of this size."""
    direction = np.linalg.svd(Linearisation(model, rest).characteristic(root))[2][-1].conj()
    orders, phases = np.arange(HARMONICS + 1), 2 * np.pi * np.arange(4 * HARMONICS) / (4 * HARMONICS)

    def unpack(x: Any) -> Any:
        return (x[2::2] + 1j * x[3::2]).reshape(len(rest), -1)

    def residual(x: Any) -> Any:
        def states(time: Any, factors: Any = 1) -> Any:
            return ((unpack(x) * factors) @ np.exp(1j * x[1] * np.outer(orders, time))).real

        times = phases / x[1]
        rates = Moment(model.with_parameter(name, x[0]), times, states(times), states).rates()
        gap = np.fft.rfft(states(times, 1j * x[1] * orders) - rates)[:, : HARMONICS + 1] / size
        gap[:, 0] += 1j * unpack(x)[:, 0].imag
        equations = np.append(direction.conj() @ unpack(x)[:, 1] / size - 1, gap)
        return np.column_stack([equations.real, equations.imag]).ravel()

    def jacobian(x: Any) -> Any:
        return np.array([residual(x + 1e-6 * e) - residual(x - 1e-6 * e) for e in np.eye(len(x))]).T / 2e-6

    first = np.column_stack([rest, size * direction, np.zeros((len(rest), HARMONICS - 1))])
    x = np.append([value, root.imag], np.column_stack([first.real.ravel(), first.imag.ravel()]))
    for _ in range(6):
        x -= np.linalg.solve(jacobian(x), residual(x))
    return x[0], 2 * np.pi / x[1]


def hopf_point(model: Model, name: str, value: float, rest: Any, direction: int) -> dict[str, Any]:
    root = Linearisation(model, rest).rightmost()
    direction_size = abs(np.linalg.svd(Linearisation(model, rest).characteristic(root))[2][-1] / rest).max()
    sizes, measures = SMALLEST_CYCLE / direction_size * np.arange(1, 5), []
    for size in sizes:
        parameter, period = small_cycle(model, name, value, rest, root, size)
        changed = model.with_parameter(name, parameter)
        measures.append([parameter, period, Linearisation(changed, equilibrium(changed, rest)).rightmost().real])
    # Each is a series in the size squared, of which the linear term is wanted.
    distance, lengthening, growth = np.polynomial.polynomial.polyfit(sizes**2, measures, len(sizes) - 1)[1]
    slope, l1 = lengthening / distance, -4 * growth / root.imag  # on the cycle, the cubic term cancels the growth
    return {
        "switch_value": value,
        "switch_frequency": root.imag,
        "switch_direction": direction,
        "switch_kind": "supercritical_hopf" if distance * direction > 0 else "subcritical_hopf",
        "switch_period_slope": slope,
        "switch_l1": l1,
    }


def scan(model: Model, name: str, low: float, high: float, guess: Any) -> list[dict[str, Any]]:
    """Follows the equilibrium upward from `low`."""

    def growth(value: float) -> float:
        nonlocal guess
        changed = model.with_parameter(name, value)
        guess = equilibrium(changed, guess)
        return Linearisation(changed, guess).rightmost().real

    points, values = [], np.linspace(low, high, SCAN_POINTS)
    before = growth(low)
    for left, right in zip(values, values[1:], strict=False):
        after = growth(right)
        if before * after < 0:
            value = brentq(growth, left, right, xtol=1e-14)
            points.append(hopf_point(model.with_parameter(name, value), name, value, guess, 1 if after > 0 else -1))
        before = after
    return points
