"""Measured series: dates, gaps and what lies outside them. The expected values are exact unless they name SciPy."""

import numpy as np
import pytest
import xarray as xr
from harness import assert_close
from scipy.interpolate import CubicSpline

DATED = {"start": "2020-02-27", "end": "2020-03-02"}
FORMS = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y%m%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%-m/%-d/%y",
    "%d.%m.%Y",
    "%d-%b-%y",
    "%-d %B %Y",
    '"%A, %B %-d, %Y"',
]
FORMS += ["%Y-%m-%dT00:00:00Z", "%Y-%m-%d 01:30:00.000+01:30", "%m/%d/%Y 12:00 AM", "%d %b %Y 0:00"]


def total(each, text, time, /, **options):
    each.write(text, "rain.csv")
    return {
        "forcing": {"rain": {"file": "rain.csv", **options}},
        "equations": {"y": "rain"},
        "history": {"y": 0},
        "time": time,
    }


@pytest.mark.parametrize("form", FORMS)
def test_dates_across_a_leap_day(cpu, form):
    days = np.array(["2020-02-27", "2020-02-28", "2020-03-01", "2020-03-02"], "datetime64[D]").tolist()
    rows = "".join(f"{day.strftime(form)},{mm}\n" for day, mm in zip(days, (1, 3, 5, 3), strict=True))
    assert_close(cpu.run(total(cpu, "date,rain\n" + rows, DATED))["y_final"], 14, 1e-9)


def test_the_order_of_day_and_month(cpu):
    text, time = "date,rain\n01/01/2021,1\n01/02/2021,2\n01/03/2021,3\n", {"origin": "2021-01-01", "end": 2}
    assert "day/month or month/day" in cpu.refuse(total(cpu, text, time))
    assert_close(cpu.run(total(cpu, text, time, dates="mdy"))["y_final"], 4, 1e-9)
    assert_close(cpu.run(total(cpu, text, time, dates="dmy"))["y_final"], 2 + 2 / 31, 1e-9)


@pytest.mark.parametrize(("unit", "days"), [("hours", 1 / 24), ("week", 7), ("yr", 365.25)])
def test_units_and_the_date_axis(cpu, unit, days):
    model = total(cpu, "date,rain\n-,mm\n2020-02-26,2\n2020-03-05 6:00 pm,2\n", DATED | {"origin": "2020-01-01"})
    data = cpu.run(model, units={"time": unit}, output={"times": ["2020-02-28 12:00", "2020-03-02"]})
    assert_close(data["y_ensemble_mean"] * days, [3, 8], 1e-9)
    dates = xr.open_dataset(cpu.folder / "out.nc")["time"].dt.round("s").values
    assert (dates == np.array(["2020-02-28T12", "2020-03-02"], "datetime64[s]")).all()


@pytest.mark.parametrize(("interpolation", "expected"), [("linear", 12), ("step", 10), ("cubic", 12)])
def test_gaps_and_a_later_time_column(cpu, interpolation, expected):
    text = "station,rain,day\nA,NA,-1\nA,1,0\nA,NA,1\nA,,2\nA,4,3\nA,5,4\nTotal,10,\n"
    model = total(cpu, text, {"end": 4}, time="day", gaps="interpolate", interpolation=interpolation)
    assert_close(cpu.run(model)["y_final"], expected, 1e-9)
    assert "labelled Total" in cpu.messages


def test_a_series_is_held_or_repeated_also_in_its_past(each):
    times, values = [1, 2, 3.5, 4], [1, 5, 2, 4]
    each.write("day,rain\n" + "".join(f"{t},{v}\n" for t, v in zip(times, values, strict=True)), "rain.csv")
    series = {
        kind: {"file": "rain.csv", "column": "rain", "interpolation": kind, "outside": "repeat", "period": 4.3}
        for kind in ("step", "linear", "cubic")
    }
    series["held"] = {"file": "rain.csv", "column": "rain", "outside": "hold"}
    model = {
        "forcing": series,
        "equations": {f"y_{name}": f"{name}(t - 20)" for name in series},
        "history": {f"y_{name}": 0 for name in series},
    }
    data = each.run(model, time={"end": 200, "tolerance": 1e-9})
    t = (np.arange(2_000_000) + 0.5) / 10_000 - 20
    phase = 1 + (t - 1) % 4.3
    expected = [
        np.array(values)[np.searchsorted(times, phase) - 1],
        np.interp(phase, [*times, 5.3], [*values, 1]),
        CubicSpline([*times, 5.3], [*values, 1], bc_type="periodic")(phase),
        np.interp(t, times, values),
    ]
    assert_close([data[f"y_{name}_final"].item() for name in series], [200 * curve.mean() for curve in expected], 1e-8)


def test_a_step_series_holds_its_last_row_for_one_spacing(cpu):
    text = "day,rain\n0,1\n2,3\n"
    assert_close(cpu.run(total(cpu, text, {"end": 4}, interpolation="step"))["y_final"], 8, 1e-9)
    assert "outside" in cpu.refuse(total(cpu, text, {"end": 4.1}, interpolation="step"))


@pytest.mark.parametrize(
    ("text", "time", "options", "cause"),
    [
        ("date,rain\n2020-02-27,1\n2020-03-02,1\n", {"end": 1}, {}, "time.origin"),
        ("date,rain\n2020-02-27,1\n2020-02-30,1\n", DATED, {}, "no such date"),
        ("date,rain\n2020-02-27,1\nsoon,1\n", DATED, {}, "not a date"),
        ("date,rain\n2020-02-27,1\n2020-02-27,1\n", DATED, {}, "must increase"),
        ("date,rain\n43888,1\n43899,1\n", DATED, {"outside": "hold"}, "number for a date"),
        ("day,rain\n0,1\n1,NA\n9,1\n", DATED, {}, "gaps: interpolate"),
        ("day,rain\n0,1\n9,1\n", DATED, {"time": "dai"}, "did you mean 'day'"),
        ("day,rain\n0,1\n9,1\n", DATED, {"outside": "repeat"}, "period"),
        ("day,rain\n0,1\n9,1\n", DATED, {"outside": "repeat", "period": 5}, "more than one period"),
        ("day,rain\n0,1\n9,1\n", DATED | {"end": "02/03/2020"}, {}, "year-month-day"),
        ("day,rain\n0,1\n9,1\n", {"end": "2020-03-02"}, {}, "time.origin"),
    ],
)
def test_faults(cpu, text, time, options, cause):
    assert cause in cpu.refuse(total(cpu, text, time, **options))
