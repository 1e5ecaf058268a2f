import pytest
from harness import ENVIRONMENT, STANDIN, Lagswarm, lists_a_gpu, need_toolkit

# "cuda" goes through the stand-in driver. A real GPU joins as "gpu" where there is one.
BACKENDS = ["cpu", "cuda", *(["gpu"] if lists_a_gpu(False) else [])]


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also the slow tests, and all that go through the stand-in")


def pytest_collection_modifyitems(config, items):
    """Compiling for the stand-in takes seconds, so by default only each file's first such test goes through it."""
    sampled, left_out = set(), []
    for item in [] if config.getoption("slow") else items:
        through_standin = hasattr(item, "callspec") and item.callspec.params.get("each") == "cuda"
        if item.get_closest_marker("slow") or (through_standin and item.path in sampled):
            left_out.append(item)
        elif through_standin:
            sampled.add(item.path)
    config.hook.pytest_deselected(items=left_out)
    items[:] = [item for item in items if item not in left_out]


def on_cpu(request):
    return {"LAGSWARM_CFLAGS": None} if request.node.get_closest_marker("optimised") else {}


@pytest.fixture
def cpu(request, tmp_path):
    return Lagswarm(tmp_path, environment=on_cpu(request))


@pytest.fixture
def standin(tmp_path):
    need_toolkit()
    return Lagswarm(tmp_path, ("--backend", "cuda"), STANDIN | {"STANDIN_LOG": str(tmp_path / "driver.log")})


@pytest.fixture(params=BACKENDS)
def each(request, tmp_path):
    """Runs the test on every back end."""
    if request.param == "cuda":
        need_toolkit()
    return Lagswarm(
        tmp_path,
        ("--backend", "cpu" if request.param == "cpu" else "cuda"),
        dict(STANDIN) if request.param == "cuda" else on_cpu(request),
    )


@pytest.fixture
def in_own_folder(monkeypatch, tmp_path):
    """For a test that calls the Python package."""
    monkeypatch.chdir(tmp_path)
    for name in ("LAGSWARM_CACHE", "LAGSWARM_CFLAGS", "LAGSWARM_PROGRAM"):
        monkeypatch.setenv(name, ENVIRONMENT[name])
