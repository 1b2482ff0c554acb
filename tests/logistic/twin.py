"""The logistic HMM as docs/models.md defines it: a reading at a time, in double precision."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

import ccl


def random_model(seed=0, size=3, n_covariates=0, scale=0.8, opens=False, **settings):
    """A model of two states whose weights are random, and so far from any prior."""
    rng = np.random.default_rng(seed)
    X = (rng.random((4, 50, 1)) + rng.random((4, 50, size)) > 1.1).astype(np.int8)
    Z = rng.normal(size=(4, 50, n_covariates)) if n_covariates else None
    model = ccl.LogisticHMM(2, max_iter=2, tol=0, calibrate=False, **settings).fit(X, covariates=Z)
    network = replace(
        model.network_,
        weights=rng.normal(0, scale, model.network_.weights.shape),
        intercepts=rng.normal(0, 1, (2, size)),
        opening=rng.normal(0, 0.5, (2 * size + 2, 1 + n_covariates)) if opens else None,
    )
    model.emissions_ = replace(model.emissions_, network=network)
    return model


def log_emissions(network, x, z=None):
    """Return (days, states)."""
    size, out = x.shape[1], np.zeros((len(x), len(network.intercepts)))
    before = np.zeros(size + 1)  # The last entry serves the neighbour -1.
    fast, total, count = np.zeros((3, size + 1))  # The last is the network's.
    if network.opening is not None:
        fast, slow = np.split(np.clip(network.opening @ np.append(1, z[0]) / 3, -1, 1), 2)
        count = np.full(size + 1, 200.0)
        total = slow * (count + 30)
    for t, day in enumerate(x):
        now, slow = np.zeros(size + 1), total / (count + 30)
        for v in network.order:
            means = 3 * np.array([slow[v], slow[-1], fast[v], fast[-1]] * network.memory)
            given = [] if z is None else z[t]
            predictors = np.r_[now[network.today[v]], before[network.yesterday[v]], means, given]
            linear = network.weights[v] @ predictors
            if day[v] >= 0:
                out[t] += np.log(expit((2 * day[v] - 1) * (linear + network.intercepts[:, v])))
            value = day[v] if day[v] >= 0 else expit(linear + logit(network.mean[v]))
            now[v] = value - network.mean[v]
        if (day >= 0).any():
            read, shared = np.append(day >= 0, True), now[:-1][day >= 0].mean()
            anomaly = np.append(now[:-1] - shared, shared)
            fast = np.where(read, 0.94 * fast + 0.06 * anomaly, fast)
            total = np.where(read, 0.995 * total + anomaly, total)
            count = np.where(read, 0.995 * count + 1, count)
        before = now
    return out


def path_probabilities(model, x, z=None):
    """P(path, readings) as an array with an axis for each day's state."""
    joint = np.ones(())
    for t, emitted in enumerate(np.exp(log_emissions(model.network_, x, z))):
        rows = model.transmat_ if t else model.startprob_
        if z is not None:
            rows = rows * np.exp(model.coef_ @ z[t])
            rows = rows / rows.sum(axis=-1, keepdims=True)
        joint = joint[..., None] * rows * emitted
    return joint


def log_prior(model, X):
    """The log density of the network's normal priors, up to a constant, without covariates."""
    network, n_read = model.network_, (X >= 0).reshape(-1, X.shape[-1]).sum(axis=0)
    means = np.ones((len(n_read), 4 * network.memory), bool)
    has_predictor = np.hstack([network.today >= 0, network.yesterday >= 0, means])
    total = 0.0
    for weights, used in zip(network.weights.T, has_predictor.T, strict=True):
        typical = np.average(weights[used], weights=n_read[used])
        total += model.penalty * np.square(weights[used] - typical).sum()
    effects = network.intercepts - logit(network.mean)
    effects -= np.average(effects, axis=1, weights=n_read)[:, None]
    level = effects.mean(axis=0)  # of a station, which is left nearly free
    total += model.pseudocount * (np.square(effects - level).sum() + np.square(level / 2).sum())
    return -total / 2


def every_record(*shape):
    return np.array(list(itertools.product((0, 1), repeat=np.prod(shape)))).reshape(-1, *shape)
