"""How skill is measured: the networks, the split, and the statistics that targets refer to.

Arrays are (seasons, days, stations): millimetres with NaN, or codes with -1, for missing.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.optimize import nnls
from scipy.special import gamma

from benchmarks.workloads import DATA

# name: (file, first day, days, years, the share of its readings that a station needs)
NETWORKS = {
    "france": ("france/precip.csv", "05-01", 184, range(2005, 2020), 1),
    "france_years": ("france/precip.csv", "01-01", 365, range(1956, 2020), 1),
    "iberia": ("iberia_djf/precip.csv", "12-01", 90, range(1982, 2002), 1),
    "ceara": ("ceara_fma/precip.csv", None, 89, None, 1),
    "trentino": ("trentino/precip.csv", "01-01", 365, range(1958, 2008), 0),
    "ceara_all": ("ceara_all/precip.csv.gz", "02-01", 89, range(1974, 2019), 0),
    "trentino_whole": ("trentino/precip.csv", "01-01", 365, range(1961, 1991), 1),
    "ceara_years": ("ceara_all/precip.csv.gz", "01-01", 365, range(1974, 2018), 0.98),
    "ceara_all_years": ("ceara_all/precip.csv.gz", "01-01", 365, range(1974, 2018), 0),
    "noce": ("trentino/precip.csv", "01-01", 365, range(1958, 2008), 0),
    "toulouse": ("france/precip.csv", "01-01", 365, range(1990, 2020), 1),
}
CATCHMENTS = {
    "noce": "T0064 T0074 T0082 T0083 T0090 T0236 T0360 B2440".split(),
    "toulouse": "33 2205 756 2203 36 2207 34 750".split(),
}
MONTH = np.repeat(np.arange(12), [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def dated(name):
    """The network's seasons on their dates, with the 366th day of leap years."""
    file, start, n_days, years, share = NETWORKS[name]
    frame = pd.read_csv(DATA / file, index_col=0, parse_dates=True)[
        CATCHMENTS.get(name, slice(None))
    ]
    if start is not None:
        spans = [pd.date_range(f"{y}-{start}", periods=n_days, name="date") for y in years]
        if n_days == 365:
            spans = [pd.date_range(spans[0][0], f"{years[-1]}-12-31", name="date")]
        frame = frame.reindex(spans[0].append(spans[1:]))
    return frame.loc[:, np.isfinite(_as_seasons(frame, n_days)).mean(axis=(0, 1)) >= share]


def _as_seasons(frame, n_days):
    return (
        frame[frame.index.day_of_year < 366 + (n_days < 365)]
        .to_numpy()
        .reshape(-1, n_days, frame.shape[1])
    )


def network(name):
    return _as_seasons(dated(name), NETWORKS[name][2])


def wet(mm):
    return np.where(np.isnan(mm), -1, mm > 0.3).astype(np.int8)


def split(x):
    """Hold out every third season, and drop stations that training never sees."""
    train, test = np.delete(x, np.s_[2::3], axis=0), x[2::3]
    seen = (train >= 0).any(axis=(0, 1))
    return np.ascontiguousarray(train[:, :, seen]), np.ascontiguousarray(test[:, :, seen])


def harmonics(n_days, n):
    angle = 2 * np.pi * (np.arange(n_days) + 0.5) / 365
    waves = [f(k * angle) for k in range(1, n + 1) for f in (np.sin, np.cos)]
    return np.array(waves).reshape(2 * n, n_days).T


def _correlations(a, b):
    a, b = a.reshape(-1, a.shape[-1]), b.reshape(-1, b.shape[-1])
    has_a, has_b, a, b = (a >= 0) * 1.0, (b >= 0) * 1.0, (a == 1) * 1.0, (b == 1) * 1.0
    n = has_a.T @ has_b
    with np.errstate(all="ignore"):
        p, q = a.T @ has_b / n, has_a.T @ b / n
        return np.where(
            n >= 800, (a.T @ b / n - p * q) / np.sqrt(p * (1 - p) * q * (1 - q)), np.nan
        )


