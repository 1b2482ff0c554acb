"""Columns with different numbers of categories. The twins here have no padding."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import xlogy

import ccl
from ccl import _core
from ccl._support.threads import Pool
from ccl.data.days import Days
from ccl.data.landmarks import LandmarkSearch
from ccl.data.planes import Planes
from ccl.data.screening import screen
from ccl.forests.candidates import Candidates
from ccl.forests.links import Links
from ccl.models.base import clone
from tests import naive
from tests.kernels.test_twins import best_total

pytestmark = pytest.mark.filterwarnings("ignore::ccl.ConvergenceWarning")

SIZES = [2, 4, 3]
MODELS = [ccl.ChowLiuTree, ccl.TreeMixture, *naive.SEQUENCE_MODELS]
LEARNED = [Links.TODAY, Links.TODAY_OR_YESTERDAY, Links.PERSISTENT]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def chained(rng, n, sizes, missing=0.0):
    """Columns that often follow an earlier one, today or yesterday, and show every code."""
    codes = rng.integers(sizes, size=(n, len(sizes)))
    for v, size in enumerate(sizes):
        copied = rng.random(n) < 0.3 + 0.5 * rng.random()
        source = np.roll(codes[:, rng.integers(max(v, 1))], rng.integers(2) if v else 1)
        codes[copied, v] = source[copied] % size
    codes = naive.hide(rng, codes, missing)
    codes[0] = np.subtract(sizes, 1)
    return codes


def make(kind, **options):
    if "n_init" in kind().get_params():
        options = {"n_components": 2, "n_init": 2, "max_iter": 12} | options
    return kind(**options)


def absent(sizes):
    return np.arange(max(sizes)) >= np.array(sizes)[:, None]


def random_forest(rng, kind, sizes, parent=None):
    full = naive.random_forest(rng, kind, len(sizes), max(sizes), parent=parent)
    table = np.moveaxis(np.moveaxis(full.table, 0, -2) * ~absent(sizes), -2, 0)
    arrays = [a / a.sum(axis=-1, keepdims=True) for a in (table, full.marginal * ~absent(sizes))]
    return ccl.Forest(full.parent, *arrays, sizes=sizes)


def random_model(rng, kind, sizes=SIZES):
    forests, rows = [random_forest(rng, kind, sizes) for _ in range(2)], rng.dirichlet([1, 1], 3)
    if kind in naive.HMMS:
        return kind.from_parameters(rows[0], rows[1:], forests)
    if kind is ccl.TreeMixture:
        return kind.from_parameters(rows[0], forests)
    return kind.from_parameters(forests[0])


def real_cells(forest, v, sizes):
    """Station v's table without its padding, as [own, parent, value]."""
    u = forest.parent[v]
    table = forest.table[v, : sizes[v]] if forest.persistent else forest.table[v, None]
    return table[:, : sizes[u % len(sizes)] if u >= 0 else 1, : sizes[v]]


def bic_penalty(sizes, u, v, n_days):
    return (sizes[u % len(sizes)] - 1) * (sizes[v] - 1) / 2 * np.log(n_days)


def gain_matrix(today, context, sizes, weights, pseudocount, persistent=False):
    """[parent, child], with the context's columns after today's."""
    parents = today if context is None or persistent else np.hstack([today, context])
    gains = np.empty((parents.shape[1], today.shape[1]))
    for u, v in np.ndindex(gains.shape):
        shape = [sizes[v]] * persistent + [sizes[u % len(sizes)], sizes[v]]
        own = context[:, v] if persistent else None
        gains[u, v] = naive.gain(today[:, v], parents[:, u], weights, shape, pseudocount, own)
    return gains


def test_binary_columns_keep_their_edges_beside_a_wide_one(rng):
    chain = np.cumsum(rng.random((500, 10)) < 0.25, axis=1) % 2
    X = np.column_stack([chain, rng.integers(40, size=500)])
    assert not ccl.ChowLiuTree(edge_penalty="bic").fit(X).forest_.edges()
    for stated in ([2] * 10 + [40], "per_column"):
        tree = ccl.ChowLiuTree(edge_penalty="bic", n_categories=stated).fit(X)
        assert sorted(map(sorted, tree.forest_.edges())) == [[v, v + 1] for v in range(9)]
        assert tree.sample(20_000, random_state=0).max(axis=0).tolist() == [1] * 10 + [39]
        assert (tree.n_categories_, tree.n_parameters_) == (40, 1 + 9 * 2 + 39)
        assert tree.category_sizes_.tolist() == [2] * 10 + [40]


