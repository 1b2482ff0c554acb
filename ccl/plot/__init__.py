# ruff: noqa: E402
"""Figures and the HTML report. Each figure takes `ax` and returns it."""

from .._support.extras import require

require("matplotlib", "plot", "ccl.plot")

from .design import return_levels
from .diagnostics import annual_cycle, diagnostic
from .maps import state_map, station_map
from .report import write_report
from .scores import fold_scatter, score_curve
from .states import state_calendar, transitions

__all__ = [
    "annual_cycle",
    "diagnostic",
    "fold_scatter",
    "return_levels",
    "score_curve",
    "state_calendar",
    "state_map",
    "station_map",
    "transitions",
    "write_report",
]
