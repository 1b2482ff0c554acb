"""Figures on real data, against independent prototypes and published results."""

import subprocess
import sys

import numpy as np
import pytest

import ccl
from benchmarks import amounts, logistic, measures, outlooks
from benchmarks import experiments as run
from benchmarks.results import seeded

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("data_dir")]

# Held-out log-likelihoods and leave-one-out errors of NumPy prototypes: France, Iberia, Ceara.
PROTOTYPES = {
    "chains": ([-0.5701, -0.5362, -0.6078], None),
    "cclf": ([-0.4534, -0.4847, -0.5398], None),
    "hmm-ci": ([-0.454, -0.476, -0.498], [0.196, 0.201, 0.235]),
    "hmm-cl": ([-0.414, -0.461, -0.482], [0.156, 0.179, 0.220]),
    "hmm-ccl": ([-0.414, -0.450, -0.482], [0.158, 0.172, 0.221]),
}


@pytest.mark.parametrize("name", PROTOTYPES)
@pytest.mark.parametrize("network", range(3))
def test_the_papers_models(name, network):
    score, error = run.held_out(run.COMPLETE[network], seeded(name))
    scores, errors = PROTOTYPES[name]
    assert score >= scores[network] - 0.003
    assert errors is None or error <= errors[network] + [0.005, 0.01, 0.005][network]


@pytest.mark.parametrize(
    ("name", "score"),
    [("nltcs", -6.7590), ("plants", -16.5240), ("dna", -87.7348), ("bbc", -261.8563)],
)
def test_one_tree(name, score):
    assert run.tree_score(name) == pytest.approx(score, abs=0.001)


@pytest.mark.parametrize(("name", "published"), [("nltcs", -6.01), ("plants", -12.95)])
def test_mixtures_reach_the_published_scores(name, published):
    assert run.mixture_score(name)[1] >= 1.005 * published


@pytest.mark.parametrize("kind", [ccl.ChowLiuHMM, ccl.ConditionalChowLiuHMM])
def test_gaps_cost_little_and_are_filled_with_honest_odds(kind):
    results = run.with_hidden_readings(kind)
    complete, _ = results.pop("nothing")
    for score, worst_tenth in results.values():
        assert score >= complete - 0.005
        assert worst_tenth <= 0.05


@pytest.mark.parametrize(
    ("network", "logistic", "regression"),
    list(zip(run.COMPLETE, [-0.3991, -0.4354, -0.4730], [0.150, 0.168, 0.210], strict=True)),
)
def test_the_ensemble_matches_the_logistic_models(network, logistic, regression):
    score, error = run.held_out(network, seeded("ensemble"), [0])
    assert score >= logistic - 0.002
    assert error <= regression + 0.002


def test_persistence():
    assert run.correlation_errors(ccl.PersistentChowLiuHMM())[1] <= 0.04
    assert (
        run.held_out("france", seeded("hmm-pcl"))[0] >= run.held_out("france", seeded("hmm-ccl"))[0]
    )


def test_distance_helps_a_short_record():
    plain, penalised = run.distance_gain()
    assert penalised >= plain + 0.004


def test_pressure_drives_iberia():
    assert run.covariate_scores("iberia_djf")[1] >= -0.416
    assert run.hindcast_correlation("iberia_djf") >= 0.85


def test_harmonics_follow_the_annual_cycle():
    observed, simulated = run.annual_cycle()
    assert np.corrcoef(observed, simulated)[0, 1] > 0.9
    assert np.abs(observed - simulated).max() < np.ptp(observed) / 3


@pytest.mark.parametrize("network", amounts.SIMULATED)
def test_simulated_amounts(network):
    errors = measures.amount_errors(*amounts.both(network))
    months, correlation = errors.pop("months"), errors.pop("correlation")
    if network == "france_years":
        assert months <= 0.065
        assert correlation <= 0.015
    if network == "iberia":
        assert 0.8 <= errors.pop("total_sd") <= 1.08
    assert errors == pytest.approx(
        dict.fromkeys(errors, 1), abs=0.08 if network == "iberia" else 0.07
    )


@pytest.mark.parametrize(
    ("network", "wrong_at_first_release"),
    [("trentino", 0.098), ("france_years", 0.151), ("ceara", 0.231)],
)
def test_filled_amounts(network, wrong_at_first_release):
    figures = amounts.filling_figures(network)
    assert figures["mean"]["rmse"] <= figures["regression"]["rmse"]
    assert abs(figures["mean"]["bias"]) <= 0.03
    assert figures["median"]["wet_wrong"] < wrong_at_first_release
    assert abs(figures["bias of draws"]) <= 0.04
    assert 0.86 <= figures["interval"][0] <= 0.96


def test_the_outlook_is_honest():
    for covered, terciles in outlooks.outlook_figures(ccl.LogisticHMM()).values():
        assert covered >= 0.82
        assert all(0.27 <= share <= 0.40 for share in terciles)


@pytest.mark.parametrize(
    ("file", "season"),
    [("trentino/precip.csv", "05-01:10-31"), ("ceara_all/precip.csv.gz", "02-01:04-30")],
)
def test_networks_full_of_gaps(data_dir, tmp_path, file, season):
    model, filled = tmp_path / "model.json", tmp_path / "filled.nc"
    for command in (
        ["fit", data_dir / file, "--season", season, "--restarts", "1", "-o", model],
        ["fill", model, data_dir / file, "--years", "1990:1992", "-o", filled],
    ):
        subprocess.run([sys.executable, "-m", "ccl", *command, "--quiet"], check=True)
    seasons = ccl.read_rainfall(data_dir / file).seasons(season, (1990, 1992))
    record = np.concatenate([x[ccl.load(model).feature_names_in_] for x in seasons])
    completed = np.concatenate(ccl.read_rainfall(filled, keep_flagged=True).seasons(season))
    assert np.array_equal(completed, np.where(np.isnan(record), completed, record))
    assert np.diff(ccl.load(model).history_).min() >= -1e-6


@pytest.mark.parametrize(
    ("name", "least", "correlation", "spread"),
    [
        ("france", -0.3957, 0.027, (0.9, 1.1)),
        ("iberia", -0.4325, 0.027, (0.78, 1.1)),
        ("ceara", -0.4605, 0.027, (0.85, 1.1)),
        ("trentino", -0.2570, 0.033, (0.85, 1.25)),
        ("ceara_all", -0.4750, 0.050, (0.85, 1.2)),
    ],
)
def test_the_logistic_hmm(name, least, correlation, spread):
    train, test = logistic.seasons(name)
    model = ccl.LogisticHMM().fit(train)
    errors = logistic.simulation_errors(model, train)
    assert run.per_reading(model, test) >= least
    assert max(errors[key] for key in ("same_day", "own_lag", "cross_lag")) <= correlation
    assert errors["frequency"] <= (0.008 if train.min() >= 0 else 0.02)
    if name == "trentino" and spread[1] < errors["spread"] < 1.3:
        pytest.xfail("without a RainfallGenerator, Trentino's years vary 1.25 times too much")
    assert spread[0] <= errors["spread"] <= spread[1]


def test_the_logistic_hmm_under_pressure():
    assert run.covariate_scores("iberia_djf", ccl.LogisticHMM)[1] >= -0.366
