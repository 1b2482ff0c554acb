"""Names and the order of columns survive every route into and out of a model."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ccl

MM = ccl.synthetic_network(5, 4).seasons(threshold=None)
X = ccl.synthetic_network(5, 4).seasons()
TURN = [2, 0, 4, 1, 3]
TURNED = [season.iloc[:, TURN] for season in X]
HMM = ccl.ChowLiuHMM(2, n_init=1)


def test_from_parameters_gives_the_same_model_back():
    Z = [pd.DataFrame({"hPa": 1013 - 10 * x.mean(axis=1), "day": x.index.day}) for x in X]
    model = ccl.ChowLiuHMM(3, n_init=1).fit(X, covariates=Z)
    twin = ccl.ChowLiuHMM.from_parameters(
        model.startprob_,
        model.transmat_,
        model.forests_,
        model.coef_,
        covariate_origin=model.covariate_origin_,
        covariate_names=model.covariate_names_,
        feature_names=model.feature_names_in_,
    )
    swapped = [z[["day", "hPa"]] for z in Z]
    assert twin.score(TURNED, covariates=swapped) == model.score(X, covariates=Z)
    with pytest.raises(ValueError, match="feature_names: there must be 5 different"):
        ccl.ChowLiuTree.from_parameters(model.forests_[0], feature_names="ab")


def test_from_parameters_names_the_columns_of_rows():
    rows, given = X[0].iloc[:, :3], X[0].iloc[:, 3:]
    model = ccl.ConditionalChowLiuForest().fit(rows, given=given)
    twin = type(model).from_parameters(
        model.forest_, feature_names=rows.columns, given_names=given.columns
    )
    assert twin.score(rows.iloc[:, ::-1], given=given.iloc[:, ::-1]) == model.score(
        rows, given=given
    )
    mixture = ccl.TreeMixture(2).fit(rows)
    twin = ccl.TreeMixture.from_parameters(mixture.weights_, mixture.forests_, feature_names=rows)
    assert twin.score(rows.iloc[:, ::-1]) == mixture.score(rows)


@pytest.mark.parametrize("warm", [False, True])
def test_an_array_of_penalties_follows_the_columns_of_X(warm):
    penalty = np.full((5, 5), np.inf)
    penalty[0, 1] = penalty[1, 0] = 0
    init = ccl.ChowLiuHMM(2, n_init=1).fit(X) if warm else None
    model = ccl.ChowLiuHMM(2, n_init=1, edge_penalty=penalty, init=init).fit(TURNED)
    links = {frozenset(model.feature_names_in_[list(e)]) for f in model.forests_ for e in f.edges()}
    assert links == {frozenset(TURNED[0].columns[:2])}


@pytest.mark.parametrize(
    "model",
    [ccl.IndependentChains(), ccl.Ensemble(HMM, 2, 0), ccl.RainfallGenerator(HMM)],
    ids=repr,
)
def test_simulations_follow_the_columns_of_the_history(model):
    data = MM if model.capabilities.amounts else X
    history = model.fit(data).sample(3, 20, history=data[0], random_state=0)
    turned = model.sample(3, 20, history=data[0].iloc[:, TURN], random_state=0)
    assert_array_equal(turned, history[:, :, TURN])
    forecast = model.categorical_.forecast_proba
    assert_allclose(forecast(TURNED[0], 1), forecast(X[0], 1)[:, TURN])


@pytest.mark.parametrize(
    "model",
    [
        HMM,
        ccl.Ensemble(HMM, 3, 0),
        ccl.RainfallGenerator(HMM),
        ccl.WilksGenerator(),
        ccl.LogisticNetwork(),
    ],
    ids=repr,
)
def test_a_station_with_no_reading_is_named_once(model):
    data = [season.assign(S03=np.nan) for season in (MM if model.capabilities.amounts else X)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(data)
    (warning,) = caught
    assert str(warning.message).endswith("leave them out: S03")
    assert warning.filename == __file__


def test_a_model_may_start_from_itself(tmp_path):
    model = ccl.ChowLiuHMM(2, n_init=1).fit(X)
    model.set_params(init=model).fit(X)
    assert repr(model) == "ChowLiuHMM(n_components=2, n_init=1, init=...)"
    model.save(tmp_path / "model.json")
    assert ccl.load(tmp_path / "model.json").fit(X).forests_ == model.fit(X).forests_


def test_a_subclass_loads_as_its_base_until_it_is_registered(tmp_path, monkeypatch):
    class Mine(ccl.ChowLiuHMM):
        def __init__(self, label="mine"):
            super().__init__(2, n_init=1)
            self.label = label

    model, path = Mine("ours").fit(X), tmp_path / "model.json"
    with pytest.warns(UserWarning, match="saved as a ChowLiuHMM"):
        model.save(path)
    assert type(ccl.load(path)) is ccl.ChowLiuHMM
    assert ccl.load(path).score(X) == model.score(X)
    with monkeypatch.context() as patch:
        patch.setattr("ccl.models.registry._MODELS", dict(ccl.models.registry._MODELS))
        ccl.register_model(Mine)
        model.save(path)
        assert ccl.load(path).label == "ours"
    with pytest.raises(ValueError, match=r"holds a 'Mine'.*register_model"):
        ccl.load(path)
