"""The weather files of each crop or catchment model."""

from __future__ import annotations

import functools
import re
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ... import _core
from ..._support.types import Floats
from ..vocabulary import unaccented
from . import fao56
from .folder import checksum
from .site import Days, Site
from .text import Characters, spelled

Series = dict[str, Floats]
"""One station's days, by variable."""

_CO2 = "{} takes CO2 from the year; hold it constant, or yields will rise with the dates"
_HUMIDITY_AND_WIND = (
    f"vapour pressure is that of saturation at the minimum temperature, and wind is {fao56.WIND:g} "
    "m/s (FAO-56's estimates)"
)


class Layout:
    """How a model wants its files."""

    name: ClassVar[str]
    needs_every_day: ClassVar[bool] = True  # with temperature and radiation
    code_length: ClassVar[int | None] = None
    # A longer run is cut. Dates that the model cannot take move by a multiple of `cycle` years.
    most_years: ClassVar[int] = 7600
    cycle: ClassVar[int] = 400
    advice: ClassVar[str] = ""

    def labels(self, days: Days) -> Characters:
        """Return the start of each day's line."""
        return np.hstack([spelled(days.year, "{} ".format), spelled(days.of_year, "{} ".format)])

    def lines(self, site: Site, days: Days, labels: Characters, series: Series) -> dict[str, Any]:
        """Return the bytes of some days, by the ending of their file."""
        raise NotImplementedError

    def header(self, site: Site, ending: str) -> list[str]:
        """Return the lines above the days."""
        raise NotImplementedError

    def finish(self, file: Path) -> Path:
        """Return the final path of a finished file, which a layout may rename."""
        return file

    def add_lists(self, folder: Path, names: list[str]) -> None:
        """Write any lists of the stations' files."""


class Dssat(Layout):
    """Fixed columns, with one decimal. An experiment's two-digit year reaches 100 years."""

    name, code_length, most_years, cycle = "DSSAT", 4, 100, 100
    advice = _CO2.format(name)

    def labels(self, days: Days) -> Characters:
        """Return YYYYDDD."""
        return np.hstack([spelled(days.year, str), spelled(days.of_year, "{:03}".format)])

    def lines(self, site: Site, days: Days, labels: Characters, series: Series) -> dict[str, Any]:
        """Return SRAD, TMAX, TMIN and RAIN."""
        site.count_temperatures(days, (series["tmax"] + series["tmin"]) / 2)
        columns = [series[name] for name in ("srad", "tmax", "tmin", "precip")]
        tenths = np.rint(10 * np.column_stack(columns)).astype(np.int64)
        are_zero = (tenths[:, 1] == 0) & (tenths[:, 2] == 0)
        site.note("a maximum of 0.0 is 0.1, since DSSAT stops if the minimum is 0.0 too", are_zero)
        tenths[are_zero, 1] = 1
        cells = _six_wide()[tenths].view(np.uint8)
        return {"WTH": np.hstack([labels, cells, np.full((len(cells), 1), ord("\n"), np.uint8)])}

    def header(self, site: Site, ending: str) -> list[str]:
        """Return a header in which AMP is the full range of the mean annual cycle."""
        means = site.monthly_means()
        place = f"{site.lat:9.3f}{site.lon:9.3f}{site.elev:6.0f}"
        return [
            f"$WEATHER DATA : {_title(site)}",
            *(f"! {remark}" for remark in site.remarks()),
            "",
            "@ INSI      LAT     LONG  ELEV   TAV   AMP REFHT WNDHT",
            f"  {site.code}{place}{means.mean():6.1f}{np.ptp(means):6.1f}   -99   -99",
            "@  DATE  SRAD  TMAX  TMIN  RAIN",
        ]


