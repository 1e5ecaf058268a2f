"""The Python package and its figures."""

import datetime
import math
import sys

import lagswarm
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from harness import DECAY, PEST, ROOT, assert_close

pytestmark = [pytest.mark.unsanitized, pytest.mark.usefixtures("in_own_folder")]
DRAWS = np.array([[0.1, 1 / 3], [2.0, 7.0]])


def test_names_paths_and_dicts(cpu):
    assert_close(
        lagswarm.run("pest", set={"time.end": 100, "time": {"tolerance": 1e-9}})["S_final"], 1.4480731552, 1e-6
    )  # as pest_summaries
    assert_close(
        lagswarm.run(cpu.folder / cpu.write(DECAY), parameters={"k": np.float32(2)})["y_final"], math.exp(-2), 1e-6
    )
    cpu.write("k\n3\n", "draws.csv")
    assert_close(
        lagswarm.run({"extends": "model.yaml", "ensemble": {"table": "draws.csv"}}, "out.nc")["y_final"],
        math.exp(-3),
        1e-6,
    )
    assert "y_final" in lagswarm.summary("out.nc")


@pytest.mark.parametrize(
    "table",
    [
        {"table": pd.DataFrame(DRAWS, columns=["k", "start"], index=["a", "b"])},
        {"table": DRAWS, "columns": ["k", "start"]},
        {"table": xr.Dataset({"k": (("chain", "draw"), DRAWS[:, :1]), "start": (("chain", "draw"), DRAWS[:, 1:])})},
    ],
    ids=["frame", "array", "posterior"],
)
def test_tables_arrive_exactly(table):
    data = lagswarm.run(DECAY | {"parameters": {"k": 1, "start": 1}, "ensemble": {"samples": 9}}, **table)
    assert np.array_equal(np.column_stack([data["k"], data["start"]]), DRAWS)


def test_sweeps_become_dimensions():
    model = DECAY | {"history": {"y": "start"}, "output": {"interval": 1}}
    data = lagswarm.unstack(
        lagswarm.run(
            model, parameters={"k": np.array([2.0, 1.0]), "start": range(1, 4), "other": "uniform(0, 1)"}, samples=4
        )
    )
    assert data["y_final"].dims == ("k", "start", "sample") and data["y_ensemble_mean"].dims == ("k", "start", "time")
    assert_close(data["y_final"].sel(k=1, start=3), 3 / math.e, 1e-6)


def test_errors_and_warnings():
    with pytest.raises(lagswarm.ModelError, match="did you mean 'tolerance'"):
        lagswarm.run("pest", set={"time.tolerence": 1})
    with (
        pytest.raises(lagswarm.RunError, match="every member failed"),
        pytest.warns(UserWarning, match="1 of 1 members failed"),
    ):
        lagswarm.run(DECAY, parameters={"k": 1e9}, set={"time.max_steps": 10})


def test_an_interrupt_keeps_the_checkpoints(tmp_path):
    def interrupt(done, members):
        if 0 < done < members:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lagswarm.run(PEST, "out.nc", samples=3_000_000, backend="cpu", progress=interrupt)
    assert list((tmp_path / "out.nc.parts").glob("*.part")) and not (tmp_path / "out.nc").exists()


FIGURES = {
    "pest_uncertainty": ["S over time", "Phase portrait of 4 members", "Critical tau", "Distribution of P_mean"],
    "pest_bifurcation": ["Bifurcation diagram of I"],
    "leslie_gower_competition": ["Regime map", "Stability map"],
    "media_uncertainty": ["Sensitivity of I_mean"],
    "age_structured_uncertainty": ["u by age, member 15"],
    "pest_hopf": ["Changes of stability: 2"],
}


@pytest.mark.parametrize("study", FIGURES)
def test_figures_show_what_the_file_holds(study):
    path = ROOT / f"configs/studies/{study}.yaml"
    figure = lagswarm.plot(lagswarm.run(path, samples=16 if "samples" in path.read_text() else None), "figure.png")
    panels = [axes for axes in figure.axes if axes.get_label() not in ("<colorbar>", "<remaining>")]
    assert set(FIGURES[study]) <= {axes.get_title() for axes in panels}
    assert all(axes.get_xlabel() and axes.get_ylabel() and axes.has_data() for axes in panels)


def test_the_plot_command_draws_text_as_text(cpu):
    cpu.run(DECAY, title=r"$\nonsense{$ <b>&", units={"y": "$x^$"}, output={"interval": 0.1})
    cpu.environment = {"LAGSWARM_PYTHON": sys.executable}
    cpu.write("raise SystemExit(9)", "xarray.py")  # the working folder is not code
    for name, mark in (("f.svg", rb"$\nonsense{$ &lt;b&gt;&amp;"), ("f.pdf", b"%PDF"), ("f.png", b"PNG")):
        cpu.call("plot", "out.nc", "-o", name)
        assert mark in (cpu.folder / name).read_bytes()
    for words in (("out.nc", "-o", "f.png"), ("out.nc", "-o", "f.doc"), ("model.yaml", "-o", "g.png")):
        cpu.call("plot", *words, status=2)
    cpu.environment = {"LAGSWARM_PYTHON": "/nowhere/python"}
    cpu.call("plot", "out.nc", "-o", "g.png", status=1)
    assert "pip install" in cpu.messages


