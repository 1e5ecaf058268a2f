"""An SBML model in libRoadRunner, compiled once: roadrunner_peer MODEL.xml END PARAMETERS SPECIES FOLDER TOLERANCE."""

import sys

import numpy as np
import roadrunner


def main(source: str, end: str, parameters: str, species: str, folder: str, tolerance: str) -> None:
    runner = roadrunner.RoadRunner(source)
    runner.integrator.relative_tolerance = float(tolerance)
    runner.integrator.absolute_tolerance = 1e-3 * float(tolerance)
    model = runner.model
    drawn = np.array([model.getGlobalParameterIds().index(name) for name in parameters.split(",")], np.int32)
    kept = [model.getFloatingSpeciesIds().index(name) for name in species.split(",")]
    finals = []
    for values in np.fromfile(f"{folder}/draws.bin").reshape(-1, len(drawn)):
        runner.reset()
        model.setGlobalParameterValues(drawn, values)
        runner.oneStep(0, float(end))
        finals.append(model.getFloatingSpeciesAmounts())
    np.array(finals)[:, kept].tofile(f"{folder}/finals.bin")


if __name__ == "__main__":
    main(*sys.argv[1:])
