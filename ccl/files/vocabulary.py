"""What column names and cells mean, in the main languages of the field."""

from __future__ import annotations

import re
import unicodedata

from ..records.variables import Variable

# Column names, as `key` spells them, each in order of preference.
DATE = (
    *("date", "dates", "datum", "fecha", "data", "yyyymmdd", "aaaammjj", "messdatum", "obsdate"),
    *("observationdate", "datetime", "timestamp", "time", "validtime", "aaaammjjhh"),
    *("aaaammjjhhmn", "tanggal", "representativtdygn", "\ub0a0\uc9dc", "\uc77c\uc2dc"),
)
YEAR = ("year", "yr", "yyyy", "jahr", "annee", "ano", "anno", "anos", "anio", "jaar", "aaaa")
MONTH = ("month", "mon", "mo", "monat", "mois", "mes", "mese", "meses", "mnth", "mth", "maand")
DAY = ("day", "dy", "dd", "tag", "jour", "dia", "giorno", "days", "dias", "jours", "dag", "jj")
DAY_OF_YEAR = ("doy", "dayofyear", "yday", "jday", "julianday", "julian", "diajuliano")
HOUR = ("hour", "time", "heure", "hora", "stunde", "hh", "hr", "hhmm", "tid", "uhrzeit")
PARTS_OF_DATE = ("date", "month", "day", "season", "week", "weekday", *DAY_OF_YEAR)
CALENDAR = (*YEAR, *MONTH, *DAY, *PARTS_OF_DATE)
ID = (
    *("stationid", "stationsid", "staid", "stationnumber", "stationno", "stationcode", "station"),
    *("siteid", "site", "gaugeid", "gauge", "stn", "id", "estacion", "estacao", "stazione"),
    *("numposte", "poste", "posto", "postos", "estacaocodigo", "locationid", "egghid"),
    *("codigoestacion", "codigoestacao", "stationlocation", "stationabbr", "\uc9c0\uc810"),
)
NAME = (
    *("name", "stationname", "staname", "stationsname", "sitename", "location", "nomusuel"),
    *("stnname", "\uc9c0\uc810\uba85"),
)
COORDINATES = {
    "lat": ("lat", "latitude", "latdeg", "geogrbreite", "geobreite", "latitud"),
    "lon": ("lon", "longitude", "long", "lng", "londeg", "geogrlaenge", "geolaenge", "longitud"),
    "elev": (
        *("elev", "elevation", "altitude", "alt", "height", "hght", "stationshoehe"),
        *("elevm", "elevationm", "altitudem", "elevft", "elevationft", "alti", "altitud", "elv"),
    ),
}
METADATA = (*NAME, *(name for names in COORDINATES.values() for name in names))
ELEMENT = ("element", "variable", "parameter", "datatype", "elementcode", "egelabbreviation")
ROW_NUMBER = ("", "index", "unnamed0")
UNIT = ("unit", "units")
REMARKS = ("remarks", "remark", "comments", "comment", "notes", "note")
SUMMARY = re.compile(
    r"(grand|sub|monthly)?(totals?|totale|totaux|summe|sum|soma|suma|cumul|mean|average|avg"
    r"|moyenne|media|mittel|max(imum|ima)?|min(imum|ima)?|annual|anual|(rain|rainy|wet)days)"
)

VALUE = ("valeur", "valor", "valore", "wert", "waarde", "verdi", "obsvalue", "datavalue", "obs")
# With one of these, as in "rain days", a heading is not of the variable that it mentions.
QUALIFIER = re.compile(
    r"hours|days|duration|prob(ability)?|flags?|qc|quality|status|source|type|attributes|cover"
    r"|form|rate|intensity|max|cum(ulative)?|acc(um)?"
)

