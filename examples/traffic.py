"""Not rain: congestion at eight sensors along a road, hour by hour, in three levels.

The data are made up. A jam at one sensor tends to reach the sensor behind it an hour later, and a
conditional Chow-Liu forest finds that direction without being told the order of the sensors.
"""

import numpy as np
import pandas as pd

import ccl

rng = np.random.default_rng(0)
levels = rng.choice(3, size=(2000, 8), p=[0.6, 0.3, 0.1])  # free, slow, jammed
for sensor in range(6, -1, -1):
    spreads = np.flatnonzero(rng.random(1999) < 0.7)
    levels[spreads + 1, sensor] = levels[spreads, sensor + 1]
hours = pd.date_range("2024-01-01", periods=2000, freq="60min")
readings = pd.DataFrame(levels, hours, [f"km {n}" for n in range(8)])
readings = readings.mask(rng.random(levels.shape) < 0.05)  # Sensors fail now and then.

model = ccl.ChainChowLiuForest(edge_penalty="bic").fit(readings)
for parent, child in model.forest_.edges():
    when = "an hour earlier" if parent >= 8 else "in the same hour"
    print(f"{readings.columns[child]} follows {readings.columns[parent % 8]} {when}")

right = (model.impute(readings) == levels).to_numpy()[readings.isna()]
print(f"{right.mean():.0%} of the failed readings were filled correctly")
