"""SBML as a model file.

    file → reading → quantities → conversion → Draft → naming → writing

A draft's keys are SBML's ids. Any name that is made up has a space in its key, which no id can have.
"""

import tempfile
from pathlib import Path

from ..command import ModelError, RunError, call
from ..results import PathLike


def convert(source: Path) -> str:
    try:
        from .conversion import draft_of
        from .reading import read_document
        from .writing import text_of
    except ModuleNotFoundError as error:
        raise RunError(f"importing SBML needs libSBML: pip install python-libsbml ({error})") from None
    try:
        document = read_document(source)
        return text_of(draft_of(document.getModel()))
    except RecursionError:
        raise ModelError(f"{source}: its mathematics is nested too deeply") from None
    except ModelError as error:
        raise ModelError(f"{source}: {error}") from None


def import_sbml(source: PathLike, output: PathLike) -> None:
    """Writes a model file. Whatever cannot be converted exactly is named in a ModelError, and nothing is written."""
    text = convert(Path(source))
    with tempfile.TemporaryDirectory(prefix="lagswarm-") as folder:
        trial = Path(folder, "converted.yaml")
        trial.write_text(text, encoding="utf-8")
        try:
            call(["kernel", str(trial), "--emit", "c", "--quiet"])
        except ModelError as error:
            raise ModelError(f"{source}: cannot convert it: {str(error).replace(folder + '/', '')}") from None
    Path(output).write_text(text, encoding="utf-8")
