"""Both ways to install, each from the release tarball, and each with its sources then deleted."""

import shutil
import subprocess
import sys
import sysconfig

import pytest
from harness import ENVIRONMENT, ROOT, assert_close

pytestmark = pytest.mark.unsanitized
CLEAN = {
    name: value
    for name, value in ENVIRONMENT.items()
    if not name.startswith(("MAKE", "MFLAGS", "LAGSWARM_PROGRAM", "LAGSWARM_CFLAGS", "PYTHON"))
}
ENSEMBLE = "lagswarm run pest --set 'parameters.tau=uniform(0.1, 0.4)' --set ensemble.samples=50 -o out.nc && lagswarm plot out.nc -o figure.png"


def shell(command, folder, **environment):
    done = subprocess.run(["bash", "-ec", command], cwd=folder, env=CLEAN | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


@pytest.fixture
def sources(tmp_path):
    shell(
        f"make -s -C {ROOT} dist DIST={tmp_path} && mkdir sources && tar xzf lagswarm-*.tar.gz -C sources --strip-components=1",
        tmp_path,
    )
    return tmp_path / "sources"


@pytest.mark.slow
def test_make_install_without_the_toolkit(sources, tmp_path):
    prefix = tmp_path / "prefix"
    assert "without the CUDA back end" in shell(f"make -j2 install CUDA=no CFLAGS=-O0 PREFIX={prefix}", sources)
    shutil.copy(sources / "docs/example.c", tmp_path)
    shutil.rmtree(sources)
    paths = {
        "PATH": f"{prefix}/bin:{CLEAN['PATH']}",
        "PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig",
        "LAGSWARM_PYTHON": sys.executable,
    }
    assert "without the CUDA toolkit" in shell(f"{ENSEMBLE} && lagswarm devices", tmp_path, **paths)
    assert (tmp_path / "figure.png").stat().st_size > 10_000 and (prefix / "share/man/man1/lagswarm.1").exists()
    printed = shell(
        "cc -Wall -Wextra -Werror example.c $(pkg-config --cflags --libs lagswarm) -o example && ./example",
        tmp_path,
        **paths,
    )
    assert_close(
        [float(line.split()[-1]) for line in printed.splitlines()], [1.8122113425, 1.6655049352, 1.4480731552], 1e-6
    )  # as pest_summaries
    exported = shell("nm -D --defined-only -j prefix/lib/liblagswarm.so", tmp_path).split()
    assert exported and all(name.startswith("lagswarm_") for name in exported)
    imported = {
        name.partition("@")[0]
        for name in shell("nm -D --undefined-only -j prefix/lib/liblagswarm.so", tmp_path).split()
    }
    assert "calloc" in imported and not imported & {
        "exit",
        "_exit",
        "abort",
        "printf",
        "puts",
        "stdout",
        "stderr",
        "signal",
        "sigaction",
    }


@pytest.mark.slow
def test_pip_install_from_a_git_url(sources, tmp_path):
    """pip builds a wheel on the way. The new environment borrows the dependencies from this one."""
    shell("git init -q && git add . && git -c user.name=test -c user.email=test@localhost commit -qm sources", sources)
    shell(f"{sys.executable} -m venv --without-pip venv", tmp_path)
    next((tmp_path / "venv/lib").glob("*/site-packages")).joinpath("borrowed.pth").write_text(
        sysconfig.get_path("purelib")
    )
    shell(
        f"venv/bin/python -m pip install -q --no-index --no-build-isolation git+file://{sources}",
        tmp_path,
        CFLAGS="-O0",
    )
    shutil.rmtree(sources)
    script = "import lagswarm; print(lagswarm.command.find_program(), lagswarm.run('pest').sizes['member'])"
    printed = shell(f'{ENSEMBLE} && python -c "{script}"', tmp_path, PATH=f"{tmp_path}/venv/bin:{CLEAN['PATH']}")
    assert printed.split()[-1] == "1" and "site-packages/lagswarm/bin" in printed.split()[-2]
    assert (tmp_path / "figure.png").stat().st_size > 10_000
