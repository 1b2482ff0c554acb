"""The report's section on faulty gauges: each finding beside the station's partners."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib import dates as date_axis
from matplotlib.axes import Axes

from ..records.checks.faults import find_faults, findings_of
from ..records.checks.findings import as_table
from ..records.checks.network import WEEKDAYS, Fault, Network
from ..records.rainfall import Rainfall
from ..records.weather import Weather, rainfall_of
from . import page
from .style import BLUE, FAINT, MUTED, ORANGE, RULE, describe, key, legend, panels, prepare

_MOST_SHOWN, _MOST_DRAWN, _MOST_ROWS = 4, 12, 200
_N_PARTNERS = 3
_WINDOW = 40  # days
_COLOURS = ORANGE, BLUE, MUTED, RULE


def section(record: Rainfall | Weather, labels: Mapping[str, str]) -> Iterator[str]:
    """Yield the findings of rain, and then a table of those of the other variables."""
    yield from _of_rain(rainfall_of(record), labels)
    others = list(record)[1:] if isinstance(record, Weather) else []
    if others and len(table := findings_of(record, others)):
        yield page.paragraph(f"{len(table):,} finding(s) in temperature and radiation.")
        yield from _listed(table)


def _of_rain(rain: Rainfall, labels: Mapping[str, str]) -> Iterator[str]:
    """Yield the strongest findings as pictures, and then a table of all."""
    net, faults = find_faults(rain)
    if not faults:
        return
    yield page.paragraph(
        f"{len(faults):,} finding(s) at {len({fault.station for fault in faults}):,} station(s), "
        "strongest first. A model learns a fault as if it were weather. Correct the files, or "
        "mask these readings, so that they count as missing."
    )
    drawn: list[Fault] = []
    for fault in faults:  # One picture shows both sides of a copy.
        if len(drawn) < _MOST_DRAWN and all(fault.source != (f.station, f.days) for f in drawn):
            drawn.append(fault)
    pictures = [_picture(rain, net, fault, labels) for fault in drawn]
    yield page.gallery(pictures[:_MOST_SHOWN])
    if more := pictures[_MOST_SHOWN:]:
        yield from page.folded(f"The next {len(more)}", [page.gallery(more)])
    yield from _listed(as_table(net, faults).drop(columns="variable"))


def _listed(table: Any) -> Iterable[str]:
    heading = "All findings" if len(table) <= _MOST_ROWS else f"The {_MOST_ROWS} strongest findings"
    shown = [page.table(table[:_MOST_ROWS].astype({"first": str, "last": str}))]
    return page.folded(heading, shown) if len(table) > 2 * _MOST_SHOWN else shown


def _picture(rain: Rainfall, net: Network, fault: Fault, labels: Mapping[str, str]) -> str:
    stations = [fault.station, *net.partners(fault.station)[0][: _N_PARTNERS - bool(fault.source)]]
    ids = [str(id_) for id_ in net.ids[stations]]
    mm = rain.amounts.iloc[:, stations].reindex(net.dates).to_numpy()
    figure, (ax,) = panels(1, 1, (5.1, 2.1), (0.75, 0.2, 0.95, 0.35))
    draw = {"weekday": _weekdays, "step": _totals, "false_zeros": _totals}.get(fault.problem, _days)
    quantity = draw(prepare(ax), net, fault, mm).replace("mm", "code" if rain.codes else "mm")
    first, last = (net.dates[row].date() for row in (fault.days.start, fault.days.stop - 1))
    title = f"{ids[0][:20]}: {fault.problem}, {first}" + f" to {last}" * (first != last)
    describe(ax, title, y=quantity)
    entries = {
        f"{id_} {labels.get(id_, '')}"[: max(11 if fault.source else 15, len(id_))]: key(
            color=colour, linestyle="-"
        )
        for id_, colour in zip(ids, _COLOURS, strict=False)
    }
    if fault.source:
        u, days = fault.source[0], net.dates[fault.source[1]][: _WINDOW // 2]
        here = net.dates[fault.days.start :][: len(days)]
        values = rain.amounts.iloc[:, u].reindex(days[: len(here)]).to_numpy()
        (dots,) = ax.plot(here, values, "k.", zorder=10)
        entries[f"{net.ids[u]!s:.12} from {days[0].date()}"] = dots
    legend(ax, entries, below=True)
    return page.image(figure, f"{title}: {fault.detail}")


def _lines(ax: Axes, x: Any, y: Any, **style: Any) -> None:
    for rank, (values, colour) in enumerate(zip(y.T, _COLOURS, strict=False)):
        ax.plot(x, values, color=colour, linewidth=1 if rank else 1.8, zorder=9 - rank, **style)


def _dated(ax: Axes, net: Network, fault: Fault, rows: slice, y: Any, **style: Any) -> None:
    """Draw values on their dates, and shade the fault."""
    _lines(ax, net.dates[rows], y, **style)
    limits, half_day = ax.get_xlim(), np.timedelta64(12, "h")
    days: Any = net.dates[fault.days]
    ax.axvspan(days[0] - half_day, days[-1] + half_day, color=FAINT, zorder=0)
    ax.set_xlim(limits)
    locator = date_axis.AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(date_axis.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def _weekdays(ax: Axes, net: Network, fault: Fault, mm: Any) -> str:
    weekday, rainy = net.weekday[fault.days], mm[fault.days] > 0
    _lines(ax, [name[:3] for name in WEEKDAYS], np.equal.outer(range(7), weekday) @ (1 * rainy))
    ax.set_ylim(bottom=0)
    return "days with rain"


def _totals(ax: Axes, net: Network, fault: Fault, mm: Any) -> str:
    """Draw running totals over the days that the station has, with as long before and after."""
    length = fault.days.stop - fault.days.start
    rows = slice(max(fault.days.start - length, 0), fault.days.stop + length)
    read = ~np.isnan(mm[rows])
    totals = np.nancumsum(mm[rows] * read[:, :1], axis=0)
    _dated(ax, net, fault, rows, np.where(read, totals, np.nan))
    return "running total (mm)"


def _days(ax: Axes, net: Network, fault: Fault, mm: Any) -> str:
    """Draw the days around the start of a copy, or else around the fault's wettest day."""
    middle = fault.days.start + (0 if fault.source else int(np.nanargmax(mm[fault.days, 0])))
    near = np.flatnonzero(abs(net.dates - net.dates[middle]).days <= _WINDOW // 2)
    rows = slice(near[0], near[-1] + 1)
    _dated(ax, net, fault, rows, mm[rows], marker=".", markersize=4)
    return "mm"
