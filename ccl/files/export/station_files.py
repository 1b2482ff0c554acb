"""A file for each station, in the layout of a crop or catchment model."""

from __future__ import annotations

import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._support.checks import first_place
from ..._support.errors import ArgumentError, ArgumentWarning, Name, listing, warn
from ..._support.threads import Pool
from ..._support.types import Flags, Floats
from ...data.dates import is_leap_day, lacks_leap_days
from ...records.calendar import DAY, date_index
from ...records.weather import Weather
from ..writing import write_table
from . import fao56
from .codes import station_codes
from .gaps import stand_ins
from .layouts import Layout
from .site import Days, Site
from .text import Characters

_EARLIEST_YEAR, _USUAL_YEAR = 1700, 2001
_FILL = "fill_gaps=True"


class _Block(NamedTuple):
    """Consecutive days of one part of a run."""

    dates: pd.DatetimeIndex
    tables: dict[str, Floats]
    notes: dict[str, Flags]  # each is days by stations


def check_needs(weather: Weather, layout: Layout) -> None:
    """Refuse weather that lacks a variable or a place that the layout needs."""
    if layout.needs_every_day and not _has_temperature(weather).any():
        problem = f"{layout.name} needs tmax and tmin; add them to the record, or set "
        raise ArgumentError(problem, Name("format"), " to csv, parquet, netcdf or swat")
    places = weather.stations[["lat", "lon"]].astype(float)
    if len(lost := places.index[~((places["lat"].abs() <= 90) & (places["lon"].abs() <= 360))]):
        problem = f"{layout.name} needs the latitude and longitude of {listing(lost)}; give "
        raise ArgumentError(problem, Name("stations"), " a table with lat and lon")


def write_station_files(
    blocks: Iterator[Weather], folder: Path, layout: Layout, fill: bool, pool: Pool
) -> None:
    """Write consecutive blocks. A run that must be cut goes in the folders 001, 002 and so on."""
    check_needs(first := next(blocks), layout)
    ids, general = first.stations.index, []
    kept = np.ones(len(ids), bool)
    if layout.needs_every_day and not fill and not (kept := _has_temperature(first)).all():
        general.append(f"left out for lack of temperature: {listing(ids[~kept])}")
        warn(ArgumentWarning(general[-1], "; ", _FILL, " gives them their neighbours'"))
    stations = first.stations.assign(code=station_codes(list(ids), layout.code_length))[kept]
    if len(flat := stations.index[stations["elev"].isna()]):
        general.append(f"the elevation of {listing(flat)} is not known, and is taken as 0 m")
        warn(general[-1])
    start = first["precip"].index[0].year
    blocks = chain(iter([first]), blocks)  # Nothing else keeps the first block.
    del first

    tally: dict[str, dict[str, int]] = defaultdict(dict)
    shifts: list[int] = []
    pieces = _cut(_completed(blocks, stations, layout, fill), start, layout)
    for (_, shift), part in groupby(pieces, lambda piece: piece[0]):
        (inner := folder / f"{len(shifts) + 1:03}").mkdir()
        shifts.append(shift)
        sites = _sites(stations)
        for _, block in part:
            days = Days(block.dates)
            append = partial(_append, inner, layout, block, days, layout.labels(days))
            pool.share(append, enumerate(sites))
        files = pool.map(partial(_finish, inner, layout), sites)
        layout.add_lists(inner, [name for names in files for name in names])
        table = stations.assign(file=[" ".join(names) for names in files])
        write_table(table, inner / "stations.csv")
        lines = [*general, *filter(None, [layout.advice])]
        lines += [f"dates are moved by {shift:+} years"] * bool(shift)
        lines += [f"{site.id}: {remark}" for site in sites for remark in site.remarks()]
        if lines:
            (inner / "notes.txt").write_bytes("\n".join([*lines, ""]).encode())
        for site in sites:
            for text, count in site.notes.items():
                tally[text][site.id] = tally[text].get(site.id, 0) + count

    if len(shifts) == 1:
        for file in list(inner.iterdir()):
            file.rename(folder / file.name)
        inner.rmdir()
    else:
        limit = f"{layout.name} is given {layout.most_years:,} years at a time"
        warn(f"{limit}, so the run is cut into the folders 001 to {len(shifts):03}")
    if shifts[0]:
        warn(f"{layout.name} is given dates from {start + shifts[0]}, in place of {start}")
    for text, counts in tally.items():
        warn(f"{text}: {sum(counts.values()):,} day(s) at {listing(list(counts))}")


def _has_temperature(weather: Weather) -> Flags:
    if "tmax" not in weather or "tmin" not in weather:
        return np.zeros(len(weather.stations), bool)
    return np.asarray(weather["tmax"].notna().any() & weather["tmin"].notna().any())


def _sites(stations: pd.DataFrame) -> list[Site]:
    numbers = stations[["lat", "lon", "elev"]].astype(float).fillna(0).to_numpy()
    texts = zip(stations.index, stations["code"], stations["name"], strict=True)
    return [
        Site(id_, code, "" if pd.isna(name) else str(name), lat, (lon + 180) % 360 - 180, elev)
        for (id_, code, name), (lat, lon, elev) in zip(texts, numbers, strict=True)
    ]