@pytest.mark.parametrize("links", LEARNED)
@pytest.mark.parametrize("missing", [0, 0.2])
@pytest.mark.parametrize("pseudocount", [0.0, 30.0])
def test_both_searches_find_the_best_forest(rng, tier, links, missing, pseudocount):
    size, persistent = 35, links is Links.PERSISTENT
    sizes = tuple(rng.integers(2, 6, size).tolist())
    codes, weights = chained(rng, 90, sizes, missing), rng.random((1, 90))
    days = Days(codes, 5, np.arange(90) % 30 == 0, sizes=sizes)
    before = naive.yesterdays(np.split(codes, 3)) if links.lagged else None
    gains = gain_matrix(codes, before, sizes, weights[0], pseudocount, persistent)

    candidates = Candidates.every_pair(size, links)
    arguments = days.panel(False), days.firsts, weights, pseudocount, None, Pool(1)
    found = candidates.gains(*arguments, days.size_array)[0] / 2**26
    total = weights.sum() + pseudocount
    assert_allclose(found, gains[candidates.source, candidates.child] / total, atol=1e-5)

    search = _core.StructureSearch(
        *Planes(days, missing > 0, links.lagged, persistent).arguments, None
    )
    (parent,) = search.best_parents(weights, pseudocount, np.zeros(1, np.uint8))
    assert (
        abs(best_total(gains, persistent) - naive.total_gain(gains, parent)) < 1e-6 * size * total
    )


@pytest.mark.parametrize("missing", [0, 0.2])
@pytest.mark.parametrize("by_landmarks", [False, True])
def test_screening_ranks_by_the_cells_that_exist(rng, missing, by_landmarks):
    sizes = tuple(rng.integers(2, 7, 40).tolist())
    codes = chained(rng, 60, sizes, missing)
    days = Days(codes, 6, np.arange(60) == 0, sizes=sizes)
    planes = Planes(days, missing > 0, True)
    partners = screen(planes, (5, 5), Pool(1))
    if by_landmarks:  # Lists as long as the network leave out no pair.
        lists = LandmarkSearch(planes, Pool(1), None, 1).partners((40, 40), False)
        partners = [found[:, :5] for found in lists]
    gains = gain_matrix(codes, naive.yesterdays([codes]), sizes, np.ones(60), 2)
    np.fill_diagonal(gains, -np.inf)
    for found, side in zip(partners, np.split(gains, 2), strict=True):
        assert_allclose(np.take_along_axis(side.T, found, 1), -np.sort(-side.T)[:, :5], atol=1e-3)


@pytest.mark.parametrize("pseudocount", [0.0, 7.0])
@pytest.mark.parametrize("penalty", [None, "bic"])
@pytest.mark.parametrize("n_given", [0, 2])
@pytest.mark.parametrize("weighted", [False, True])
def test_one_forest_is_the_best_of_all(rng, pseudocount, penalty, n_given, weighted):
    sizes = [2, 4, 3, 2, 5, 2][: 4 + n_given]
    codes = chained(rng, 150, sizes[::-1])[:, ::-1]
    weights = rng.random(150) + 0.5 if weighted else np.ones(150)
    X, given = codes[:, :4], codes[:, 4:] if n_given else None
    kind = ccl.ConditionalChowLiuForest if n_given else ccl.ChowLiuTree
    model = kind(pseudocount=pseudocount, n_categories="per_column", edge_penalty=penalty)
    forest = model.fit(X, sample_weight=weights if weighted else None, given=given).forest_
    gains = gain_matrix(X, given, sizes, weights, pseudocount)
    costs = np.zeros_like(gains)
    for u, v in np.ndindex(gains.shape if penalty else (0, 0)):
        costs[u, v] = bic_penalty(sizes, u, v, weights.sum())
    best = max(naive.total_gain(gains - costs, each) for each in naive.structures(4, n_given))
    assert naive.total_gain(gains - costs, forest.parent) == pytest.approx(best, abs=1e-3)
    objective = weights @ model.score_samples(X, given=given) - naive.total_gain(
        costs, forest.parent
    )
    for v, u in enumerate(forest.parent):
        family = [v] if u < 0 else [u, v]
        counts = naive.joint_counts(codes.T[family], weights, np.take(sizes, family), pseudocount)
        table = np.atleast_2d(counts / counts.sum(axis=-1, keepdims=True))
        assert_allclose(real_cells(forest, v, sizes)[0], table, atol=1e-12)
        nats = gains[u, v] / counts.sum() if u >= 0 else 0
        assert forest.information[v] == pytest.approx(nats)
        objective += xlogy(pseudocount, table).mean()
    assert model.history_[-1] == pytest.approx(objective)


