"""The kernels of simulated amounts, against short twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from ccl import _core
from ccl.generators.amounts.pattern import wet_pattern
from ccl.records.statistics import lag_one


def naive_features(wet, firsts, neighbors, v):
    on, read = wet > 0, wet >= 0
    network = on.sum(axis=0) / np.maximum(read.sum(axis=0), 1)
    weights = (neighbors[v] >= 0) / (4 + np.arange(neighbors.shape[1]))
    weights /= max(weights.sum(), 1e-9)
    around = weights @ on[neighbors[v]]
    if not read.all():
        around = (around + 1e-3 * network) / (weights @ read[neighbors[v]] + 1e-3)
    own, lasts = np.where(read[v], on[v], around), np.roll(firsts, -1)
    beside = [
        np.where(edge, around, np.roll(series, shift))
        for series in (own, around)
        for edge, shift in ((firsts, 1), (lasts, -1))
    ]
    return np.array([around, around**2, network, *beside])


@pytest.mark.parametrize("lowest", [0, -1])
@pytest.mark.parametrize("n_days", [1, 37])
def test_the_wet_pattern(lowest, n_days):
    rng = np.random.default_rng(0)
    wet = rng.integers(lowest, 2, (4, n_days), np.int8)
    firsts = np.isin(np.arange(n_days), [0, 9, 10, 36])
    neighbors = np.int32([[3, 1, 2], [2, 0, -1], [0, -1, -1], [-1, -1, -1]])
    expected = np.array([naive_features(wet, firsts, neighbors, v) for v in range(4)])
    pattern = wet_pattern(wet, firsts, neighbors)
    assert_allclose([pattern.features(v) for v in range(4)], expected, atol=1e-6)
    slopes, scores = rng.random((3, 7), np.float32), np.ones((3, n_days), np.float32)
    pattern.add_scores(scores, slopes, 1)
    assert_allclose(scores, 1 + np.einsum("vf,vft->vt", slopes, expected[1:]), atol=1e-5)
    with pytest.raises(ValueError, match="shape"):
        pattern.add_scores(scores, slopes, 2)
    with pytest.raises(ValueError, match="unknown"):
        wet_pattern(wet, firsts, neighbors + 1)


def test_rescaling_scores():
    noise, table = np.float32([[-9, -0.4, 0.2, 0.4, 9, np.nan]]), np.float32([10, 11, 12, 13, 14])
    _core.rescale_scores(noise, np.float32([1, 2, 2, 4, 1, 1]), table)
    assert noise.tolist() == [[10, 11, 12, 14, 14, 10]]


def test_drizzle():
    rng = np.random.default_rng(0)
    wet, classes = rng.integers(2, size=(52, 3), dtype=np.int8), 3 * rng.integers(2, size=50)
    words = rng.integers(2**16, size=(50, 3), dtype=np.uint16)
    probability, amounts = rng.random((6, 3), np.float32), rng.random((3, 4))
    chance = probability[classes[:, None] + wet[:-2] + wet[2:], np.arange(3)]
    rank = 4 * (words + 0.5) / 2**16 / chance
    light = amounts[np.arange(3), np.minimum(rank, 3).astype(int)] * (rank < 4)
    mm = 5.0 * wet[1:-1]
    _core.add_drizzle(mm, wet, classes, words, probability, amounts)
    assert_array_equal(mm, np.where(wet[1:-1], 5, light))
    with pytest.raises(ValueError, match="class"):
        _core.add_drizzle(mm, wet, classes + 1, words, probability, amounts)


def test_normal_numbers_are_the_quantiles_of_their_words():
    words = np.random.default_rng(0).integers(2**32, size=10_000, dtype=np.uint32)
    words = np.concatenate([words, words >> 12, np.uint32([0, 1, 2, 2**32 - 2, 2**32 - 1])])
    out, table = np.empty(len(words), np.float32), norm.isf(_core.TAIL_PROBABILITIES)
    _core.draw_normals(words, table.astype(np.float32), out)
    expected = norm.isf(((words >> 1) + 0.5) / 2**32) * np.where(words & 1, -1, 1)
    assert_allclose(out, expected, atol=1e-4)


@pytest.mark.parametrize("n_days", [0, 1, 150])
def test_blocks_are_correlated_in_turn_by_their_season(n_days):
    rng, blocks = np.random.default_rng(0), [([4, 0, 2], 3), ([2, 4, 1, 3], 2)]
    matrices = [[np.tril(rng.random((len(b), len(b))))[-n:] for b, n in blocks] for _ in range(2)]
    noise, seasons = rng.standard_normal((5, n_days), np.float32), np.arange(n_days) // 45 % 2
    expected = noise.astype(float)
    for day, season in enumerate(seasons):
        for (stations, n_new), weights in zip(blocks, matrices[season], strict=True):
            expected[stations[-n_new:], day] = weights @ expected[stations, day]
    flat = np.float32([np.concatenate([part.ravel() for part in parts]) for parts in matrices])
    layout = np.int64([4, 0, 2, 2, 4, 1, 3]), np.int64([[3, 3], [4, 2]])
    _core.correlate_blocks(noise, *layout, flat, seasons.astype(np.int64))
    assert_allclose(noise, expected, atol=1e-5)
    with pytest.raises(ValueError, match="station is unknown"):
        _core.correlate_blocks(noise[:4], *layout, flat, seasons.astype(np.int64))


@pytest.mark.parametrize("dtype", [np.int8, np.float32, float])
def test_lag_one_skips_gaps_and_breaks(dtype):
    rows = np.random.default_rng(0).integers(-1, 5, (3, 200)).astype(dtype)
    firsts = np.arange(200) % 7 == 0
    for row, correlation, n_pairs in zip(rows, *lag_one(rows, firsts), strict=True):
        pairs = [row[t - 1 : t + 1] for t in range(200) if t % 7 and row[t - 1 : t + 1].min() >= 0]
        assert (correlation, n_pairs) == pytest.approx(
            (np.corrcoef(pairs, rowvar=False)[0, 1], len(pairs))
        )
