"""The moves of the Gibbs sampler where fresh draws of everything are not proposed."""

import numpy as np
import pytest

import ccl


@pytest.mark.slow
def test_the_whole_path_of_states_moves_in_a_sequence_of_many_gaps():
    """The state never switches, and the stand-ins start nearly every chain in the first one."""
    stay, wet_at_first = np.array([0.54, 0.46]), np.array([0.7, 0.3])
    forests = [
        ccl.Forest([1], [[[s, 1 - s], [1 - s, s]]], [[1 - wet, wet]])
        for s, wet in zip(stay, wet_at_first, strict=True)
    ]
    model = ccl.ConditionalChowLiuHMM.from_parameters([0.5, 0.5], np.eye(2), forests)
    x = np.array([0, *[-1, 1] * 52])[:, None]
    # Two steps are alike in both states, so only the first day tells them apart.
    expected = (1 - wet_at_first) @ (stay**2 / (stay**2 + (1 - stay) ** 2))
    found = model.impute_proba(x, n_sweeps=200)[3::2, 0, 1]
    assert found.mean() == pytest.approx(expected, abs=0.04)
