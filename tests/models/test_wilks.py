import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from ccl._support.gaussian import bivariate_normal_cdf, nearest_correlation_root
from ccl.models import storage
from ccl.models.base import NotFittedError, clone
from ccl.models.rivals.logistic_network import LogisticNetwork
from ccl.models.rivals.wilks import WilksGenerator, _tune_noise

NOISE = np.array([[1, 0.9, -0.3], [0.9, 1, 0], [-0.3, 0, 1]])
WET_AFTER = np.array([[0.1, 0.7], [0.3, 0.6], [0.6, 0.4]])
TRANSITIONS = np.stack([1 - WET_AFTER, WET_AFTER], axis=-1)

rivals = pytest.mark.parametrize("rival", [WilksGenerator, LogisticNetwork])


def by_quadrature(h, k, rho):
    def density(u):
        return stats.norm.pdf(u) * stats.norm.cdf((k - rho * u) / np.sqrt(1 - rho**2))

    return integrate.quad(density, -10, h, epsabs=1e-12, limit=200)[0]


def pair_correlation(p, q, rho):
    """The stationary correlation of two coupled chains, from their 4 x 4 transition matrix."""
    step = []
    for a, b in itertools.product(p, q):
        both = by_quadrature(*stats.norm.ppf([a, b]), rho)
        step.append([1 - a - b + both, b - both, a - both, both])
    share = np.linalg.matrix_power(np.array(step), 200)[0]
    covariance = np.cov([[0, 0, 1, 1], [0, 1, 0, 1]], aweights=share)
    return covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])


@pytest.fixture(scope="module")
def record():
    rng = np.random.default_rng(0)
    uniform = stats.norm.cdf(rng.multivariate_normal(np.zeros(3), NOISE, (200, 500)))
    X = np.zeros(uniform.shape, dtype=int)
    for day in range(X.shape[1]):
        X[:, day] = uniform[:, day] < WET_AFTER[range(3), X[:, day - 1]]
    return X


def test_bivariate_cdf_matches_quadrature():
    cases = list(itertools.product([-2.5, 0, 0.7], [-0.7, 0, 0.7], [-0.95, 0, 0.4, 0.99]))
    expected = [by_quadrature(*case) for case in cases]
    np.testing.assert_allclose(bivariate_normal_cdf(*np.transpose(cases)), expected, atol=1e-10)


def test_bivariate_cdf_at_its_limits():
    h, k = np.meshgrid(*2 * [[-np.inf, -1, 0, 0.3, 1, np.inf]])
    p, q = stats.norm.cdf([h, k])
    for rho, expected in [(1, np.minimum(p, q)), (0, p * q), (-1, np.maximum(p + q - 1, 0))]:
        np.testing.assert_allclose(bivariate_normal_cdf(h, k, rho), expected, atol=1e-14)


def test_repair_gives_highams_published_example():
    root = nearest_correlation_root([[1, 1, 0], [1, 1, 1], [0, 1, 1]])
    expected = [[1, 0.7607, 0.1573], [0.7607, 1, 0.7607], [0.1573, 0.7607, 1]]
    np.testing.assert_allclose(root @ root.T, expected, atol=5e-5)


@pytest.mark.parametrize("matrix", [NOISE, np.ones((4, 4)), [[1]]])
def test_repair_keeps_a_valid_matrix(matrix):
    root = nearest_correlation_root(matrix)
    np.testing.assert_allclose(root @ root.T, matrix, atol=1e-12)


def test_repair_refuses_an_asymmetric_matrix():
    with pytest.raises(ValueError, match="symmetric"):
        nearest_correlation_root([[1, 0.5], [0, 1]])


def test_tuning_inverts_the_four_state_chain():
    observed = np.eye(3)
    for u, v in itertools.combinations(range(3), 2):
        observed[u, v] = pair_correlation(WET_AFTER[u], WET_AFTER[v], NOISE[u, v])
    upper = np.triu_indices(3, 1)
    np.testing.assert_allclose(_tune_noise(TRANSITIONS, observed)[upper], NOISE[upper], atol=2e-6)


