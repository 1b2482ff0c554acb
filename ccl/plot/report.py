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
from .._support.threads import Pool, thread_count
from .._support.types import Codes, Data
from ..data.layout import Layout
from ..data.tables import as_frames
from ..evaluation.annual import period_name
from ..evaluation.diagnostics import diagnose
from ..evaluation.replicates import read_days
from ..models.base import Estimator
from ..records.calendar import year_begins
from ..records.millimetres import category_codes
from ..records.rainfall import Rainfall
from ..records.weather import Weather
from . import checks, faults, page, verdict
from .maps import departure_maps, forests_of, state_map, station_map
from .placement import map_points
from .scores import METRICS, fold_scatter, score_curve
from .states import find_part, state_calendar, transitions
from .style import panels

_MOST_STATE_MAPS = 24
_HALF_WIDTH = (6.1, 4.5)
_LEGEND, _SCALE = 1.5, 0.95
_MAP = (9.0, 6.2)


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
    n_jobs: int | None = None,
    record: Rainfall | Weather | None = None,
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
    n_jobs : int, optional
        Threads for `ccl.diagnose`.
    record : Rainfall or Weather, optional
        What `ccl.check_record` finds in it is listed, and drawn beside the stations' partners.
    """
    if simulated is not None and not isinstance(simulated, Mapping):
        raise ValueError("simulated must be a dict from a model's name to its simulated seasons")
    X = as_frames(X, "X")
    wet, layout = read_days(X, threshold is not None)
    codes = X
    if threshold is not None:
        wet = category_codes(wet, non_negative("threshold", threshold))
        codes = layout.restore(wet, "stations")
    labels = _labels(stations, layout)

    def diagnosis(seasons: Any) -> verdict.Diagnosis:
        is_weather = isinstance(record, Weather) and isinstance(seasons, Weather | Iterator)
        options: Any = {"stations": stations, "threshold": threshold, "n_jobs": n_jobs}
        return verdict.Diagnosis(diagnose(record if is_weather else X, seasons, **options))

    def fold(summary: str, *pieces: str) -> list[str]:
        return page.folded(summary, pieces) if simulated else list(pieces)

    def without_simulations() -> tuple[list[str], ...]:
        return (
            [] if record is None else list(faults.section(record, labels)),
            [*_tables(tables), *_scores(scores)],
            [_picture("Map of the stations", _MAP, station_map, codes, stations, key=_LEGEND)],
            [*_forests(model, stations), *_dynamics(model, codes, covariates)],
        )

    with Pool(thread_count(n_jobs)) as pool:  # Only the caller's thread draws.
        drawn, diagnoses = pool.beside(
            without_simulations,
            lambda: {str(name): diagnosis(seasons) for name, seasons in (simulated or {}).items()},
        )
    findings, results, places, states = drawn
    few, rest = checks.choose(diagnoses)
    sections = {
        "Verdict": list(verdict.section(diagnoses, labels)),
        "The verdict in figures": list(checks.figures(diagnoses, few)),
        "Faulty gauges": findings,
        "Scores" if scores is not None else "Tables": results,
        "Simulations against the record": fold(
            "More figures", *checks.details(diagnoses, rest, labels, wet.shape[1])
        ),
        "Stations": fold("Map", *places),
        "Model": fold("States", *states),
    }
    notes = [notes] if isinstance(notes, str) else notes
    write_text(path, page.document(title, _summary(wet, layout, threshold), notes, sections))


def _picture(
    title: str, size: tuple[float, float], draw: Callable[..., Any], *args: Any, key: float = 0
) -> str:
    """Draw one axes. Given the inches that its `key` takes at the right, it needs no layout."""
    if key:
        figure, (ax,) = panels(1, 1, (size[0] - 0.7 - key, size[1] - 0.9), (0.7, key, 0.55, 0.35))
    else:
        ax = (figure := Figure(figsize=size, layout="constrained")).add_subplot()
    draw(*args, ax=ax)
    return page.image(figure, title)


def _labels(stations: pd.DataFrame | None, layout: Layout) -> dict[str, str]:
    """Return the names of the stations that have one, by id."""
    if stations is None or "name" not in stations:
        return {}
    names = stations["name"] if layout.names else stations["name"].reset_index(drop=True)
    return {str(key): str(name) for key, name in names.dropna().items()}


def _summary(wet: Codes, layout: Layout, threshold: float | None) -> str:
    n_periods = len(year_begins(layout.lengths, layout.dates))
    counts = {"station": wet.shape[1], period_name(layout.lengths): n_periods, "day": len(wet)}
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

    linked = any(forest.edges() for forest in forests)
    draw = partial(state_map, model, stations=stations, names=names)
    if count > _MOST_STATE_MAPS:
        yield page.paragraph(f"The first {_MOST_STATE_MAPS} of {count} states are shown.")
    if count > 1:
        yield page.subheading("Where each state is wetter or drier than usual")
        yield page.paragraph(
            "A state is a kind of weather. Colour shows how much more or less often a station is "
            "wet in that state than on all days." + " Positions are not geographic." * names
        )
        yield page.image(departure_maps(model, shown, stations), "Departures of the states")
    if linked or count == 1:
        yield page.subheading("Wet days and links" if linked else "Wet days")
        text = "A circle's area and colour show the probability of a wet day."
        links = " The wider a link, the more one station's rain says about the other's."
        yield page.paragraph(text + links * linked)
        yield page.gallery(_picture(f"Map of state {k}", size, draw, k, key=_LEGEND) for k in shown)


def _dynamics(model: Any, codes: Data, covariates: Data) -> Iterator[str]:
    model = find_part(model, "states")
    if model is None or len(model.transmat_) == 1:
        return
    states = model.predict(codes, **({} if covariates is None else {"covariates": covariates}))
    yield page.subheading("States in time")
    if covariates is not None:
        yield page.paragraph("The transitions are those without the effect of the covariates.")
    matrix = _picture("Transitions between states", (4.6, 4.2), transitions, model, key=_SCALE)
    # With covariates, or a memory of its own, how wet a state is depends on the date.
    varies = covariates is not None or find_part(model, "forests") is None
    calendar = partial(state_calendar, X=codes if varies else None)
    days = _picture(
        "Calendar of states", (7.6, 4.2), calendar, states, len(model.transmat_), key=_SCALE
    )
    yield page.gallery([matrix, days])
