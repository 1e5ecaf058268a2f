"""Expected values are closed forms, worked out from SBML's specification."""

import math
import sys
from pathlib import Path

import lagswarm
import libsbml
import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from reference.sbml_suite import judge
from sbml_files import File, with_math

pytestmark = pytest.mark.unsanitized
T = np.array([0, 0.75, 1.25, 2.25, 3])


def imported(cpu, file):
    lagswarm.import_sbml(cpu.folder / cpu.write(str(file), "m.xml"), cpu.folder / "m.yaml")
    return (cpu.folder / "m.yaml").read_text()


def check_courses(cpu, file, **expected):
    imported(cpu, file)
    probes = {f"probe_{name}": name for name in expected}
    output = {"observe": list(probes), "times": T.tolist(), "trajectories": 1}
    data = cpu.run({"extends": "m.yaml", "define": probes, "time": {"end": 3, "tolerance": 1e-9}, "output": output})
    for name, values in expected.items():
        assert_allclose(data[f"probe_{name}"][0], values + 0 * T, rtol=1e-6, atol=1e-9, err_msg=name)


def decay(*levels, size=1.0):
    file = File(*levels, size=size)
    file.species("A", initialConcentration=50)
    file.parameters(k=9)
    file.reaction("loss", "cell*k*A", ["A"], k=0.5)
    return file


def test_species_in_a_growing_compartment(cpu):
    file = decay(size=2)
    file.species("B", initialAmount=0, hasOnlySubstanceUnits=True, conversionFactor="factor")
    file.species("held", initialConcentration=3, boundaryCondition=True)
    file.species("ruled", initialAmount=8)
    file.parameters(factor=3, slope=None, free=None, twice=None)
    file.model.getParameter("factor").setConstant(True)
    with_math(file.model.getReaction(0).createProduct(), None, species="B", stoichiometry=2, constant=True)
    with_math(file.model.createFunctionDefinition(), "lambda(x, k, x*k)", id="scaled")
    file.rules("Rate", cell="1", ruled="1")
    file.rules("Assignment", slope="rateOf(A)")
    file.rules("Algebraic", free="free^3 - cell")
    file.rules("Initial", twice="scaled(A, 2)")
    size, amount = 2 + T, 100 * np.exp(-T / 2)
    check_courses(
        cpu,
        file,
        A=amount / size,
        A_amount=amount,
        B=6 * (100 - amount),
        B_concentration=6 * (100 - amount) / size,
        held=6 / size,
        ruled_amount=(4 + T) * size,
        slope=-amount / size * (0.5 + 1 / size),
        free=np.cbrt(size),
        twice=100,
    )


def test_events_and_delays(cpu):
    file = File()
    file.species("S", initialConcentration=6)
    file.parameters(x=None, early=0, late=0, a=1, b=2, first=0, seen=None)
    file.rules("Initial", x="2*time")
    file.rules("Rate", x="1")
    file.rules("Assignment", seen="delay(x + S, 1)")
    file.event("kept", "x > 1", delay="1", early="x")
    file.event("fresh", "x > 1", delay="1", at_trigger=False, late="x")
    file.event("one", "time == 1", a="b", cell="3")
    file.event("other", "time >= 1", persistent=False, b="a")
    file.event("opening", "true", at_start=True, first="7")
    past = np.where(T < 1, 2 * (T - 1), T - 1) + np.where(T < 2, 6, 2)
    expected = {"a": 1 + (T > 1), "b": 2 - (T > 1), "S": 6 - 4 * (T > 1)}
    check_courses(cpu, file, early=1 * (T > 2), late=2 * (T > 2), first=7, seen=past, **expected)


def test_mathml_keeps_its_meaning(cpu):
    formulas = {
        "-(2^2) - (3 - 1) - -1 + (-2)^2 + 2^-1": -0.5,
        "(2^3)^2/(4/2)/(2*4)": 4,
        "rem(-7, 2) + 10*quotient(-7, 2) + factorial(4)": -7,
        "log(2, 8) + log10(100) + root(3, 27) + sqrt(4) + ln(exponentiale)": 11,
        "sec(1) + arccoth(2) + csch(1)": 1 / math.cos(1) + math.atanh(0.5) + 1 / math.sinh(1),
        "piecewise(1, lt(1, 3, 2), 2, xor(true, true, true), 3) + implies(false, false) + !(5) + (2 && 3)": 4,
        "piecewise(5, time < 9) + avogadro*1e-23": 11.02214179,
    }
    file = File()
    file.parameters(**{f"f{k}": None for k in range(len(formulas))})
    file.rules("Assignment", **{f"f{k}": formula for k, formula in enumerate(formulas)})
    check_courses(cpu, file, **{f"f{k}": value for k, value in enumerate(formulas.values())})


def test_level_2_runs_as_random_events_through_the_command(cpu):
    cpu.environment = {"LAGSWARM_PYTHON": sys.executable}
    cpu.call("import", cpu.write(str(decay(2, 4, size=2)), "m.xml"), "-o", "m.yaml")
    cpu.call("import", "m.xml", "-o", "m.yaml", status=2)
    data = cpu.run({"extends": "m.yaml", "time": {"end": 2, "dynamics": "exact"}, "ensemble": {"samples": 2000}})
    left, share = data["A_substance_final"], math.exp(-1)  # binomial
    assert abs(left.mean() - 100 * share) < 0.5 and abs(left.var() / (100 * share * (1 - share)) - 1) < 0.15
    assert data["A_final"].attrs["units"] == "mole/litre"


