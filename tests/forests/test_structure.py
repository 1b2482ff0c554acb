"""Learned structures against every possible one, and tables against counts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ccl
from tests import naive

EXACT = {"rtol": 0, "atol": 1e-10}


def learn(kind, X, **settings):
    """Return the forest, today's values and the context."""
    today, context = np.concatenate(X), naive.yesterdays(X)
    if kind is ccl.ChowLiuTree:
        return kind(**settings).fit(today).forest_, today, None
    if kind is ccl.ConditionalChowLiuForest:
        context = np.maximum(context[:, :3], 0)
        return kind(**settings).fit(today, given=context).forest_, today, context
    one_state = {"n_components": 1, "n_init": 1} if kind is ccl.PersistentChowLiuHMM else {}
    return kind(**settings, **one_state).fit(X).forest_, today, context


@pytest.mark.usefixtures("tier")
@pytest.mark.parametrize("categories", [2, 3])
@pytest.mark.parametrize(("pseudocount", "penalty"), [(0, None), (2, None), (2, 1.5)])
@pytest.mark.parametrize(
    "kind",
    [
        ccl.ChowLiuTree,
        ccl.ConditionalChowLiuForest,
        ccl.ChainChowLiuForest,
        ccl.PersistentChowLiuHMM,
    ],
)
def test_structure_is_the_best_and_tables_are_the_counts(kind, categories, pseudocount, penalty):
    rng = np.random.default_rng(0)
    persistent = kind is ccl.PersistentChowLiuHMM
    n_context = {ccl.ConditionalChowLiuForest: 3, ccl.ChainChowLiuForest: 4}.get(kind, 0)
    candidates = np.array(list(naive.structures(4, n_context)))
    for _ in range(4):
        truth = naive.random_model(rng, ccl.ConditionalChowLiuHMM, 4, categories)
        X = [truth.sample(n, random_state=rng)[0] for n in (70, 1, 30)]
        forest, today, context = learn(kind, X, pseudocount=pseudocount, edge_penalty=penalty)
        ones = np.ones(len(today))
        raw = naive.gain_matrix(today, context, ones, categories, pseudocount, persistent)
        gains = np.vstack([raw - (penalty or 0), np.zeros(4)])
        best = gains[candidates, np.arange(4)].sum(axis=1).max()
        assert_allclose(naive.total_gain(gains, forest.parent), best, **EXACT)

        columns = today if context is None else np.hstack([today, context])
        for v, u in enumerate(forest.parent):
            margin = naive.joint_counts([today[:, v]], ones, categories, pseudocount)
            assert_allclose(forest.marginal[v], margin / margin.sum(), **EXACT)
            if u < 0:
                continue
            family = [columns[:, u], today[:, v]]
            counts = naive.joint_counts(family, ones, categories, pseudocount)
            table = forest.table[v]
            if persistent:
                assert_allclose(table[-1] * counts.sum(axis=1, keepdims=True), counts, **EXACT)
                counts = naive.joint_counts([context[:, v], *family], ones, categories, pseudocount)
                table = table[:-1]
            assert_allclose(table * counts.sum(axis=-1, keepdims=True), counts, **EXACT)
            assert_allclose(forest.information[v], raw[u, v] / counts.sum(), **EXACT)


@pytest.mark.parametrize("penalty", [None, "bic"])
def test_weights_count_as_repeated_rows(penalty):
    rng = np.random.default_rng(1)
    X = naive.random_model(rng, ccl.ChowLiuTree, 6).sample(80, random_state=0)
    weights = rng.integers(4, size=80)
    weighted = ccl.ChowLiuTree(edge_penalty=penalty).fit(X, sample_weight=weights)
    repeated = ccl.ChowLiuTree(edge_penalty=penalty).fit(np.repeat(X, weights, axis=0))
    assert np.array_equal(weighted.forest_.parent, repeated.forest_.parent)
    assert_allclose(weighted.forest_.table, repeated.forest_.table, **EXACT)
    assert_allclose(weighted.history_, repeated.history_, **EXACT)


def test_stations_that_never_overlap_are_not_linked():
    rng = np.random.default_rng(2)
    X = np.repeat(rng.integers(2, size=(4, 50, 1)), 4, axis=2)
    X[:2, :, :2] = X[2:, :, 2:] = -1
    for kind in naive.HMMS[1:]:
        for forest in kind(2, n_init=2, max_iter=30, tol=0).fit(X).forests_:
            assert all((u % 4 < 2) == (v < 2) for u, v in forest.edges())
    assert ccl.ChowLiuTree().fit(X.reshape(-1, 4)).forest_.edges() == [(0, 1), (2, 3)]


@pytest.mark.parametrize("kind", naive.HMMS[1:])
def test_infinite_penalties_forbid_edges(kind):
    X = np.repeat(np.random.default_rng(3).integers(2, size=(3, 60, 1)), 4, axis=2)
    penalty = np.full((4, 4), np.inf)
    penalty[[0, 3], [3, 0]] = 0.5
    model = kind(1, n_init=1, edge_penalty=penalty).fit(X)
    assert {frozenset((u % 4, v)) for u, v in model.forest_.edges()} == {frozenset((0, 3))}


def test_bic_leaves_independent_stations_almost_unlinked():
    X = np.random.default_rng(4).random((10, 180, 30)) < 0.4
    # Each of the 435 pairs passes with P(chi-square of 1 degree > log 1800) = 0.6%.
    assert len(ccl.ChowLiuHMM(1, n_init=1, edge_penalty="bic").fit(X).forest_.edges()) <= 8
    assert len(ccl.ChowLiuHMM(1, n_init=1).fit(X).forest_.edges()) == 29


def test_bic_is_the_stated_number():
    X = naive.random_model(np.random.default_rng(5), ccl.ChowLiuTree, 8, 3).sample(
        90, random_state=0
    )
    named, stated = (ccl.ChowLiuTree(edge_penalty=p).fit(X) for p in ("bic", 2 * np.log(90)))
    assert_allclose(named.history_, stated.history_, **EXACT)


@pytest.mark.parametrize(
    ("penalty", "message"),
    [
        ("aic", "'aic'"),
        (-1, "at least 0"),
        (np.nan, "at least 0"),
        (np.ones((2, 2)), r"shape \(3, 3\)"),
        (np.triu(np.ones((3, 3))), "symmetric"),
        (np.full((3, 3), np.nan), r"edge_penalty\[0, 0\] is nan"),
    ],
)
def test_bad_penalties(penalty, message):
    with pytest.raises(ValueError, match=message):
        ccl.ChowLiuTree(edge_penalty=penalty).fit(np.eye(3))
