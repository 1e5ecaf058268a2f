"""The R package. Its own tests are in tools/r/tests."""

import subprocess

import pytest
from harness import ENVIRONMENT, ROOT

pytestmark = pytest.mark.unsanitized


def shell(command, folder):
    done = subprocess.run(["bash", "-ec", command], cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def test_the_package_runs_fits_and_draws(tmp_path):
    shell(f"R CMD INSTALL --no-docs --no-byte-compile --no-test-load -l . {ROOT}/tools/r", tmp_path)
    shell(
        f"R_LIBS=$PWD Rscript -e 'stopifnot(lagswarm::has_lagswarm()); source(\"{ROOT}/tools/r/tests/lagswarm.R\")'",
        tmp_path,
    )


@pytest.mark.slow
def test_r_cmd_check(tmp_path):
    assert "Status: OK" in shell(f"R CMD build {ROOT}/tools/r && R CMD check --no-manual lagswarm_*.tar.gz", tmp_path)
