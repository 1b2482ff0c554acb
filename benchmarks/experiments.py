"""Experiments on real data. docs/results.md prints their figures, and the slow tests check them."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

import ccl
from benchmarks.workloads import DATA, rainfall, seasons, split

CCL = ccl.ConditionalChowLiuHMM
SEEDS = range(5)
COMPLETE = ["france", "iberia_djf", "ceara_fma"]


def per_reading(model, X, **keywords):
    return model.score(X, **keywords) / sum(np.count_nonzero(np.asarray(x) >= 0) for x in X)


def loo_error(model, X):
    return np.mean(np.concatenate(model.loo_proba(X)).argmax(axis=2) != np.concatenate(X))


def held_out(name, make, seeds=SEEDS):
    """The mean over seeds of the log-likelihood and the leave-one-out error."""
    train, test = split(seasons(name, complete=True))
    models = [make(seed).fit(train) for seed in seeds]
    return np.mean([(per_reading(model, test), loo_error(model, test)) for model in models], axis=0)


def best_logistic(name):
    """With the penalty that suits the held-out seasons best, which flatters it."""
    tried = [held_out(name, lambda _, p=p: ccl.LogisticNetwork(p), [0]) for p in (1, 3, 10, 30)]
    return max(tried, key=lambda figures: figures[0])


def regression_error(name):
    """Each station from the others today and all stations yesterday and tomorrow, at best."""
    train, test = (np.array(part, dtype=float) for part in split(seasons(name, complete=True)))
    mean, size = train.mean(axis=(0, 1)), train.shape[2]

    def predictors(X):
        padded = np.pad(X - mean, ((0, 0), (1, 1), (0, 0)))
        parts = padded[:, 1:-1], padded[:, :-2], padded[:, 2:], np.ones_like(X[:, :, :1])
        return np.concatenate(parts, axis=2).reshape(-1, 3 * size + 1)

    A, y, allowed = predictors(train), train.reshape(-1, size), 1 - np.eye(3 * size + 1, size)

    def loss(flat, penalty):
        weights = flat.reshape(allowed.shape) * allowed
        logits, shrunk = A @ weights, np.vstack([weights[:-1], np.zeros(size)])
        value = (np.logaddexp(0, logits) - y * logits).sum() + penalty / 2 * (shrunk**2).sum()
        return value, ((A.T @ (expit(logits) - y) + penalty * shrunk) * allowed).ravel()

    errors = []
    for penalty in (3, 10, 30):
        weights = minimize(loss, np.zeros(allowed.size), penalty, "L-BFGS-B", True).x
        guesses = predictors(test) @ weights.reshape(allowed.shape) > 0
        errors.append(np.mean(guesses != test.reshape(-1, size)))
    return min(errors)


def correlation_errors(model):
    """RMS errors on France's training seasons: same day, own lag, cross lag."""
    train = np.array(split(seasons("france"))[0])

    def correlations(X):
        size = X.shape[2]
        matrix = np.corrcoef(np.concatenate([X[:, :-1], X[:, 1:]], axis=2).reshape(-1, 2 * size).T)
        lagged, others = matrix[:size, size:], ~np.eye(size, dtype=bool)
        return matrix[:size, :size][others], np.diag(lagged), lagged[others]

    simulated = model.fit(train).sample(184, 1000, random_state=0)
    pairs = zip(correlations(train), correlations(simulated), strict=True)
    return [np.sqrt(np.mean((a - b) ** 2)) for a, b in pairs]


def distance_gain():
    """Trained on two French seasons: the held-out score without, and with, a 100 km scale."""
    X, penalty = seasons("france"), ccl.distance_penalty(rainfall("france").stations, 100)
    return [
        np.mean([per_reading(CCL(edge_penalty=p, random_state=s).fit(X[:2]), X[5:]) for s in SEEDS])
        for p in (None, penalty)
    ]


