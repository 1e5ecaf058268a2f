"""The page that `report` writes, and a fit from Python."""

import html
import re
import shutil
import sys

import lagswarm
import numpy as np
import pytest
from harness import DECAY, assert_same_members

pytestmark = [pytest.mark.unsanitized, pytest.mark.usefixtures("in_own_folder")]
HOSTILE = '</title></pre><script>document.title = "taken"</script><img src=x onerror="document.title = 1">'
STUDY = DECAY | {
    "title": HOSTILE,
    "description": HOSTILE,
    "units": {"y": HOSTILE},
    "parameters": {"k": "uniform(0, 2)"},
    "forcing": {"rain": {"file": "rain.csv"}},
    "equations": {"y": "rain*0 - k*y + if(k < 0.1, 1e3*y^2, 0)"},
    "events": {"low": "y < 0.5"},
    "ensemble": {"samples": 200},
    "output": {"interval": 0.1},
}


@pytest.fixture
def page(cpu):
    cpu.write("t,rain\n0,1\n1,2\n", "rain.csv")
    cpu.run(STUDY)
    cpu.environment = {"LAGSWARM_PYTHON": sys.executable}
    cpu.call("report", "out.nc", "-o", "out.html")
    return cpu.folder / "out.html"


def test_the_page_answers_and_its_model_runs_again(cpu, page):
    text, first = page.read_text(), cpu.load()
    assert "<script" not in text and text.count("<img") == 1 and str(cpu.folder) not in text
    for said in (
        f"<td>low</td><td>{first['low_probability'].item():.4g}</td>",
        "dy/dt =",
        "failed as blow_up",
        "with rain.csv beside it",
    ):
        assert said in text
    assert_same_members(first, cpu.run(html.unescape(re.findall("<pre>(.*?)</pre>", text, re.DOTALL)[1])))
    for words in (
        ("-o", "out.html"),
        ("-o", "out.nc", "--force"),
        ("-o", "a.html", "--variables", "z"),
        ("-o", "a.html", "--panels", "pie"),
    ):
        cpu.call("report", "out.nc", *words, status=2)


@pytest.mark.slow
def test_the_page_in_a_browser(page):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver, driver.chromium.launch(executable_path=shutil.which("chromium")) as browser:
        tab, requests = browser.new_page(viewport={"width": 400, "height": 800}), []
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(page.as_uri())
        assert tab.title() == HOSTILE == tab.inner_text("h1") and requests == [page.as_uri()]
        assert tab.evaluate("document.images[0].naturalWidth") > 500
        assert tab.evaluate("document.documentElement.scrollWidth") <= 400


@pytest.fixture
def fitted(tmp_path):
    (tmp_path / "seen.csv").write_text("t,seen\n0.5,60\n1,37\n")
    model = DECAY | {
        "history": {"y": "uniform(50, 200)"},
        "data": {"seen": {"file": "seen.csv", "likelihood": "poisson(y)"}},
    }
    return lagswarm.fit(model, "fit.nc", parameters={"k": "uniform(0, 3)"}, samples=1001, progress=False)


def test_a_fit_is_drawn_reported_and_projected(tmp_path, fitted):
    titles = {axes.get_title() for axes in lagswarm.plot(fitted).axes}
    assert titles == {
        "seen and its predictions",
        "k: prior and posterior",
        "y_history: prior and posterior",
        "y_history against k",
    }
    lagswarm.report("fit.nc", "fit.html")
    assert "lagswarm fit model.yaml" in (tmp_path / "fit.html").read_text()
    projected = lagswarm.run(DECAY | {"history": {"y": "uniform(0, 1)"}}, table=fitted, progress=False)
    np.testing.assert_allclose(projected["y_final"], fitted["y_final"], rtol=1e-12)
    assert (lagswarm.to_arviz(fitted)["posterior"]["k"].values.ravel() == fitted["k"].values[:1000]).all()


@pytest.mark.slow
def test_arviz_reads_a_fit(fitted):
    import arviz

    table = arviz.summary(lagswarm.to_arviz(fitted), round_to="none")
    assert abs(table["mean"]["k"] - fitted["k"].mean()) < 0.01 and (table["r_hat"] < 1.02).all()
    assert (table["ess_bulk"] > 600).all()