class Apsim(Layout):
    """Constants, headings, units, and columns between blanks."""

    name = "APSIM"

    def lines(self, site: Site, days: Days, labels: Characters, series: Series) -> dict[str, Any]:
        """Return radn, maxt, mint and rain."""
        site.count_temperatures(days, (series["tmax"] + series["tmin"]) / 2)
        return {"met": _joined(labels, [series[n] for n in ("srad", "tmax", "tmin", "precip")])}

    def header(self, site: Site, ending: str) -> list[str]:
        """Return a header in which amp is the mean of each year's range of monthly means."""
        means = site.monthly_means()
        return [
            "[weather.met.weather]",
            *(f"! {remark}" for remark in [_title(site), *site.remarks()]),
            f"latitude = {site.lat:.4f} (DECIMAL DEGREES)",
            f"longitude = {site.lon:.4f} (DECIMAL DEGREES)",
            f"tav = {means.mean():.2f} (oC)",
            f"amp = {np.mean([*site.ranges.values()] or [np.ptp(means)]):.2f} (oC)",
            "year day radn maxt mint rain",
            "() () (MJ/m^2) (oC) (oC) (mm)",
        ]


class Swat(Layout):
    """SWAT+, which reads an absent day as zero, and generates the weather of a -99."""

    name, needs_every_day = "SWAT+", False
    _FILES: ClassVar = {"pcp": ["precip"], "tmp": ["tmax", "tmin"], "slr": ["srad"]}

    def lines(self, site: Site, days: Days, labels: Characters, series: Series) -> dict[str, Any]:
        """Return the days of each variable."""
        # To SWAT+ every fourth year is a leap year, 2100 too.
        late = (days.of_year == 1) & (days.year % 100 == 1) & (days.year % 400 != 1)
        rows = np.flatnonzero(late & (days.year > site.years[0]))
        if len(rows):
            extra = np.zeros((len(rows), labels.shape[1]), np.uint8)
            for label, year in zip(extra, days.year[rows], strict=True):
                label[:9] = list(f"{year - 1} 366 ".encode())
            labels = np.insert(labels, rows, extra, axis=0)
        result = {}
        for ending, names in self._FILES.items():
            if set(names) <= set(series):
                values = np.array([series[name] for name in names])
                is_known = ~np.isnan(values).any(axis=0)
                site.endings[ending] = site.endings.get(ending, False) or bool(is_known.any())
                site.note(f"a gap in {' or '.join(names)} is -99, for SWAT+ to generate", ~is_known)
                columns = np.insert(np.where(is_known, values, -99), rows, -99, axis=1)
                result[ending] = _joined(labels, list(columns))
        return result

    def header(self, site: Site, ending: str) -> list[str]:
        """Return the title and the place."""
        return [
            f"{site.code}.{ending}: {_title(site)}",
            "nbyr tstep lat lon elev",
            f"{len(site.years)} 0 {site.lat:.4f} {site.lon:.4f} {site.elev:.1f}",
        ]

    def add_lists(self, folder: Path, names: list[str]) -> None:
        """Write pcp.cli and the like. SWAT+ bisects them, so they are sorted as text."""
        for ending in self._FILES:
            if own := sorted(name for name in names if name.endswith(f".{ending}")):
                lines = [f"{ending}.cli: written by ccl", "filename", *own, ""]
                (folder / f"{ending}.cli").write_bytes("\n".join(lines).encode())


class AquaCrop(Layout):
    """The package aquacrop, which takes seven columns by position, and dates up to 2262."""

    name, most_years, cycle = "AquaCrop", 100, 100
    advice = _CO2.format(name)

    def labels(self, days: Days) -> Characters:
        """Return the day, month and year."""
        return np.hstack(
            [spelled(part, "{} ".format) for part in (days.day, days.month, days.year)]
        )

    def lines(self, site: Site, days: Days, labels: Characters, series: Series) -> dict[str, Any]:
        """Return the minimum before the maximum, then rain and evapotranspiration."""
        tmax, tmin, clear_sky = series["tmax"], series["tmin"], site.skies(days)[1]
        et0 = fao56.reference_evapotranspiration(tmax, tmin, series["srad"], clear_sky, site.elev)
        site.notes[f"ET0 is Penman-Monteith's, for which {_HUMIDITY_AND_WIND}"] += len(et0)
        return {"txt": _joined(labels, [tmin, tmax, series["precip"], et0.round(2)])}

    def header(self, site: Site, ending: str) -> list[str]:
        """Return the one line that it allows."""
        return ["Day Month Year Tmin(C) Tmax(C) Prcp(mm) Et0(mm)_estimated_by_FAO-56"]


