import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from ccl import _core

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "data_dir" in item.fixturenames:
            item.add_marker("data")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real station networks, which the project may not redistribute."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("CCL_DATA", default))
    if not folder.is_dir():
        report = pytest.fail if os.environ.get("CCL_REQUIRE_DATA") else pytest.skip
        report(f"no real data at {folder}; set CCL_DATA to its folder")
    return folder


@pytest.fixture(params=["baseline", "avx2"])
def tier(request):
    """Runs a test once on each SIMD tier."""
    if request.param not in _core.available_tiers():
        pytest.skip(f"this machine cannot run {request.param}")
    before = _core.active_tier()
    _core.use_tier(request.param)
    yield request.param
    _core.use_tier(before)


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a new file, and return its path."""

    def write(content, name="rain.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def crop_model(tmp_path_factory, monkeypatch):
    """Skip unless the named crop model is installed."""
    from benchmarks.crop_models import MODELS, is_installed

    # PCSE keeps its database and cache in the home folder.
    monkeypatch.setenv("USER", "ccl")
    monkeypatch.setenv("HOME", str(tmp_path_factory.getbasetemp()))

    def require(model):
        if not is_installed(model):
            report = pytest.fail if os.environ.get("CCL_REQUIRE_CROPS") else pytest.skip
            report(f"{MODELS[model]} is not installed; `make test-crops` installs it")

    return require
