"""The models by brute force: every path, completion and structure is listed."""

import itertools

import numpy as np
from scipy.special import xlogy

import ccl
from ccl.forests.problem import Problem
from ccl.markov.task import Task
from ccl.markov.transitions import TransitionModel

HMMS = [ccl.IndependentHMM, ccl.ChowLiuHMM, ccl.ConditionalChowLiuHMM, ccl.PersistentChowLiuHMM]
CHAINS = [ccl.IndependentChains, ccl.ChainChowLiuForest]
SEQUENCE_MODELS = CHAINS + HMMS
LAGGED = [*CHAINS, ccl.ConditionalChowLiuHMM, ccl.PersistentChowLiuHMM]
CONDITIONAL = [ccl.ChainChowLiuForest, ccl.ConditionalChowLiuHMM, ccl.ConditionalChowLiuForest]


def random_parent(rng, kind, size):
    if kind is ccl.IndependentHMM:
        return np.full(size, -1)
    if kind is ccl.IndependentChains:
        return size + np.arange(size)
    order, parent = rng.permutation(size), np.full(size, -1)
    for i, v in enumerate(order):
        if kind in CONDITIONAL and (i == 0 or rng.random() < 0.3):
            parent[v] = size + rng.integers(size)
        elif i and rng.random() < 0.9:
            parent[v] = order[rng.integers(i)]
    return parent


def random_forest(rng, kind, size, categories, sharpness=1.0, parent=None):
    parent = random_parent(rng, kind, size) if parent is None else np.array(parent)
    slices = categories + 1 if kind is ccl.PersistentChowLiuHMM else 1
    table = rng.dirichlet(np.full(categories, 1 / sharpness), (size, slices, categories))
    table = 0.98 * table + 0.02 / categories
    marginal = rng.dirichlet(np.full(categories, 2.0), size)
    table[parent < 0] = table[parent < 0, :, :1]
    marginal[parent < 0] = table[parent < 0, -1, 0]
    return ccl.Forest(parent, table if slices > 1 else table[:, 0], marginal)


def random_model(rng, kind, size=3, categories=2, n_states=2, n_covariates=0, sharpness=1.0):
    forests = [random_forest(rng, kind, size, categories, sharpness) for _ in range(n_states)]
    rows = rng.dirichlet(np.ones(n_states), n_states + 1)
    if kind is ccl.TreeMixture:
        return kind.from_parameters(rows[0], forests)
    if kind not in HMMS:
        return kind.from_parameters(forests[0])
    coef = rng.normal(size=(n_states, n_covariates)) if n_covariates else None
    return kind.from_parameters(rows[0], rows[1:], forests, coef)


def hide(rng, X, share):
    return np.where(rng.random(np.shape(X)) < share, -1, X).astype(np.int8)


def completions(x, categories):
    """Every way to fill the gaps of x."""
    x = np.asarray(x)
    for values in itertools.product(range(categories), repeat=int((x < 0).sum())):
        filled = x.copy()
        filled[x < 0] = values
        yield filled


def emission(forest, today, context=None):
    """P(the observed readings | context), where an unknown context value means the stand-in."""
    size, total = forest.n_variables, 0.0
    context = np.full(max(size, forest.parent.max()), -1) if context is None else context
    for day in completions(today, forest.n_categories):
        product = 1.0
        for v, u in enumerate(forest.parent):
            table = forest.table[v, context[v]] if forest.persistent else forest.table[v]
            above = 0 if u < 0 else day[u] if u < size else context[u - size]
            product *= forest.marginal[v, day[v]] if above < 0 else table[above, day[v]]
        total += product
    return total


def path_probabilities(model, x, z=None):
    """P(path, readings) as an array with an axis for each day's state."""
    joint = np.ones(())
    for t, today in enumerate(x):
        rows = model.transmat_ if t else model.startprob_
        if z is not None:
            rows = rows * np.exp(model.coef_ @ z[t])
            rows = rows / rows.sum(axis=-1, keepdims=True)
        emitted = [emission(forest, today, x[t - 1] if t else None) for forest in model.forests_]
        joint = joint[..., None] * rows * emitted
    return joint


