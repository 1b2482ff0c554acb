"""Passes along series, against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ccl import _core


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_greatest_stretch_is_the_first_and_shortest_of_its_sum(dtype):
    for gains in np.random.default_rng(0).integers(-3, 3, (300, 12)).astype(dtype):
        stretches = [(a, b, gains[a:b].sum()) for b in range(13) for a in range(b, -1, -1)]
        assert _core.greatest_stretch(gains) == max(stretches, key=lambda found: found[2])


def test_sums_over_partners():
    rng = np.random.default_rng(0)
    values, is_read = rng.random((6, 37), np.float32), rng.random((6, 37)) < 0.5
    partners, weights = np.int64([5, 0, 2]), rng.random(3, np.float32)
    found = _core.sum_partners(values, is_read.view(np.uint8), partners, weights)
    assert_allclose(found, [weights @ values[partners], weights @ is_read[partners]], rtol=1e-6)


@pytest.mark.parametrize("shape", [(0, 3), (1, 1), (300, 15), (300, 16), (257, 37), (5, 400)])
def test_transposed_codes(tier, shape):
    codes = np.random.default_rng(0).integers(-1, 127, shape, np.int8)
    assert_array_equal(_core.transpose_codes(codes), codes.T)
