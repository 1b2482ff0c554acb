"""The kernels of simulated amounts, against short twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ccl import _core
from ccl.generators.amounts.pattern import wet_pattern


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
