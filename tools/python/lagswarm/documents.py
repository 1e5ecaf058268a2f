"""Python's values as a model file."""

import datetime
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from .command import ModelError
from .results import PathLike

ModelLike = PathLike | Mapping[str, Any]


def plain(value: Any, key: str = "", parent: str = "", depth: int = 0) -> Any:
    """As YAML can hold it, with paths made absolute since the file is written elsewhere."""
    if isinstance(value, Mapping):
        return {str(name): plain(item, str(name), parent or key, depth + 1) for name, item in value.items()}
    if isinstance(value, str | os.PathLike):
        text = str(os.fspath(value))
        is_path = (parent, key) == ("ensemble", "table") or (key == "file" and depth > 2)
        is_bundled = text.isidentifier() and not os.path.isfile(text)
        return os.path.abspath(text) if is_path or ((parent, key) == ("", "extends") and not is_bundled) else text
    if isinstance(value, datetime.date):
        return value.isoformat()
    if hasattr(value, "__array__"):
        if np.asarray(value).dtype.kind == "M":
            return np.datetime_as_string(np.asarray(value).astype("datetime64[ms]")).tolist()
        return np.asarray(value).tolist()
    if isinstance(value, Sequence):
        return [plain(item) for item in value]
    if value is None or isinstance(value, int | float):
        return value
    raise ModelError(f"'{key}' is a {type(value).__name__}; give a number, text, a list, an array or a dict")


def write_model(path: Path, model: Mapping[str, Any]) -> str:
    path.write_text(yaml.safe_dump(plain(model), sort_keys=False, allow_unicode=True, width=10**6), encoding="utf-8")
    return str(path)


def put(tree: dict[str, Any], dotted: str, value: Any) -> None:
    *sections, last = dotted.split(".")
    for section in sections:
        tree = tree.setdefault(section, {})
    if isinstance(value, Mapping) and value:
        for key, item in value.items():
            put(tree, f"{last}.{key}", item)
    else:
        tree[last] = value


def write_study(folder: Path, model: ModelLike, *overrides: Mapping[str, Any]) -> str:
    """A file that extends the model. The overrides' keys may be dotted, and the last holds."""
    changes: dict[str, Any] = {
        "extends": write_model(folder / "model.yaml", model) if isinstance(model, Mapping) else model
    }
    for some in overrides:
        for key, value in some.items():
            put(changes, key, value)
    return write_model(folder / "overrides.yaml", changes)
