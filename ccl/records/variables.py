"""What is known of each weather variable: its names, units and range, and how hours combine."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

_NOTHING = "(?!)"  # The pattern that never matches.
_SUPERSCRIPTS = str.maketrans("\u00b9\u00b2\u207b", "12-")


class Unit(NamedTuple):
    """A pattern of a unit's spellings; ``factor * x + offset`` is x in the variable's own unit."""

    spellings: str
    factor: float = 1.0
    offset: float = 0.0
    ordinary: tuple[float, ...] = ()  # the usual codes for a gap that are readings in this unit


@dataclass(frozen=True, eq=False)
class Variable:
    """A daily variable. Headings are matched in lower case, without spaces or punctuation."""

    name: str
    long_name: str
    heading: str  # the plainest heading of a column
    words: re.Pattern[str]  # its name in several languages
    headings: re.Pattern[str]  # whole headings, such as "daily rainfall mm"
    unit: str
    units: Mapping[str, Unit]
    unit_choices: str  # as messages list them
    low: float
    high: float
    hours: Literal["sum", "max", "min"]  # how the readings of one day combine
    short_names: tuple[str, ...] = ()  # which could also be the ids of stations
    rare_names: tuple[str, ...] = ()  # the same, tried last
    clear_names: tuple[str, ...] = ()  # the short names that outweigh the name of a file
    short_words: tuple[str, ...] = ()  # those that count within a longer heading
    unlike: str = _NOTHING  # a pattern of the words that make a heading another quantity's
    hourly_names: str = _NOTHING  # a pattern of the headings of its hourly readings
    standard_names: str = _NOTHING  # a pattern of its names in CF NetCDF, perhaps with a method
    # Each provider's columns or element codes, and their unit if it is fixed.
    providers: Mapping[str, tuple[tuple[str, ...], str | None]] = field(default_factory=dict)
    unit_suffixes: str = _NOTHING  # a pattern of the units that may end one of `headings`
    units_in_prose: re.Pattern[str] = re.compile(_NOTHING)  # the other units, as in a title
    too_low: str = "is lower than has ever been measured"
    too_high: str = "is higher than has ever been measured"
    noise: float = 0.0  # a value less than this far below `low` is read as `low`
    highest_minimum: float = math.inf  # a month entirely above this is of some other variable
    has_dry_days: bool = False  # whether it is often zero, and may be a trace

    def parse_unit(self, text: str) -> str | None:
        """Return the key of `units` that `text` spells, if any."""
        plain = re.sub(r"[\s^*_\u00b7]|\.(?!\d)", "", text.lower()).translate(_SUPERSCRIPTS)
        keys = (key for key, unit in self.units.items() if re.fullmatch(unit.spellings, plain))
        return next(keys, None)

    def is_rate(self, unit: str) -> bool:
        """Return whether a unit is spelled as an amount per second, hour or day, to be summed."""
        per_time = re.search(r"(-1|(/|per) ?(s|h|hr|hour|d|day|24 ?h))$|^w(?!-?h)", unit.lower())
        return self.hours == "sum" and bool(per_time)


_MM = r"(mm|millimet(er|re)s?|kgm-2|kg/m2|l/m2)"
_INCH = r"(in|inch|inches)"
_DAILY = r"(/d|/day|d-1|day-1|perday|/24h)?"
_RAIN = (
    r"rain(fall)?|precip(itation|itacion|itacao|itazion[ei])?(e?s)?|prcp|prec|prectot(corr)?"
    r"|niederschlag(s?(hoe?he|menge|summe))?|pluies?|pluviometri[ea]|lluvia|chuva|pioggia"
    r"|neerslag|nedb[o\u00f8]r|nederbord(smangd)?|curahhujan|\u043e\u0441\u0430\u0434\u043a\u0438"
    r"|\u964d[\u6c34\u96e8]\u91cf|\uc77c?\uac15\uc218\ub7c9|r(re|ka)150[dh]0"
)

PRECIP = Variable(
    name="precip",
    long_name="rainfall",
    heading="rain",
    words=re.compile(_RAIN),
    headings=re.compile(
        rf"(daily|total|hauteurdes?)?({_RAIN}|value|amount)"
        r"(amount|total|sum|diari[ao]|24h?)?(01|tenths?)?(mm|cm|in|inch|inches)?"
    ),
    unit="mm",
    units={
        "mm": Unit(_MM + _DAILY),
        "0.1mm": Unit(rf"((0[.,]1|1/10|tenths?(ofa?)?){_MM}|mm/10|tenths){_DAILY}", 0.1),
        "cm": Unit(r"(cm|centimet(er|re)s?)" + _DAILY, 10.0),
        "m": Unit(r"(m|met(er|re)s?)" + _DAILY, 1000.0),
        "in": Unit(_INCH + _DAILY, 25.4),
        "0.01in": Unit(rf"(0[.,]01|1/100|hundredths?(of(an)?)?){_INCH}{_DAILY}", 0.254),
        "kg m-2 s-1": Unit(_MM + r"(/s|s-1)", 86_400.0),
        "m s-1": Unit(r"m(/s|s-1)", 1000 * 86_400.0),
        "mm h-1": Unit(_MM + r"(/hr?|/hour|hr?-1)", 24.0),
    },
    unit_choices="mm, 0.1mm, cm, m, in, 0.01in or 'kg m-2 s-1'",
    low=0.0,
    high=2000.0,  # The most ever measured in one day is 1,825 mm.
    hours="sum",
    short_names=("mm", "code", "pr", "rr", "ppt", "tp", "p", "inches"),
    rare_names=("rrr", "rr24", "pcp", "pcpn", "pptn", "pp", "rf", "pre"),
    clear_names=("pr", "ppt"),
    short_words=("rr",),
    standard_names=r"(lwe_)?(thickness_of_)?(precipitation|rainfall)_(amount|flux|rate)",
    providers={
        "BoM": (("rainfallamount", "precipitationinthe24hoursbefore9am"), "mm"),
        "DSSAT": (("rain",), "mm"),
        "DWD": (("rs", "rsk", "r1", "niederschlagshoehe"), "mm"),  # R1 is hourly.
        "ECA&D": (("rr",), "0.1mm"),
        "FUNCEME": (("value",), "mm"),
        "GHCN": (("prcp", "mdpr", "dapr"), "0.1mm"),  # a day, a multi-day total, and its days
        "GSOD": (("prcp",), "in"),
        "Hidroweb": (("chuva",), "mm"),
        "KNMI": (("rh", "rd"), "0.1mm"),  # at weather stations, and at rain stations
        "Meteo-France": (("rr", "rr1"), "mm"),  # RR1 is hourly.
        "SILO": (("dailyrain", "rain"), "mm"),
        "SWAT": (("pcp",), "mm"),
    },
    unit_suffixes=r"mm|cm|(?<!ra)in|inch|inches",
    units_in_prose=re.compile(
        r"\b(0[.,]0?1|1/100?|tenths?|hundredths?)( of)?( an?)? ?(mm|millimet\w+|inch\w*|in)\b"
        r"|\b(inch|inches|cm|centimet\w+)\b|(?<=[(\[])in(?=[)\]])|(?<=: )in\b",
        re.IGNORECASE,
    ),
    too_low="is a negative amount",
    too_high="is more than has ever fallen in a day",
    noise=0.05,  # Packing and differencing leave a model's dry days a little below zero.
    highest_minimum=100.0,
    has_dry_days=True,
)

_DEGREES = r"(deg(rees?)?|[\u00b0\u00bao])?"
_CELSIUS = rf"({_DEGREES}(c|celsius|centigrade)|\u2103|deg(rees?)?)"
_TEMPERATURE = r"(air|luft)?(t|temp|temperatu+r[ea]?|tair|tas|t2m|ta)(air)?(2m)?"
_TEMPERATURE_SUFFIXES = r"(deg(rees?)?)?(c|f|k|celsius|fahrenheit|kelvin)"


def _temperature(
    extreme: Literal["max", "min"], letter: str, other_words: str, east_asian: str
) -> Variable:
    """Return the day's highest or lowest temperature; `letter` is the x of TX or the n of TN."""
    name, long_name = f"t{extreme}", f"{extreme}imum"
    word = rf"{extreme}(imum|ima|imal|imale)?"
    words = rf"{_TEMPERATURE}(diaria)?{word}(2m)?|{word}{_TEMPERATURE}|{other_words}|{east_asian}"
    return Variable(
        name=name,
        long_name=f"{long_name} temperature",
        heading=name,
        words=re.compile(words),
        headings=re.compile(rf"(daily)?({words})(daily|diaria)?({_TEMPERATURE_SUFFIXES})?"),
        unit="degC",
        units={
            "degC": Unit(_CELSIUS),
            "0.1degC": Unit(rf"(0[.,]1|1/10|tenths?(ofa?)?){_CELSIUS}|tenths", 0.1, 0, (-99.0,)),
            "degF": Unit(rf"{_DEGREES}(f|fahrenheit)|\u2109", 5 / 9, -160 / 9),
            "K": Unit(rf"{_DEGREES}(k|kelvins?)", 1.0, -273.15),
        },
        unit_choices="C, F, K or 0.1C",
        low=-95.0,  # The extremes ever measured are -89.2 and 56.7.
        high=60.0,
        hours=extreme,
        short_names=(f"t{letter}", f"tm{letter}"),
        unlike=r"soil|ground|grass|surface|water|sea|dew\w*|wet|apparent|feels|time|hour|anomaly",
        hourly_names=rf"{_TEMPERATURE}({_TEMPERATURE_SUFFIXES})?",
        standard_names=f"air_temperature {long_name}",
        providers={
            "BoM": ((f"{long_name}temperature",), "degC"),
            "DSSAT": ((name,), "degC"),
            "DWD": ((f"t{letter}k", f"lufttemperatur{long_name}", "tttu"), "degC"),  # TT_TU: hourly
            "ECA&D": ((f"t{letter}",), "0.1degC"),
            "GHCN": ((name,), "0.1degC"),
            "GSOD": ((extreme,), "degF"),
            "KNMI": ((f"t{letter}", "t"), "0.1degC"),  # T is hourly.
            "Meteo-France": ((f"t{letter}", "t"), "degC"),
            "SILO": ((f"{extreme}temp", name, f"{extreme}t"), "degC"),
            "SWAT": (("tmp", "tem", "temp", "temperature"), "degC"),
        },
        unit_suffixes=_TEMPERATURE_SUFFIXES,
        units_in_prose=re.compile(
            r"\b(0[.,]1|1/10|tenths?)( of)?( a)? ?(deg(rees?)? ?|\u00b0)(c(elsius)?\b)?"
            r"|\b(fahrenheit|kelvin)\b|(\u00b0|\bdeg(rees?)? ?)F\b",
            re.IGNORECASE,
        ),
    )


