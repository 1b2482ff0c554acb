"""The tables of millimetres: simulated, filled and forecast."""

import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import ccl
from benchmarks import measures, yardstick
from benchmarks.timing import peak_megabytes, race
from benchmarks.workloads import markdown, rainfall, seasons, split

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


def outlook_figures(model):
    """By quantity: the share of held-out Ceara seasons in the 90% range, and the mean terciles."""
    rain, (train, test) = rainfall("ceara_fma"), split(seasons("ceara_fma", True, None))
    record = ccl.Rainfall(pd.concat(train), rain.stations)
    data, recipe = ccl.prepare_training(record, "02-01:04-30")
    generator = recipe.attach(ccl.RainfallGenerator(model).fit(data.values))
    outlook = ccl.forecast_season(generator, data.codes[-1], amounts=data.values[-1])
    figures = {}
    for key, prefix, actual in (
        ("wet_days", "", np.array([(mm > 0.3).sum() for mm in test])),
        ("total_mm", "total_", np.array([mm.sum() for mm in test])),
    ):
        low, high = (outlook[f"{key}_p{percent}"].to_numpy() for percent in (5, 95))
        terciles = [outlook[f"{prefix}{side}_normal"].mean() for side in ("below", "near", "above")]
        figures[key] = ((low <= actual) & (actual <= high)).mean(), terciles
    return figures


def outlooks():
    models = {"hmm-logistic": ccl.LogisticHMM(), "hmm-ccl": ccl.ConditionalChowLiuHMM(5)}
    rows = [
        (name, key, f"{covered:.0%}", " / ".join(f"{share:.0%}" for share in terciles))
        for name, model in models.items()
        for key, (covered, terciles) in outlook_figures(model).items()
    ]
    return markdown(["model", "of", "inside the 90% range", "below / near / above"], rows)


def continent_mm(n_stations, n_years=10):
    """`continent`, with amounts that are independent of one another."""
    codes = yardstick.continent(n_stations, n_years)
    mm = np.random.default_rng(0).exponential(5, codes.shape).round(1) + 0.4
    return np.where(codes < 0, np.nan, mm * codes)


def amounts_cost():
    rows = []
    for size in (30, 300, 1000):
        generator = ccl.RainfallGenerator(ccl.LogisticHMM(max_iter=3, tol=0), harmonics=3)
        generator.fit(continent_mm(size))
        shape = 8 * (1 + 4000 // size), 365, size
        draw, normal = race(
            partial(generator.sample, 365, shape[0]),
            partial(np.random.default_rng(0).standard_normal, shape),
        )
        rows.append(
            (f"`sample` at {size:,} stations, over NumPy's normals", f"{draw / normal:.1f}")
        )
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "mm.npy"), continent_mm(5000))
        code = (
            "import ccl, numpy\n"
            "generator = ccl.RainfallGenerator(ccl.LogisticHMM(n_jobs=2), harmonics=3)\n"
            "generator.fit(numpy.load(sys.argv[1])).save(sys.argv[2])\n"
            "generator.sample(365, 30)"
        )
        peak = peak_megabytes(code, path, saved := Path(folder, "model.json"))
        rows.append(("5,000 stations: fit 10 years and simulate 30, peak MB", peak))
        rows.append(("their model file, MB", f"{saved.stat().st_size / 1e6:.0f}"))
    return markdown(["`RainfallGenerator(LogisticHMM())`", ""], rows)
