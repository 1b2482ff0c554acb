"""The report: one HTML page about a record, a model and its simulations."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._support.checks import non_negative
from .._support.files import PathLike, write_text
from .._support.types import Codes, Data
from ..data.dates import dates_of
from ..data.layout import Layout
from ..data.tables import as_frames
from ..evaluation.diagnostics import diagnose
from ..evaluation.replicates import read_days, wet_codes
from ..models.base import Estimator
from . import page
from .diagnostics import STATISTICS, diagnostic, inside_band
from .maps import forests_of, state_map, station_map
from .placement import map_points
from .scores import METRICS, fold_scatter, score_curve
from .states import find_part, state_calendar, transitions
from .style import describe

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
        wet = wet_codes(wet, non_negative("threshold", threshold))
        codes = layout.restore(wet, "stations")
    diagnoses = {
        str(name): diagnose(X, seasons, stations=stations, threshold=threshold)
        for name, seasons in (simulated or {}).items()
    }
    sections = {
        "Stations": [_picture("Map of the stations", (9.0, 6.2), station_map, codes, stations)],
        "Scores" if scores is not None else "Tables": [*_tables(tables), *_scores(scores)],
        "Model": [*_forests(model, stations), *_dynamics(model, codes, covariates)],
        "Simulations against the record": list(_simulations(diagnoses, wet.shape[1])),
    }
    notes = [notes] if isinstance(notes, str) else notes
    write_text(path, page.document(title, _summary(wet, layout, threshold), notes, sections))


def _picture(
    description: str, size: tuple[float, float], draw: Callable[..., Any], *args: Any, **kw: Any
) -> str:
    figure = Figure(figsize=size, layout="constrained")
    draw(*args, ax=figure.add_subplot(), **kw)
    return page.image(figure, description)


def _summary(wet: Codes, layout: Layout, threshold: float | None) -> str:
    counts = {"station": wet.shape[1], "season": len(layout.lengths), "day": len(wet)}
    text = ", ".join(f"{n:,} {noun}{'s' * (n != 1)}" for noun, n in counts.items())
    dates = [dates_of(piece.index) for piece in layout.pieces]
    if all(index is not None for index in dates):
        text += f" from {min(d[0] for d in dates).date()} to {max(d[-1] for d in dates).date()}"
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
    text = "A circle's area and colour show the probability of a wet day."
    if any(forest.edges() for forest in forests):
        text += " A link's width shows the mutual information of its two readings."
    if count > _MOST_STATE_MAPS:
        text += f" The first {_MOST_STATE_MAPS} of {count} states are shown."
    yield page.paragraph(text)
    names = map_points(stations) is None  # Otherwise the map of the stations names them.
    size = (6.1, 5.0) if forests[0].n_variables <= 200 else (9.0, 7.5)
    yield page.gallery(
        _picture(f"Map of state {k}", size, state_map, model, k, stations, names=names)
        for k in range(min(count, _MOST_STATE_MAPS))
    )


def _dynamics(model: Any, codes: Data, covariates: Data) -> Iterator[str]:
    model = find_part(model, "states")
    if model is None or len(model.transmat_) == 1:
        return
    states = model.predict(codes, **({} if covariates is None else {"covariates": covariates}))
    yield page.subheading("States in time")
    if covariates is not None:
        yield page.paragraph("The transitions are those before the covariates tilt them.")
    yield page.gallery(
        [
            _picture("Transitions between states", (4.6, 4.2), transitions, model),
            _picture(
                "Calendar of states", (7.6, 4.2), state_calendar, states, len(model.transmat_)
            ),
        ]
    )


def _simulations(diagnoses: Mapping[str, pd.DataFrame], n_stations: int) -> Iterator[str]:
    if not diagnoses:
        return
    plan = next(iter(diagnoses.values())).attrs
    text = (
        f"The band is the range of {plan['n_replicates']} simulated records with the real one's "
        "seasons and gaps. If the model were true, about 95% of observed values would be inside "
        "it. A point is a station or a pair of stations; lines against distance are means of pairs."
    )
    if few := [name for name, table in diagnoses.items() if table.attrs["resampled"]]:
        text += f" Seasons of {', '.join(few)} were resampled, so the band is approximate."
    if plan["n_paired"] < n_stations:
        text += f" Pairs are among the {plan['n_paired']} stations with most readings."
    yield page.paragraph(text)

    shares = pd.DataFrame(
        {name: inside_band(t).groupby(t["statistic"]).mean() for name, t in diagnoses.items()}
    )
    present = [statistic for statistic in STATISTICS if statistic in shares.index]
    if len(diagnoses) == 1:
        (table,) = diagnoses.values()
        yield page.gallery(_panels({STATISTICS[s].title: table}, s) for s in present)
    else:
        for statistic in present:
            yield page.subheading(STATISTICS[statistic].title)
            yield _panels(diagnoses, statistic)
    yield page.subheading("Share of observed values inside the band")
    percent = shares.loc[present].apply(lambda c: c.map("{:.0%}".format, na_action="ignore"))
    yield page.table(percent.set_axis([STATISTICS[statistic].title for statistic in present]))


def _panels(diagnoses: Mapping[str, pd.DataFrame], statistic: str) -> str:
    """Return a titled panel per table, all with the same limits."""
    tables = {name: t for name, t in diagnoses.items() if (t["statistic"] == statistic).any()}
    n_rows = math.ceil(len(tables) / 4)
    n_columns = math.ceil(len(tables) / n_rows)
    # Fixed margins, in inches, line the panels up from one picture to the next.
    left, right, bottom, top = 0.75, 0.2, 0.85, 0.35
    side = min(12.2 / n_columns, 4.0) - left - right
    width, height = left + side + right, bottom + side + top
    figure = Figure(figsize=(n_columns * width, n_rows * height))
    for number, (name, table) in enumerate(tables.items()):
        row, column = divmod(number, n_columns)
        box = [column * width + left, (n_rows - 1 - row) * height + bottom, side, side]
        ax = figure.add_axes(tuple(box / np.tile(figure.get_size_inches(), 2)))
        diagnostic(table, statistic, ax=ax)
        describe(ax, name, ax.get_xlabel(), ax.get_ylabel())
        if number and (legend := ax.get_legend()):
            legend.remove()
    limits = np.array([ax.axis() for ax in figure.axes])
    for ax in figure.axes:
        ax.set_xlim(limits[:, 0].min(), limits[:, 1].max())
        ax.set_ylim(limits[:, 2].min(), limits[:, 3].max())
    return page.image(figure, f"Observed and simulated: {STATISTICS[statistic].title}")