def _completed(
    blocks: Iterable[Weather], stations: pd.DataFrame, layout: Layout, fill: bool
) -> Iterator[_Block]:
    """Give each block a row for every date since the last, and settle its gaps."""
    last = None
    for weather in blocks:
        own = pd.DatetimeIndex(weather["precip"].index)
        ends = own.to_numpy()[[0, -1]].astype("M8[D]")
        dates = date_index(np.arange(ends[0] if last is None else last + DAY, ends[1] + DAY))
        last = ends[1]
        tables = {
            name: table.reindex(index=dates, columns=stations.index).to_numpy()
            for name, table in weather.items()
        }
        block = _Block(dates, tables, {})
        if lacks_leap_days(own):
            _add_leap_days(block)
        if layout.needs_every_day:
            late = weather.stations.index[_has_temperature(weather)].difference(stations.index)
            if len(late):
                problem = f"station {late[0]!r} has no temperature before {ends[0]}; give "
                raise ArgumentError(problem, _FILL)
            _settle_gaps(block, stations, layout, fill)
        elif "tmax" in tables and "tmin" in tables:
            tables["tmax"] = np.where(tables["tmax"] < tables["tmin"], np.nan, tables["tmax"])
        yield block


def _add_leap_days(block: _Block) -> None:
    rows = np.flatnonzero(is_leap_day(block.dates))
    for name, table in block.tables.items():
        block.tables[name] = table = table.copy()
        table[rows] = 0 * table[rows - 1] if name == "precip" else table[rows - 1]
    added = is_leap_day(block.dates)[:, None] & ~np.isnan(block.tables["precip"])
    block.notes["29 February is added, as a dry copy of the day before"] = added


def _settle_gaps(block: _Block, stations: pd.DataFrame, layout: Layout, fill: bool) -> None:
    """Fill gaps in rain and temperature if that is allowed, and refuse any that remain."""
    tables = block.tables
    for what, names in (("rain", ["precip"]), ("temperature", ["tmax", "tmin"])):
        values = [tables[name] for name in names]
        # For rain this compares a table with itself, and so finds only what is missing.
        if not (lacking := ~(values[0] >= values[-1])).any():
            continue
        if fill:
            known = [np.where(lacking, np.nan, table) for table in values]
            filled = stand_ins(known, block.dates, stations, what == "rain")
            tables.update(zip(names, filled, strict=True))
            block.notes[f"{what} is taken from a neighbour or another year"] = lacking
            if not (lacking := np.isnan(filled[0])).any():
                continue
        day, station = first_place(lacking)
        has = "has tmin above tmax" if values[0][day, station] < values[-1][day, station] else ""
        problem = (
            f"{layout.name} needs every day, but station {stations.index[station]!r} "
            f"{has or f'has no {what}'} on {str(block.dates[day])[:-9]} "
            f"({lacking.sum():,} such reading(s)); "
        )
        months = block.dates.month.to_numpy()
        if fill or not np.isin(months, months[~lacking.all(axis=1)]).all():
            raise ValueError(problem + "no station has that time of year, so give whole years")
        raise ArgumentError(problem, _FILL, " takes them from neighbours or other years")


def _cut(
    blocks: Iterable[_Block], start: int, layout: Layout
) -> Iterator[tuple[tuple[int, int], _Block]]:
    """Yield ((part, shift in years), block), with blocks cut where a part of the run ends."""
    for block in blocks:
        years = block.dates.year.to_numpy(np.int64)
        parts = (years - start) // layout.most_years
        for part in np.unique(parts).tolist():
            rows: slice | Flags = slice(*np.searchsorted(parts, [part, part + 1]))
            dates, opening, shift = block.dates[rows], start + part * layout.most_years, 0
            if not _EARLIEST_YEAR <= opening < _USUAL_YEAR + layout.cycle:
                shift = _USUAL_YEAR + (opening - _USUAL_YEAR) % layout.cycle - opening
                months = dates.to_numpy().astype("M8[M]") + np.timedelta64(12 * shift, "M")
                moved = months.astype("M8[D]") + (dates.day.to_numpy() - 1) * DAY
                exists = moved.astype("M8[M]") == months  # 2400 has a 29 February, and 2100 none.
                dates, rows = date_index(moved[exists]), parts == part
                rows[rows] = exists
            tables = {name: table[rows] for name, table in block.tables.items()}
            notes = {text: flags[rows] for text, flags in block.notes.items()}
            yield (part, shift), _Block(dates, tables, notes)


def _append(
    folder: Path,
    layout: Layout,
    block: _Block,
    days: Days,
    labels: Characters,
    numbered: tuple[int, Site],
) -> None:
    column, site = numbered
    series = {name: table[:, column].copy() for name, table in block.tables.items()}
    for text, flags in block.notes.items():
        site.note(text, flags[:, column])
    if layout.needs_every_day:
        srad = series.setdefault("srad", np.full(len(labels), np.nan))
        if (lacking := np.isnan(srad)).any():
            estimate = fao56.radiation(series["tmax"], series["tmin"], *site.skies(days))
            srad[lacking] = estimate[lacking].round(2)
            site.note("radiation is estimated from the range of temperature (FAO-56)", lacking)
    site.years = range((site.years or days.year)[0], days.year[-1] + 1)
    for ending, lines in layout.lines(site, days, labels, series).items():
        with (folder / f"{site.code}.{ending}.days").open("ab") as file:
            file.write(lines)
        site.endings.setdefault(ending, True)


def _finish(folder: Path, layout: Layout, site: Site) -> list[str]:
    """Put each header above its days, and return the names of the station's files."""
    names = []
    for ending, has_readings in site.endings.items():
        path = folder / f"{site.code}.{ending}"
        body = path.with_name(f"{path.name}.days")
        if has_readings:
            with path.open("wb") as file, body.open("rb") as days:
                file.write("\n".join([*layout.header(site, ending), ""]).encode("ascii"))
                shutil.copyfileobj(days, file, 2**20)
            names.append(layout.finish(path).name)
        body.unlink()
    return names
