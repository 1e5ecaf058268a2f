"""`Model`: members evaluated in this process, for an optimiser or a sampler."""

import os
import tempfile
import threading
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .command import ModelError
from .documents import ModelLike, plain, write_study
from .library import Job
from .results import Array

DOUBTFUL_ERROR = 1e-3


class Evaluation:
    """A job, and where each output lies in its rows."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.width = job.layout.result_width
        outputs = job.layout.outputs[: job.layout.count]
        self.views = {
            output.name.decode(): (
                tuple(output.shape[: output.rank]),
                8 * output.first,
                (8 * self.width, *(8 * stride for stride in output.strides[: output.rank])),
            )
            for output in outputs
        }
        self.flags = {output.name.decode(): output.flags.decode().split() for output in outputs if output.flags}

    def __call__(self, given: Array) -> dict[str, Array]:
        members = len(given)
        rows = np.empty((max(members, 1), self.width))
        self.job.call("evaluate", given.ctypes.data, members, rows.ctypes.data)
        results: dict[str, Array] = {
            name: np.ndarray((members, *shape), float, rows.data, offset, strides)
            for name, (shape, offset, strides) in self.views.items()
        }
        return results | {name: results[name].astype(np.int8) for name in self.flags}


class Model:
    """A model file, a bundled model's name or a dict, compiled once.

    `set` overrides any key, as in {"time.end": 100}. It runs on the CPU, unless `backend` is "cuda".
    """

    def __init__(
        self,
        model: ModelLike,
        *,
        set: Mapping[str, Any] | None = None,
        backend: str | None = None,
        threads: int | None = None,
        devices: Sequence[int] | None = None,
    ) -> None:
        options = {"backend": backend, "threads": threads, "devices": devices and ",".join(map(str, devices))}
        self._options = {name: str(value) for name, value in options.items() if value is not None}
        self._model = plain(model) if isinstance(model, Mapping) else plain(model, "extends")
        self._set = dict(set or {})
        self._forget()
        self._evaluation(())(np.empty((1, 0)))
        self.flags = self._evaluation(()).flags
        """The meanings of each flag's values: `flags["status"][0]` is "ok"."""

    def _forget(self) -> None:
        self._evaluations: dict[tuple[str, ...], Evaluation] = {}
        self._lock, self._process = threading.Lock(), os.getpid()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_evaluations", "_lock")} | {
            "_process": None
        }

    def _evaluation(self, parameters: tuple[str, ...]) -> Evaluation:
        if parameters not in self._evaluations:
            with tempfile.TemporaryDirectory(prefix="lagswarm-") as folder, warnings.catch_warnings():
                if self._evaluations:
                    warnings.simplefilter("ignore")  # the file's own have been given
                job = Job(write_study(Path(folder), self._model, self._set), self._options, parameters)
            self._evaluations[parameters] = Evaluation(job)
        return self._evaluations[parameters]

    def evaluate(self, parameters: Mapping[str, ArrayLike] | None = None) -> dict[str, Array]:
        """Returns each output by name, with the members first.

        A value is a number or has one for each member. For a whole array it is (members, ...), where one row serves
        all. Parameters that are left out keep the file's values, or are drawn. With `output.times` or `interval`, each
        variable's own name holds its series.
        """
        if self._process != os.getpid():  # it was forked or unpickled, and has left its threads behind
            self._forget()
        names = tuple(sorted(parameters or {}))
        given = side_by_side({name: (parameters or {})[name] for name in names})
        with self._lock:
            evaluation = self._evaluation(names)
            if given.shape[1] != evaluation.job.layout.given_width:
                raise ModelError(
                    f"a member needs {evaluation.job.layout.given_width} values of {', '.join(names)}, not {given.shape[1]}; "
                    "give a whole array as (members, ...)"
                )
            results = evaluation(given)
            check_shapes(parameters or {}, results)
        estimates = results.get("lagswarm_error_estimate", results.get("error_estimate"))
        if estimates is not None and (estimates > DOUBTFUL_ERROR).any():
            warnings.warn(
                f"some members have an error_estimate over {DOUBTFUL_ERROR}; tighten time.tolerance", stacklevel=2
            )
        return results


def side_by_side(parameters: Mapping[str, ArrayLike]) -> Array:
    try:
        arrays = [np.atleast_1d(np.asarray(value, float)) for value in parameters.values()]
    except (TypeError, ValueError) as error:
        raise ModelError(f"a parameter's values must be numbers: {error}") from None
    lengths = {len(array) for array in arrays} - {1}
    if len(lengths) > 1:
        raise ModelError(
            "the parameters have different numbers of members: "
            + ", ".join(f"{name} {len(array)}" for name, array in zip(parameters, arrays, strict=True))
        )
    widths = [array[:1].size or int(np.prod(array.shape[1:])) for array in arrays]
    given, first = np.empty((lengths.pop() if lengths else 1, sum(widths))), 0
    for array, width in zip(arrays, widths, strict=True):
        given[:, first : first + width] = array.reshape(len(array), width)
        first += width
    return given


def check_shapes(parameters: Mapping[str, ArrayLike], results: Mapping[str, Array]) -> None:
    """The sizes add up, but an array may still have come transposed."""
    for name, value in parameters.items():
        if (
            name in results
            and (results[name].ndim > 1 or np.ndim(value) > 1)
            and np.shape(value)[1:] != results[name].shape[1:]
        ):
            raise ModelError(
                f"'{name}' has the shape {results[name].shape[1:]} for each member, not {np.shape(value)[1:]}"
            )
