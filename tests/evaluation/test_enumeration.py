"""The check that `ccl demo` makes of an installation."""

import numpy as np
import pytest

import ccl
from ccl import _core
from ccl.evaluation.enumeration import check_core


def test_every_tier_passes_and_the_active_one_stays():
    before = _core.active_tier()
    assert check_core() == _core.available_tiers()
    assert _core.active_tier() == before


@pytest.mark.parametrize("method", ["score", "predict_proba", "predict"])
def test_a_wrong_answer_is_noticed(method, monkeypatch):
    right = getattr(ccl.ChowLiuHMM, method)
    monkeypatch.setattr(ccl.ChowLiuHMM, method, lambda *call: right(*call) + 1e-8)
    with pytest.raises(RuntimeError, match="disagrees with enumeration"):
        check_core()


@pytest.mark.skipif(len(_core.available_tiers()) < 2, reason="there is one tier")
def test_a_last_bit_that_differs_is_noticed(monkeypatch):
    right = ccl.ChowLiuHMM.fit

    def fit(model, X):
        if right(model, X) and _core.active_tier() == "baseline":
            model.history_ = np.nextafter(model.history_, 0)
        return model

    monkeypatch.setattr(ccl.ChowLiuHMM, "fit", fit)
    with pytest.raises(RuntimeError, match="tiers differ"):
        check_core()