@pytest.mark.parametrize("rows", [0, 20])
def test_plots_draw_what_an_output_with_few_rows_holds(rows):
    changes = {"output": {"members": rows, "interval": 5}, "time.end": 20, "events.low": "S < 1"}
    drawn = lagswarm.run(PEST, samples=200, set=changes, progress=False)
    titles = {axes.get_title() for axes in lagswarm.plot(drawn).axes}
    assert {"S over time", "Outcomes", "Distribution of S_mean", "Sensitivity of S_mean"} <= titles
    swept = lagswarm.run(
        PEST, samples=50, parameters={"r": [0.9, 0.95, 1, 1.05, 1.1], "K": [2, 3]}, set=changes, progress=False
    )
    figure = lagswarm.plot(swept)
    assert {"S_mean along r", "Probability along r"} <= {axes.get_title() for axes in figure.axes}
    assert "500 members" in figure.get_suptitle()
    if not rows:
        grid = lagswarm.unstack(swept)["low_probability"]
        assert grid.sel(r=1.1, K=2) == swept["low_probability"][(swept["r_sweep"] == 1.1) & (swept["K_sweep"] == 2)]


def test_dates_lookups_and_scenarios(cpu):
    """The rate is the lookup's value at k, for two days."""
    cpu.write("k,rate\n0,0\n2,6\n", "rate.csv")
    model = DECAY | {
        "lookups": {"rate": {"file": "rate.csv"}},
        "parameters": {"k": "uniform(1, 1)"},
        "equations": {"y": "rate(k)"},
        "scenarios": {"usual": {}, "$doubled$": {"k": 2}},
        "time": {"start": datetime.date(2020, 2, 28), "end": np.datetime64("2020-03-01")},
        "output": {"times": pd.date_range("2020-02-29", periods=2)},
    }
    data = lagswarm.run(model, samples=4)
    assert_close(data["y_ensemble_mean"], [[4, 7], [7, 13]], 1e-9)
    assert data["time"].attrs["units"].startswith("days since 2020-02-28")
    assert [axes.get_title() for axes in lagswarm.plot(data).axes] == [
        "y: usual",
        "y: $doubled$",
        "Comparison of y_mean",
    ]


def test_arrays_are_drawn_and_set_by_a_posterior():
    model = {
        "dimensions": {"group": ["young", "old"]},
        "indices": {"i": "group"},
        "parameters": {"k[i]": "uniform(0, 1)"},
        "equations": {"y[i]": "-k[i]*y[i]"},
        "history": {"y": 1},
        "time": {"end": 1},
        "output": {"interval": 0.5},
    }
    rates = np.random.default_rng(1).random((2, 3, 2))
    posterior = xr.Dataset({"k": (("chain", "draw", "group"), rates)}, {"group": ["old", "young"]})
    data = lagswarm.run(model, table=posterior)
    assert_close(data["y_final"], np.exp(-rates.reshape(6, 2)[:, ::-1]), 1e-6)
    assert {"y[young]", "y[old]"} <= {axes.get_ylabel() for axes in lagswarm.plot(data).axes}


def titles_of(figure):
    return [axes.get_title() for axes in figure.axes if axes.get_title()]


def test_no_variable_is_dropped_in_silence():
    model = DECAY | {
        "dimensions": {"cell": 6},
        "indices": {"i": "cell"},
        "define": {"total": "sum(i, z[i])"},
        "equations": {**{f"y{k}": f"-y{k}" for k in range(9)}, "z[i]": "-k*i*z[i]"},
        "history": {**{f"y{k}": 1 for k in range(9)}, "z": 1},
        "stop": {"gone": "total < 2"},
        "output": {"observe": ["total"], "interval": 0.1, "trajectories": 3},
    }
    data = lagswarm.run(model, parameters={"k": "uniform(0, 1)"}, samples=20, progress=False)
    figure = lagswarm.plot(data, panels="time")
    assert titles_of(figure)[0] == "total over time" and figure.get_supxlabel().startswith("Not drawn: y7, y8, z.")
    assert f"{int(data['status'].sum())} stopped" in figure.get_suptitle()
    assert {"3 members", "still running"} < {text.get_text() for text in figure.axes[0].get_legend().get_texts()}
    assert titles_of(lagswarm.plot(data, variables=["z[2]", "z"], panels="time")) == ["z[2] over time", "z over time"]
    assert len(titles_of(lagswarm.plot(data, variables="z", panels="multiples"))) == 6


def test_only_long_sweeps_are_axes_and_the_others_are_all_shown():
    model = DECAY | {
        "parameters": {"k": [1, 2], "a": 1, "b": 0},
        "equations": {"y": "-k*y + b*y^2"},
        "history": {"y": "a"},
    }
    assert titles_of(lagswarm.plot(lagswarm.run(model))) == ["Comparison of y_mean"]
    one = lagswarm.run(model, parameters={"a": np.linspace(1, 2, 9)})
    assert titles_of(lagswarm.plot(one)) == [f"Bifurcation diagram of y\nk = {k}" for k in (1, 2)]
    with pytest.warns(UserWarning, match="members failed"):
        two = lagswarm.run(model, parameters={"a": np.linspace(1, 2, 5), "b": np.linspace(0, 3, 6)})
    assert titles_of(lagswarm.plot(two)) == [f"Regime map\nk = {k}" for k in (1, 2)]
