from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from ccl.forests.forest import Forest

IDS = ["007", "<script>", "$x^$", "d"]


@pytest.fixture
def ax():
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    return FigureCanvasAgg(Figure(layout="constrained")).figure.add_subplot()


@pytest.fixture
def stations():
    columns = {"name": ["Brest", None, None, "Nice"], "lat": [48, 46, 45, 44], "lon": [-4, 0, 2, 7]}
    return pd.DataFrame(columns, index=IDS).iloc[::-1]


@pytest.fixture
def seasons():
    rng = np.random.default_rng(0)
    dates = [pd.date_range(f"{year}-12-10", periods=40) for year in (2000, 2001, 2003)]
    return [pd.DataFrame(rng.integers(2, size=(40, 4)), index, IDS) for index in dates]


@pytest.fixture
def hmm():
    """What the figures read from a fitted HMM, with one link of each kind in state 1."""

    def forest(parent, wet, information):
        marginal = np.c_[1 - np.array(wet), wet]
        return Forest(parent, np.stack([marginal, marginal], axis=1), marginal, information)

    return SimpleNamespace(
        forests_=[
            forest([-1] * 4, [0.1] * 4, [0] * 4),
            forest([4, 0, 1, 6], [0.2, 0.4, 0.6, 0.8], [0.1, 0.3, 0.05, 0.2]),
        ],
        transmat_=np.array([[0.9, 0.1], [0.3, 0.7]]),
        feature_names_in_=np.array(IDS, dtype=object),
        predict=lambda X: [season["d"] for season in X],
    )


@pytest.fixture
def scores():
    means = [("chains", None, -0.6), ("hmm-ccl", 2, -0.5), ("hmm-ccl", 3, -0.45)]
    means += [("hmm-ccl", 4, -0.47), ("_$x^$", None, -0.4)]
    rows = [(m, k, fold, mean + fold / 50, 0.2, 9) for m, k, mean in means for fold in (0, 1)]
    columns = ["model", "states", "fold", "log_likelihood", "error", "n_readings"]
    return pd.DataFrame(rows, columns=columns).astype({"states": "Int64"})