TMAX = _temperature(
    "max",
    "x",
    r"tmmx|mx2t|hightemp(erature)?|temp(erature)?high",
    r"\u6700\u9ad8[\u6c17\u6c14]\u6e29|\ucd5c\uace0\uae30\uc628",
)
TMIN = _temperature(
    "min",
    "n",
    r"tmmn|mn2t|lowtemp(erature)?|temp(erature)?low",
    r"\u6700\u4f4e[\u6c17\u6c14]\u6e29|\ucd5c\uc800\uae30\uc628",
)

_PER_M2 = r"(/m2|m-2|/mm|/?m2|/sqm)"  # The Bureau of Meteorology writes m*m.
_A_DAY = r"(/?d|/?day|d-1|day-1|perday|aday)?"
_RADIATION = (
    r"srad|radn|rsds|ssrd|irrad|ghi|allskysfcswdwn|swdown|solar(rad|exposure)?|solrad|globrad"
    r"|(global)?(solar|shortwave)?(radiation|irradiance|irradiation)|globalstrahlung"
    r"|(globale)?straling|rayonnement(global)?|radia(cion|cao|zione)(solar|global)?e?"
)
_RADIATION_SUFFIXES = r"([mk]j(m2)?|wm2|jcm2|jm2|k?whm2)(d|day)?"

