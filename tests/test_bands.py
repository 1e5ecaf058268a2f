"""Bands over time, against the exact statistics of the stored trajectories."""

import numpy as np
from harness import DECAY, assert_close

LEVELS = [0.01, 0.25, 0.5, 0.95]


def assert_bands(data, paths):
    assert data["ensemble_count"].values.tolist() == np.isfinite(paths).sum(axis=0).tolist()
    assert_close(data["y_ensemble_mean"], np.nanmean(paths, axis=0), 1e-12)
    assert_close(data["y_ensemble_std"], np.nanstd(paths, axis=0), 1e-12)
    for level, band in zip(LEVELS, data["y_quantile"].values, strict=True):
        low, high = np.nanquantile(paths, [level - 0.005, level + 0.005], axis=0)
        assert ((low <= band) & (band <= high)).all()


def test_bands_leave_out_failed_and_stopped_members(each):
    model = {
        "parameters": {"p": "normal(-1, 1)"},
        "equations": {"y": "p*y^2"},
        "history": {"y": 1},
        "stop": {"low": "y < 0.4"},
        "time": {"end": 1.1},
        "ensemble": {"samples": 3000},
        "output": {"interval": 0.25, "trajectories": 3000, "quantiles": LEVELS},
    }
    data = each.run(model)
    assert data["time"].values.tolist() == [0, 0.25, 0.5, 0.75, 1, 1.1]
    assert set(data["status"].values) == {0, 1, 2}
    paths = data["y"].values[data["status"].values < 2]
    exact = 1 / (1 - np.outer(data["p"].values[data["status"].values < 2], data["time"]))
    assert_close(1 / paths, np.where(exact >= 0.4, 1 / exact, np.nan), 1e-5)
    assert_bands(data, paths)


def test_many_batches_stay_within_the_rank_bound(cpu):
    changes = {
        "parameters": {"k": "lognormal(0, 1)"},
        "ensemble": {"samples": 400_000},
        "output": {"interval": 0.25, "trajectories": 400_000, "quantiles": LEVELS},
    }
    data = cpu.run(DECAY, "--threads", "16", **changes)
    assert_bands(data, data["y"].values)


def test_bands_by_sweep_point(each):
    changes = {
        "parameters": {"k": "uniform(0, 1)", "start": [1, 2, 3]},
        "history": {"y": "start"},
        "ensemble": {"samples": 45},
    }
    data = each.run(DECAY, output={"interval": 0.5, "trajectories": 135, "quantiles": LEVELS}, **changes)
    assert data["y_quantile"].dims == ("sweep", "quantile", "time") and data["start_sweep"].values.tolist() == [1, 2, 3]
    for point, paths in enumerate(data["y"].values.reshape(3, 45, -1)):
        assert_bands(data.isel(sweep=point), paths)
        assert_close(data["y_quantile"][point], np.quantile(paths, LEVELS, axis=0), 1e-14)  # exact for so few


def test_kept_members_are_spread_evenly(cpu):
    data = cpu.run(DECAY, parameters={"k": "linspace(0, 1, 101)"}, output={"interval": 1, "trajectories": 5})
    assert data["trajectory"].values.tolist() == [0, 25, 50, 75, 100]
    assert data["y"].values[:, -1].tolist() == data["y_final"].values[::25].tolist()


def test_listed_times(each):
    """y = exp(-k t), until it stops at a half."""
    times = np.array([0.25, 0.3, 0.9])
    data = each.run(
        DECAY, parameters={"k": [0.1, 1]}, stop={"half": "y < 0.5"}, output={"times": times.tolist(), "trajectories": 2}
    )
    assert data["time"].values.tolist() == times.tolist() and data["ensemble_count"].values.tolist() == [2, 2, 1]
    assert_close(data["y"], [np.exp(-0.1 * times), [*np.exp(-times[:2]), np.nan]], 1e-6)
    assert "must increase" in each.refuse(DECAY | {"output": {"times": [0.5, 0.2]}})
    assert "outside the run" in each.refuse(DECAY | {"output": {"times": [2]}})
