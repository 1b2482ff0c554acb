"""Cross-validation against loops written out by hand, locally and on a Dask cluster."""

import functools
import os

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ccl
from ccl.evaluation import cross_validation
from ccl.evaluation.comparison import summarize_scores
from ccl.models.base import clone

HMM = ccl.ChowLiuHMM(2, n_init=3, max_iter=5, tol=0)
MODELS = {"chains": ccl.IndependentChains(), "hmm": HMM}


@pytest.fixture(scope="module")
def X():
    return np.array(ccl.synthetic_network(5, 4).seasons(), dtype=np.int8)[:, :60]


@pytest.mark.parametrize(
    ("folds", "held"), [(None, [[0], [1], [2], [3]]), (2, [[0, 2], [1, 3]]), ([[3, 0]], [[0, 3]])]
)
def test_scores_come_from_fits_that_never_saw_the_fold(X, folds, held):
    X = X.copy()
    X[0, 0] = [2, -1, 0, 0, 0]  # Only one season has the third category.
    table = ccl.cross_validate({"hmm": HMM}, X, folds)
    assert list(table) == ["model", "fold", "log_likelihood", "error", "n_readings"]
    for row, test in zip(table.itertuples(), held, strict=True):
        model, seen = clone(HMM, n_categories=3).fit(np.delete(X, test, axis=0)), X[test] >= 0
        assert row.n_readings == seen.sum()
        assert row.log_likelihood == pytest.approx(model.score(X[test]) / seen.sum())
        assert row.error == np.mean(model.loo_proba(X[test]).argmax(axis=3)[seen] != X[test][seen])


@pytest.mark.parametrize("where", ["held-out", "training"])
def test_holes(X, where):
    table = ccl.cross_validate(
        {"a": HMM, "b": HMM}, X, [[0]], holes=0.2, holes_in=where, random_state=5
    )
    holes = np.random.default_rng(5).random(X.shape) < 0.2
    punched, part = np.where(holes, -1, X), slice(1, None) if where == "training" else slice(1)
    model = clone(HMM).fit((punched if where == "training" else X)[1:])
    assert_allclose(table["error"], np.mean((model.impute(punched[part]) != X[part])[holes[part]]))
    assert_allclose(table["log_likelihood"], model.score(X[0]) / X[0].size)


def test_covariates_are_split_with_the_seasons(X):
    Z = np.random.default_rng(0).normal(size=(4, 60, 2))
    with pytest.warns(UserWarning, match="chains: fitted without the covariates"):
        table = ccl.cross_validate(MODELS, X, [[1]], covariates=Z)
    model = clone(HMM).fit(X[[0, 2, 3]], covariates=Z[[0, 2, 3]])
    assert table["log_likelihood"][1] == pytest.approx(
        model.score(X[1], covariates=Z[1]) / X[1].size
    )


def test_restarts_as_jobs_give_the_same_table(X):
    with joblib.parallel_config("threading"):
        spread = ccl.cross_validate(MODELS, X, 2, n_jobs=16)
    pd.testing.assert_frame_equal(spread, ccl.cross_validate(MODELS, X, 2), check_exact=True)


def test_a_stopped_run_resumes(X, tmp_path, monkeypatch):
    expected, evaluate, calls = ccl.cross_validate(MODELS, X), cross_validation._evaluate, []

    def counted(seasons, job):
        calls.append(job)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return evaluate(seasons, job)

    monkeypatch.setattr(cross_validation, "_evaluate", counted)
    with pytest.raises(KeyboardInterrupt):
        ccl.cross_validate(MODELS, X, cache=tmp_path)
    pd.testing.assert_frame_equal(ccl.cross_validate(MODELS, X, cache=tmp_path), expected)
    assert len(calls) == 8 + 1
    ccl.cross_validate(MODELS, 1 - X, cache=tmp_path)
    assert len(calls) == 8 + 1 + 8


def test_an_empty_season_makes_no_row(X):
    table = ccl.cross_validate(MODELS, [*X, np.full((9, 5), -1)])
    assert set(table["fold"]) == {0, 1, 2, 3}
    assert table.notna().all(axis=None)