SRAD = Variable(
    name="srad",
    long_name="solar radiation",
    heading="srad",
    words=re.compile(_RADIATION),
    headings=re.compile(rf"(daily|total)?({_RADIATION})(sum|total)?({_RADIATION_SUFFIXES})?"),
    unit="MJ/m2",
    units={
        "MJ/m2": Unit(f"mj{_PER_M2}?{_A_DAY}"),
        "0.1MJ/m2": Unit(f"0[.,]1mj{_PER_M2}?{_A_DAY}", 0.1),
        "kJ/m2": Unit(f"kj{_PER_M2}?{_A_DAY}", 1e-3),
        "J/m2": Unit(f"j{_PER_M2}{_A_DAY}", 1e-6),
        "J/cm2": Unit(f"j(/?cm2|cm-2){_A_DAY}", 0.01),
        "W/m2": Unit(f"w(atts?)?{_PER_M2}", 0.0864),  # the mean of 24 hours
        "kWh/m2": Unit(f"kw-?hr?{_PER_M2}?{_A_DAY}", 3.6),
        "Wh/m2": Unit(f"w-?hr?{_PER_M2}{_A_DAY}", 0.0036),
        "cal/cm2": Unit(f"(cal(/cm2|cm-2)|ly|langleys?){_A_DAY}", 0.04184),
    },
    unit_choices="MJ/m2, W/m2, J/cm2, kJ/m2, J/m2, kWh/m2 or hours",
    # Wider than a day can be: a pyranometer reads below zero in the dark, and noon's rate is 120.
    low=-5.0,
    high=150.0,
    hours="sum",
    short_names=("rad", "rs", "qq", "glot"),
    unlike=r"net|diffuse|direct|longwave|long|thermal|clear|extraterrestrial|toa|uv|par|min|time"
    r"|zenith|angle|noon|reflected|outgoing",
    standard_names=r"(integral_wrt_time_of_)?surface_downwelling_shortwave_flux(_in_air)?",
    providers={
        "BoM": (("dailyglobalsolarexposure",), "MJ/m2"),
        "DSSAT": (("srad",), "MJ/m2"),
        "DWD": (("fgstrahl",), "J/cm2"),
        "ECA&D": (("qq",), "W/m2"),
        "KNMI": (("q",), "J/cm2"),
        "Meteo-France": (("glot", "glo"), "J/cm2"),  # GLO is hourly.
        "SILO": (("radiation", "radn"), "MJ/m2"),
        "SWAT": (("slr", "solar"), "MJ/m2"),
    },
    unit_suffixes=_RADIATION_SUFFIXES,
    units_in_prose=re.compile(r"\b(k?W(-?hr?)?|k?J|cal) ?[/ ] ?c?m\W{0,3}2|\blangleys?\b", re.I),
    too_low="is negative radiation",
)