WEATHER = re.compile(
    r"t(max|min|mean|avg|med|moy)|(max|min|mean)?temp(erature)?(max|min|mean)?|wind(speed)?"
    r"|pressure|snow(depth|fall)?|q?flags?|qrr|quality|(air|luft)?temperatur\w*|m(ax|in)t|t2m\w*"
    r"|(relative)?(humidit[ey]|humedad|umidade|umidita)\w*|rh2m|rhum|qv2m|ws(2|10)m\w*|allsky\w+"
    r"|srad|radn|(solar)?radia(tion|cion|cao)|sunshine|insola(tion|cion|cao)|dewp(oint)?"
    r"|evap(o\w+)?|et[0o]|tas(max|min)|hurs|sfcwind|rsds|pression|presion|pressao|luftdruck"
    r"|discharge|streamflow|vazao|abfluss"
)
# A station could have one of these names too, so the values or the other columns must agree.
PERHAPS_WEATHER = re.compile(
    r"t[xnmgd]?|tm[xnkp]|t[xn]k|tas|rh(max|min)?|hr|ur|u[mnxg]|ff[mx]?|fg|w[sd]|ps|m?slp|vpd?|pet"
    r"|etp?|ev|q|sd|ssh?|sun|rad|inst|glot|swe|dayl|flow|debit|caudal|vento?|viento|neige|nieve"
    r"|neve|schnee|sol|soleil|sonne|vind|velocidade?|nubosidad|nebulosidade?|heliofania"
)
WEATHER_UNIT = re.compile(
    r"(deg(rees?)?|[\u00b0\u00bao]) ?[cf]|celsius|fahrenheit|kelvin|%|[hk]pa|m/s|km/h|knots"
    r"|(w|[mk]j) ?/? ?m.*|m\^?3/s",
    re.IGNORECASE,
)

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nd", "m", "missing"}
    | {"-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", ".", "?", "*", "***"}
)
TRACE = frozenset({"t", "tr", "trc", "trace", "traces", "traza", "trazas", "ip", "spur"})
MISSING_OR_TRACE = MISSING | TRACE

# English, French, Spanish, Portuguese, German, Italian and Dutch, where they differ.
_MONTHS = (
    "january janvier enero janeiro janner jaenner gennaio januari",
    "february fevrier febrero fevereiro febbraio februari",
    "march mars marzo marco maerz mrz maart mrt",
    "april avril abril aprile",
    "may mayo maio maggio mei",
    "june juin junio junho giugno",
    "july juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setiembre setembro settembre",
    "october octobre octubre outubro oktober ottobre",
    "november novembre noviembre novembro",
    "december decembre diciembre dezembro dezember dicembre",
)
_MONTH_OF = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
} | {"jui": 0}  # June or July

BRACKETED = re.compile(r"\s*[(\[\uff08]([^(\[\uff08]*)[)\]\uff09]$")  # also at full width
# The first half of a heading in two languages, as in Hong Kong.
_TRANSLATED = re.compile(r"^[\u3000-\ud7ff]+ ?/ ?(?=[a-z])")


def key(name: str) -> str:
    """Reduce a column name to lower-case letters and digits, without a bracketed remark."""
    plain = unaccented(BRACKETED.sub("", unicodedata.normalize("NFKD", name[:200])))
    return "".join(filter(str.isalnum, _TRANSLATED.sub("", plain)))


def unaccented(text: str) -> str:
    """Return text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text).casefold()
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", plain)  # NFKD also splits Korean syllables.


def words_of(name: str) -> list[str]:
    """Split a name such as ``Alder_rain (mm)`` into its words."""
    return re.findall(r"[^\W_]+", unaccented(BRACKETED.sub("", name[:200])))


def is_name_of(variable: Variable, name: str) -> bool:
    """Return whether a name, which is known not to be a station's, is one of a variable's."""
    is_short = (word := key(name)) in variable.short_names or word in variable.rare_names
    return is_short or bool(variable.headings.fullmatch(word))


def is_hourly_name(variable: Variable, name: str) -> bool:
    """Return whether a name is that of a variable's hourly readings, as "temperature" is."""
    return bool(re.fullmatch(variable.hourly_names, key(name)))


def split_unit(heading: str, variable: Variable) -> tuple[str, str | None]:
    """Separate the unit from a heading such as ``Bourges (mm)`` or ``rain_in``."""
    name, match, parse_unit = key(heading), BRACKETED.search(heading), variable.parse_unit
    is_variable = variable.headings.fullmatch(name) or name in variable.short_names
    # After a station's name, M and IN are likelier to be part of it, as in Gary (IN).
    if match and (is_variable or match[1] not in ("M", "IN")) and (unit := parse_unit(match[1])):
        return heading[: match.start()], unit
    mention = variable.units_in_prose.search(heading.replace("_", " "))
    if mention and re.match(r"\d|tenth|hund", mention[0], re.IGNORECASE):
        return heading, parse_unit(mention[0])
    if is_variable and (match := re.search(f"({variable.unit_suffixes})$", name)):
        return heading, parse_unit(match[1])
    match = re.search(r"([_ ](mm|inch|[Ii]nches)|_in|_cm)$", heading)
    return heading, parse_unit(match[0]) if match else None


def month_named(word: str) -> int:
    """Return the month that a name or its first letters stand for, or else 0."""
    return _MONTH_OF.get(unaccented(word).rstrip("."), 0)


def normalise_id(station: str) -> str:
    """Return an id without case, leading zeros or NOAA's prefix, for approximate matching."""
    return station.removeprefix("GHCND:").lstrip("0").casefold()