def likelihood(model, x, z=None):
    return path_probabilities(model, x, z).sum()


def state_posteriors(model, x, z=None):
    joint = path_probabilities(model, x, z)
    margins = [np.moveaxis(joint, t, 0).reshape(len(joint), -1).sum(axis=1) for t in range(len(x))]
    return np.array(margins) / joint.sum()


def completion_posterior(model, x, z=None):
    """Every completion of x, and its probability under the model of complete data."""
    filled = np.array(list(completions(x, model.n_categories_)))
    weights = np.array([likelihood(model, one, z) for one in filled])
    return filled, weights / weights.sum()


def reading_posteriors(model, x, z=None):
    filled, weights = completion_posterior(model, x, z)
    return np.tensordot(weights, np.eye(model.n_categories_)[filled], 1)


def leave_one_out(model, x, z=None):
    out = np.empty((*x.shape, model.n_categories_))
    for place in np.ndindex(x.shape):
        hidden = x.copy()
        hidden[place] = -1
        out[place] = reading_posteriors(model, hidden, z)[place]
    return out


def structures(size, n_context=0):
    """Every forest, as a tuple of parents."""
    for parent in itertools.product(range(-1, size + n_context), repeat=size):
        ancestor = list(range(size))
        for _ in range(size):
            ancestor = [parent[v] if 0 <= v < size else -1 for v in ancestor]
        if not any(0 <= v < size for v in ancestor):
            yield parent


def joint_counts(columns, weights, categories, pseudocount):
    """The weighted table of some columns over the days when all are known, with the prior.

    `categories` is one number, or one for each column.
    """
    known = np.all(np.array(columns) >= 0, axis=0)
    shape = np.broadcast_to(categories, len(columns))
    counts = np.full(shape, pseudocount / shape.prod())
    np.add.at(counts, tuple(column[known] for column in columns), weights[known])
    return counts


def gain(child, parent, weights, categories, pseudocount, own=None):
    """The weight of the days times I(child; parent | own); minus infinity if there are none."""
    columns = [parent, child] if own is None else [own, parent, child]
    if not weights[np.all(np.array(columns) >= 0, axis=0)].sum():
        return -np.inf
    n = joint_counts(columns, weights, categories, pseudocount)
    n = n.reshape(-1, *n.shape[-2:])
    terms = [n, n.sum(axis=1), n.sum(axis=2), n.sum(axis=(1, 2))]
    return np.dot([1, -1, -1, 1], [xlogy(term, term).sum() for term in terms])


def yesterdays(X):
    """The day before each day of a list of sequences, concatenated."""
    return np.concatenate([np.vstack([np.full_like(x[:1], -1), x[:-1]]) for x in X])


def gain_matrix(today, context, weights, categories, pseudocount, persistent=False):
    """[parent, child], with the context's columns after today's."""
    parents = today if context is None or persistent else np.hstack([today, context])
    owns = context.T if persistent else [None] * today.shape[1]
    children = list(zip(today.T, owns, strict=True))
    return np.array(
        [
            [gain(v, u, weights, categories, pseudocount, own) for v, own in children]
            for u in parents.T
        ]
    )


def total_gain(gains, parent):
    return sum(gains[u, v] for v, u in enumerate(parent) if u >= 0)


def assert_frequencies(observed, expected, n):
    """Frequencies lie within five standard errors of their probabilities."""
    expected = np.asarray(expected)
    allowed = 5 * np.sqrt(expected * (1 - expected) / n) + (expected > 0) * 3 / n + 1e-12
    assert np.all(np.abs(observed - expected) <= allowed)


def problem(days, links, n_states=1):
    """What the M-step of forests is given."""
    task = Task(days, TransitionModel(days.firsts, True, 0.0), n_states, 1, 0.0)
    return Problem(task, links, 2.0)
