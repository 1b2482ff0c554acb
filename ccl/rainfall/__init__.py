"""Station files, seasons and amounts: the only part of ccl that knows about millimetres."""

from ccl.rainfall.dated_table import read_dated_table
from ccl.rainfall.reading import read_rainfall
from ccl.rainfall.record import FileReport, Rainfall, categorize
from ccl.rainfall.season import Season
from ccl.rainfall.stations import read_stations
from ccl.rainfall.summary import summarize
from ccl.rainfall.writing import write_filled, write_simulation, write_table

__all__ = [
    "FileReport",
    "Rainfall",
    "Season",
    "categorize",
    "read_dated_table",
    "read_rainfall",
    "read_stations",
    "summarize",
    "write_filled",
    "write_simulation",
    "write_table",
]