def with_hidden_readings(kind):
    """For each way to hide a quarter of France: the held-out score and the worst calibration."""
    train, test = (np.array(part) for part in split(rainfall("france").seasons("05-01:10-31")))
    rng = np.random.default_rng(0)
    shapes = {"at random": train.shape, "whole station-seasons": (len(train), 1, train.shape[2])}
    results = {"nothing": (per_reading(kind(n_jobs=-1).fit(train), test), np.nan)}
    for label, shape in shapes.items():
        hidden = np.broadcast_to(rng.random(shape) < 0.25, train.shape)
        gappy = np.where(hidden, -1, train)
        model = kind(n_jobs=-1).fit(gappy)
        wet = model.impute_proba(gappy)[hidden, 1]
        tenths = pd.Series(wet - train[hidden]).groupby(np.minimum(wet * 10, 9).astype(int))
        results[label] = per_reading(model, test), tenths.mean().abs().max()
    return results


def density(name):
    parts = ("train", "valid", "test")
    return [
        pd.read_csv(DATA / "density" / f"{name}.{p}.data.gz", header=None).to_numpy(np.int8)
        for p in parts
    ]


def tree_score(name):
    train, _, test = density(name)
    return ccl.ChowLiuTree(pseudocount=4).fit(train).score(test) / len(test)


def mixture_score(name, sizes=(2, 3, 5, 10, 20, 30)):
    """The size that the validation split chooses, and its test score per row."""
    train, valid, test = density(name)
    models = [ccl.TreeMixture(size, n_init=2, n_jobs=-1).fit(train) for size in sizes]
    best = max(models, key=lambda model: model.score(valid))
    return best.n_components, best.score(test) / len(test)


def driven(name):
    """A network's seasons, their covariates and the settings that go with them."""
    X, iberia = seasons(name, complete=True), name == "iberia_djf"
    table = ccl.read_dated_table(DATA / name / ("covariates.csv" if iberia else "soi_monthly.csv"))
    return X, ccl.daily_covariates(X, table), {"covariate_components": 10} if iberia else {}


def covariate_scores(name, kind=CCL):
    """The held-out score without covariates, and with."""
    X, Z, settings = driven(name)
    (train, test), (z_train, z_test) = split(X), split(Z)
    models = [kind(random_state=s, **settings).fit(train, covariates=z_train) for s in SEEDS]
    plain = held_out(name, lambda seed: kind(random_state=seed))[0]
    return plain, np.mean([per_reading(model, test, covariates=z_test) for model in models])


def hindcast_correlation(name):
    """Between observed and simulated wet-day counts, each season left out of its fit."""
    X, Z, settings = driven(name)
    simulated = []
    for i, z in enumerate(Z):
        model = CCL(n_init=3, **settings).fit(X[:i] + X[i + 1 :], covariates=Z[:i] + Z[i + 1 :])
        simulated.append(model.sample(len(z), 200, covariates=z, random_state=0).mean())
    return np.corrcoef(simulated, np.mean(X, axis=(1, 2)))[0, 1]


def seasonal_spread(name):
    """The simulated over the observed standard deviation of stations' counts, without and with."""
    X, Z, settings = driven(name)
    plain = CCL().fit(X).sample(len(X[0]), 50 * len(X), random_state=0)
    model = CCL(**settings).fit(X, covariates=Z)
    tilted = model.sample(len(X[0]), 50 * len(X), covariates=Z * 50, random_state=0)
    observed = np.sum(X, axis=1).std(axis=0, ddof=1)
    return [np.mean(runs.sum(axis=1).std(axis=0) / observed) for runs in (plain, tilted)]


def annual_cycle():
    """France's wet frequency by month: observed, and simulated with two harmonics."""
    X = rainfall("france").seasons("01-01:12-31", (1990, 2019))
    Z = ccl.daily_covariates(X, harmonics=2)
    model = CCL(n_init=4, n_jobs=-1).fit(X, covariates=Z)
    simulated = model.sample(365, 1000, covariates=Z[0], random_state=0).mean(axis=(0, 2))
    days = pd.concat(X).mean(axis=1), pd.Series(simulated, Z[0].index)
    return [series.groupby(series.index.month).mean().to_numpy() for series in days]