@pytest.mark.parametrize("missing", [0, 0.3])
def test_fit_recovers_the_truth(record, missing):
    gaps = np.random.default_rng(1).random(record.shape) < missing
    model = WilksGenerator().fit(np.where(gaps, -1, record))
    np.testing.assert_allclose(model.transitions_, TRANSITIONS, atol=0.015)
    np.testing.assert_allclose(model.noise_root_ @ model.noise_root_.T, NOISE, atol=0.03)


def test_simulations_have_the_records_moments(record):
    simulated = WilksGenerator().fit(record).sample(500, 200, random_state=1)
    for moment in (
        lambda X: X.mean(axis=(0, 1)),
        lambda X: np.corrcoef(np.dstack([X[:, 1:], X[:, :-1]]).reshape(-1, 6).T),
    ):
        np.testing.assert_allclose(moment(simulated), moment(record), atol=0.02)


def test_first_days_are_stationary(record):
    first = WilksGenerator().fit(record).sample(1, 50_000, random_state=1)
    np.testing.assert_allclose(first.mean(axis=(0, 1)), [1 / 4, 3 / 7, 1 / 2], atol=0.015)


def test_transitions_stop_at_gaps_and_boundaries():
    model = WilksGenerator().fit([[1], [1], [-1], [0], [1], [0]], lengths=[5, 1])
    np.testing.assert_allclose(model.transitions_, [[[0.25, 0.75], [0.25, 0.75]]])


def test_stations_never_read_together_take_the_mean_noise(record):
    X = record[:20, :, [0, 1, 1]]
    X[:10, :, 1] = X[10:, :, 2] = -1
    root = WilksGenerator().fit(X).noise_root_
    noise = root @ root.T
    assert noise[1, 2] == pytest.approx(noise[0, 1:].mean())


@rivals
def test_constant_and_unread_stations(rival):
    X = np.tile([0, 1, -1, 0], (400, 1))
    X[7, 3] = 1
    simulated = rival().fit(X).sample(50, 200, random_state=0)
    assert (simulated.shape, simulated.dtype) == ((200, 50, 4), np.int8)
    np.testing.assert_allclose(simulated.mean(axis=(0, 1)), [0, 1, 0.5, 0], atol=0.03)


@rivals
def test_saving_keeps_labels_and_draws(rival, record, tmp_path):
    model = rival().fit(pd.DataFrame(record[0], columns=["009021", "b", "c"]))
    model.save(tmp_path / "model.json")
    loaded = storage.load(tmp_path / "model.json")
    assert loaded.feature_names_in_.tolist() == ["009021", "b", "c"]
    draws = model.sample(30, 4, random_state=5)
    np.testing.assert_array_equal(loaded.sample(30, 4, random_state=5), draws)
    assert (loaded.sample(30, 4, random_state=6) != draws).any()
    with pytest.raises(NotFittedError):
        clone(model).sample(3)


@pytest.mark.parametrize(
    ("rival", "field", "value", "message"),
    [
        (WilksGenerator, "noise_root", 2 * np.eye(3), "length 1"),
        (WilksGenerator, "transitions", [np.eye(2)] * 3, "0 or 1"),
        (WilksGenerator, "n_categories", 3, "at most 2"),
        (LogisticNetwork, "mean", [0.5, 2, 0.5], r"mean\[1\]"),
        (LogisticNetwork, "coef", np.ones((3, 6)), r"coef\[0, 3\]"),
        (LogisticNetwork, "intercept", [0, 0], "shape"),
    ],
)
def test_damaged_states_are_refused(rival, field, value, message, record):
    state = rival().fit(record[0])._state()
    with pytest.raises(ValueError, match=message):
        rival()._restore(state | {field: value})


@rivals
def test_bad_input_is_refused(rival):
    with pytest.raises(ValueError, match=r"value 2 at row 1, column 0.*single threshold"):
        rival().fit([[0, 1], [2, 0]])
    with pytest.raises(ValueError, match="n_categories is 3"):
        rival(n_categories=3).fit([[0, 1]])
    with pytest.raises(ValueError, match="no readings"):
        rival().fit([[-1, -1]])
    with pytest.raises(ValueError, match="n_days"):
        rival().fit([[0, 1]]).sample(0)
