"""The method of steps with SciPy's DOP853, for constant lags, and summaries of its dense output."""

import bisect
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.integrate import DOP853
from scipy.optimize import brentq, minimize_scalar

from .model import Model, Moment, parse

SHORTEST_LAG = 1e-6  # a shorter one is taken as zero
KINK_GENERATIONS = 8  # the method's order
NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)


class Solution:
    """`stops` are times at which the equations jump, or near which they change fast: steps end there."""

    def __init__(
        self, model: Model, stops: Iterable[float] = (), longest_step: float = np.inf, tolerance: float = 1e-12
    ) -> None:
        self.model = model
        time = model.document["time"]
        self.start, self.end = model.constant(time.get("start", 0)), model.constant(time["end"])
        self.window = self.start + model.constant(time.get("transient", 0))
        self.times: list[float] = [self.start]
        self.pieces: list[Callable[[float], Any]] = []
        lags = [lag for lag in model.lags() if lag >= SHORTEST_LAG]
        initial = {name: model.constant(text) for name, text in model.document.get("initial", {}).items()}
        y = np.array(
            [initial.get(name, value) for name, value in zip(model.states, self.before(self.start), strict=True)]
        )
        for end in self.kinks([self.start, *stops], lags):
            y = self.advance(y, end, min(longest_step, *lags, np.inf), tolerance)

    def kinks(self, sources: list[float], lags: list[float]) -> list[float]:
        found = latest = set(sources)
        for _ in range(KINK_GENERATIONS):
            latest = {time + lag for time in latest for lag in lags if time + lag < self.end}
            found = found | latest
        ordered = sorted(time for time in found | {self.window, self.end} if self.start < time <= self.end)
        return [a for a, b in zip(ordered, [*ordered[1:], np.inf], strict=True) if b - a > 1e-12 * abs(a)]

    def advance(self, y: Any, end: float, longest_step: float, tolerance: float) -> Any:
        begin = self.times[-1]
        inside = 1e-13 * max(abs(begin), abs(end))  # so that both ends take the stretch's own side of a jump

        def rates(time: float, now: Any) -> Any:
            time = min(max(time, begin + inside), end - inside)
            return Moment(self.model, time, now, lambda then: now if time - then < SHORTEST_LAG else self(then)).rates()

        solver = DOP853(
            rates, begin, y, end, max_step=longest_step, rtol=tolerance, atol=1e-60, first_step=1e-6 * (end - begin)
        )
        while solver.status == "running":
            if problem := solver.step():
                raise ArithmeticError(problem)
            self.times.append(solver.t)
            self.pieces.append(solver.dense_output())
        return solver.y

    def before(self, time: float) -> Any:
        moment = Moment(self.model, time, [], self)
        return np.array([self.model.history[name](moment) for name in self.model.states], dtype=float)

    def __call__(self, time: float) -> Any:
        if time < self.start or not self.pieces:
            return self.before(time)
        return self.pieces[min(bisect.bisect_right(self.times, time), len(self.pieces)) - 1](time)

    def value(self, text: str) -> Callable[[float], float]:
        formula = parse(text)
        return lambda time: float(formula(Moment(self.model, time, self(time), self)))

    def samples(self, first: float) -> tuple[Any, Any]:
        """Gauss's nodes in each step from `first` on, with their weights."""
        edges = np.array([time for time in self.times if time >= first - 1e-12 * abs(first)])
        halves = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + halves * (1 + NODES)).ravel(), (halves * WEIGHTS).ravel()

    def summaries(self, name: str) -> dict[str, float]:
        value = self.value(name)
        times, weights = self.samples(self.window)
        values = np.array([value(time) for time in times])
        mean = np.average(values, weights=weights)
        result = {
            "final": value(self.end),
            "mean": mean,
            "std": np.sqrt(np.average((values - mean) ** 2, weights=weights)),
        }
        edges = [self.window, *times, self.end]
        for kind, sign in (("min", 1), ("max", -1)):
            found = [sign * value(self.window), sign * result["final"], (sign * values).min()]
            for k in np.argsort(sign * values)[:20]:  # several, since near-equal peaks may be sampled unevenly
                span = (edges[k], edges[k + 2])
                found.append(minimize_scalar(lambda t, s=sign: s * value(t), bounds=span, options={"xatol": 1e-10}).fun)
            result[kind] = sign * min(found)
        return {f"{name}_{kind}": float(number) for kind, number in result.items()}

    def crossings(self, condition: str, first: float) -> list[float]:
        """The times at which the condition becomes true."""
        holds = self.value(condition)
        times = [first, *self.samples(first)[0], self.end]
        states = [holds(time) for time in times]
        rises = [k for k in range(1, len(times)) if states[k] > states[k - 1]]
        return [first] * int(states[0]) + [
            brentq(lambda time: holds(time) - 0.5, times[k - 1], times[k], xtol=1e-13) for k in rises
        ]
