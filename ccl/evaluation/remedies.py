"""What to try when a statistic is poor."""

from __future__ import annotations

_LOGISTIC = "fit the logistic HMM (hmm-logistic), with amounts"
_INSPECT = "run ccl inspect to look for faulty gauges"
_CYCLE = "fit with harmonics set to auto, or to a larger number"
_SHORTER = "fit a few months alone"
_STATES = "fit with more states"

# The first entry that has a part of a statistic's name applies.
_STEPS = {
    ("tmax", "tmin", "srad"): (
        "run ccl inspect to look for mistyped days, and for steps as after a move",
        "fit recent years alone",
    ),
    ("areal_total_", "areal_driest", "areal_wet_days", "_sd"): (
        _LOGISTIC,
        "fit with covariates for a climate index or a trend",
        "run ccl inspect, since false zeros and changes of gauge look like dry years",
    ),
    ("monthly",): (_CYCLE, _SHORTER),
    ("quarterly",): (_SHORTER + ", in which storms are of one kind",),
    ("seasonal_total", "areal_total"): (
        "fit with drizzle if the rain under the threshold is what is missing",
        _LOGISTIC,
        _CYCLE,
    ),
    ("areal_",): (_LOGISTIC, _SHORTER + " around the storms"),
    ("maximum", "level", "amount_mean", "amount_q"): (
        "run ccl inspect to look for mistyped days and totals of several days",
        _CYCLE,
        _SHORTER,
    ),
    ("spell", "persistence"): (_LOGISTIC, _CYCLE, _STATES),
    ("correlation", "log_odds", "wet_share"): (_LOGISTIC, _STATES, _INSPECT),
}


def remedy(statistic: str, model: str = "") -> str:
    """Return a sentence of advice. `model` is the command line's name for the one in use."""
    found = (steps for parts, steps in _STEPS.items() if any(p in statistic for p in parts))
    steps = next(found, (_INSPECT, _CYCLE))
    text = "; or ".join(step for step in steps if step != _LOGISTIC or model != "hmm-logistic")
    return f"{text[0].upper()}{text[1:]}."