def test_chains_and_persistent_tables_are_smoothed_counts(rng):
    X = chained(rng, 200, SIZES)
    before, ones = naive.yesterdays([X]), np.ones(200)
    chains = ccl.IndependentChains(n_categories=SIZES, pseudocount=5).fit(X).forest_
    forest = ccl.PersistentChowLiuHMM(1, n_categories=SIZES, pseudocount=5).fit(X).forest_
    for v, u in enumerate(forest.parent):
        counts = naive.joint_counts([before[:, v], X[:, v]], ones, SIZES[v], 5)
        assert_allclose(real_cells(chains, v, SIZES)[0], counts / counts.sum(1, keepdims=True))
        above, shape = X[:, u] * (u >= 0), [SIZES[v], SIZES[u] if u >= 0 else 1, SIZES[v]]
        counts = naive.joint_counts([before[:, v], above, X[:, v]], ones, shape, 5)
        assert_allclose(real_cells(forest, v, SIZES), counts / counts.sum(2, keepdims=True))
        gain = naive.gain(X[:, v], above, ones, shape, 5, before[:, v])
        assert forest.information[v] == pytest.approx(gain / counts.sum(), abs=1e-12)


def assert_fit(model, X, sizes):
    """The objective rose to the stated one, and only the cells that exist count."""
    assert np.diff(model.history_).min(initial=0) >= -1e-9
    n_states, is_markov = len(model.forests_), type(model) in naive.HMMS
    objective, n_parameters = model.score(X), (n_states - 1) * (n_states + 1 if is_markov else 1)
    if model.pseudocount:
        rows = np.vstack([model.startprob_, *model.transmat_[: n_states * is_markov]])
        objective += np.log(rows).sum() / n_states
    for forest in model.forests_:
        assert forest == copy.deepcopy(forest)  # which checks the rows and the zeros
        assert forest.sizes == tuple(sizes)
        for v, u in enumerate(forest.parent):
            cells = real_cells(forest, v, sizes)
            objective += xlogy(model.pseudocount, cells).mean()
            n_parameters += cells[:, :, 1:].size
            if u >= 0 and model.edge_penalty:
                objective -= bic_penalty(sizes, u, v, len(X))
    assert model.history_[-1] == pytest.approx(objective, rel=1e-10)
    assert model.n_parameters_ == n_parameters
    assert model.bic(X) == pytest.approx(np.log(len(X)) * n_parameters - 2 * model.score(X))


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("missing", [0, 0.03, 0.5])
@pytest.mark.parametrize("pseudocount", [0.0, 2.0])
@pytest.mark.parametrize("sizes", [[2, 3, 2, 3, 2], [2, 9, 3, 2, 4]])
def test_em_rises_and_nothing_impossible_comes_out(rng, kind, missing, pseudocount, sizes):
    X = chained(rng, 120, sizes, missing)
    model = make(kind, n_categories=sizes, pseudocount=pseudocount).fit(X)
    assert_fit(model, X, sizes)
    is_series = model.capabilities.sequences
    options = {"n_sweeps": 3} if is_series else {}
    results = [model.impute_proba(X, **options), model.loo_proba(X, **options)]
    for result in results + ([model.forecast_proba(X, 3)] if is_series else []):
        assert not result[:, absent(sizes)].any()
        assert_allclose(result.sum(axis=2), 1)
    for drawn in (model.sample(500, random_state=0), model.sample_missing(X, 3, **options)):
        assert np.all(np.array(drawn) < sizes)


