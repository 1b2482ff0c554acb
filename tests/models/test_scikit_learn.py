"""The estimators inside scikit-learn."""

import pickle

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimator

import ccl

BRIEF = {"n_init": 1, "max_iter": 3, "tol": 0}
OWN_WORDS = "the input is refused, but in ccl's words rather than scikit-learn's"
EXPECTED_FAILURES = {
    "check_n_features_in_after_fitting": OWN_WORDS,
    "check_complex_data": OWN_WORDS,
    "check_estimators_empty_data_messages": OWN_WORDS,
    "check_fit2d_predict1d": OWN_WORDS,
    "check_dtype_object": "a value that is no number is a ValueError here, not a TypeError",
    "check_positive_only_tag_during_fit": "-1 is a gap, but other negative values are no codes",
    "check_sample_weight_equivalence_on_dense_data": "it ignores the tag that asks for codes",
}
ORDER_MATTERS = dict.fromkeys(
    ["check_methods_sample_order_invariance", "check_methods_subset_invariance"],
    "rows are days in order, not independent samples",
)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "model",
    [
        ccl.ChowLiuTree(n_categories=127),
        ccl.TreeMixture(2, n_categories=127, **BRIEF),
        ccl.IndependentChains(n_categories=127),
        ccl.ConditionalChowLiuHMM(2, n_categories=127, **BRIEF),
    ],
    ids=lambda model: type(model).__name__,
)
@pytest.mark.slow
def test_check_estimator(model):
    expected = EXPECTED_FAILURES | (ORDER_MATTERS if model.capabilities.sequences else {})
    results = check_estimator(model, expected_failed_checks=expected, on_fail=None)
    assert not [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"]
    assert sum(r["status"] == "passed" for r in results) > 20


def test_their_not_fitted_error_catches_ours():
    with pytest.raises(sklearn.exceptions.NotFittedError) as caught:
        ccl.ChowLiuHMM().sample(1)
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), ccl.NotFittedError)


def test_input_tags_are_true():
    cube = np.zeros((2, 5, 3), dtype=int)
    assert get_tags(ccl.IndependentChains().fit(cube)).input_tags.three_d_array
    assert not get_tags(ccl.RainfallGenerator(ccl.ChowLiuHMM())).input_tags.categorical
    assert not get_tags(ccl.ChowLiuTree()).input_tags.three_d_array


@pytest.mark.parametrize(
    ("model", "keyword", "shape"),
    [
        (ccl.ChowLiuHMM(2, **BRIEF), "covariates", (6, 30)),
        (ccl.ConditionalChowLiuForest(), "given", (90,)),
    ],
)
def test_metadata_is_routed_to_fit_and_score(model, keyword, shape):
    rng = np.random.default_rng(0)
    X, extra = rng.integers(2, size=(*shape, 4)), rng.integers(2, size=(*shape, 2))
    expected = [
        model.fit(X[train], **{keyword: extra[train]}).score(X[test], **{keyword: extra[test]})
        for train, test in KFold(3).split(X)
    ]
    with sklearn.config_context(enable_metadata_routing=True):
        assert_allclose(cross_val_score(model, X, cv=3, params={keyword: extra}), expected)
        search = GridSearchCV(model, {"pseudocount": [2.0]}, cv=3).fit(X, **{keyword: extra})
        assert_allclose(search.best_score_, np.mean(expected))
        renamed = (
            sklearn.clone(model)
            .set_fit_request(**{keyword: "z"})
            .set_score_request(**{keyword: "z"})
        )
        assert_allclose(cross_val_score(renamed, X, cv=3, params={"z": extra}), expected)
