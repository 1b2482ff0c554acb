"""The report: one HTML page about a record, a model and its simulations."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._support.atomic import PathLike, write_text
from .._support.checks import non_negative
from .._support.types import Codes, Data
from ..data.layout import Layout
from ..data.tables import as_frames
from ..evaluation.diagnostics import diagnose
from ..evaluation.replicates import read_days
from ..models.base import Estimator
from ..records.millimetres import category_codes
from . import checks, page
from .maps import forests_of, state_map, station_map
from .placement import map_points
from .scores import METRICS, fold_scatter, score_curve
from .states import find_part, state_calendar, transitions

_MOST_STATE_MAPS = 24
_HALF_WIDTH = (6.1, 4.5)


def write_report(
    path: PathLike,
    *,
    title: str,
    X: Data,
    stations: pd.DataFrame | None = None,
    model: Any = None,
    simulated: Mapping[str, Data] | None = None,
    threshold: float | None = None,
    scores: pd.DataFrame | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
    notes: Sequence[str] = (),
    covariates: Data = None,
) -> None:
    """Write one self-contained HTML page, with whichever sections the arguments allow.

    It needs no display, and the file appears whole or not at all.

    Parameters
    ----------
    path : path-like
    title : str
    X : list of DataFrame
        The seasons: codes, or millimetres if `threshold` is given.
    stations : DataFrame, optional
        ``name``, ``lat`` and ``lon`` by station id, where known.
    model : fitted model, optional
        Its states are mapped if it has any; an HMM adds transitions and a calendar.
    simulated : dict, optional
        Simulated seasons by model name, to be diagnosed side by side. See `ccl.diagnose`.
    threshold : float, optional
        The millimetres above which a day is wet.
    scores : DataFrame, optional
        Cross-validation scores, as for `score_curve`.
    tables : dict, optional
        DataFrames by heading, shown as given.
    notes : sequence of str
        Sentences for the top of the page.
    covariates : optional
        Those of `X`, for the calendar of a model that was fitted with covariates.
    """
    if simulated is not None and not isinstance(simulated, Mapping):
        raise ValueError("simulated must be a dict from a model's name to its simulated seasons")
    X = as_frames(X, "X")
    wet, layout = read_days(X, threshold is not None)
    codes = X
    if threshold is not None:
        wet = category_codes(wet, non_negative("threshold", threshold))
        codes = layout.restore(wet, "stations")
    diagnoses = {
        str(name): diagnose(X, seasons, stations=stations, threshold=threshold)
        for name, seasons in (simulated or {}).items()
    }
    labels = _labels(stations, layout)
    sections = {
        "Verdict": list(checks.verdict_table(diagnoses, labels)),
        "Stations": [_picture("Map of the stations", (9.0, 6.2), station_map, codes, stations)],
        "Scores" if scores is not None else "Tables": [*_tables(tables), *_scores(scores)],
        "Model": [*_forests(model, stations), *_dynamics(model, codes, covariates)],
        "Simulations against the record": list(checks.figures(diagnoses, labels, wet.shape[1])),
    }
    notes = [notes] if isinstance(notes, str) else notes
    write_text(path, page.document(title, _summary(wet, layout, threshold), notes, sections))


def _picture(title: str, size: tuple[float, float], draw: Callable[..., Any], *args: Any) -> str:
    figure = Figure(figsize=size, layout="constrained")
    draw(*args, ax=figure.add_subplot())
    return page.image(figure, title)


def _labels(stations: pd.DataFrame | None, layout: Layout) -> dict[str, str]:
    """Return the names of the stations that have one, by id."""
    if stations is None or "name" not in stations:
        return {}
    names = stations["name"] if layout.names else stations["name"].reset_index(drop=True)
    return {str(key): str(name) for key, name in names.dropna().items()}


def _summary(wet: Codes, layout: Layout, threshold: float | None) -> str:
    counts = {"station": wet.shape[1], "season": len(layout.lengths), "day": len(wet)}
    text = ", ".join(f"{n:,} {noun}{'' if n == 1 else 's'}" for noun, n in counts.items())
    if (dates := layout.dates) is not None:
        text += f" from {dates.min().date()} to {dates.max().date()}"
    read = int(np.count_nonzero(wet >= 0))
    if missing := 1 - read / wet.size:
        share = f"{missing:.1%}" if missing >= 0.001 else "under 0.1%"
        text += f". Missing: {share} of readings"
    text += f". Wet: {np.count_nonzero(wet > 0) / max(read, 1):.1%} of readings"
    return text + ("." if threshold is None else f", above {threshold:g} mm.")


def _tables(tables: Mapping[str, pd.DataFrame] | None) -> Iterator[str]:
    for heading, frame in (tables or {}).items():
        yield page.subheading(str(heading))
        yield page.table(frame)


def _scores(scores: pd.DataFrame | None) -> Iterator[str]:
    if scores is None:
        return
    metrics = [metric for metric in METRICS if metric in scores and scores[metric].notna().any()]
    if "states" in scores and scores["states"].notna().any():
        yield page.subheading("How many states?")
        yield page.paragraph(
            "Means over the held-out folds; level lines are models without states. "
            "A higher log-likelihood and a lower error are better."
        )
        yield page.gallery(
            _picture(f"{METRICS[m][0]} by number of states", _HALF_WIDTH, score_curve, scores, m)
            for m in metrics
        )
    if shared := [m for m in metrics if scores.dropna(subset=m)["model"].nunique() > 1]:
        yield page.subheading("Which model?")
        yield page.paragraph("A point per fold, with each model at its best number of states, K.")
        yield page.gallery(
            _picture(f"{METRICS[m][0]} by fold", _HALF_WIDTH, fold_scatter, scores, m)
            for m in shared
        )


def _forests(model: Any, stations: pd.DataFrame | None) -> Iterator[str]:
    part = find_part(model, "states")
    if not isinstance(part, Estimator) and find_part(model, "forests") is None:
        return
    model, forests = forests_of(model)
    count = len(forests)
    names = map_points(stations) is None  # Otherwise the map of the stations names them.
    size = (6.1, 5.0) if forests[0].n_variables <= 200 else (9.0, 7.5)
    shown = range(min(count, _MOST_STATE_MAPS))

    def maps(title: str, **options: Any) -> str:
        draw = partial(state_map, model, stations=stations, names=names, **options)
        return page.gallery(_picture(f"{title} of state {k}", size, draw, k) for k in shown)

    if count > 1:
        yield page.subheading("Where each state is wetter or drier than usual")
        yield page.paragraph(
            "A state is a kind of weather. Colour shows how much more or less often a station is "
            "wet in that state than on all days."
        )
        yield maps("Departures", departure=True)
        yield page.subheading("Wet days in each state")
    text = "A circle's area and colour show the probability of a wet day."
    if any(forest.edges() for forest in forests):
        text += " The wider a link, the more one station's rain says about the other's."
    if count > _MOST_STATE_MAPS:
        text += f" The first {_MOST_STATE_MAPS} of {count} states are shown."
    yield page.paragraph(text)
    yield maps("Map")


def _dynamics(model: Any, codes: Data, covariates: Data) -> Iterator[str]:
    model = find_part(model, "states")
    if model is None or len(model.transmat_) == 1:
        return
    states = model.predict(codes, **({} if covariates is None else {"covariates": covariates}))
    yield page.subheading("States in time")
    if covariates is not None:
        yield page.paragraph("The transitions are those without the effect of the covariates.")
    matrix = _picture("Transitions between states", (4.6, 4.2), transitions, model)
    days = _picture("Calendar of states", (7.6, 4.2), state_calendar, states, len(model.transmat_))
    yield page.gallery([matrix, days])