def test_names_and_text(cpu):
    file, text = decay(), 'x"\n\u2028time: {end: 1}\n# $(id) é'
    file.parameters(
        t=1, t_=2, age=3, A_max=4, exp=5, null=6, _on=7, status=8, A_amount=9, total=None, **{"n" * 200: 10}
    )
    with_math(file.model.createAssignmentRule(), "0", variable="total").setMath(
        libsbml.parseFormula(f"t + t_ + age + A_max + exp*exp(0) + null + _on + status + A_amount + {'n' * 200}")
    )
    with_math(file.model, None, name=text, metaId="m", timeUnits="days")
    file.model.setNotes('<p xmlns="http://www.w3.org/1999/xhtml">About: <b>this</b> &amp; that</p>')
    file.model.getParameter("k").setName(text)
    unit = with_math(file.model.createUnitDefinition(), None, id="days").createUnit()
    with_math(unit, None, kind=libsbml.UNIT_KIND_SECOND, multiplier=86400, scale=0, exponent=1)
    paper = with_math(libsbml.CVTerm(libsbml.MODEL_QUALIFIER), None, modelQualifierType=libsbml.BQM_IS_DESCRIBED_BY)
    paper.addResource("urn:example:paper")
    file.model.addCVTerm(paper)
    with_math(file.model.createConstraint(), "A > 25")
    check_courses(cpu, file, total=55)
    assert_allclose(cpu.load()["constraint_1_broken_time"], 2 * math.log(2))
    written = (cpu.folder / "m.yaml").read_text()
    model = yaml.safe_load(written)
    assert "t__: 1  # renamed from t\n" in written and model["parameters"]["t_"] == 2
    assert model["title"].split() == text.split() and model["time"] == {"end": 100} and model["units"]["time"] == "day"
    assert model["description"] == "Source: urn:example:paper About: this & that"


def composed(source):
    file = File(namespaces=libsbml.SBMLNamespaces(3, 2, "comp", 1))
    file.document.setPackageRequired("comp", True)
    with_math(file.document.getPlugin("comp").createExternalModelDefinition(), None, id="part", source=source)
    with_math(file.model.getPlugin("comp").createSubmodel(), None, id="inner", modelRef="part")
    return file


def test_submodels_are_flattened(cpu):
    cpu.write(str(decay()), "part.xml")
    assert yaml.safe_load(imported(cpu, composed("part.xml")))["history"] == {"inner__A": 50}


def changed(change, *levels):
    file = decay(*levels)
    change(file)
    return str(file)


REFUSED = {
    "fast reaction 'loss'": changed(lambda f: f.model.getReaction(0).setFast(True), 2, 4),
    "priority of 'e'": changed(lambda f: with_math(f.event("e", "A < 1", k="1").createPriority(), "1")),
    "not persistent": changed(lambda f: f.event("e", "A < 1", delay="1", persistent=False, k="1")),
    "for an instant only": changed(lambda f: f.event("e", "A == 1 && k > 0", k="1")),
    "any of k, cell": changed(lambda f: f.rules("Algebraic", k="k + cell")),
    "infinity": changed(lambda f: f.parameters(big=math.inf)),
    "'gap': it has no value": changed(lambda f: (f.parameters(gap=None), f.rules("Rate", k="gap"))),
    "no kinetic law": changed(lambda f: f.model.getReaction(0).unsetKineticLaw()),
    "not valid SBML": changed(lambda f: f.rules("Rate", A="1")),
    "looks into the future": changed(lambda f: f.rules("Rate", k="delay(A, -1)")),
    "package 'qual'": str(decay()).replace(
        "</model>", '<q xmlns="http://www.sbml.org/sbml/level3/version1/qual/version1"/></model>'
    ),
    "DOCTYPE": str(decay()).replace("<sbml", '<!DOCTYPE sbml [<!ENTITY x SYSTEM "part.xml">]><sbml'),
    "'file:part.xml'": str(composed("file:part.xml")),
    "'../part.xml'": str(composed("../part.xml")),
    "cannot read gone.xml": str(composed("gone.xml")),
    "not well-formed": str(decay())[:-20],
    "not SBML": "<html/>",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_their_cause(cpu, cause):
    with pytest.raises(lagswarm.ModelError, match=cause):
        imported(cpu, REFUSED[cause])
    assert not (cpu.folder / "m.yaml").exists()


def test_what_is_filled_in_draws_a_warning(cpu):
    file = decay()
    file.model.getSpecies(0).unsetInitialConcentration()
    with pytest.warns(UserWarning, match="'A' has no value at the start"):
        assert "A: 0  # SBML gives it no value" in imported(cpu, file)


@pytest.mark.parametrize(("rate", "verdict"), [(0.5, "passed"), (0.501, "wrong")])
def test_the_suite_runner_judges(cpu, rate, verdict):
    cpu.write(str(decay()), "1/1-sbml-l3v2.xml")
    cpu.write(
        "start: 0\nduration: 2\nsteps: 1\nvariables: A\nabsolute: 0\nrelative: 1e-4\namount: A", "1/1-settings.txt"
    )
    cpu.write(f"time,A\n0,50\n2,{50 * math.exp(-2 * rate)}", "1/1-results.csv")
    assert judge(Path(cpu.folder / "1"))[0] == verdict
