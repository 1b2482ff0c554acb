"""Model files: whole, damaged, and from earlier releases."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ccl
from ccl.models.registry import BUILT_IN
from ccl.models.storage import FORMAT_VERSION
from tests import naive
from tests.logistic import twin

ARCHIVE = Path(__file__).parent / "model_files"
X = np.array([[0, 1, 1], [1, -1, 0], [0, 0, 1]])
Z = np.array([[0.5], [-1.0], [2.0]])


def test_files_of_every_class_score_as_in_the_release_that_saved_them():
    models = {path.stem: ccl.load(path) for path in (ARCHIVE / "version_1").glob("*.json")}
    assert set(BUILT_IN) - {type(model).__name__ for model in models.values()} == {
        "LogisticHMM",
        "WeatherGenerator",
    }
    models["amounts"] = models["amounts"].model_
    keywords = {"conditional": {"given": [[1], [0], [1]]}, "amounts": {"covariates": Z}}
    for name, score in json.loads((ARCHIVE / "scores_at_91c02a0.json").read_text()).items():
        assert models[name].score(X, **keywords.get(name, {})) == pytest.approx(score, rel=1e-12)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_files_of_every_format_version_open(version):
    folder = ARCHIVE / f"version_{version}"
    models = {path.stem: ccl.load(path) for path in folder.glob("*.json")}
    generator, ensemble = models["amounts"], models["ensemble"]
    assert list(generator.feature_names_in_) == ["009021", "b", "c"]
    assert generator.amounts == "exponential"
    assert generator.metadata_ == {"season": "05-01:10-31"}
    expected = naive.likelihood(generator.model_, X, Z)
    assert generator.model_.score(X, covariates=Z) == pytest.approx(np.log(expected))
    assert generator.sample(3, covariates=Z).shape == (1, 3, 3)
    first_day = np.mean([naive.likelihood(member, X[:1]) for member in ensemble.members_])
    assert ensemble.score(X[:1]) == pytest.approx(np.log(first_day))
    assert models["conditional"].score(X[:1], given=[[1]]) == pytest.approx(
        np.log(naive.emission(models["conditional"].forest_, X[0], [1]))
    )
    assert models["wilks"].sample(2).shape == models["logistic"].sample(2).shape == (1, 2, 3)
    if version >= 2:
        assert models["seasonal"].sample(3, dates=["2001-06-01"] * 3).shape == (1, 3, 3)
        assert models["hmm_logistic_of_years"].network_.opening is not None
        for logistic in (models["hmm_logistic"], models["hmm_logistic_of_years"]):
            expected = np.log(twin.path_probabilities(logistic, X, Z).sum())
            assert logistic.score(X, covariates=Z) == pytest.approx(expected)
    for name, model in models.items():
        stored = json.loads((folder / f"{name}.json").read_text())
        assert (type(model).__name__, version) == (stored["class"], stored["format_version"])


@pytest.fixture(scope="module")
def document():
    return (ARCHIVE / "version_1" / "amounts.json").read_text()


def load_text(folder, text):
    (folder / "model.json").write_text(text)
    return ccl.load(folder / "model.json")


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("parent", [1, 0, -1], "cycle"),
        ("parent", [6, 0, 0], r"parent\[0\] is 6"),
        ("parent", [-2, 0, 0], r"parent\[0\] is -2"),
        ("marginal", [[float("nan"), 1]] * 3, "nan"),
        ("marginal", [[0.5, 0.6]] * 3, "sums to 1.1"),
        ("table", [], "shape"),
        ("information", [0, 0, 0], "checksum"),
    ],
)
def test_damaged_forests(document, tmp_path, field, value, message):
    edited = json.loads(document)
    edited["fitted"]["model"]["$model"]["fitted"]["forests"][0][field] = value
    with pytest.raises(ValueError, match=message):
        load_text(tmp_path, json.dumps(edited))


def test_newer_cut_and_foreign_files(document, tmp_path):
    newer = json.dumps(json.loads(document) | {"format_version": FORMAT_VERSION + 1})
    foreign = json.dumps(json.loads(document) | {"class": "read_rainfall"})
    cases = {
        newer: "upgrade",
        document[:500]: "cut short",
        "[]": "not a model",
        "[" * 10**5: "not a model",
        foreign: "no model called",
    }
    for text, message in cases.items():
        with pytest.raises(ValueError, match=message):
            load_text(tmp_path, text)


def test_layout_of_the_json_does_not_matter(document, tmp_path):
    assert (
        load_text(tmp_path, json.dumps(json.loads(document), indent=3, sort_keys=True)).threshold_
        == 0.3
    )


def places(node):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(child, dict | list):
            yield from places(child)


@given(
    st.sampled_from(sorted(ARCHIVE.glob("*/*.json"))),
    st.integers(0, 10**6),
    st.sampled_from(
        [
            None,
            -1,
            0,
            2,
            0.5,
            10**400,
            1e308,
            float("nan"),
            "x",
            [],
            [[]],
            {},
            {"$model": 1},
            {"$float": "inf"},
            True,
            ...,
        ]
    ),
)
@settings(max_examples=600)
def test_any_edit_is_refused(tmp_path, path, number, value):
    original, edited = json.loads(path.read_text()), json.loads(path.read_text())
    options = list(places(edited))
    node, key = options[number % len(options)]
    if value is ...:
        del node[key]
    else:
        node[key] = value
    if json.dumps(edited) != json.dumps(original):
        with pytest.raises(ValueError, match=r"model\.json"):
            load_text(tmp_path, json.dumps(edited))


def test_parameters_and_metadata_survive(tmp_path):
    frame = pd.DataFrame(X, columns=list("abc"))
    start = ccl.ChowLiuHMM(2, n_init=1).fit(frame)
    for penalty in (np.full((3, 3), np.inf), pd.DataFrame(1.5, list("cba"), list("cba"))):
        model = ccl.ChowLiuHMM(2, init=start, edge_penalty=penalty).fit(frame)
        model.metadata_ = {"$float": [1, {"x": -np.inf}], 3: "é"}
        model.save(tmp_path / "m.json")
        loaded = ccl.load(tmp_path / "m.json")
        assert loaded.metadata_ == model.metadata_
        assert loaded.init.forests_ == start.forests_
        assert type(loaded.edge_penalty) is type(penalty)
        assert np.array_equal(loaded.edge_penalty, penalty)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    model, path = ccl.IndependentChains().fit(X), tmp_path / "m.json"
    path.write_text("old")

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match=r"No space.*m\.json"):
        model.save(path)
    model.metadata_ = {"x": object()}
    with pytest.raises(ValueError, match="metadata_"):
        model.save(path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]
