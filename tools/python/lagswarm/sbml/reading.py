"""A file as one valid, flat SBML document. Nothing is read but it and the files beside it that `comp` names."""

import gzip
import re
import zlib
from pathlib import Path
from typing import Any
from xml.parsers import expat

import libsbml

from ..command import ModelError
from .terms import Unconvertible

MOST_BYTES = 1 << 28
MOST_DEPTH = 2000  # libSBML recurses on the stack
HARMLESS_PACKAGES = ("comp", "layout", "render", "groups")
PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
IDLE_CHECKS = ("UNITS_CONSISTENCY", "SBO_CONSISTENCY", "MODELING_PRACTICE")
ABOUT_NOTES = (range(10401, 10405), range(10801, 10806))  # faults that leave the mathematics alone


class Survey:
    """One pass over the XML, before libSBML sees it."""

    def __init__(self, data: bytes) -> None:
        self.depth, self.encoding = 0, "utf-8"
        self.sources: list[str] = []
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartDoctypeDeclHandler = self.refuse_doctype
        parser.StartElementHandler, parser.EndElementHandler = self.enter, self.leave
        parser.XmlDeclHandler = self.note_encoding
        try:
            parser.Parse(data, True)
        except (expat.ExpatError, LookupError) as error:
            raise ModelError(f"this is not well-formed XML: {error}") from None

    def refuse_doctype(self, *_: object) -> None:
        raise Unconvertible("a DOCTYPE, since its entities could name other files; SBML needs none")

    def note_encoding(self, _: object, encoding: str | None, __: object) -> None:
        self.encoding = encoding or self.encoding

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        space, _, element = tag.rpartition(" ")
        self.depth += 1
        if self.depth == 1 and element != "sbml":
            raise ModelError(f"this is not SBML: its outer element is {element!r}")
        if self.depth > MOST_DEPTH:
            raise ModelError(f"its elements are nested more than {MOST_DEPTH} deep")
        if (package := PACKAGE.fullmatch(space)) and package[1] not in HARMLESS_PACKAGES:
            raise Unconvertible(f"the SBML package '{package[1]}'")
        if element == "externalModelDefinition":
            self.sources += [value for key, value in attributes.items() if key.rpartition(" ")[2] == "source"]

    def leave(self, _: str) -> None:
        self.depth -= 1


def surveyed(path: Path, folder: Path, seen: set[Path]) -> str:
    """The file's text, once it and all that it includes are known to be safe to read."""
    seen.add(path.resolve())
    try:
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
            data = file.read(MOST_BYTES + 1).lstrip()
    except (OSError, EOFError, zlib.error) as error:
        raise ModelError(f"cannot read {path.name}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MOST_BYTES:
        raise ModelError(f"it is larger than the limit of {MOST_BYTES >> 20} MB")
    if data.startswith(b"PK"):
        raise ModelError("this is an archive; unpack it, and import the SBML file inside")
    survey = Survey(data)
    for source in survey.sources:
        included = (path.parent / source).resolve()
        if re.search(r"[:?%\\]", source) or not included.is_relative_to(folder):
            raise Unconvertible(f"the external model {source!r}: nothing outside the model's folder is read")
        if included not in seen:
            surveyed(included, folder, seen)
    is_wide = data[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = data.decode("utf-16" if is_wide else survey.encoding, errors="replace").lstrip("\ufeff")
    return '<?xml version="1.0" encoding="UTF-8"?>' + re.sub(r"^<\?xml\s.*?\?>", "", text, flags=re.DOTALL)


def refuse_errors(document: Any) -> None:
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not any(
            error.getErrorId() in ids for ids in ABOUT_NOTES
        ):
            detail = " ".join(error.getMessage().strip().splitlines()[-1].split())
            raise ModelError(f"line {error.getLine()} is not valid SBML: {error.getShortMessage()}. {detail}")
    document.getErrorLog().clearLog()  # or libSBML would skip the later checks


def flatten(document: Any, folder: Path) -> None:
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("basePath", str(folder))
    options.addOption("performValidation", False)
    failed = document.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS
    refuse_errors(document)
    if failed:
        raise Unconvertible("its submodels: libSBML could not flatten them")


def read_document(path: Path) -> Any:
    folder = path.resolve().parent
    document = libsbml.readSBMLFromString(surveyed(path.resolve(), folder, set()))
    document.setLocationURI(f"file:{path.resolve()}")
    refuse_errors(document)
    if document.getModel() is None:
        raise ModelError("it holds no model")
    for check in IDLE_CHECKS:
        document.setConsistencyChecks(getattr(libsbml, f"LIBSBML_CAT_{check}"), False)
    for element in document.getListOfAllElements():  # a fault there would end the checks early
        if element.getTypeCode() != libsbml.SBML_MODEL:
            element.unsetNotes()
    document.checkConsistency()
    refuse_errors(document)
    if document.getLevel() == 1 and not document.setLevelAndVersion(2, 4, False):
        raise Unconvertible("this model of Level 1")
    if document.isPackageEnabled("comp"):
        flatten(document, folder)
    return document
