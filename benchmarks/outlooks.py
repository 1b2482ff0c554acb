"""Seasonal outlooks for Ceara, on held-out seasons."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import ccl
from benchmarks.workloads import DATA, markdown, rainfall, seasons, split
from benchmarks.years import command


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


def _issue(folder, mm, lead):
    """Yield each season's outlook and totals. Each third of them is left out of one fit."""
    index = ""
    if lead is not None:
        soi = pd.read_csv(DATA / "ceara_fma" / "soi_monthly.csv", index_col=0)
        soi.shift(lead).dropna().to_csv(Path(folder, "index.csv"))
        index = f"--covariates {folder}/index.csv"
    for fold in range(3):
        train = pd.concat(season for n, season in enumerate(mm) if n % 3 != fold)
        ccl.rainfall.write_table(train, Path(folder, "train.csv"))
        settings = f"--season 02-01:04-30 --model hmm-logistic --amounts --drizzle {index}"
        command(f"fit {folder}/train.csv {settings} -o {folder}/model.json")
        for n in range(fold or 3, len(mm), 3):
            ccl.rainfall.write_table(mm[n - 1], Path(folder, "last.csv"))
            command(
                f"forecast {folder}/model.json {folder}/last.csv {index} --outlook {folder}/o.csv"
            )
            yield pd.read_csv(Path(folder, "o.csv")), mm[n].sum().to_numpy()


def issued_outlooks():
    mm, rows = seasons("ceara_fma", True, None), []
    leads = {"none": None, "SOI of October to December before": 4, "SOI of the season itself": 0}
    for label, lead in leads.items():
        with tempfile.TemporaryDirectory() as folder:
            outlooks, totals = zip(*_issue(folder, mm, lead), strict=True)
        mean, low, high = (
            np.array([outlook[f"total_mm_{key}"] for outlook in outlooks])
            for key in ("mean", "p5", "p95")
        )
        r = np.corrcoef(mean.mean(axis=1), np.mean(totals, axis=1))[0, 1]
        rows.append((label, f"{r:.2f}", f"{((low <= totals) & (totals <= high)).mean():.0%}"))
    return markdown(["predictor", "correlation", "inside the 90% range"], rows)
