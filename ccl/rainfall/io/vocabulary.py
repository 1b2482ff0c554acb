"""What column names and cells mean."""

from __future__ import annotations

import re
import unicodedata

# Column names, as `key` spells them, each in order of preference.
DATE = (
    *("date", "dates", "datum", "fecha", "data", "yyyymmdd", "messdatum", "obsdate"),
    *("observationdate", "datetime", "timestamp", "time"),
)
YEAR = ("year", "yr", "yyyy", "jahr", "annee", "ano", "anno")
MONTH = ("month", "mon", "mo", "monat", "mois", "mes", "mese")
DAY = ("day", "dy", "dd", "tag", "jour", "dia", "giorno")
PARTS_OF_DATE = (
    *("date", "month", "day", "season", "week", "weekday"),
    *("doy", "dayofyear", "jday", "julianday"),
)
CALENDAR = (*YEAR, *MONTH, *DAY, *PARTS_OF_DATE)
ID = (
    *("stationid", "stationsid", "staid", "stationnumber", "stationno", "stationcode", "station"),
    *("siteid", "site", "gaugeid", "gauge", "stn", "id", "estacion", "estacao", "stazione"),
)
NAME = ("name", "stationname", "staname", "stationsname", "sitename", "location")
COORDINATES = {
    "lat": ("lat", "latitude", "latdeg", "geogrbreite"),
    "lon": ("lon", "longitude", "long", "lng", "londeg", "geogrlaenge"),
    "elev": (
        *("elev", "elevation", "altitude", "alt", "height", "hght", "stationshoehe"),
        *("elevm", "elevationm", "altitudem", "elevft", "elevationft"),
    ),
}
METADATA = (*NAME, *(name for names in COORDINATES.values() for name in names))
RAIN = re.compile(
    r"(daily|total)?(rain(fall)?|precip(itation|itacion|itacao)?|prcp|prec|niederschlag|pluie"
    r"|lluvia|chuva|pioggia|value|amount)(amount|total|sum)?(01|tenths?)?(mm|cm|in|inch|inches)?"
)
# In a wide table these could as well be station ids.
SHORT_FOR_RAIN = ("mm", "code", "pr", "rr", "ppt", "tp", "p", "inches")
OTHER_WEATHER = re.compile(
    r"t(max|min|mean|avg)|(max|min|mean)?temp(erature)?(max|min|mean)?|wind(speed)?|humidity"
    r"|pressure|snow(depth)?|q?flags?|quality"
)
ROW_NUMBER = ("", "index", "unnamed0")
UNIT = ("unit", "units")
REMARKS = ("remarks", "remark", "comments", "comment", "notes", "note")

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nd", "m", "missing"}
    | {"-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", ".", "?", "*", "***"}
)
TRACE = frozenset({"t", "tr", "trace"})

BRACKETED = re.compile(r"\s*[(\[]([^(\[]*)[)\]]$")


def key(name: str) -> str:
    """Reduce a column name to lower-case letters and digits, without a bracketed remark."""
    plain = BRACKETED.sub("", unicodedata.normalize("NFKD", name[:200])).casefold()
    return "".join(filter(str.isalnum, plain))


def loose_id(station: str) -> str:
    """Reduce a station id to what survives retyping and spreadsheets."""
    return station.removeprefix("GHCND:").lstrip("0").casefold()
