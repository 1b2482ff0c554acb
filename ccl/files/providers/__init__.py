"""Providers' own layouts.

A module has `recognises(table)` and `read(table, options)`; or, if its files are not plain tables,
`recognises_text(text)` and `read_text(source, text, options)`. A signature must be the provider's
alone, and its other products are refused.
"""

from ..crop_models import dssat, swat
from . import bom, dwd, ecad, funceme, ghcn, gsod, hidroweb, knmi, meteofrance, noaa, silo

BY_TEXT = (ghcn, gsod, dssat, swat, hidroweb)
# GSOD comes before NOAA's other exports, whose columns it shares.
BY_TABLE = (ghcn, gsod, noaa, meteofrance, ecad, dwd, bom, silo, knmi, hidroweb, funceme)
