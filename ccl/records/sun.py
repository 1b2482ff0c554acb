"""The sun's daily radiation and hours, by the equations of FAO-56 (Allen et al., 1998).

Days of the year run from 1, latitudes are in degrees, and radiation is in MJ/m2 a day. Arguments
broadcast against each other.
"""

from __future__ import annotations

from typing import Any

import numpy as np

_SOLAR_CONSTANT = 0.0820  # MJ/m2 a minute


def top_of_atmosphere(day: Any, lat: Any) -> Any:
    """Return the extraterrestrial radiation (equation 21)."""
    phi, declination, sunset = _angles(day, lat)
    nearness = 1 + 0.033 * np.cos(2 * np.pi * day / 365)
    height = sunset * np.sin(phi) * np.sin(declination)
    height = height + np.cos(phi) * np.cos(declination) * np.sin(sunset)
    return np.maximum(24 * 60 / np.pi * _SOLAR_CONSTANT * nearness * height, 0)


def clear_sky(day: Any, lat: Any, elev: Any = 0.0) -> Any:
    """Return the radiation that reaches the ground on a cloudless day (equation 37)."""
    return (0.75 + 2e-5 * np.nan_to_num(elev)) * top_of_atmosphere(day, lat)


def daylight_hours(day: Any, lat: Any) -> Any:
    """Return the hours from sunrise to sunset (equation 34)."""
    return 24 / np.pi * _angles(day, lat)[2]


def from_sunshine(hours: Any, day: Any, lat: Any) -> Any:
    """Return the radiation of a day with so many hours of sunshine (Angstrom; equation 35)."""
    share = hours / np.maximum(daylight_hours(day, lat), 1e-9)
    return (0.25 + 0.5 * np.minimum(share, 1)) * top_of_atmosphere(day, lat)


def _angles(day: Any, lat: Any) -> tuple[Any, Any, Any]:
    """Return the latitude, the sun's declination and its hour angle at sunset, in radians."""
    phi, declination = np.radians(lat), 0.409 * np.sin(2 * np.pi * day / 365 - 1.39)
    return phi, declination, np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))