def test_mistakes(X):
    cases = [
        ({"models": {"m": clone(HMM, init=clone(HMM).fit(X))}}, "init"),
        ({"models": HMM}, "dict"),
        ({"folds": 9}, "at most 4"),
        ({"folds": [[0, 1, 2, 3]]}, "not all"),
        ({"holes": 1.5}, "between 0 and 1"),
        ({"holes_in": "training"}, "holes"),
        ({"X": X[0]}, "2 sequences"),
    ]
    for changes, message in cases:
        with pytest.raises(ValueError, match=message):
            ccl.cross_validate(**{"models": MODELS, "X": X, **changes})


def test_the_summary_picks_states_and_pairs_the_folds():
    scores = {
        ("hmm-ccl", 2): [-5, -7],
        ("hmm-ccl", 3): [-4, -5],
        ("hmm-ci", 2): [-6, -9],
        ("hmm-ci", 3): [-8, -9],
        ("chains", None): [-9, -9],
    }
    rows = [
        (*key, fold, score, 0.1) for key, pair in scores.items() for fold, score in enumerate(pair)
    ]
    result = summarize_scores(
        pd.DataFrame(rows, columns=["model", "states", "fold", "log_likelihood", "error"]).astype(
            {"states": "Int64"}
        )
    )
    columns = ["states", "log_likelihood", "log_likelihood_difference", "log_likelihood_se"]
    assert result.best.loc["hmm-ci", columns].tolist() == [2, -7.5, -3, 1]
    assert result.common.loc["hmm-ci", columns].tolist() == [2, -7.5, -1.5, 0.5]
    assert result.best["states"]["hmm-ccl"] == 3


def die_once(marker, evaluate, seasons, job):
    if job.held_out == (1,):
        try:
            os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
            os._exit(1)
        except FileExistsError:
            pass
    return evaluate(seasons, job)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_table_even_if_a_worker_dies(
    X, tmp_path, monkeypatch, capsys
):
    from distributed import Client, LocalCluster

    from ccl.cli import main

    expected, ensemble = ccl.cross_validate(MODELS, X), ccl.Ensemble(HMM, 3, random_state=0)
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster:
        ccl.rainfall.write_table(ccl.synthetic_network(4, 3).amounts, tmp_path / "rain.csv")
        command = [
            "compare",
            str(tmp_path / "rain.csv"),
            "--models",
            "chains,hmm-cl",
            "--states",
            "2",
            "-q",
        ]
        assert main([*command, "--scheduler", cluster.scheduler_address]) == 0
        remote = capsys.readouterr().out
        assert main([*command, "--jobs", "1"]) == 0
        assert remote == capsys.readouterr().out

        with Client(cluster) as client, joblib.parallel_config("dask"):
            pd.testing.assert_frame_equal(
                ccl.cross_validate(MODELS, X, n_jobs=-1), expected, check_exact=True
            )
            logs = client.run(
                lambda dask_worker: [
                    key for t in dask_worker.transfer_incoming_log for key in t["keys"]
                ]
            )
            for received in logs.values():
                shared = [key for key in received if "identity" in str(key)]
                assert len(shared) == len(set(shared))
            score = clone(ensemble, n_jobs=-1).fit(X).score(X)

            monkeypatch.setattr(
                cross_validation,
                "_evaluate",
                functools.partial(die_once, tmp_path / "died", evaluate_remotely),
            )
            survived = ccl.cross_validate(MODELS, X, n_jobs=-1)
    assert (tmp_path / "died").exists()
    pd.testing.assert_frame_equal(survived, expected, check_exact=True)
    assert score == ensemble.fit(X).score(X)


def evaluate_remotely(seasons, job):
    return cross_validation._evaluate(seasons, job)


def test_an_impossible_fold_leaves_no_mean_error(X):
    X = X.copy()
    X[0, 0, 0] = 2
    with pytest.warns(UserWarning, match="'bare' finds fold 0 impossible"):
        result = ccl.compare(
            X, models={"bare": ccl.IndependentChains(pseudocount=0), **MODELS}, states=2
        )
    assert result.best["error"].isna().tolist() == [True, False, False]
    assert result.best["log_likelihood"]["bare"] == -np.inf
