"""What is known of each weather variable: its names, units and range, and how hours combine."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

_NOTHING = "(?!)"  # The pattern that never matches.


class Unit(NamedTuple):
    """A pattern of a unit's spellings; ``factor * x + offset`` is x in the variable's own unit."""

    spellings: str
    factor: float = 1.0
    offset: float = 0.0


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
    standard_names: str = _NOTHING  # a pattern of its names in CF NetCDF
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
        plain = re.sub(r"[\s^*_]|\.(?!\d)", "", text.lower()).replace("\N{SUPERSCRIPT TWO}", "2")
        keys = (key for key, unit in self.units.items() if re.fullmatch(unit.spellings, plain))
        return next(keys, None)

    def is_rate(self, unit: str) -> bool:
        """Return whether a unit is spelled as an amount per second, hour or day, to be summed."""
        per_time = re.search(r"(-1|(/|per) ?(s|h|hr|hour|d|day|24 ?h))$", unit.lower())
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


def _row(name: str, long_name: str, unit: str, low: float, high: float, hours: Any) -> Variable:
    words = re.compile(name)
    return Variable(name, long_name, name, words, words, unit, {}, unit, low, high, hours)


TMAX = _row("tmax", "maximum temperature", "degrees C", -95, 60, "max")
TMIN = _row("tmin", "minimum temperature", "degrees C", -95, 60, "min")
SRAD = _row("srad", "solar radiation", "MJ/m2 a day", 0, 100, "sum")

VARIABLES: dict[str, Variable] = {v.name: v for v in [PRECIP, TMAX, TMIN, SRAD]}
