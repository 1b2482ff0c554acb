"""Station files, seasons and amounts."""

from .._millimetres import categorize
from .dated_table import read_dated_table
from .reading import read_rainfall
from .record import FileReport, Rainfall
from .season import Season
from .stations import read_stations
from .summary import summarize
from .writing import write_filled, write_simulation, write_table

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
