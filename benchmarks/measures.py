"""How skill is measured: the networks, the split, and the statistics that targets refer to.

Arrays are (seasons, days, stations): millimetres with NaN, or codes with -1, for missing.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.optimize import nnls
from scipy.special import gamma

from benchmarks.workloads import DATA

# name: (file, first day, days, years, whether to keep only stations without gaps)
NETWORKS = {
    "france": ("france/precip.csv", "05-01", 184, range(2005, 2020), True),
    "france_years": ("france/precip.csv", "01-01", 365, range(1956, 2020), True),
    "iberia": ("iberia_djf/precip.csv", "12-01", 90, range(1982, 2002), True),
    "ceara": ("ceara_fma/precip.csv", None, 89, None, True),
    "trentino": ("trentino/precip.csv", "01-01", 365, range(1958, 2008), False),
    "ceara_all": ("ceara_all/precip.csv.gz", "02-01", 89, range(1974, 2019), False),
}


def network(name):
    file, start, n_days, years, complete = NETWORKS[name]
    frame = pd.read_csv(DATA / file, index_col=0, parse_dates=True)
    if start is None:
        mm = frame.to_numpy().reshape(-1, n_days, frame.shape[1])
    else:
        mm = np.array([frame.reindex(pd.date_range(f"{y}-{start}", periods=n_days)) for y in years])
    return mm[:, :, ~np.isnan(mm).any(axis=(0, 1))] if complete else mm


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
