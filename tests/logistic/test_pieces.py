"""Cutting a long sequence into pieces changes no bit."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ccl import _core
from ccl._support.threads import Pool
from ccl.data.days import Days
from ccl.data.layout import first_days
from ccl.logistic import pieces
from tests.logistic import twin


def in_one_pass(network, x, lengths):
    """Return the log odds, and each sequence's final state."""
    linear, states = np.empty(x.shape, np.float32), []
    for begin, length in zip(np.cumsum(lengths) - lengths, lengths, strict=True):
        values = np.zeros((network.compiled.n_rows, _core.N_LANES), np.float32)
        none, span = np.empty((len(x), 0), np.float32), np.int64([[begin, length, 0]])
        network.compiled.observe(values, x, none, span, linear)
        states.append(values[:, 0])
    return linear, states


@pytest.mark.parametrize("joint", [1, 96])  # One day is too few to forget in.
@pytest.mark.parametrize("lengths", [[4001], [700, 3500, 1, 1300]])
def test_pieces_give_the_bits_of_one_pass(monkeypatch, joint, lengths):
    monkeypatch.setattr(pieces, "_JOINT_DAYS", joint)
    rng, first = np.random.default_rng(0), twin.random_model(2, 9, scale=1.0).network_
    x = rng.integers(-1, 2, (sum(lengths), 9), np.int8)
    x[:, 2] = x[900:2500, 4:] = -1
    days = Days(x, 2, first_days(np.array(lengths)))
    cut, linear = pieces.Pieces(days), np.empty(x.shape, np.float32)
    assert len(cut._spans) > len(lengths) + 8
    for network in (first, replace(first, weights=-2 * first.weights), first):
        with Pool(2) as pool:
            cut.observe(network, pool, linear=linear)
        expected, states = in_one_pass(network, x, lengths)
        assert_array_equal(linear, expected)
        assert_array_equal(pieces.final_states(network, days), states)
