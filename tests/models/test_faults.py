"""The kinds of fault that users of similar libraries report."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score

import ccl
from tests import naive

CCL = ccl.ConditionalChowLiuHMM


@pytest.fixture(scope="module")
def X():
    return naive.random_model(np.random.default_rng(0), CCL, 4).sample(40, 6, random_state=0)


@pytest.fixture(scope="module")
def model(X):
    return CCL(2, n_init=2).fit(X)


def brief(kind, n_states=2, **settings):
    return kind(n_states, **{"n_init": 1, "max_iter": 8, "tol": 0, **settings})


def assert_valid(model, X):
    type(model).from_parameters(
        model.startprob_, model.transmat_, [ccl.Forest(**vars(f)) for f in model.forests_]
    )
    assert np.isfinite(model.history_).all()
    assert np.isfinite(model.score(X))
    assert_allclose(model.predict_proba(X).sum(axis=-1), 1)


@pytest.mark.parametrize("kind", naive.HMMS)
@pytest.mark.parametrize("pseudocount", [0, 2])
@pytest.mark.parametrize(
    "data",
    [
        np.zeros((1, 20, 3)),
        np.eye(4)[:, None],
        np.ones((1, 1, 1)),
        np.array([[[0, -1], [1, -1]], [[-1, -1]] * 2]),
    ],
    ids=["all dry", "single days", "one reading", "mostly gaps"],
)
def test_unvisited_states(kind, pseudocount, data):
    assert_valid(brief(kind, 6, pseudocount=pseudocount).fit(data), data)


@pytest.mark.parametrize("pseudocount", [0, 2])
def test_constant_columns_are_still_in_the_tree(pseudocount):
    rows = np.column_stack([np.zeros(30), np.ones(30), np.arange(30) == 3, np.arange(30) % 2])
    tree = ccl.ChowLiuTree(pseudocount=pseudocount).fit(rows)
    assert len(tree.forest_.edges()) == 3
    assert np.isfinite(tree.score(rows))


def test_unseen_categories():
    model = brief(CCL).fit(np.zeros((30, 2)))
    assert np.isfinite(model.score(np.ones((5, 2))))
    with pytest.raises(ValueError, match=r"value 2 at row 0, column 1.*n_categories=3"):
        model.score([[0, 2]])


@pytest.mark.parametrize("value", [-99, 0.4, 256, 257, np.inf, -np.inf, 1e300, -2])
def test_invalid_codes(X, value):
    bad = X.astype(type(value))
    bad[2, 7, 1] = value
    with pytest.raises(ValueError, match="at sequence 2, day 7, column 1") as error:
        CCL().fit(bad)
    assert f"{value:g}" in str(error.value)


def test_restarts_survive_without_a_prior(X):
    model = CCL(8, n_init=50, pseudocount=0, tol=1e-3).fit(X[0, :30])
    assert np.isfinite(model.restart_scores_).all()
    assert_valid(model, X[0, :30])


def test_the_order_of_sequences_does_not_matter(X, model):
    parts = [X[0, :5], X[1, :1], X[2]]
    assert model.score(parts) == pytest.approx(model.score(parts[::-1]), abs=1e-10)
    assert model.score(np.concatenate(parts), lengths=[5, 1, 40]) == model.score(parts)
    fits = [ccl.ChainChowLiuForest().fit(order).forest_ for order in (parts, parts[::-1])]
    assert fits[0] == fits[1]


@pytest.mark.parametrize(
    ("lengths", "message"),
    [([5, 1], "add up to 6"), ([40, 0], r"lengths\[1\] is 0"), ([20.5, 19.5], "whole")],
)
def test_bad_lengths(X, model, lengths, message):
    with pytest.raises(ValueError, match=message):
        model.score(X[0], lengths=lengths)


def test_array_forms(X, model):
    frozen = X.copy()
    frozen.flags.writeable = False
    strided = np.repeat(X, 2, axis=2)[:, :, ::2]
    for form in (
        X > 0,
        X * 1.0,
        X.astype(">u4"),
        np.asfortranarray(X),
        frozen,
        strided,
        X.tolist(),
        list(X),
    ):
        assert model.score(form) == model.score(X)
        assert clone(model).fit(form).forests_ == model.forests_


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.zeros((5, 3)), "3 columns where 4"),
        (np.zeros(4), "shape"),
        (np.zeros((0, 4)), "empty"),
        ([], "shape"),
        (None, "shape"),
        ([["a"] * 4], "'a', not a number"),
        ([np.zeros((2, 4)), np.zeros((2, 5))], r"X\[1\] has 5 columns"),
        (np.zeros((2, 4), complex), "not a number"),
    ],
)
def test_bad_forms(model, data, message):
    with pytest.raises(ValueError, match=message):
        model.score(data)


def test_every_mark_of_a_gap(X, model):
    gaps = np.eye(40, 4, dtype=bool)
    expected = model.score(np.where(gaps, -1, X[0]))
    for form in (
        np.where(gaps, np.nan, X[0]),
        np.ma.array(X[0] + 9 * gaps, mask=gaps),
        pd.DataFrame(X[0], dtype="Int8").mask(gaps),
    ):
        assert model.score(form) == expected


def test_labels_come_back_and_columns_are_matched_by_name(X, tmp_path):
    dates = pd.date_range("2001-05-01", periods=40)
    frame = pd.DataFrame(np.where(np.eye(40, 4), np.nan, X[0]), dates, ["009021", "b", "c", "d"])
    brief(ccl.ChowLiuHMM, np.int64(2), pseudocount=np.float32(1)).fit(frame).save(
        tmp_path / "m.json"
    )
    model, shuffled = ccl.load(tmp_path / "m.json"), frame[["c", "009021", "d", "b"]]
    assert list(model.feature_names_in_) == list(frame)
    assert model.score(shuffled) == model.score(frame)
    pd.testing.assert_frame_equal(model.impute(shuffled), model.impute(frame)[list(shuffled)])
    assert np.array_equal(model.loo_proba(shuffled), model.loo_proba(frame)[:, [2, 0, 3, 1]])
    assert np.array_equal(
        model.forecast_proba(shuffled, 2), model.forecast_proba(frame, 2)[:, [2, 0, 3, 1]]
    )
    assert model.predict([frame])[0].index.equals(dates)
    with pytest.raises(ValueError, match="lacks the column 'b'"):
        model.score(frame.drop(columns="b"))


def test_breaks_in_dates_cut_sequences_but_a_calendar_without_leap_days_does_not(X, model):
    dates = pd.date_range("2004-02-20", periods=21).append(pd.date_range("2005-02-20", periods=20))
    no_leap = pd.DataFrame(X[0], dates.drop(pd.Timestamp("2004-02-29")))
    assert model.score(no_leap) == model.score(X[0], lengths=[20, 20])
    with_leap = pd.DataFrame(X[0], dates.drop(pd.Timestamp("2004-03-01")))
    assert model.score(with_leap) == model.score(X[0], lengths=[10, 10, 20])
    assert model.score(no_leap.set_axis(no_leap.index.strftime("%Y-%m-%d"))) == model.score(no_leap)
    with pytest.raises(ValueError, match="lengths="):
        model.score(X[0], [20, 20])
    with pytest.raises(ValueError, match="sort it"):
        model.score(no_leap[::-1])


def test_a_season_without_readings_harms_nothing(X, model):
    padded = np.concatenate([X, np.full_like(X[:1], -1)])
    assert model.score(padded) == pytest.approx(model.score(X), abs=1e-10)
    assert np.isfinite(model.impute_proba(padded)).all()
    assert_valid(clone(model).fit(padded), padded)
    with pytest.raises(ValueError, match="no readings"):
        CCL().fit(padded[-1])


def test_seeds(X):
    def fit(seed):
        np.random.seed()  # noqa: NPY002
        return brief(CCL, 3, random_state=seed).fit(X).forests_

    assert fit(1) == fit(1) != fit(2)
    assert fit(np.random.default_rng(5)) == fit(np.random.default_rng(5))


def test_the_future_does_not_leak(X, model):
    changed = X.copy()
    changed[:, -1] ^= 1
    assert np.array_equal(model.filter_proba(changed)[:, :-1], model.filter_proba(X)[:, :-1])
    assert np.array_equal(model.score_samples(changed)[:, :-1], model.score_samples(X)[:, :-1])
    assert not np.allclose(model.predict_proba(changed)[:, -2], model.predict_proba(X)[:, -2])


def test_options_that_do_not_apply_are_refused(X):
    with pytest.raises(ValueError, match="no edges"):
        ccl.IndependentHMM(edge_penalty=1).fit(X)
    with pytest.raises(ValueError, match="covariates"):
        ccl.IndependentChains().fit(X, covariates=X)
    with pytest.raises(ValueError, match="given"):
        ccl.ChowLiuTree().fit(X[0], given=X[0])


@pytest.mark.parametrize(
    "setting",
    [
        {"n_components": 0},
        {"n_components": 10**6},
        {"n_components": 2.5},
        {"n_init": 0},
        {"max_iter": 0},
        {"tol": -1},
        {"pseudocount": np.nan},
        {"n_categories": 128},
        {"n_jobs": 0},
        {"random_state": "a"},
        {"init": CCL()},
    ],
)
def test_bad_settings(X, setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        CCL(**setting).fit(X)


def test_unfitted_models_say_so(X):
    for call in (
        lambda m: m.score(X),
        lambda m: m.sample(3),
        lambda m: m.save("never"),
        lambda m: m.forest_,
    ):
        with pytest.raises(ccl.NotFittedError):
            call(CCL())


def test_the_cap_is_not_convergence(X):
    with pytest.warns(ccl.ConvergenceWarning):
        capped = CCL(3, n_init=1, max_iter=2, tol=1e-12).fit(X)
    assert not capped.converged_
    assert brief(CCL, max_iter=150).fit(X).n_iter_ == 150


def test_init_carries_on_and_survives_cloning(X):
    start = brief(CCL, max_iter=3).fit(X)
    resumed = clone(CCL(2, init=start, max_iter=4, tol=0)).fit(X)
    assert len(resumed.restart_scores_) == 1
    assert_allclose(resumed.history_, brief(CCL, max_iter=7).fit(X).history_[3:], rtol=1e-10)
    assert_valid(CCL(2, init=brief(ccl.IndependentHMM).fit(X)).fit(X), X)
    with pytest.raises(ValueError, match="init has"):
        CCL(3, init=start).fit(X)


def test_scikit_learn(X):
    scores = cross_val_score(brief(CCL), X, cv=3)
    assert scores[0] == brief(CCL).fit(X[2:]).score(X[:2])
    search = GridSearchCV(brief(CCL), {"pseudocount": [2, 1e6]}, cv=2).fit(list(X))
    assert search.best_params_ == {"pseudocount": 2}
    assert len(cross_val_score(ccl.TreeMixture(2, n_init=1), X[0], cv=2, error_score="raise")) == 2


def test_progress_goes_to_standard_error(X, capsys):
    brief(CCL, verbose=True).fit(X)
    output = capsys.readouterr()
    assert "fitting" in output.err
    assert not output.out


def test_impossible_data():
    model = ccl.ChowLiuHMM(2, pseudocount=0).fit(np.zeros((9, 2)))
    data = np.array([[0, 0], [1, -1], [0, 0]])
    assert model.score(data) == -np.inf
    assert not np.isnan(model.score_samples(data)).any()
    for method in (
        model.predict,
        model.predict_proba,
        model.filter_proba,
        model.impute,
        model.loo_proba,
    ):
        with pytest.raises(ValueError, match="row 1 are impossible"):
            method(data)


def test_127_categories():
    X = np.random.default_rng(0).integers(127, size=(300, 3))
    X[:, 2] = X[:, 0]
    model = brief(CCL, max_iter=2).fit(X)
    assert all({0, 2} in map(set, forest.edges()) for forest in model.forests_)
    assert model.score(X[:3]) == pytest.approx(np.log(naive.likelihood(model, X[:3])))


def independent(wet):
    marginal = np.column_stack([1 - wet, wet])
    return ccl.Forest(np.full(len(wet), -1), np.stack([marginal] * 2, axis=1), marginal)


def test_5000_stations_do_not_underflow():
    forests = [independent(np.full(5000, wet)) for wet in (0.1, 0.9)]
    days = np.repeat([[1], [0], [0]], 5000, axis=1)
    both = 5000 * np.log([0.1 * 0.9 * 0.9, 0.9 * 0.1 * 0.1])
    # State 0 falls 11,000 nats behind on the first day, and still wins.
    stuck = ccl.IndependentHMM.from_parameters([0.5, 0.5], np.eye(2), forests)
    assert stuck.score(days) == pytest.approx(both[0] + np.log(0.5), rel=1e-12)
    assert_allclose(stuck.predict_proba(days), [[1, 0]] * 3, atol=1e-9)
    unreachable = ccl.IndependentHMM.from_parameters([0, 1], np.eye(2), forests)
    assert unreachable.score(days) == pytest.approx(both[1], rel=1e-12)
    X = np.random.default_rng(0).random((40, 5000)) < 0.3
    assert_valid(brief(CCL, max_iter=2).fit(X), X)


def test_a_missing_hub_of_thousands_does_not_underflow():
    table = np.tile([[0.9, 0.1], [0.1, 0.9]], (4001, 1, 1))
    table[0] = 0.5
    star = ccl.ChowLiuTree.from_parameters(
        ccl.Forest([-1] + [0] * 4000, table, np.full((4001, 2), 0.5))
    )
    row = np.array([[-1] + [0] * 1999 + [1] * 2001])
    expected = 1999 * np.log(0.09) + np.log(0.5 * 0.01 + 0.5 * 0.81)
    assert star.score(row) == pytest.approx(expected, rel=1e-12)
    assert star.impute_proba(row)[0, 0, 1] == pytest.approx(81 / 82)
    row[0, 0] = 0
    assert star.loo_proba(row)[0, 0, 1] == pytest.approx(81 / 82)


def test_a_million_days_do_not_underflow():
    forests = [independent(np.array([0.3, 0.6]))] * 2
    model = ccl.IndependentHMM.from_parameters([0.5, 0.5], [[0.9, 0.1], [0.3, 0.7]], forests)
    X = model.sample(10**6, random_state=0)[0]
    assert model.score(X) == pytest.approx(
        np.log(np.where(X, [0.3, 0.6], [0.7, 0.4])).sum(), rel=1e-11
    )
    assert_allclose(model.predict_proba(X)[-1], [0.75, 0.25], atol=1e-9)
    assert_valid(brief(CCL, max_iter=2).fit(X), X)


def test_agrees_with_hmmlearn():
    hmmlearn = pytest.importorskip("hmmlearn.base")
    ours = naive.random_model(np.random.default_rng(1), ccl.IndependentHMM, 9, n_states=4)
    wet, X = (
        np.array([f.marginal[:, 1] for f in ours.forests_]),
        ours.sample(500, random_state=0)[0],
    )

    class Theirs(hmmlearn.BaseHMM):
        def _compute_log_likelihood(self, X):
            return X @ np.log(wet).T + (1 - X) @ np.log1p(-wet).T

    theirs = Theirs(4)
    theirs.startprob_, theirs.transmat_ = ours.startprob_, ours.transmat_
    score, posteriors = theirs.score_samples(X, [200, 300])
    assert ours.score(X, lengths=[200, 300]) == pytest.approx(score, abs=1e-9)
    assert_allclose(ours.predict_proba(X, lengths=[200, 300]), posteriors, rtol=0, atol=1e-10)
    assert np.array_equal(ours.predict(X, lengths=[200, 300]), theirs.predict(X, [200, 300]))


def test_to_networkx():
    forest = naive.random_forest(np.random.default_rng(0), CCL, 3, 2, parent=[4, 0, -1])
    graph = forest.to_networkx(["a", "b", "c"])
    assert sorted(graph.edges) == [(0, 1), (4, 0)]
    assert graph.nodes[4] == {"variable": 1, "lag": 1, "name": "b"}
