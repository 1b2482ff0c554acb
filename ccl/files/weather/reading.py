"""Read rain, temperature and radiation from files of any format into one record."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..._support.atomic import PathLike
from ..._support.errors import listing, warn
from ...records.rainfall import Rainfall
from ...records.report import FileReport
from ...records.variables import PRECIP, READABLE, SRAD, SUNSHINE
from ...records.weather import Weather
from ..assembling import assemble
from ..crop_models import swat
from ..documents import open_files
from ..errors import ReadError, ReadWarning
from ..generic.elements import without_other_sheets
from ..options import KEYWORDS, Markers, Options
from ..reading import given_stations, rainfall_in
from ..readings import Readings
from ..source import list_files
from ..stations import StationList
from ..tables.numbers import plain_number
from ..tables.values import ASSUMED, Scale
from .matching import gauge_ids
from .plausible import question_unit
from .sorting import naming, read_each
from .sunshine import radiation_from

_BY_VARIABLE = "units", "variable", "missing"
_NO_READING_ABOVE = 9000


def read_weather(
    paths: PathLike | Iterable[PathLike],
    stations: PathLike | None = None,
    units: Mapping[str, str] | str | None = None,
    *,
    dayfirst: bool | None = None,
    duplicates: str = "error",
    missing: Mapping[str, Markers] | Markers = (),
    variable: Mapping[str, str] | str | None = None,
    sum_hours: bool = False,
    keep_flagged: bool = False,
    encoding: str | None = None,
    trace: Markers = (),
    skip_rows: int = 0,
    columns: str | Iterable[str] | None = None,
    member: str | int | None = None,
    gaps: str | None = None,
) -> Weather:
    r"""Read daily rain and, where the files have them, temperature and radiation.

    A variable is known by a provider's layout, by a heading, or by the name of its file, sheet or
    folder, as in ``tmax.csv``. A station with sunshine and no radiation gets Angstrom's estimate.

    Parameters
    ----------
    paths : path or iterable of paths
        Files, archives or folders. Their variables, stations and periods are joined.
    stations : path, optional
        Names and coordinates. They override those in the data files.
    units : dict, optional
        The unit of files that state none, as in ``{"tmax": "F", "srad": "W/m2"}``. The keys are
        precip, tmax, tmin, srad and sunshine. A plain string is the rain's unit.
    missing : dict, optional
        More words or numbers that mean a missing reading. Outside a dict, words and numbers such
        as -9999 hold for every variable, and numbers under 9000 in size only for the rain.
    variable : dict, optional
        The column, element or NetCDF variable that holds each. A plain string is the rain's.
    sum_hours : bool
        Reduce several readings a day to their sum, maximum or minimum.
    dayfirst, duplicates, keep_flagged, encoding, trace, skip_rows, columns, member, gaps
        As for `read_rainfall`.

    Returns
    -------
    Weather
        On the dates and at the stations of the rain. A warning names what that leaves out.

    Raises
    ------
    ValueError
        If a file is damaged or ambiguous. The message names the place and the remedy.

    Examples
    --------
    >>> import ccl, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "Alder.csv")
    ...     _ = path.write_text("date,rain,tmax (F)\n2001-07-01,0,77\n")
    ...     ccl.read_weather(folder)["tmax"]["Alder"].tolist()
    [25.0]
    """
    wanted = _options({name: value for name, value in locals().items() if name in KEYWORDS})
    files, given = list_files(paths), given_stations(stations, encoding)
    parts, lists = _read_files(files, wanted)
    rain_parts = parts.pop("precip")
    other_ids = _ids([part for found in parts.values() for part in found])
    # A list that describes only the other variables' stations must not be warned of as skipped.
    gauge_lists = [
        each
        for each in lists
        if not len(other_ids)
        or each.describes_none(other_ids)
        or not each.describes_none(_ids(rain_parts))
    ]
    where = next(iter(files), paths), len(files)
    rain = rainfall_in([*rain_parts, *gauge_lists], wanted["precip"], given, *where)
    if rain.codes or not rain.dated:
        raise ReadError(f"{rain.files[0].name}: weather needs dates, and rain in millimetres")
    return _joined(rain, parts, wanted, [given, *lists] if given else lists)


def _options(keywords: dict[str, Any]) -> dict[str, Options]:
    """Return the options for each variable."""
    own = {option: _by_variable(option, keywords.pop(option)) for option in _BY_VARIABLE}
    targets = dict(READABLE)
    if (unit := own["units"].get("srad")) and SUNSHINE.parse_unit(str(unit)):
        # Radiation given in hours is sunshine, so its headings are read as that.
        either = {
            name: re.compile(f"{getattr(SRAD, name).pattern}|{getattr(SUNSHINE, name).pattern}")
            for name in ("words", "headings")
        }
        targets["sunshine"] = replace(SUNSHINE, words=either["words"], headings=either["headings"])
        del targets["srad"]
        for values in own.values():
            values |= {"sunshine": values["srad"]} if "srad" in values else {}
    wanted = {}
    for name, target in targets.items():
        chosen = {option: values[name] for option, values in own.items() if name in values}
        shared = keywords if target is PRECIP else keywords | {"trace": (), "gaps": None}
        wanted[name] = Options.of(**shared, **chosen, target=target, together=True)
    return wanted


def _by_variable(option: str, value: Any) -> dict[str, Any]:
    if isinstance(value, Mapping):
        if unknown := [name for name in value if name not in READABLE]:
            raise ReadError(f"`{option}` names {unknown[0]!r}; choose from {', '.join(READABLE)}")
        return dict(value)
    if option != "missing":
        return {"precip": value}
    # The -1 or 99 of a rain gauge could be a temperature.
    words = Options.of(missing=value).missing
    safe = [word for word in words if not abs(plain_number(word)) < _NO_READING_ABOVE]
    return dict.fromkeys(READABLE, safe) | {"precip": words}


def _read_files(
    files: Mapping[Path, bool], wanted: Mapping[str, Options]
) -> tuple[dict[str, list[Readings]], list[StationList]]:
    parts: dict[str, list[Readings]] = {name: [] for name in wanted}
    lists: list[StationList] = []
    for documents in open_files(files, wanted["precip"]):
        sheets: dict[str, Readings] = {}
        for document in documents:
            try:
                found = read_each(document, wanted)
            except ValueError as error:
                document.skip_or_raise(error)
                continue
            if isinstance(found, StationList):
                lists.append(found)
                continue
            if "precip" in found:
                sheets[document.sheet] = found.pop("precip")
            for name, part in found.items():
                parts[name].append(part)
        parts["precip"] += without_other_sheets(sheets, PRECIP)
    if "srad" in wanted and (solar := swat.listed_as_radiation([*parts["precip"], *lists])):
        parts["precip"] = [p for p in parts["precip"] if not any(p is other for other in solar)]
        scale = Scale(SRAD, SRAD.unit, "stated by the file or its format", ())
        parts["srad"] += [replace(part, scale=scale) for part in solar]
    return parts, lists


def _ids(parts: list[Readings]) -> pd.Index:
    return pd.Index(list(dict.fromkeys(id_ for part in parts for id_ in part.ids)), dtype=object)


def _joined(
    rain: Rainfall,
    parts: Mapping[str, list[Readings]],
    wanted: Mapping[str, Options],
    lists: list[StationList],
) -> Weather:
    """Put the other variables beside the rain."""
    tables, reports, places = {"precip": rain.amounts}, {"precip": rain.files}, rain.stations
    for name, found in parts.items():
        if read := _table(found, wanted[name], rain, lists):
            tables[name], own_places, reports[name] = read
            places = places.fillna(own_places.reindex(places.index))
    in_inches = any(re.match(r"[\d.]*in ", report.units) for report in rain.files)
    for name in [name for name in tables if name not in ("precip", "sunshine")]:
        if unstated := [p for p in parts[name] if p.scale.reason == ASSUMED]:
            is_celsius = unstated[0].scale.unit == "degC"
            lat = places["lat"].reindex(tables[name].columns)
            question_unit(name, unstated[0].name, tables, lat, in_inches and is_celsius)
    if "sunshine" in tables:
        _add_sunshine(tables, reports, places["lat"])
    weather = Weather(tables, places)
    weather.files = {name: reports[name] for name in weather}
    return weather


def _table(
    parts: list[Readings], options: Options, rain: Rainfall, lists: list[StationList]
) -> tuple[pd.DataFrame, pd.DataFrame, tuple[FileReport, ...]] | None:
    """Return a variable's table under the gauges' ids, its stations and its files; if any."""
    name, long_name = options.target.name, options.target.long_name
    if not parts:
        if options.variable:
            raise ReadError(f"no file has {options.variable!r}; correct `variable` for {name}")
        if options.units:
            warn(ReadWarning(f"found no {long_name}, so its `units` do not apply"))
        return None
    known = [each for each in lists if not each.describes_none(_ids(parts))]
    plain = replace(options, member=None, columns=(), skip_rows=0)  # The rain has used these.
    with naming(name):
        table, places, _, reports = assemble(parts, plain, None, known)
    ids = gauge_ids(places, rain.stations)
    table, places = table.rename(columns=ids), places.rename(index=ids)
    if not (counts := table.count()).any():
        if any(report.discarded for report in reports):
            cause = next(cause for report in reports for cause in report.discarded)
            warn(f"left out {name}: its readings are all set to missing ({cause})")
        return None
    if not counts.index[counts > 0].isin(rain.amounts.columns).any():
        warn(
            f"left out {name}: it is at {listing(counts.index[counts > 0])}, and the rain at "
            f"{listing(rain.amounts.columns)}; give them the same ids"
        )
        return None
    return table, places, reports


def _add_sunshine(
    tables: dict[str, pd.DataFrame], reports: dict[str, tuple[FileReport, ...]], lat: pd.Series
) -> None:
    """Replace the table of sunshine by radiation, at the stations that have none."""
    hours, measured = tables.pop("sunshine"), tables.get("srad", pd.DataFrame())
    measured = measured.loc[:, measured.count() > 0]
    needed = (hours.count() > 0) & ~hours.columns.isin(measured.columns)
    if len(others := hours.columns[needed & ~hours.columns.isin(lat.index)]):
        warn(f"left out sunshine at {len(others):,} station(s) with no rain: {listing(others)}")
    if not (needed := needed & hours.columns.isin(lat.index)).any():
        return
    if len((estimate := radiation_from(hours.loc[:, needed], lat)).columns):
        tables["srad"] = estimate.join(measured, how="outer") if measured.size else estimate
        note = "radiation estimated from sunshine, where a station has none"
        sources = (replace(file, notes=[*file.notes, note]) for file in reports["sunshine"])
        reports["srad"] = (*reports.get("srad", ()), *sources)
