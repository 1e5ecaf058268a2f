"""An independent solver for lags and jumps: SciPy's DOP853 between the times at which anything can be rough."""

from bisect import bisect_right

import numpy as np
from scipy.integrate import solve_ivp


class Solution:
    """rates(t, y, past) calls past(time). jumps maps a time to a function of the state. No span may exceed a lag."""

    def __init__(self, rates, history, times, jumps=None, method="DOP853"):
        self.history, self.starts, self.pieces = history, [], []
        jumps = {round(time, 9): jump for time, jump in (jumps or {}).items()}
        times = sorted({round(time, 9) for time in [*times, *jumps]})
        y = np.array(history(times[0]), float)
        for start, end in zip(times, [*times[1:], None], strict=True):
            y = self.final = np.array(jumps[start](y), float) if start in jumps else y
            if end is None:
                break
            inside = start + 1e-11, end - 1e-11
            piece = solve_ivp(
                lambda t, y, inside=inside: rates(np.clip(t, *inside), y, self),
                (start, end),
                y,
                method,
                dense_output=True,
                rtol=1e-11,
                atol=1e-13,
            )
            self.starts.append(start)
            self.pieces.append(piece.sol)
            y = piece.y[:, -1]

    def __call__(self, time):
        piece = bisect_right(self.starts, time) - 1
        return np.array(self.history(time)) if piece < 0 else self.pieces[piece](time)


def echoes(sources, lag, end):
    return [*(time for source in sources for time in np.arange(source, end, lag)), end]
