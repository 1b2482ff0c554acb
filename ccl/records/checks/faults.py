"""The search of a record for faulty gauges."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..._support.threads import check_stop
from ..rainfall import Rainfall
from ..season import Season
from ..weather import Weather, on_dates, rainfall_of
from . import weather
from .anomalies import Anomalies
from .copies import copies
from .findings import NEEDS_DATES, as_table
from .network import Fault, Network, Stations
from .occurrence import absent_dry, false_zeros, weekday
from .outliers import outlier
from .shifts import shifted
from .steps import step

Record = TypeVar("Record", Rainfall, Weather)
Net = TypeVar("Net", bound=Stations)

_MOST_ROUNDS = 6


def check_record(record: Rainfall | Weather) -> pd.DataFrame:
    """Find the stretches in which a gauge is probably faulty. The record is not changed.

    Each station is compared with its partners: the eight or fewer whose rain, temperature or
    radiation is most like its own.

    Parameters
    ----------
    record : Rainfall or Weather
        With dates. A record of codes is not checked for steps, copies or outliers.

    Returns
    -------
    DataFrame
        A row for each finding, strongest first: `station`, `variable`, `problem`, the dates `first`
        and `last`, and the evidence in `detail`. The problems of rain are ``weekday``,
        ``false_zeros``, ``shifted``, ``step``, ``copy``, ``absent_dry`` and ``outlier``; those of
        the other variables are ``impossible``, ``step`` and ``outlier``. ``record.mask`` takes the
        table, or some of its rows.

    Examples
    --------
    >>> import ccl
    >>> rain = ccl.synthetic_network()
    >>> rain.amounts.iloc[100, 0] = 1500
    >>> ccl.check_record(rain)["problem"].tolist()
    ['outlier']
    """
    return findings_of(record, list(record) if isinstance(record, Weather) else ["precip"])


def findings_of(record: Rainfall | Weather, variables: list[str]) -> pd.DataFrame:
    """Return the rows of `check_record` for some variables."""
    net: Stations
    tables, strengths = [], []
    for name in variables:
        is_rain = name == "precip"
        net, faults = find_faults(rainfall_of(record)) if is_rain else _weather_faults(record, name)
        tables.append(as_table(net, faults, name))
        strengths += [-fault.strength for fault in faults]
    return pd.concat(tables).iloc[np.argsort(strengths, kind="stable")].reset_index(drop=True)


def _weather_faults(record: Any, variable: str) -> tuple[Anomalies, list[Fault]]:
    """Return the anomalies of temperature or radiation less their faults, and the faults."""
    net, faults = Anomalies(record[variable], variable), list(weather.impossible(record, variable))
    for fault in faults:
        net.hide(fault)
    for check in [weather.step] if net.is_radiation else [weather.step, weather.outlier]:
        faults += _confirmed(net, check)
    return net, faults


def part_of(rain: Rainfall, seasons: Sequence[pd.DataFrame]) -> Rainfall:
    """Return the record of some of its seasons, as `Rainfall.seasons` gives them in mm."""
    if not rain.dated:
        return rain
    table = pd.concat(seasons)
    return Rainfall(table, rain.stations.reindex(table.columns), rain.codes)


def chosen_part(
    record: Record, season: str | Season | None, years: tuple[int, int] | None
) -> Record:
    """Return the record of the days that `Rainfall.seasons` selects."""
    seasons = rainfall_of(record).seasons(season, years, threshold=None)
    if isinstance(record, Weather):
        return on_dates(record, seasons[0].index.append([part.index for part in seasons[1:]]))
    return part_of(record, seasons)


def find_faults(rain: Rainfall) -> tuple[Network, list[Fault]]:
    """Return the network less its faults, and the faults, strongest first."""
    if not rain.dated:
        raise ValueError(NEEDS_DATES)
    is_read = rain.amounts.notna().to_numpy().any()
    net = Network(pd.concat(rain.seasons(threshold=None)) if is_read else rain.amounts)
    faults = list(_confirmed(net, absent_dry))
    if not rain.codes:
        faults += (found := list(copies(net)))
        for fault in found:
            net.hide(fault)
    for check in [false_zeros, weekday, shifted, *([] if rain.codes else [step, outlier])]:
        faults += _confirmed(net, check)
    return net, sorted(faults, key=lambda fault: -fault.strength)


def _confirmed(net: Net, check: Callable[[Net, int], Iterator[Fault]]) -> Iterator[Fault]:
    """Check all stations, then the suspects again, hiding the strongest faults first.

    A sound gauge that only differed from a faulty partner is then cleared.
    """
    suspects = list(range(len(net.ids)))
    for _ in range(_MOST_ROUNDS):
        check_stop()
        found = {v: faults for v in suspects if (faults := list(check(net, v)))}
        suspects = sorted(found, key=lambda v: -max(fault.strength for fault in found[v]))
        changed: set[int] = set()
        for v in suspects:
            is_stale = not changed.isdisjoint(net.partners(v)[0])
            for fault in list(check(net, v)) if is_stale else found[v]:
                net.hide(fault)
                changed.add(v)
                yield fault
        if check in (outlier, weather.outlier):  # Hiding the extremes lowers the limit.
            return