@pytest.mark.parametrize("kind", naive.HMMS[1:])
@pytest.mark.parametrize("n_neighbors", [None, 4])
@pytest.mark.parametrize("size", [6, 260])
def test_large_networks_with_bic(rng, kind, n_neighbors, size):
    sizes = [2, 3] * (size // 2)
    X = chained(rng, 150, sizes, 0.02)
    model = make(kind, n_categories=sizes, edge_penalty="bic", n_neighbors=n_neighbors).fit(X)
    assert_fit(model, X, sizes)
    assert any(forest.edges() for forest in model.forests_)
    assert clone(model, n_jobs=2).fit(X).forests_ == model.forests_


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("sizes", [[2, 5, 3, 2], [2, 2, 3, 4], [2, 5, 2, 2]])
def test_a_column_without_readings_is_even_over_its_own_codes(rng, kind, sizes):
    X = chained(rng, 80, sizes, 0.1)
    X[:, 1] = -1
    options = {"edge_penalty": "bic"} if kind().capabilities.edges else {}
    with pytest.warns(UserWarning, match="no reading"):
        model = make(kind, n_categories=sizes, **options).fit(X)
    assert_fit(model, X, sizes)
    assert_allclose(real_cells(model.forests_[0], 1, sizes), 1 / sizes[1])


@pytest.mark.parametrize("kind", naive.SEQUENCE_MODELS)
def test_inference_is_that_of_enumeration(rng, kind):
    model, x = random_model(rng, kind), np.array([[1, 3, 0], [0, 2, 2], [1, 0, 1]])
    assert_allclose(model.loo_proba(x), naive.leave_one_out(model, x), atol=1e-12)
    ahead = naive.reading_posteriors(model, np.vstack([x[-1], [-1] * 3]))[1]
    assert_allclose(model.forecast_proba(x[-1:], 1)[0], ahead, atol=1e-12)
    drawn = model.sample(1, 20_000, history=x[-1:], random_state=0)[:, 0]
    naive.assert_frequencies(np.eye(4)[drawn].mean(axis=0), ahead, 20_000)

    x[1, [0, 2]] = -1
    assert model.score(x) == pytest.approx(np.log(naive.likelihood(model, x)))
    expected = naive.reading_posteriors(model, x)
    drawn = model.sample_missing(x, 4000, random_state=0)
    naive.assert_frequencies(np.eye(4)[np.array(drawn)].mean(axis=0)[x < 0], expected[x < 0], 4000)
    error = 0.02 if kind in naive.LAGGED else 1e-12  # Gibbs sampling, or exact
    assert_allclose(model.impute_proba(x), expected, atol=error)
    assert_allclose(model.loo_proba(x), naive.leave_one_out(model, x), atol=error)


def test_rows_of_impossible_parent_values_do_not_drown_the_real_ones():
    # Under either value of the hub each child is unlikely, and under its impossible 2, certain.
    size = 400
    table = np.tile([[0.01, 0.99, 0], [0.01, 0.99, 0], [1, 0, 0]], (size, 1, 1))
    table[0], table[-1] = [0.3, 0.7, 0], 1 / 3
    parent, sizes = [-1] + [0] * (size - 1), [2] * (size - 1) + [3]
    tree = ccl.ChowLiuTree.from_parameters(ccl.Forest(parent, table, table[:, 0], sizes=sizes))
    x = np.array([[-1] + [0] * (size - 1), [0] * size])
    assert tree.score(x[:1]) == pytest.approx((size - 2) * np.log(0.01) - np.log(3))
    assert_allclose(tree.loo_proba(x)[:, 0], [[0.3, 0.7, 0]] * 2)


def test_a_row_that_sums_to_just_under_one_never_draws_padding():
    table = np.tile([0.5, 0.4999995, 0, 0], (1, 1, 1, 5, 1))
    out, noise = np.empty((1, 1), np.int8), np.full((1, 1), 2**32 - 1, np.uint32)
    _core.Sampler(np.int32([[-1]]), table, 1).draw(np.int64([0]), noise, None, None, out)
    assert out[0, 0] == 1


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("missing", [0, 0.2])
def test_equal_sizes_give_what_one_number_does(rng, kind, missing):
    X = chained(rng, 80, [3] * 4, missing)
    expected = make(kind, n_categories=3).fit(X)
    for stated in ([3] * 4, np.full(4, 3), "per_column"):
        model = make(kind, n_categories=stated).fit(X)
        assert model.forests_ == expected.forests_
        assert_array_equal(model.history_, expected.history_)
        assert model.category_sizes_.tolist() == [3] * 4


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("stated", [SIZES, tuple(SIZES), np.array(SIZES), "per_column"])
def test_copies_and_files_keep_the_sizes(rng, tmp_path, kind, stated):
    X = chained(rng, 60, SIZES)
    model = make(kind, n_categories=stated).fit(X)
    model.save(tmp_path / "model.json")
    loaded = ccl.load(tmp_path / "model.json")
    for twin in (loaded, pickle.loads(pickle.dumps(model)), clone(loaded).fit(X)):
        assert twin.forests_ == model.forests_
        assert twin.category_sizes_.tolist() == SIZES
        with pytest.raises(ValueError, match="value 2 at row 1, column 0: that column has 2 cat"):
            twin.score([[0, 0, 0], [2, 0, 0]])
    assert "n_categories" in repr(model)
    assert model.set_params(n_categories=None).fit(X).category_sizes_.tolist() == [4] * 3
    assert clone(random_model(rng, kind)).fit(X % 2).category_sizes_.tolist() == SIZES


def test_init_passes_on_its_sizes_and_a_list_follows_the_columns_of_x(rng):
    X = pd.DataFrame(chained(rng, 60, SIZES), columns=list("abc"))
    first = make(ccl.ChowLiuHMM, n_categories=SIZES).fit(X)
    for stated in (None, "per_column", SIZES[::-1]):
        model = make(ccl.ChowLiuHMM, n_categories=stated, init=first).fit(X[list("cba")] % 2)
        assert model.category_sizes_.tolist() == SIZES
    assert make(ccl.ChowLiuHMM, init=first).fit(X).history_[0] >= first.history_[-1] - 1e-9
    for stated in (4, [3, 4, 3]):
        with pytest.raises(ValueError, match=r"init's columns have \[2, 4, 3\] categories"):
            make(ccl.ChowLiuHMM, n_categories=stated, init=first).fit(X)
    with pytest.raises(ValueError, match="value 3 at row 0, column 'a'"):
        first.score(X[list("cba")].assign(a=3))


def test_given_columns_have_sizes(rng, tmp_path):
    codes = chained(rng, 100, [5, 2, 2, 3], 0.1)
    given, X = codes[:, :2], codes[:, 2:]
    model = ccl.ConditionalChowLiuForest(n_categories=[2, 3, 5, 2]).fit(X, given=given)
    assert np.diff(model.history_).min(initial=0) >= -1e-9
    assert (model.n_categories_, model.category_sizes_.tolist()) == (5, [2, 3])
    expected = [naive.emission(model.forest_, x, y) for x, y in zip(X, given, strict=True)]
    model.save(tmp_path / "model.json")
    twins = [clone(model, n_categories=n).fit(X, given=given) for n in ("per_column", [2, 3])]
    twins += [ccl.load(tmp_path / "model.json"), type(model).from_parameters(model.forest_)]
    for twin in twins:
        assert twin.forest_ == model.forest_
        assert_allclose(twin.score_samples(X, given=given), np.log(expected), atol=1e-12)
        assert np.all(twin.sample(given=given, random_state=0) < [2, 3])
        assert not twin.loo_proba(X, given=given)[:, 0, 2:].any()
        with pytest.raises(ValueError, match="given has the value 2 at row 0, column 1"):
            twin.score(X[:1], given=[[4, 2]])
    with pytest.raises(ValueError, match="3 sizes, but X has 2 columns and given has 2"):
        clone(model, n_categories=[2, 3, 5]).fit(X, given=given)
    with pytest.raises(ValueError, match="given has the value 4 at row 0, column 0"):
        clone(model, n_categories=[2, 3, 4, 2]).fit(X, given=given)


def test_ensembles_share_the_sizes(rng, tmp_path):
    X = chained(rng, 90, SIZES, 0.1)
    kinds = [make(ccl.PersistentChowLiuHMM), ccl.ChainChowLiuForest(n_categories="per_column")]
    ccl.Ensemble(kinds, 2, random_state=0).fit(X).save(tmp_path / "model.json")
    ensemble = ccl.load(tmp_path / "model.json")
    for model in (ensemble, *ensemble.members_):
        assert model.category_sizes_.tolist() == SIZES
    assert np.all(ensemble.sample(50, 50, random_state=0) < SIZES)
    for result in (ensemble.forecast_proba(X, 2), ensemble.impute_proba(X), ensemble.loo_proba(X)):
        assert not result[:, absent(SIZES)].any()
    with pytest.raises(ValueError, match="disagree on n_categories"):
        ccl.Ensemble([kinds[1], ccl.IndependentChains(n_categories=4)], 2).fit(X)


def test_cross_validation_fixes_the_sizes_from_all_the_data(rng):
    X = [chained(rng, 40, SIZES), chained(rng, 40, [2, 2, 2])]
    by_column = ccl.IndependentChains(n_categories="per_column")
    models = {
        "found": by_column,
        "listed": ccl.IndependentChains(n_categories=np.array(SIZES)),
        "ensemble": ccl.Ensemble([by_column, ccl.IndependentChains()], 2),
        "default": ccl.IndependentChains(),
    }
    for table in (ccl.cross_validate(models, X), ccl.compare(X, models=models, states=[1]).scores):
        scores = table[table.fold == 0].set_index("model").log_likelihood
        for name in models:
            fitted = ccl.IndependentChains(n_categories=4 if name == "default" else SIZES).fit(X[1])
            assert scores[name] == pytest.approx(fitted.score(X[0]) / 120)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ([2, 4], "2 sizes, but X has 3 columns"),
        ([], "0 sizes"),
        ([2, 1, 3], r"n_categories\[1\] must be at least 2"),
        ([2, 128, 3], r"n_categories\[1\] must be at most 127"),
        ([2, 4.0, 3], r"n_categories\[1\] must be a whole number"),
        ("auto", '"per_column" or a list'),
        ({0: 2, 1: 4, 2: 3}, '"per_column" or a list'),
        ([2, 3, 4], "value 3 at row 0, column 1: that column has 3 categories"),
    ],
)
def test_wrong_sizes_are_refused(rng, stated, message):
    with pytest.raises(ValueError, match=message):
        ccl.ChowLiuTree(n_categories=stated).fit(chained(rng, 9, SIZES))


