"""What crop models need and stations seldom measure, as in FAO-56 (Allen et al., 1998).

Temperatures are in degrees C, and radiation in MJ/m2 a day. `top` is the radiation at the top of
the atmosphere.
"""

from __future__ import annotations

from typing import Any

import numpy as np

WIND = 2.0  # m/s at 2 m: the average of some 2,000 stations, advised where none is measured

_INLAND = 0.16
_ALBEDO = 0.23
_STEFAN_BOLTZMANN = 4.903e-9


def radiation(tmax: Any, tmin: Any, top: Any, clear_sky: Any) -> Any:
    """Return the solar radiation that the day's range of temperature implies (equation 50)."""
    return np.minimum(_INLAND * np.sqrt(tmax - tmin) * top, clear_sky)


def saturation(temperature: Any) -> Any:
    """Return the saturation vapour pressure in kPa (equation 11).

    At the day's minimum, it is the estimate of the actual vapour pressure (equation 48).
    """
    return 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3))


def reference_evapotranspiration(
    tmax: Any, tmin: Any, srad: Any, clear_sky: Any, elev: float
) -> Any:
    """Return Penman-Monteith's millimetres a day (equation 6), with estimated humidity and wind."""
    mean, vapour = (tmax + tmin) / 2, saturation(tmin)
    deficit = (saturation(tmax) - vapour) / 2  # equation 12, less the vapour
    slope = 4098 * saturation(mean) / (mean + 237.3) ** 2  # 13
    psychrometric = 0.665e-3 * 101.3 * (1 - 0.0065 * elev / 293) ** 5.26  # 7 and 8
    # Below 0.3, as in the polar night, equation 39 would have the sky warm the ground.
    clearness = np.clip(srad / np.maximum(clear_sky, 1e-9), 0.3, 1)
    emitted = _STEFAN_BOLTZMANN * ((tmax + 273.16) ** 4 + (tmin + 273.16) ** 4) / 2
    net = (1 - _ALBEDO) * srad - emitted * (0.34 - 0.14 * vapour**0.5) * (1.35 * clearness - 0.35)
    drying = psychrometric * 900 / (mean + 273) * WIND * deficit
    return np.maximum(0.408 * slope * net + drying, 0) / (slope + psychrometric * (1 + 0.34 * WIND))
