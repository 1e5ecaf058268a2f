"""Runs the examples in the docs. A `yaml` or `csv` block is a file, named by its first line."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from harness import BUILD, ENVIRONMENT, ROOT

pytestmark = pytest.mark.unsanitized
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNERS = {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"], "r": ["Rscript", "-e"]}
CLAIMS = re.findall(
    r"^\|[^|]*\|[^|]*\|([^|]*)\| `(lagswarm .*)` \|$", (ROOT / "docs/models.md").read_text(), re.MULTILINE
)
SETTINGS = {
    "PATH": f"{BUILD}:{Path(sys.executable).parent}:{ENVIRONMENT['PATH']}",
    "PYTHONPATH": str(ROOT / "tools/python"),
}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def execute(language, code, folder):
    done = subprocess.run(
        [*RUNNERS[language], code], cwd=folder, env=ENVIRONMENT | SETTINGS, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{code}\n{done.stderr}"
    return done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_examples(cpu, page):
    for language, code in blocks(page):
        if language in ("yaml", "csv"):
            name = cpu.write(code, code.split()[1])
            if language == "yaml":
                assert (cpu.run(code)["status"] <= 1).all() and "warning" not in cpu.messages, name
        else:
            execute(language, code.replace("build/lagswarm", "lagswarm"), cpu.folder)


@pytest.mark.parametrize(("claim", "command"), CLAIMS, ids=[claim.strip() for claim, _ in CLAIMS])
def test_the_values_given_for_each_paper(claim, command):
    printed = " ".join(execute("sh", command, ROOT).split())
    numbers, phrases = re.findall(r"\d+\.(\d+)", claim), re.findall("`(.*?)`", claim)
    assert numbers or phrases
    assert all(phrase in printed for phrase in phrases), printed
    for number in re.findall(r"\d+\.\d+", claim):
        half_digit = 0.55 * 10.0 ** -len(number.partition(".")[2])
        assert any(abs(float(seen) - float(number)) <= half_digit for seen in re.findall(r"\d+\.\d+", printed)), (
            number,
            printed,
        )


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)", page.read_text())]
    assert len(links) > 10 and [link for page, link in links if not (page.parent / link).exists()] == []