def test_wrong_forests_are_refused(rng):
    forest = random_forest(rng, ccl.ChowLiuTree, SIZES, [-1, 0, 1])
    for changes, message in [
        ({"sizes": [2, 4]}, "2 entries, but there are 3"),
        ({"sizes": [2, 5, 3]}, "largest of sizes is 5"),
        ({"sizes": [2, 4, 2]}, r"marginal\[2, 2\] is .* must be 0"),
        ({"sizes": [*SIZES, 2], "parent": [-1, 0, 4]}, "no entry for"),
    ]:
        with pytest.raises(ValueError, match=message):
            replace(forest, **changes)
    with pytest.raises(ValueError, match=r"forests\[1\] has sizes None"):
        ccl.TreeMixture.from_parameters([0.5, 0.5], [forest, replace(forest, sizes=None)])
    with pytest.raises(ValueError, match="each column of given"):
        ccl.ConditionalChowLiuForest.from_parameters(forest)
    with pytest.raises(ValueError, match="4 entries"):
        ccl.ChowLiuTree.from_parameters(replace(forest, sizes=[*SIZES, 2]))


@pytest.mark.parametrize("stated", [[2, 2, 2], "per_column"])
def test_models_of_two_categories_refuse(rng, stated):
    X = chained(rng, 40, [2, 2, 2])
    for kind in (ccl.LogisticHMM, ccl.LogisticNetwork, ccl.WilksGenerator):
        with pytest.raises(ValueError, match="only models of forests take it by column"):
            kind(n_categories=stated).fit(X)
    with pytest.raises(ValueError, match="leave n_categories as None"):
        ccl.RainfallGenerator(ccl.ChowLiuHMM(n_categories=stated)).fit(X * 5.0)
