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
            if language == "yaml" and not re.search(
                rf"lagswarm (run|fit) {re.escape(code.split()[1])}", page.read_text()
            ):
                assert (cpu.run(code)["status"] <= 1).all() and "warning" not in cpu.messages, name
        else:
            execute(language, code.replace("build/lagswarm", "lagswarm"), cpu.folder)


def labelled_lines(printed):
    """The rows of a table of equilibria get their headings before their values."""
    lines, headings = [], []
    for words in map(str.split, printed.splitlines()):
        if "stability" in words and words[-1] == "root":
            headings = [*words[:-2], "root"]
        elif len(words) >= len(headings) > 0:
            words = [word for pair in zip(headings, words, strict=False) for word in pair] + words[len(headings) :]
        lines.append(" ".join(words).replace(" = ", " "))
    return lines


def is_stated(statement, line):
    """Every `phrase` is in the line, and every number follows its own label there, to the digits given."""
    for label, number in re.findall(r"(\S+) (\d+\.\d+)", statement):
        seen = re.search(rf"(?:^| ){re.escape(label)} (-?\d+\.\d+)", line)
        if not seen or abs(float(seen[1]) - float(number)) > 0.55 * 10.0 ** -len(number.partition(".")[2]):
            return False
    return all(re.search(rf"(?:^| ){re.escape(phrase)}\b", line) for phrase in re.findall("`(.*?)`", statement))


@pytest.mark.parametrize(("claim", "command"), CLAIMS, ids=[claim.strip() for claim, _ in CLAIMS])
def test_the_values_given_for_each_paper(claim, command):
    """Each statement, up to a semicolon, is of one printed line."""
    lines = labelled_lines(execute("sh", command, ROOT))
    for statement in claim.split(";"):
        assert not is_stated(statement, "") and not re.search(r"(^ *|, )\d", statement), "a number has no label"
        assert any(is_stated(statement, line) for line in lines), (statement, lines)


def test_links_lead_somewhere():
    prose = {page: re.sub(r"`+[^`]*`+", "", page.read_text()) for page in PAGES}
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)", prose[page])]
    assert len(links) > 10 and [link for page, link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("path", sorted((ROOT / "configs/examples").glob("*.yaml")), ids=lambda path: path.stem)
def test_each_example_answers_its_question(cpu, path):
    data = cpu.run({"extends": str(path), "ensemble": {"samples": 40}})
    assert (data["status"] <= 1).all() and "warning" not in cpu.messages
    assert "lagswarm_chance" in data.attrs or data["worst_error_estimate"].max() < 1e-3
    chances = [variable.mean() for name, variable in data.data_vars.items() if name.endswith("_probability")]
    assert chances and all(0 < chance < 1 for chance in chances)
