"""The tables of temperature, radiation and yields. Every figure is from `ccl generate`."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import ccl
from benchmarks import crop_models, measures
from benchmarks.measures import MONTH
from benchmarks.workloads import DATA, markdown, no_warnings
from benchmarks.years import SEEDS, command

SOWING = {"netherlands": (5, 1), "brazil_cerrado": (11, 1)}
SHOWN = {
    "monthly means, RMS: tmax, tmin, srad": ("tmax_mean", "tmin_mean", "srad_mean"),
    "daily spread, ratio: tmax, tmin, srad": ("tmax_sd", "tmin_sd", "srad_sd"),
    "spread of tmax, ratio: months, years": ("tmax_monthly_sd", "tmax_yearly_sd"),
    "longest hot spell, ratio": ("hot_spell",),
    "tmax, wet less dry days, RMS": ("tmax_wet",),
    "correlations, RMS: same day, a day apart": ("same_day", "day_apart"),
    "hottest day, coldest night: bias": ("hottest", "coldest"),
}


def as_years(table):
    days = table[(table.index.month != 2) | (table.index.day != 29)]
    return days.to_numpy().reshape(-1, 365, table.shape[1])


def years_of(name):
    return np.unique(
        pd.read_csv(DATA / name / "precip.csv", index_col=0, parse_dates=True).index.year
    )


def generated(name, fitted, climate_year, seed):
    with tempfile.TemporaryDirectory() as folder:
        command(
            f"generate {DATA / name} --years {fitted[0]}:{fitted[-1]} --n-years 200 "
            f"--climate-year {climate_year} --seed {seed} --no-report -o {folder}"
        )
        return {
            key: as_years(pd.read_csv(Path(folder, f"{key}.csv"), index_col=0, parse_dates=True))
            for key in ("precip", "tmax", "tmin", "srad")
        }


def richardson(record, rain, rng):
    """Each station alone: means and spreads by month and by wet or dry, and a lag-one VAR."""
    names = [name for name in record if name != "precip"]
    made = np.empty((*rain.shape, len(names)))
    for v in range(rain.shape[2]):
        values = np.stack([record[name][..., v] for name in names], -1).reshape(-1, len(names))
        real, own = ((2 * MONTH + (mm[..., v] > 0.3)).ravel() for mm in (record["precip"], rain))
        groups = pd.DataFrame(values).groupby(real)
        mean, spread = (
            x.reindex(range(24)).ffill().to_numpy() for x in (groups.mean(), groups.std())
        )
        scores = pd.DataFrame((values - mean[real]) / spread[real])
        both = pd.concat([scores, scores.shift()], axis=1).corr().to_numpy()
        same, lagged = np.hsplit(both[: len(names)], 2)
        step = lagged @ np.linalg.inv(same)
        noise = rng.multivariate_normal(np.zeros(len(names)), same - step @ lagged.T, len(own))
        for day in range(1, len(noise)):
            noise[day] += step @ noise[day - 1]
        made[:, :, v] = (mean[own] + spread[own] * noise).reshape(len(rain), 365, -1)
    return {"precip": rain} | {name: made[..., k] for k, name in enumerate(names)}


def errors(name, held_out, seeds=SEEDS):
    """Return `weather_errors` by seed: ours, and the usual practice's on the same rain."""
    record, years = measures.weather(name)[0], years_of(name)
    cut = 3 * len(years) // 4
    fitted, tested = (slice(cut), slice(cut, None)) if held_out else (slice(None),) * 2
    observed = {key: x[tested] for key, x in record.items()}
    ours, usual = [], []
    for seed in seeds:
        made = generated(name, years[fitted], round(years[tested].mean()), seed)
        train = {key: x[fitted] for key, x in record.items()}
        rival = richardson(train, made["precip"], np.random.default_rng(seed))
        with no_warnings():
            ours.append(measures.weather_errors(observed, made))
            usual.append(measures.weather_errors(observed, rival))
    return pd.DataFrame(ours), pd.DataFrame(usual)


def _table(held_out):
    found = [table for name in SOWING for table in errors(name, held_out)]
    print(pd.concat(found[::2], keys=list(SOWING)).T.round(3).to_string())

    def cell(table, keys):
        digits = 3 if "same_day" in keys else 2
        return ", ".join(f"{table[key].mean():.{digits}f}" for key in keys)

    rows = [(label, *(cell(table, keys) for table in found)) for label, keys in SHOWN.items()]
    return markdown(["", "Netherlands", "Richardson", "Cerrado", "Richardson"], rows)


def temperatures():
    return _table(held_out=False)


def temperatures_held_out():
    return _table(held_out=True)


def station_yields(name, model, n_stations=None, n_runs=10):
    """Return, by station, the yields on the record and on 30 simulated seasons of each run."""
    years, run, found = years_of(name), getattr(crop_models, model), {}
    with tempfile.TemporaryDirectory() as folder, no_warnings():
        real, made = Path(folder, "record"), Path(folder, "made")
        ccl.read_weather(DATA / name).write(real, model, fill_gaps=True)
        command(
            f"generate {DATA / name} --n-years 31 --realizations {n_runs} --format {model} "
            f"--climate-year {round(years.mean())} --no-report -o {made}"
        )
        runs = map(crop_models.weather_files, [real, *sorted(made.glob("baseline/*"))])
        for file, *copies in list(zip(*runs, strict=True))[:n_stations]:
            found[file.stem] = (
                run(file, range(years[0], years[-1]), SOWING[name]),
                np.concatenate([run(copy, range(2001, 2031), SOWING[name]) for copy in copies]),
            )
    return found


def standard_error(real, made):
    return np.sqrt(real.var(ddof=1) / len(real) + made.var(ddof=1) / len(made))


def yields():
    rows = []
    for name in SOWING:
        for model in crop_models.MODELS:
            # The others take ten times as long for a season.
            found = station_yields(name, model, None if model == "dssat" else 1)
            pairs = np.array([(a.mean(), b.mean(), a.std(), b.std()) for a, b in found.values()])
            misses = abs(pairs[:, 1] - pairs[:, 0])
            allowed = [max(0.07 * a.mean(), 2 * standard_error(a, b)) for a, b in found.values()]
            print(name, model, dict(zip(found, pairs.round(2).tolist(), strict=True)), flush=True)
            real, made, real_sd, made_sd = pairs.mean(axis=0)
            rows.append(
                (
                    name,
                    model,
                    f"{real:.2f} ± {real_sd:.2f}",
                    f"{made:.2f} ± {made_sd:.2f}",
                    f"{(misses <= allowed).sum()} of {len(found)}",
                    f"{(misses / pairs[:, 0]).max():.0%}",
                )
            )
    return markdown(["network", "model", "record", "simulated", "stations agree", "worst"], rows)
