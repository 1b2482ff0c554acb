"""Units of precipitation."""

from __future__ import annotations

import re

from .vocabulary import BRACKETED, RAIN, SHORT_FOR_RAIN, key

SECONDS_PER_DAY = 86_400

MILLIMETRES_IN = {
    "mm": 1.0,
    "0.1mm": 0.1,
    "cm": 10.0,
    "m": 1000.0,
    "in": 25.4,
    "0.01in": 0.254,
    "kg m-2 s-1": float(SECONDS_PER_DAY),
    "m s-1": 1000.0 * SECONDS_PER_DAY,
    "mm h-1": 24.0,
}
CHOICES = "mm, 0.1mm, cm, m, in, 0.01in or 'kg m-2 s-1'"

_MM = r"(mm|millimet(er|re)s?|kgm-2|kg/m2|l/m2)"
_INCH = r"(in|inch|inches)"
_DAILY = r"(/d|/day|d-1|day-1|perday|/24h)?"
_SPELLINGS = {
    "mm": _MM + _DAILY,
    "0.1mm": rf"((0[.,]1|1/10|tenths?(ofa?)?){_MM}|mm/10|tenths){_DAILY}",
    "cm": r"(cm|centimet(er|re)s?)" + _DAILY,
    "m": r"(m|met(er|re)s?)" + _DAILY,
    "in": _INCH + _DAILY,
    "0.01in": rf"(0[.,]01|1/100|hundredths?(of(an)?)?){_INCH}{_DAILY}",
    "kg m-2 s-1": _MM + r"(/s|s-1)",
    "m s-1": r"m(/s|s-1)",
    "mm h-1": _MM + r"(/hr?|/hour|hr?-1)",
}
_IN_PROSE = re.compile(
    r"\b(0[.,]0?1|1/100?|tenths?|hundredths?)( of)?( an?)? ?(mm|millimet\w+|inch\w*|in)\b"
    r"|\b(inch|inches|cm|centimet\w+)\b|(?<=[(\[])in(?=[)\]])|(?<=: )in\b",
    re.IGNORECASE,
)


def parse_unit(text: str) -> str | None:
    """Return the key of `MILLIMETRES_IN` that `text` spells, if any."""
    plain = re.sub(r"[\s^*_]|\.(?!\d)", "", text.lower()).replace("\N{SUPERSCRIPT TWO}", "2")
    return next((unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, plain)), None)


def is_rate(text: str) -> bool:
    """Return whether a unit is spelled as an amount in a second, an hour or a day."""
    return bool(re.search(r"(-1|(/|per) ?(s|h|hr|hour|d|day|24 ?h))$", text.lower()))


def split_unit(heading: str) -> tuple[str, str | None]:
    """Separate the unit from a heading such as ``Bourges (mm)`` or ``rain_in``."""
    name, match = key(heading), BRACKETED.search(heading)
    is_rain = RAIN.fullmatch(name) or name in SHORT_FOR_RAIN
    # After a station's name the exceptions are likelier to be part of it, as in Gary (IN).
    if match and (is_rain or match[1] not in ("M", "IN")) and (unit := parse_unit(match[1])):
        return heading[: match.start()], unit
    mention = unit_in_title(heading.replace("_", " "))
    if mention and re.match(r"\d|tenth|hund", mention, re.IGNORECASE):
        return heading, parse_unit(mention)
    if name in ("mm", "inches"):
        return heading, parse_unit(name)
    if is_rain and (match := re.search(r"(mm|cm|(?<!ra)in|inch|inches)$", name)):
        return heading, parse_unit(match[1])
    match = re.search(r"([_ ](mm|inch|[Ii]nches)|_in|_cm)$", heading)
    return heading, parse_unit(match[0]) if match else None


def unit_in_title(title: str) -> str | None:
    """Return the words by which a title mentions a unit other than the millimetre."""
    match = _IN_PROSE.search(title)
    return match[0] if match else None
