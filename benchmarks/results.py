"""Measures the manual's tables of skill again, in place: `make results`.

Arguments choose tables.
"""

import sys

import numpy as np
import pandas as pd

import ccl
from benchmarks import amounts, catchments, faults, logistic, measures, outlooks, weather, years
from benchmarks import experiments as run
from benchmarks.workloads import markdown, publish, require_data, seasons, tables_of
from ccl.models.registry import PAPER_MODELS, make_model

PAGES = "results.md", "catchments.md"


def seeded(name):
    def make(seed):
        model = make_model(name)
        return (
            model.set_params(random_state=seed) if "random_state" in model.get_params() else model
        )

    return make


def comparison():
    def cell(row, reference):
        error = f" ± {row['log_likelihood_se']:.4f}" * (row.name != reference)
        states = "" if pd.isna(row["states"]) else f" ({row['states']:.0f})"
        return f"{row['log_likelihood']:.4f}{error} / {row['error']:.3f}{states}"

    names = [*PAPER_MODELS, "logistic"]
    results = [ccl.compare(seasons(network), models=names, n_jobs=-1) for network in run.COMPLETE]
    rows = [(name, *(cell(r.best.loc[name], r.reference) for r in results)) for name in names]
    return markdown(["model", "France", "Iberia", "Ceará"], rows)


def held_out():
    def cells(figures):
        return [f"{score:.4f} / {error:.3f}" for score, error in figures]

    rows = [
        (name, *cells(run.held_out(network, seeded(name)) for network in run.COMPLETE))
        for name in [*PAPER_MODELS, "hmm-pcl"]
    ]
    rows.append(
        (
            "ensemble (one seed)",
            *cells(run.held_out(n, seeded("ensemble"), [0]) for n in run.COMPLETE),
        )
    )
    rows.append(("logistic network", *cells(map(run.best_logistic, run.COMPLETE))))
    rows.append(
        ("logistic regression", *(f"- / {run.regression_error(n):.3f}" for n in run.COMPLETE))
    )
    return markdown(["model", "France", "Iberia", "Ceará"], rows)


def correlations():
    models = {name: make_model(name) for name in ("hmm-ci", "hmm-ccl", "hmm-pcl", "wilks")}
    models["logistic, penalty 1"] = ccl.LogisticNetwork(1)
    rows = [(name, *(f"{e:.3f}" for e in run.correlation_errors(m))) for name, m in models.items()]
    return markdown(
        ["model", "between stations", "a station, a day later", "between stations, a day apart"],
        rows,
    )


def distance():
    return markdown(
        ["no penalty", "100 km scale"], [[f"{score:.4f}" for score in run.distance_gain()]]
    )


def gaps():
    rows = [
        (name, hidden, f"{score:.4f}", "-" if np.isnan(worst) else f"{worst:.3f}")
        for name in ("hmm-cl", "hmm-ccl", "hmm-logistic")
        for hidden, (score, worst) in run.with_hidden_readings(type(make_model(name))).items()
    ]
    return markdown(["model", "hidden", "held-out log-likelihood", "worst tenth"], rows)


def mixtures():
    published = {"nltcs": -6.01, "plants": -12.95, "dna": -85.14, "bbc": -261.84}
    rows = [
        (
            name,
            f"{run.tree_score(name):.4f}",
            "{1:.3f} ({0})".format(*run.mixture_score(name)),
            score,
        )
        for name, score in published.items()
    ]
    return markdown(["data", "one tree", "mixture (components)", "published mixture"], rows)


def covariates():
    rows = [
        (
            label,
            "{:.4f} → {:.4f}".format(*run.covariate_scores(name)),
            f"{run.hindcast_correlation(name):.2f}",
            "{:.2f} → {:.2f}".format(*run.seasonal_spread(name)),
        )
        for name, label in [("iberia_djf", "Iberia, pressure"), ("ceara_fma", "Ceará, SOI")]
    ]
    scores = run.covariate_scores("iberia_djf", ccl.LogisticHMM)
    rows.append(("Iberia, hmm-logistic", "{:.4f} → {:.4f}".format(*scores), "-", "-"))
    return markdown(["", "held-out log-likelihood", "hindcast correlation", "spread"], rows)


def neighbors():
    train, test = measures.split(measures.wet(measures.network("ceara_all")))
    rows = []
    for count in (None, 32, 16, 8):
        model = ccl.ConditionalChowLiuHMM(5, n_neighbors=count, n_jobs=-1).fit(train)
        scores = (model.score(X) / np.count_nonzero(X >= 0) for X in (train, test))
        rows.append((count or "all pairs", *(f"{score:.4f}" for score in scores)))
    return markdown(["`n_neighbors`", "training seasons", "held-out seasons"], rows)


if __name__ == "__main__":
    require_data()
    makers = globals() | vars(logistic) | vars(amounts) | vars(years) | vars(faults)
    makers |= vars(weather) | vars(catchments) | vars(outlooks)
    pages = {name: page for page in PAGES for name in tables_of(page)}
    for name in sys.argv[1:] or pages:
        publish(name, makers[name](), pages[name])