class Pcse(Layout):
    """PCSE's CSV. One value beyond its limits makes it reject the file."""

    name = "PCSE"
    _MOST_RAIN, _MOST_SUN, _COLDEST, _DRIEST = 250.0, 40.0, -50.0, 0.007

    def labels(self, days: Days) -> Characters:
        """Return YYYYMMDD."""
        month_day = spelled(100 * days.month + days.day, "{:04},".format)
        return np.hstack([spelled(days.year, str), month_day])

    def lines(self, site: Site, days: Days, labels: Characters, series: Series) -> dict[str, Any]:
        """Return the days, with radiation in kJ/m2 and no snow."""
        srad, tmin = series["srad"], series["tmin"]
        site.note("radiation is lowered to PCSE's limit of 40 MJ/m2", srad > self._MOST_SUN)
        site.note("temperature is raised to PCSE's limit of -50 C", tmin < self._COLDEST)
        site.notes[_HUMIDITY_AND_WIND] += len(srad)
        columns = [
            1000 * np.minimum(srad, self._MOST_SUN),
            np.maximum(tmin, self._COLDEST),
            np.maximum(series["tmax"], self._COLDEST),
            np.maximum(fao56.saturation(tmin).round(3), self._DRIEST),
            np.full(len(srad), fao56.WIND),
            self._spread(site, series["precip"]),
            np.full(len(srad), np.nan),
        ]
        text = _core.join_numbers(labels, np.array(columns).T, True).tobytes()
        return {"csv": text.replace(b",\n", b",NaN\n")}

    def _spread(self, site: Site, rain: Floats) -> Floats:
        """Hold the rain above the limit over to the following days."""
        rain = np.append(rain, 0.0)
        rain[0] += site.held_rain
        while (excess := np.maximum(rain[:-1] - self._MOST_RAIN, 0)).any():
            site.note("rain above PCSE's limit of 250 mm is moved to the next day", excess)
            rain[:-1] = np.minimum(rain[:-1], self._MOST_RAIN)
            rain[1:] += excess
        site.held_rain = rain[-1]
        return rain[:-1]

    def header(self, site: Site, ending: str) -> list[str]:
        """Return Python literals, in which ; and = must not stand."""

        def literal(text: str) -> str:
            return ascii(text).replace(";", r"\x3b").replace("=", r"\x3d")

        return [
            "## Site Characteristics",
            "Country = ''",
            f"Station = {literal(f'{site.id} {site.name}'.strip())}",
            f"Description = {literal(' '.join(site.remarks()))}",
            "Source = 'ccl'",
            "Contact = ''",
            f"Longitude = {site.lon:.4f}; Latitude = {site.lat:.4f}; Elevation = {site.elev:.1f}; "
            "AngstromA = 0.25; AngstromB = 0.5; HasSunshine = False",
            "## Daily weather observations (missing values are NaN)",
            "DAY,IRRAD,TMIN,TMAX,VAP,WIND,RAIN,SNOWDEPTH",
        ]

    def finish(self, file: Path) -> Path:
        """Name the file after its content, since PCSE caches weather under the name alone."""
        return file.rename(file.with_stem(f"{file.stem}_{checksum(file)}"))


LAYOUTS = {
    "dssat": Dssat(),
    "apsim": Apsim(),
    "swat": Swat(),
    "aquacrop": AquaCrop(),
    "pcse": Pcse(),
}


def _joined(labels: Characters, columns: list[Floats]) -> bytes:
    """Return lines of numbers between blanks."""
    return _core.join_numbers(labels, np.array(columns).T, True).tobytes().replace(b",", b" ")


def _title(site: Site) -> str:
    """Return the id and name in plain ASCII, without a model's punctuation."""
    text = f"{site.id} {site.name}"
    plain = "".join(unaccented(c).upper() if c.isupper() else unaccented(c) for c in text)
    return "Station " + " ".join(re.sub(r"[^A-Za-z0-9.'-]", " ", plain).split())[:50]


@functools.cache
def _six_wide() -> Any:
    """Return each number of tenths in six characters, the first blank; negatives from the end."""
    numbers = [*range(30_000), *range(-999, 0)]
    return np.array([f"{n / 10:6.{int(n < 10_000)}f}" for n in numbers], "S6")
