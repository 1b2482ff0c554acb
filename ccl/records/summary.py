"""What a record holds, and which of its stations deserve a second look."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from .checks import station_doubts
from .checks.faults import check_record, part_of
from .millimetres import DEFAULT_THRESHOLD, Threshold, categorize
from .rainfall import Rainfall
from .season import Season
from .variables import VARIABLES
from .weather import Weather, on_dates, rainfall_of


def summarize(
    rain: Rainfall | Weather,
    season: str | Season | None = None,
    years: tuple[int, int] | None = None,
    threshold: Threshold = DEFAULT_THRESHOLD,
) -> dict[str, Any]:
    """Describe the part of a record that `Rainfall.seasons` selects.

    Returns
    -------
    dict
        Plain values, ready for JSON: the files and what was discarded from them, the period, the
        shares missing and wet, an entry for each station with any doubts about it, the other
        `variables` of a Weather, and the `findings` of `check_record` in that part; None if it has
        no dates.
    """
    record, rain = rain, rainfall_of(rain)
    seasons = rain.seasons(season, years, threshold=None)
    days = pd.concat(seasons)
    stations: list[dict[str, Any]] = []
    for id_, values in zip(days.columns, days.to_numpy().T, strict=True):
        readings = values[~np.isnan(values)]
        wet = (readings if rain.codes else categorize(readings, threshold)) > 0
        known = rain.stations.loc[id_].to_dict()
        entry = {
            "station": id_,
            **{str(name): None if pd.isna(value) else value for name, value in known.items()},
            "n_readings": len(readings),
            "n_wet": int(wet.sum()),
            "missing": 1 - len(readings) / len(days),
            "wet": float(wet.mean()) if len(readings) else None,
            "doubts": station_doubts(values, wet, days.index, rain.codes),
        }
        stations.append(entry)
    part = on_dates(record, days.index) if isinstance(record, Weather) else part_of(rain, seasons)
    n_readings = sum(station["n_readings"] for station in stations)
    first, last = (str(day.date()) for day in days.index[[0, -1]]) if rain.dated else (None, None)
    return {
        "files": [asdict(report) for report in rain.files],
        "codes": rain.codes,
        "threshold": None if rain.codes else np.atleast_1d(threshold).tolist(),
        "first_date": first,
        "last_date": last,
        "n_seasons": len(seasons),
        "n_days": len(days),
        "n_stations": len(stations),
        "n_readings": n_readings,
        "missing": 1 - n_readings / days.size,
        "wet": sum(station["n_wet"] for station in stations) / n_readings,
        "discarded": dict(sum((Counter(report.discarded) for report in rain.files), Counter())),
        "stations": stations,
        "variables": _variables(part) if isinstance(part, Weather) else {},
        "findings": _findings(part) if rain.dated else None,
    }


def _variables(weather: Weather) -> dict[str, dict[str, Any]]:
    return {
        name: {
            "files": [asdict(report) for report in weather.files.get(name, ())],
            "unit": VARIABLES[name].unit,
            "n_stations": int(np.count_nonzero(table.count())),
            "n_readings": len(values),
            "missing": 1 - len(values) / table.size,
            "lowest": float(values.min()),
            "mean": float(values.mean()),
            "highest": float(values.max()),
        }
        for name, table in weather.items()
        if name != "precip" and len(values := table.to_numpy()[table.notna().to_numpy()])
    }


def _findings(record: Rainfall | Weather) -> list[dict[str, str]]:
    rows = check_record(record).to_dict("records")
    return [
        {
            str(key): str(cell.date() if key in ("first", "last") else cell)
            for key, cell in row.items()
        }
        for row in rows
    ]
