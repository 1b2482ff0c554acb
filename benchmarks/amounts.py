"""The tables of millimetres: simulated and filled."""

from functools import cache, partial

import numpy as np

import ccl
from benchmarks import measures, yardstick
from benchmarks.workloads import markdown

SIMULATED = "france_years", "ceara", "iberia"
FILLED = "trentino", "france_years", "ceara"
N_DRAWS = 200
LABELS = {
    "total": "mean total",
    "total_sd": "spread of totals",
    "max_1": "wettest day of a season",
    "max_5": "wettest 5 days",
    "level_1": "50-year day",
    "level_3": "50-year 3 days",
    "areal_3": "wettest 3 days over the network",
    "dry_spell": "longest dry spell",
    "lag_one": "lag-one correlation (tuned)",
    "months": "mean error of 30-day totals",
    "correlation": "RMS error of correlations (tuned)",
}


def generator_of(mm):
    """A fitted generator and its covariates: three harmonics for whole years, and else none."""
    if mm.shape[1] < 365:
        return ccl.RainfallGenerator(ccl.LogisticHMM(n_jobs=-1)).fit(mm), None
    z = measures.harmonics(365, 3)
    generator = ccl.RainfallGenerator(ccl.LogisticHMM(n_jobs=-1), harmonics=3)
    return generator.fit(mm, covariates=[z] * len(mm)), z


def simulation(mm):
    generator, z = generator_of(mm)
    return generator.sample(mm.shape[1], 500, covariates=z, random_state=0)


@cache
def both(name):
    return (mm := measures.network(name)), simulation(mm)


def amounts():
    france = both("france_years")[0]
    pairs = [*map(both, SIMULATED), (france[1::2], simulation(france[::2]))]
    pairs.append((france[1::2], france[::2]))
    columns = []
    for observed, simulated in pairs:
        errors = measures.amount_errors(observed, simulated)
        real, drawn = measures.amount_indices(observed), measures.amount_indices(simulated)
        ratios = {key: drawn[key] / real[key] for key in real if real[key].size > 1}
        ranges = {key: f" ({r.min():.2f}-{r.max():.2f})" for key, r in ratios.items()}
        columns.append(
            [f"{errors[k]:.{2 if k in real else 3}f}{ranges.get(k, '')}" for k in LABELS]
        )
    header = ["", *SIMULATED, "France, held out", "France, half against half"]
    return markdown(header, zip(LABELS.values(), *columns, strict=True))


@cache
def filling_figures(name):
    mm = measures.network(name)
    holed, hidden = measures.hide_station_seasons(mm)
    generator, z = generator_of(holed)
    completion = generator.completion(holed, covariates=None if z is None else [z] * len(mm))
    errors = partial(measures.filling_errors, mm, hidden=hidden)

    def hidden_days(values):
        return values.transpose(0, 2, 1)[hidden]

    def coverage(low, high):
        inside = (low <= truth) & (truth <= high)
        return inside[truth > 0.3].mean(), inside.mean()

    truth, draws = hidden_days(mm), np.array([hidden_days(d) for d in completion.draws(N_DRAWS)])
    return {
        "regression": errors(measures.regression_fill(holed, hidden)),
        "mean": errors(completion.mean()),
        "median": errors(completion.median()),
        "bias of draws": draws.mean() / truth.mean() - 1,
        "draws": coverage(*np.quantile(draws, [0.05, 0.95], axis=0)),
        "interval": coverage(*(hidden_days(completion.quantile(p)) for p in (0.05, 0.95))),
    }


def filled_amounts():
    def column(figures):
        estimates = [figures[key] for key in ("regression", "mean", "median")]
        return [
            *("{rmse:.2f}, {bias:+.1%}, {wet_wrong:.3f}".format(**each) for each in estimates),
            f"{figures['bias of draws']:+.1%}",
            *("{:.1%}, {:.1%}".format(*figures[key]) for key in ("interval", "draws")),
        ]

    labels = (
        "regression on five neighbours",
        "the mean",
        "the median",
        f"bias of {N_DRAWS} draws",
        "wet days, and all days, in the 90% interval",
        "the same for the draws' percentiles",
    )
    columns = (column(filling_figures(name)) for name in FILLED)
    return markdown(["", *FILLED], zip(labels, *columns, strict=True))


def continent_mm(n_stations, n_years=10):
    """`continent`, with amounts that are independent of one another."""
    codes = yardstick.continent(n_stations, n_years)
    mm = np.random.default_rng(0).exponential(5, codes.shape).round(1) + 0.4
    return np.where(codes < 0, np.nan, mm * codes)
