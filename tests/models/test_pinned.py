"""Files and pickles of the releases give the results that those releases gave."""

import json
import pickle
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ccl
from ccl.cli import main
from ccl.models.registry import BUILT_IN
from ccl.models.storage import FORMAT_VERSION
from tests.models.pinning import COMMANDS, HERE, results

PINNED = {
    name: expected
    for path in sorted(HERE.glob("pinned/*/results.json"))
    for name, expected in json.loads(path.read_text()).items()
}
# 2.0.0 solved the filling's normal equations in single precision, which moved these by 0.2 to 0.9%.
# They are what its own code gives with float64 in rainfall/amounts/filling/regression.py.
_YEARS = PINNED["pinned/2.0.0/years.json"]
_YEARS["sample_missing"][1][4][0] = 3.5917
_YEARS["impute_mean"][4][0], _YEARS["impute_mean"][5][0] = 4.6643, 2.6547
# Amounts are computed in single precision, whose last bits depend on the linear algebra library.
MILLIMETRES = {"rtol": 2e-3, "atol": 2e-3}


def unpickle(path):
    content, made_with = path.read_bytes(), json.loads((path.parent / "libraries.json").read_text())
    if b"numpy" in content and np.__version__.split(".")[0] != made_with["numpy"].split(".")[0]:
        pytest.skip(f"the pickle holds arrays of NumPy {made_with['numpy']}")
    if b"pandas" in content and pd.__version__.split(".")[:2] != made_with["pandas"].split(".")[:2]:
        pytest.skip(f"the pickle holds tables of pandas {made_with['pandas']}")
    if b"pyarrow" in content and not find_spec("pyarrow"):
        pytest.skip("the pickle holds text in Arrow's format")
    return pickle.loads(content)


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * name.endswith(".pickle")) for name in PINNED],
)
def test_the_results_are_those_of_the_release(name):
    thing = unpickle(HERE / name) if name.endswith(".pickle") else ccl.load(HERE / name)
    found = results(thing)
    assert found.keys() == PINNED[name].keys()
    for key, expected in PINNED[name].items():
        if isinstance(expected, str):
            assert found[key] == expected
        else:
            in_mm = isinstance(thing, ccl.RainfallGenerator | ccl.WeatherGenerator)
            tolerance = MILLIMETRES if in_mm and key != "score" else {"rtol": 1e-6}
            assert_allclose(np.array(found[key], float), expected, err_msg=key, **tolerance)


@pytest.mark.parametrize("name", [name for name in PINNED if name.endswith(".pickle")])
@pytest.mark.slow
def test_an_unpickled_model_can_be_saved(name, tmp_path):
    if hasattr(model := unpickle(HERE / name), "save"):
        model.save(tmp_path / "model.json")
        assert_allclose(
            results(ccl.load(tmp_path / "model.json"))["sample"],
            PINNED[name]["sample"],
            **MILLIMETRES,
        )


def test_every_released_model_file_is_pinned():
    files = {path.relative_to(HERE).as_posix() for path in HERE.glob("model_files/*/*.json")}
    assert files <= set(PINNED)


def test_the_newest_format_has_a_file_of_every_class():
    files = HERE.glob(f"model_files/version_{FORMAT_VERSION}/*.json")
    assert {json.loads(path.read_text())["class"] for path in files} == set(BUILT_IN)


@pytest.mark.parametrize("release", ["2.0.0", "3.0.0"])
@pytest.mark.parametrize("name", COMMANDS)
def test_the_command_simulates_what_the_release_did(release, name, tmp_path):
    stem, output = HERE / "pinned" / release / name, tmp_path / "simulated.csv"
    assert main(["simulate", f"{stem}.json", *COMMANDS[name][1].split(), "-o", str(output)]) == 0
    pd.testing.assert_frame_equal(pd.read_csv(output), pd.read_csv(f"{stem}.csv"), **MILLIMETRES)