_SUNSHINE = (
    r"(bright)?sunshine|sun(hours?|hrs)|hoursofsun(shine)?|tsun|sund|sunh|insola(cion|cao)"
    r"|ensoleillement|sonnenschein(dauer)?|zonneschijn(duur)?|heliofania"
)
_SUNSHINE_SUFFIXES = r"h|hrs|hours?|min|minutes"

SUNSHINE = Variable(
    name="sunshine",
    long_name="sunshine",
    heading="sunshine",
    words=re.compile(_SUNSHINE),
    headings=re.compile(rf"(daily|total)?({_SUNSHINE})(duration)?({_SUNSHINE_SUFFIXES})?"),
    unit="h",
    units={
        "h": Unit(r"(h|hrs?|hours?|horas?|heures?)(ofsunshine)?(/d|/day)?|sunshine(hours)?"),
        "0.1h": Unit(r"0[.,]1(h|hours?)|tenths", 0.1),
        "min": Unit(r"mn|mins?|minutes?", 1 / 60),
        "s": Unit(r"s|sec|seconds?", 1 / 3600),
    },
    unit_choices="h, 0.1h, min or s",
    low=0.0,
    high=24.0,
    hours="sum",
    short_names=("sun", "ssh"),
    unlike=r"percent\w*|possible|relative|fraction",
    standard_names="duration_of_sunshine",
    providers={
        "BoM": (("numberofhoursofbrightsunshine",), "h"),
        "DSSAT": (("sunh",), "h"),
        "DWD": (("sdk", "sdstrahl", "sonnenscheindauer"), "h"),
        "ECA&D": (("ss",), "0.1h"),
        "GHCN": (("tsun",), "min"),
        "KNMI": (("sq",), "0.1h"),
        "Meteo-France": (("inst", "ins"), "min"),  # INS is hourly.
    },
    unit_suffixes=_SUNSHINE_SUFFIXES,
    too_low="is a negative duration",
    too_high="is more than a day",
)

VARIABLES: dict[str, Variable] = {v.name: v for v in [PRECIP, TMAX, TMIN, SRAD]}
"""The variables of a `Weather`."""
READABLE: dict[str, Variable] = {**VARIABLES, SUNSHINE.name: SUNSHINE}
"""Those that are read from files. Sunshine becomes radiation."""
