"""The report of how a file was read."""

from __future__ import annotations

from dataclasses import dataclass, field

FILLED = "of the readings were filled in by a model"  # ends a note


@dataclass(frozen=True)
class FileReport:
    """How one file was read.

    Parameters
    ----------
    name, format, units : str
        The file, its layout, and the unit of its values with the reason for choosing it.
    discarded : dict of str to int
        The number of readings set to missing, by cause.
    notes : list of str
        Other decisions, such as columns left out.

    Examples
    --------
    >>> import ccl
    >>> ccl.synthetic_network().files[0].units
    'mm'
    """

    name: str
    format: str
    units: str
    discarded: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
