"""`report`: one page that stands alone. Everything from the output is escaped, and the page may load and run nothing."""

import base64
import os
import re
import shlex
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

import xarray as xr
import yaml

from .answers import Table, answers_of
from .command import ModelError
from .figures import picture_of, plot
from .results import PathLike, load, model_of
from .running import summary

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc }
.wide, pre { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: 0.15rem 1.4rem 0.15rem 0; vertical-align: top; overflow-wrap: normal }
th { border-bottom: 1px solid #888 }
.model td { font-family: ui-monospace, monospace; font-size: 0.9rem }
.model td:first-child { white-space: nowrap }
pre { background: #f5f5f5; padding: 0.8rem; font-size: 0.85rem }
img { max-width: 100% }
.remark { color: #555; font-size: 0.9rem }
.warning { border-left: 4px solid #D55E00; padding-left: 0.8rem }
"""
# Each section's title, and how a key stands before its value.
SECTIONS = {
    "equations": ("Equations", "d{}/dt ="),
    "transitions": ("Transitions", "{}"),
    "constraints": ("Constraints", "{}: 0 ="),
    "age_structure": ("Densities over age", "{}"),
    "define": ("Definitions", "{} ="),
    "noise": ("Noise", "{}"),
    "jumps": ("Jumps", "{}"),
    "parameters": ("Parameters", "{}"),
    "scenarios": ("Scenarios", "{}"),
    "history": ("History", "{} ="),
    "initial": ("Values at the start", "{} ="),
    "events": ("Events", "{}"),
    "stop": ("Stops", "{}"),
    "data": ("Data", "{}"),
    "require": ("Requirements", "{}"),
}
HEALTH = ("status", "accepted", "regime", "analysis", "accuracy", "precision")


def tag(name: str, text: object, kind: str = "") -> str:
    return f"<{name}{f' class={kind}' if kind else ''}>{escape(str(text))}</{name}>"


def table_html(table: Table, kind: str = "") -> str:
    rows = [
        [tag("th", heading) for heading in table.headings],
        *([tag("td", cell) for cell in row] for row in table.rows),
    ]
    body = "".join(f"<tr>{''.join(row)}</tr>\n" for row in rows if row)
    return f'{tag("h3", table.title)}<div class="wide {kind}"><table>{body}</table></div>' + (
        tag("p", table.remark, "remark") if table.remark else ""
    )


def without_folders(value: Any, files: list[str], key: str = "", depth: int = 0) -> Any:
    """The reader has the tables beside the model, and need not know where they lay."""
    if isinstance(value, dict):
        return {name: without_folders(item, files, name, depth + 1) for name, item in value.items()}
    if (
        isinstance(value, str)
        and ((key, depth) == ("table", 2) or (key == "file" and depth > 2))
        and os.path.isabs(value)
    ):
        twins = {path for path in files if path != value and Path(path).name == Path(value).name}
        files.append(value)
        return os.path.join(*Path(value).parts[-2:]) if twins else Path(value).name
    return value


def as_text(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "; ".join(
                f"{key}: ({as_text(item)})" if isinstance(item, dict) else f"{key}: {as_text(item)}"
                for key, item in value.items()
            )
            or "as in the model"
        )
    return f"[{', '.join(map(as_text, value))}]" if isinstance(value, list) else str(value)


def model_html(model: dict[str, Any]) -> Iterator[str]:
    for section, (title, pattern) in SECTIONS.items():
        if isinstance(model.get(section), dict) and model[section]:
            rows = [[pattern.format(key), as_text(value)] for key, value in model[section].items()]
            yield table_html(Table(title, [], rows), "model")


def health_html(printed: str) -> Iterator[str]:
    lines = printed.splitlines()[1:]
    rows = [line.split(None, 1) for line in lines if line.split(" ")[0] in HEALTH and line[9:10] == " "]
    yield table_html(Table("How the members fared", [], rows))
    yield from (
        tag("p", " ".join(found.split()))
        for found in re.findall(r"^\d+ (?:failed as|of the scans) .*\n  .*", printed, re.MULTILINE)
    )


def figure_html(data: xr.Dataset, variables: Sequence[str] | None, panels: Sequence[str] | None) -> Iterator[str]:
    try:
        figure = plot(data, variables=variables, panels=panels)
    except ModelError:
        if variables or panels:
            raise
        return
    titles = escape("; ".join(filter(None, (axes.get_title() for axes in figure.axes))))
    yield tag("h2", "Figures")
    yield f'<img alt="{titles}" src="data:image/png;base64,{base64.b64encode(picture_of(figure, ".png")).decode()}">'


def rerun_html(data: xr.Dataset, model: dict[str, Any], files: list[str], name: str) -> Iterator[str]:
    beside = f", with {', '.join(dict.fromkeys(Path(path).name for path in files))} beside it" if files else ""
    yield tag("p", f"Save the text below as model.yaml{beside}, and run:")
    yield tag(
        "pre", f"lagswarm {'fit' if 'lagswarm_fitted' in data.attrs else 'run'} model.yaml -o {shlex.quote(name)}"
    )
    text = yaml.dump(model, Dumper=PlainDumper, sort_keys=False, allow_unicode=True, width=10**6)
    yield tag("pre", text)
    yield tag("p", f"{data.attrs.get('history', '')}, on the {data.attrs.get('backend', 'same')} back end.", "remark")


class PlainDumper(yaml.SafeDumper):
    """Leaves numbers unquoted, though they are held as text. Only what would be read as null keeps its quotes."""

    yaml_implicit_resolvers = {
        first: [rule for rule in rules if rule[0].endswith("null")]
        for first, rules in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }


def page(path: PathLike, variables: Sequence[str] | None, panels: Sequence[str] | None) -> Iterator[str]:
    with load(path, in_memory=False) as data:
        files: list[str] = []
        model, printed, title = without_folders(model_of(data), files), summary(path), data.attrs.get("title", "")
        yield f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        yield f'<meta name="viewport" content="width=device-width, initial-scale=1">{tag("title", title)}<style>{STYLE}</style>'
        yield (
            tag("h1", title) + tag("p", data.attrs.get("description", "")) + tag("p", printed.splitlines()[1], "remark")
        )
        yield from (tag("p", line, "warning") for line in printed.splitlines()[1:] if line.startswith("warning: "))
        tables = answers_of(data)
        yield tag("h2", "Answers") + ("".join(map(table_html, tables)) or tag("pre", printed))
        yield from figure_html(data, variables, panels)
        yield tag("h2", "Accuracy and failures")
        yield from health_html(printed)
        yield tag("h2", "The model")
        yield from model_html(model)
        yield tag("h2", "To run it again")
        yield from rerun_html(data, model, files, Path(path).name)
        yield f"<details>{tag('summary', 'The whole printed summary')}{tag('pre', printed)}</details></html>\n"


def report(
    results: PathLike, output: PathLike, *, variables: Sequence[str] | None = None, panels: Sequence[str] | None = None
) -> None:
    """Writes a page of HTML for an output's file. `variables` and `panels` are those of `plot`."""
    if Path(output).suffix.lower() not in (".html", ".htm"):
        raise ModelError("the report's name must end in .html")
    Path(output).write_text("\n".join(page(results, variables, panels)), encoding="utf-8", errors="replace")
