"""The logistic HMM's skill."""

from functools import cache, partial

import numpy as np

import ccl
from benchmarks import measures
from benchmarks.experiments import loo_error, per_reading
from benchmarks.workloads import markdown

NETWORKS = "france", "iberia", "ceara", "trentino", "ceara_all"


@cache
def seasons(name):
    return measures.split(measures.wet(measures.network(name)))


def simulation_errors(model, train):
    """Means over five simulations of 100,000 days: one moves the spread by as much as 0.04."""
    draw = partial(model.sample, train.shape[1], 100_000 // train.shape[1])
    found = [measures.occurrence_errors(train, draw(random_state=seed)) for seed in range(5)]
    return {key: np.mean([errors[key] for errors in found]) for key in found[0]}


def five_networks():
    def best(kind, counts, **settings):
        for train, test in map(seasons, NETWORKS):
            models = [kind(k, n_jobs=-1, **settings).fit(train) for k in counts]
            score, k = max((per_reading(model, test), model.n_components) for model in models)
            yield f"{score:.4f}" + f" ({k})" * (len(counts) > 1)

    rows = [
        ("hmm-ci (best states)", *best(ccl.IndependentHMM, (5, 8, 12, 20, 30))),
        ("hmm-ccl, 5 states", *best(ccl.ConditionalChowLiuHMM, [5])),
        ("hmm-logistic", *best(ccl.LogisticHMM, [8])),
    ]
    return markdown(["held-out log-likelihood", *NETWORKS], rows)


def logistic_skill():
    columns = []
    for train, test in map(seasons, NETWORKS):
        model = ccl.LogisticHMM(n_jobs=-1).fit(train)
        error = f"{loo_error(model, test):.3f}" if test.min() >= 0 else "-"
        columns.append([*(f"{e:.3f}" for e in simulation_errors(model, train).values()), error])
    labels = [
        "correlation between stations, RMS error",
        "of a station, a day later",
        "between stations, a day apart",
        "wet frequency, RMS error",
        "spread between years, over the observed",
        "leave-one-out error, held out",
    ]
    return markdown(["hmm-logistic", *NETWORKS], zip(labels, *columns, strict=True))
