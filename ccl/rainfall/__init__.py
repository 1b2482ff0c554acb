"""Station files, seasons and amounts: all that knows of millimetres."""

from typing import TYPE_CHECKING

from .._support.lazy import on_first_use

if TYPE_CHECKING:
    from .io.dated_table import read_dated_table
    from .io.reading import read_rainfall
    from .io.stations import read_stations
    from .io.writing import write_filled, write_simulation, write_table
    from .millimetres import categorize
    from .recipe import Recipe, prepare_training
    from .record import FileReport, Rainfall
    from .season import Season
    from .selection import Selection
    from .summary import summarize

# They need pandas, which `ccl --help` should not wait for.
_HOMES = {
    "FileReport": "record",
    "Rainfall": "record",
    "Recipe": "recipe",
    "Season": "season",
    "Selection": "selection",
    "categorize": "millimetres",
    "prepare_training": "recipe",
    "read_dated_table": "io.dated_table",
    "read_rainfall": "io.reading",
    "read_stations": "io.stations",
    "summarize": "summary",
    "write_filled": "io.writing",
    "write_simulation": "io.writing",
    "write_table": "io.writing",
}
__getattr__ = on_first_use(__name__, _HOMES)

__all__ = [
    "FileReport",
    "Rainfall",
    "Recipe",
    "Season",
    "Selection",
    "categorize",
    "prepare_training",
    "read_dated_table",
    "read_rainfall",
    "read_stations",
    "summarize",
    "write_filled",
    "write_simulation",
    "write_table",
]