def _occurrence(x):
    others, lag = ~np.eye(x.shape[2], dtype=bool), _correlations(x[:, :-1], x[:, 1:])
    read, rainy = (x >= 0).sum(axis=1), (x == 1).sum(axis=1)
    shares = pd.DataFrame(np.where(read > 0.9 * x.shape[1], rainy / np.maximum(read, 1), np.nan))
    return {
        "same_day": _correlations(x, x)[others],
        "own_lag": np.diag(lag),
        "cross_lag": lag[others],
        "frequency": np.where(
            read.sum(0) >= 800, rainy.sum(0) / np.maximum(read.sum(0), 1), np.nan
        ),
        "spread": shares.std().where(shares.count() >= 8).to_numpy(),
    }


def occurrence_errors(observed, simulated):
    """RMS errors of correlations and wet frequency; the ratio of year-to-year spreads."""
    a, b = _occurrence(observed), _occurrence(simulated)
    errors = {key: float(np.sqrt(np.nanmean((a[key] - b[key]) ** 2))) for key in a}
    known = np.isfinite(a["spread"])
    return errors | {"spread": float(b["spread"][known].mean() / a["spread"][known].mean())}


def _fifty_year_level(maxima):
    """A GEV fitted by L-moments (Hosking, Wallis and Wood 1985)."""
    a, n = np.sort(maxima, axis=0), len(maxima)
    i = np.arange(n)[:, None]
    b0, b1, b2 = a.mean(0), (a * i).mean(0) / (n - 1), (a * i * (i - 1)).mean(0) / (n - 1) / (n - 2)
    c = 2 / (3 + (6 * b2 - 6 * b1 + b0) / (2 * b1 - b0)) - np.log(2) / np.log(3)
    k = 7.859 * c + 2.9554 * c**2
    scale = (2 * b1 - b0) * k / ((1 - 2**-k) * gamma(1 + k))
    return b0 + scale / k * (gamma(1 + k) - (-np.log(0.98)) ** k)


def amount_indices(mm):
    running = np.cumsum(np.pad(mm, ((0, 0), (1, 0), (0, 0))), axis=1)
    over = lambda days: running[:, days:] - running[:, :-days]
    spell = longest = np.zeros(mm.shape[::2])
    for day in range(mm.shape[1]):
        spell = (spell + 1) * (mm[:, day] < 1)
        longest = np.maximum(longest, spell)
    anomaly = mm - mm.mean(axis=(0, 1))
    return {
        "total": mm.sum(1).mean(0),
        "total_sd": mm.sum(1).std(0, ddof=1),
        "max_1": mm.max(1).mean(0),
        "max_5": over(5).max(1).mean(0),
        "level_1": _fifty_year_level(mm.max(1)),
        "level_3": _fifty_year_level(over(3).max(1)),
        "areal_3": over(3).mean(2).max(1).mean(keepdims=True),
        "dry_spell": longest.mean(0),
        "lag_one": (anomaly[:, 1:] * anomaly[:, :-1]).mean((0, 1)) / anomaly.var((0, 1)),
    }


