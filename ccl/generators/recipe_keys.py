"""Where a recipe stands in a model's ``metadata_``. `ccl.load` needs this without pandas."""

from __future__ import annotations

from typing import Any

RECIPE_KEYS = (
    *("season", "calendar", "threshold", "n_days", "leap_days", "harmonics", "drivers"),
    *("stations", "terciles", "total_terciles", "unbroken", "spin_up", "asked_units", "mean_rain"),
)


def has_recipe(metadata: dict[str, Any]) -> bool:
    """Whether `Recipe.attach` wrote these keys; otherwise they may mean anything."""
    return {"calendar", "leap_days"} <= set(metadata)
