"""Station files, seasons and amounts: the only part of ccl that knows about millimetres."""

from ccl.rainfall.reading import read_rainfall
from ccl.rainfall.record import Rainfall, categorize
from ccl.rainfall.season import Season
from ccl.rainfall.writing import write_filled, write_simulation, write_table

__all__ = [
    "Rainfall",
    "Season",
    "categorize",
    "read_rainfall",
    "write_filled",
    "write_simulation",
    "write_table",
]