def amount_errors(observed, simulated):
    """Simulated over observed at the median station; then two errors, where 0 is perfect."""
    a, b, (_, n_days, size) = amount_indices(observed), amount_indices(simulated), observed.shape
    months = lambda mm: mm[:, : n_days // 30 * 30].reshape(len(mm), -1, 30, size).sum(2).mean(0)
    pairs = lambda mm: np.corrcoef(mm.reshape(-1, size).T)
    return {key: float(np.median(b[key] / a[key])) for key in a} | {
        "months": float(np.abs(months(simulated) / months(observed) - 1).mean()),
        "correlation": float(np.sqrt(np.mean((pairs(observed) - pairs(simulated)) ** 2))),
    }


def hide_station_seasons(mm):
    """Return the record less a twentieth of its complete station-seasons, and which those are."""
    season, station = np.indices(mm.shape[::2])
    hidden = ((season + station) % 20 == 0) & np.isfinite(mm).all(axis=1)
    return np.where(hidden[:, None], np.nan, mm), hidden


def regression_fill(holed, hidden):
    """The usual practice: non-negative regression on five neighbours, scaled to keep the mean."""
    days, filled = holed.reshape(-1, holed.shape[2]), holed.copy()
    correlation = pd.DataFrame(days).corr(min_periods=300).fillna(-1).to_numpy()
    for s, v in zip(*np.nonzero(hidden)):
        near = [u for u in np.argsort(-correlation[v]) if np.isfinite(holed[s, :, u]).all()]
        for n in range(5, 0, -1):
            table = days[:, [v, *near[:n]]]
            if len(table := table[np.isfinite(table).all(axis=1)]) >= 300:
                break
        weights = nnls(table[:, 1:], table[:, 0])[0]
        weights *= table[:, 0].sum() / (table[:, 1:] @ weights).sum()
        filled[s, :, v] = holed[s][:, near[:n]] @ weights
    return filled


def filling_errors(mm, filled, hidden):
    truth, guess = (a.transpose(0, 2, 1)[hidden] for a in (mm, np.asarray(filled)))
    return {
        "rmse": float(np.sqrt(np.mean((guess - truth) ** 2))),
        "bias": float(guess.sum() / truth.sum() - 1),
        "season_total": float(np.abs(guess.sum(1) / truth.sum(1) - 1).mean()),
        "wet_wrong": float(((guess > 0.3) != (truth > 0.3)).mean()),
    }


def line(figures):
    return "  ".join(f"{key} {value:.3f}" for key, value in figures.items())


def _totals(mm):
    """Of the years that are nearly complete, whose few gaps take that day's mean."""
    complete = np.isfinite(mm).mean(axis=1) > 0.95
    return pd.DataFrame(
        np.where(
            complete, np.nansum(np.where(np.isnan(mm), np.nanmean(mm, axis=0), mm), axis=1), np.nan
        )
    )


def _year_indices(totals):
    areal = (totals / totals.mean()).mean(axis=1)
    return {
        "station_cv": (totals.std() / totals.mean()).median(),
        "areal_cv": areal.std(),
        "between": np.nanmean(
            totals.corr(min_periods=10).to_numpy()[np.triu_indices(totals.shape[1], 1)]
        ),
        "driest_3": areal.rolling(3).mean().min(),
    }


def year_errors(observed, simulated):
    """Years or seasons, at the stations that have ten. Simulations are cut into such records.

    `mean` and `mean_worst` are the median and the 99th percentile of stations' relative errors of
    the mean total. The `_cv` are simulated over observed, and the rest simulated less observed.
    """
    real, n = _totals(observed), len(observed)
    kept = real.count() >= 10
    real, made = real.loc[:, kept], pd.DataFrame(simulated.sum(axis=1)).loc[:, kept]
    records = [
        made[a : a + n].reset_index(drop=True).where(real.notna())
        for a in range(0, len(made) - n + 1, n)
    ]
    a, b = _year_indices(real), pd.DataFrame(map(_year_indices, records)).mean()
    means = (made.mean() / real.mean() - 1).abs()
    return {"mean": float(means.median()), "mean_worst": float(means.quantile(0.99))} | {
        key: float(b[key] / a[key] if key.endswith("cv") else b[key] - a[key]) for key in a
    }


def storm_indices(mm, observed):
    """Between each station and its two best correlated ones in the record, which has no gaps;
    then the mean of each year's wettest one and three days over the whole network."""
    size, pairs = mm.shape[2], lambda x: np.corrcoef(x.reshape(-1, x.shape[2]).T)
    u, v = np.repeat(np.arange(size), 2), np.argsort(-pairs(observed), axis=1)[:, 1:3].ravel()
    heavy = mm > np.quantile(mm, 0.99, axis=(0, 1))
    winter, summer = (
        pairs(mm[:, np.isin(MONTH, months)])[u, v].mean() for months in ((11, 0, 1), (5, 6, 7))
    )
    areal = mm.mean(axis=2)
    return {
        "both_heavy": float((heavy[..., u] & heavy[..., v]).sum() / heavy[..., u].sum()),
        "winter_less_summer": float(winter - summer),
        "areal_1": float(areal.max(axis=1).mean()),
        "areal_3": float((areal[:, 2:] + areal[:, 1:-1] + areal[:, :-2]).max(axis=1).mean()),
    }


def weather(name):
    """Return {variable: (years, 365, stations)} and the stations' latitudes."""
    frames = {
        file.stem: pd.read_csv(file, index_col=0, parse_dates=True)
        for file in sorted((DATA / name).glob("*.csv"))
        if file.stem != "stations"
    }
    years = lambda frame: (
        frame[(frame.index.month != 2) | (frame.index.day != 29)]
        .to_numpy()
        .reshape(-1, 365, frame.shape[1])
    )
    return {
        key: years(frames[key]) for key in ("precip", "tmax", "tmin", "srad") if key in frames
    }, pd.read_csv(DATA / name / "stations.csv").lat.to_numpy()


def _monthly(x):
    return np.stack([np.nanmean(x[:, m == MONTH], axis=1) for m in range(12)], axis=1)


def _detrended(x):
    """Take out the network's linear trend."""
    years = np.arange(len(x)) - (len(x) - 1) / 2
    yearly = np.nanmean(x - np.nanmean(x, axis=0), axis=(1, 2))
    return x - (years * (years @ np.nan_to_num(yearly)) / (years @ years))[:, None, None]


def _longest(flags):
    run = longest = np.zeros(flags.shape[::2])
    for day in range(flags.shape[1]):
        run = (run + 1) * flags[:, day]
        longest = np.maximum(longest, run)
    return longest


def _by_quarter(x, days):
    chosen = np.where(days, x, np.nan)
    return np.stack([np.nanmean(chosen[:, q == MONTH // 3], axis=(0, 1)) for q in range(4)])


def _weather_indices(weather, hot):
    rain, names = weather["precip"], [name for name in weather if name != "precip"]
    anomalies = {
        name: weather[name] - np.nanmean(_monthly(weather[name]), axis=0)[MONTH] for name in names
    }
    whole = lambda x, yearly: np.where(np.isfinite(x).mean(axis=1) > 0.95, yearly, np.nan)
    found = {}
    for name in names:
        x, a = weather[name], anomalies[name]
        found[f"{name}_mean"] = np.nanmean(_monthly(x), axis=0)
        found[f"{name}_sd"] = np.sqrt(np.nanmean(_monthly(a**2), axis=0))
        found[f"{name}_monthly_sd"] = np.nanmean(np.nanstd(_monthly(a), axis=0, ddof=1), axis=0)
        found[f"{name}_yearly_sd"] = np.nanstd(whole(a, np.nanmean(a, axis=1)), axis=0, ddof=1)
        found[f"{name}_wet"] = _by_quarter(a, rain > 0.3) - _by_quarter(a, rain <= 0.3)
    columns = np.concatenate([*anomalies.values(), np.sqrt(rain)], axis=2)
    size = columns.shape[2]
    both = np.concatenate([columns[:, 1:], columns[:, :-1]], axis=2)
    tables = np.array(
        [
            pd.DataFrame(both[:, MONTH[1:] // 3 == q].reshape(-1, 2 * size)).corr(min_periods=400)
            for q in range(4)
        ]
    )
    own = size - rain.shape[2]
    found["same_day"], found["day_apart"] = tables[:, :own, :size], tables[:, :own, size:]
    found["hottest"] = np.nanmean(
        whole(weather["tmax"], np.nanmax(weather["tmax"], axis=1)), axis=0
    )
    found["coldest"] = np.nanmean(
        whole(weather["tmin"], np.nanmin(weather["tmin"], axis=1)), axis=0
    )
    found["hot_spell"] = np.nanmean(whole(weather["tmax"], _longest(weather["tmax"] > hot)), axis=0)
    totals, warmth = _monthly(rain), _monthly(anomalies["tmax"])
    found["hot_and_dry"] = np.array(
        [
            [
                pd.Series(totals[:, m, v]).corr(pd.Series(warmth[:, m, v]))
                for v in range(rain.shape[2])
            ]
            for m in range(12)
        ]
    ).mean(axis=1)
    return found


def weather_errors(observed, simulated):
    """Against the record less its trend. `_sd` and `hot_spell` are ratios, `hottest` and `coldest`
    simulated less observed, and the rest RMS errors: of monthly means, of wet less dry days, and of
    correlations by quarter among all variables and stations."""
    observed = {name: x if name == "precip" else _detrended(x) for name, x in observed.items()}
    hot = np.nanquantile(observed["tmax"], 0.9, axis=(0, 1))
    a, b = _weather_indices(observed, hot), _weather_indices(simulated, hot)
    errors = {}
    for key in a:
        if key.endswith(("sd", "spell")):
            errors[key] = float(np.nanmedian(b[key] / a[key]))
        elif key in ("hottest", "coldest"):
            errors[key] = float(np.nanmedian(b[key] - a[key]))
        else:
            errors[key] = float(np.sqrt(np.nanmean((b[key] - a[key]) ** 2)))
    return errors
