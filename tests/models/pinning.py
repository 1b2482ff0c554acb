"""What a release gave for its model files and pickles, and the script that recorded it.

Run ``python pinning.py`` with a release installed, to write ``pinned/VERSION``. Files that
are there never change: they stand for those that users have kept.
"""

import json
import pickle
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import ccl

HERE = Path(__file__).parent
FORMATS = {"1.0.0": 1, "2.0.0": 2, "3.0.0": 3}
COMMANDS = {
    "season": ("--season 06-01:08-31 --states 2 --restarts 1", "--seasons 2"),
    "years": (
        "--season 01-01:12-31 --model hmm-logistic --states 2 --harmonics 1",
        "--seasons 2 --years 2003:2004",
    ),
}


def record(n_days=12):
    """Millimetres at three stations, with gaps at one, at two and at all of them."""
    mm = (np.arange(3 * n_days).reshape(-1, 3) * 7 % 11 - 4).clip(0) ** 2 / 4
    mm[1, 1] = mm[4:6, 0] = mm[5, 2] = mm[8] = np.nan
    return mm


def model_results(model):
    """Seeded samples, scores and fillings, by the name of the method."""
    kind, mm = type(model).__name__, record()
    inner = getattr(model, "model_", model)
    X, keywords = np.where(np.isnan(mm), -1, mm > 0.3), {}
    if getattr(inner, "covariate_origin_", None) is not None:
        shape = len(mm), len(inner.covariate_origin_)
        keywords["covariates"] = np.sin(np.arange(np.prod(shape))).reshape(shape)
    if kind == "ConditionalChowLiuForest":
        keywords["given"] = np.arange(len(mm))[:, None] % 2
    of_rows = kind in ("ChowLiuTree", "ConditionalChowLiuForest", "TreeMixture")
    shape = (len(mm),) if of_rows else (len(mm), 3)
    found = {"sample": model.sample(*shape, random_state=0, **keywords)}
    if type(inner).__name__ != "WilksGenerator":
        found["score"] = inner.score(X, **keywords)
    if kind == "RainfallGenerator":
        found["impute"] = model.impute(mm, **keywords)
        found["sample_missing"] = model.sample_missing(mm, 2, random_state=0, **keywords)
        if getattr(model, "amounts", None) == "seasonal":
            found["impute_mean"] = model.impute(mm, estimate="mean", **keywords)
            found["ten_draws"] = model.sample_missing(mm, 10, random_state=0, **keywords)[-1]
    return found


def results(thing):
    """What a user would ask of a model or of any other object, as arrays and texts."""
    kind = type(thing).__name__
    if kind == "Weather":
        return {name: table[:5] for name, table in thing.items()} | {"lat": thing.stations["lat"]}
    if kind == "WeatherGenerator":
        years = thing.simulate(2, random_state=0)
        return {name: table[::30] for name, table in years.items()} | model_results(thing.rain_)
    if kind == "Scenario":
        return {"changes": thing.to_frame().select_dtypes("number").fillna(0)}
    if kind == "Rainfall":
        return {
            "seasons": thing.seasons("05-01:05-05", threshold=None),
            "lat": thing.stations["lat"],
            "unit": thing.files[0].units,
        }
    if kind == "Selection":
        return {"codes": thing.unbroken().codes, "n_readings": thing.n_readings}
    if kind == "Recipe":
        attached = thing.attach(ccl.IndependentChains().fit(np.eye(3, dtype=int)))
        return {
            "last_day": str(thing.season_dates(2004)[-1].date()),
            "threshold": thing.threshold,
            "season": ccl.Recipe.of(attached).season,
        }
    if kind == "Season":
        return {"text": str(thing), "n_days": len(thing.dates(2003))}
    if kind == "Comparison":
        return {name: getattr(thing, name)["log_likelihood"] for name in ("scores", "best")}
    if kind == "Forest":
        return {"parent": thing.parent, "table": thing.table}
    if not hasattr(thing, "fit"):  # a distance penalty
        return {"corner": np.asarray(thing)[:3, -3:]}
    return model_results(thing)


def things(version):
    """An object of every class that a user might pickle."""
    rain = ccl.synthetic_network(3, 3)
    mm, X = np.array(rain.seasons(threshold=None)), np.array(rain.seasons()).astype(int)
    rows, Z = X.reshape(-1, 3), np.sin(np.arange(X[..., :1].size)).reshape(3, -1, 1)
    hmm = ccl.ChowLiuHMM(2, n_init=1)
    short = type(rain)(rain.amounts[:10], rain.stations, files=rain.files)
    found = {
        "tree": ccl.ChowLiuTree().fit(rows),
        "conditional": ccl.ConditionalChowLiuForest().fit(rows[1:], given=rows[:-1, :1]),
        "mixture": ccl.TreeMixture(2, n_init=1).fit(rows),
        "chains": ccl.IndependentChains().fit(X),
        "cclf": ccl.ChainChowLiuForest().fit(rain.seasons()),
        "hmm_ci": ccl.IndependentHMM(2, n_init=1).fit(X),
        "hmm_cl": ccl.ChowLiuHMM(2, n_init=1).fit(X, covariates=Z),
        "hmm_ccl": ccl.ConditionalChowLiuHMM(2, n_init=1).fit(X),
        "hmm_pcl": ccl.PersistentChowLiuHMM(2, n_init=1).fit(X),
        "ensemble": ccl.Ensemble(hmm, 2, random_state=0).fit(X),
        "logistic": ccl.LogisticNetwork().fit(X),
        "wilks": ccl.WilksGenerator().fit(X),
        "amounts": ccl.RainfallGenerator(hmm).fit(mm),
        "forest": ccl.ChainChowLiuForest().fit(X).forest_,
        "rainfall": short,
        "season": ccl.rainfall.Season.parse("12-01:02-29"),
        "comparison": ccl.compare(X, models=["chains", "cclf"], folds=3, n_jobs=1),
        "distance_penalty": ccl.distance_penalty(rain.stations),
    }
    if version == "1.0.0":
        return found
    data, recipe = ccl.prepare_training(rain, "05-01:10-31")
    many = pd.DataFrame({"lat": np.linspace(0, 9, 1001), "lon": 0.0})
    found |= {
        "hmm_logistic": ccl.LogisticHMM(2).fit(X, covariates=Z),
        "exponential": ccl.RainfallGenerator(hmm, amounts="exponential").fit(mm),
        "dated_amounts": recipe.attach(ccl.RainfallGenerator(ccl.LogisticHMM(2)).fit(data.values)),
        "recipe": recipe,
        "selection": ccl.prepare_training(short, None)[0],
        "lazy_distance_penalty": ccl.distance_penalty(many),
    }
    if version == "2.0.0":
        return found
    weather = ccl.synthetic_weather(3, 8)
    by_column = np.concatenate([X[..., :2], X[..., 1:].sum(axis=2, keepdims=True)], axis=2)
    return found | {
        "by_column": ccl.PersistentChowLiuHMM(2, n_categories="per_column").fit(by_column),
        "weather": ccl.Weather({k: table[:5] for k, table in weather.items()}, weather.stations),
        "weather_generator": ccl.WeatherGenerator(ccl.LogisticHMM(2)).fit(weather),
        "scenario": ccl.Scenario(precip_factor=np.linspace(0.8, 1.2, 12), tmax_shift=2),
    }


def fit_and_simulate(folder):
    """Keep the files of ``ccl fit --amounts`` on four made-up years, and of ``ccl simulate``."""
    dates = pd.date_range("2001-01-01", "2004-12-31", name="date")
    mm = ccl.synthetic_network(3, 8).amounts[: len(dates)].set_axis(dates)
    mm = mm.mul(1.5 + np.cos(2 * np.pi * dates.day_of_year / 365), axis=0).round(1)
    with tempfile.TemporaryDirectory() as scratch:
        mm.to_csv(Path(scratch, "rain.csv"))
        for name, (fit, simulate) in COMMANDS.items():
            for command in (
                f"fit rain.csv {fit} --amounts -o {name}.json",
                f"simulate {name}.json {simulate} -o {name}.csv",
            ):
                words = [sys.executable, "-m", "ccl", *command.split()]
                subprocess.run(words, cwd=scratch, check=True)
            for file in (f"{name}.json", f"{name}.csv"):
                (folder / file).write_bytes(Path(scratch, file).read_bytes())


def archive(models, number):
    """Keep a file of every class in a new format, and those of the last format saved again."""
    (folder := HERE / "model_files" / f"version_{number}").mkdir()
    last = {p.stem: ccl.load(p) for p in HERE.glob(f"model_files/version_{number - 1}/*.json")}
    for name, model in (models | last).items():
        model.save(folder / f"{name}.json")


def main():
    version = ccl.__version__
    (folder := HERE / "pinned" / version).mkdir(parents=True)
    found, made = {}, things(version)
    if not (HERE / "model_files" / f"version_{FORMATS[version]}").exists():
        archive({name: x for name, x in made.items() if hasattr(x, "save")}, FORMATS[version])
    for name, thing in made.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(thing, protocol=4))
        found[f"pinned/{version}/{name}.pickle"] = results(thing)
    for path in sorted(HERE.glob(f"model_files/version_{FORMATS[version]}/*.json")):
        found[path.relative_to(HERE).as_posix()] = results(ccl.load(path))
    if version != "1.0.0":
        fit_and_simulate(folder)
        for name in COMMANDS:
            found[f"pinned/{version}/{name}.json"] = results(ccl.load(folder / f"{name}.json"))
    lines = (
        f"{json.dumps(name)}: {json.dumps(values, default=lambda x: np.asarray(x).tolist())}"
        for name, values in found.items()
    )
    (folder / "results.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    libraries = {"numpy": np.__version__, "pandas": pd.__version__}
    (folder / "libraries.json").write_text(json.dumps(libraries) + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ccl.ConvergenceWarning)
    main()
