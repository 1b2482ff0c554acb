"""The options that name files to write, and their checks."""

from __future__ import annotations

import argparse
import os
import shutil
from pathlib import Path

from .._support.atomic import check_writable, descriptor
from .._support.extras import require
from .data import input_paths

CSV = (".csv", ".csv.gz")
CSV_OR_NETCDF = (*CSV, ".nc")
CSV_NETCDF_OR_PARQUET = (*CSV_OR_NETCDF, ".parquet")
HTML = (".html",)
JSON = (".json",)
PICTURE = (".png", ".svg", ".pdf")

# An ending that is not listed promises no format, so any output may have it.
_OTHER_FORMATS = (
    "wth met pcp cli dly "  # of crop and catchment models, and of providers
    "nc4 cdf nc.gz h5 hdf hdf5 zarr grb grib grib2 tif tiff shp gpkg geojson "
    "tsv xls xlsx xlsm ods parquet pq feather arrow db sqlite npy npz mat rds rda pkl pickle "
    "json.gz html.gz xml yaml yml toml zip tar tgz tar.gz bz2 xz zst 7z "
    "pdf png jpg jpeg gif svg eps doc docx odt pptx"
)
_FORMATS = (*CSV_OR_NETCDF, *HTML, *JSON, *(f".{ending}" for ending in _OTHER_FORMATS.split()))


def add_output(
    parser: argparse.ArgumentParser,
    endings: tuple[str, ...],
    what: str,
    flag: str = "--output",
    required: bool = True,
) -> None:
    """Add -o, or another `flag`, and note its endings for `check_outputs`."""
    flags = ["-o", flag] if flag == "--output" else [flag]
    added = parser.add_argument(*flags, metavar="FILE", required=required, help=what)
    parser.set_defaults(endings=(parser.get_default("endings") or {}) | {added.dest: endings})


def uses_stdout(args: argparse.Namespace) -> bool:
    """Whether an output file is standard output, which then has no room for messages."""
    return any(descriptor(name) == 1 for name, _ in _outputs(args))


def _outputs(args: argparse.Namespace) -> list[tuple[str, tuple[str, ...]]]:
    given = vars(args)
    return [(given[n], e) for n, e in given.get("endings", {}).items() if given[n] is not None]


def check_outputs(args: argparse.Namespace) -> None:
    """Before any work, refuse an output that cannot be written or would destroy an input."""
    given, outputs = vars(args), _outputs(args)
    if not outputs:
        return
    if given.get("json") and uses_stdout(args):
        raise ValueError("--json and an output file are both standard output; name another file")
    if len({os.path.realpath(name) for name, _ in outputs}) < len(outputs):
        raise ValueError(f"two outputs are both {outputs[0][0]}; give them different names")
    inputs = input_paths(args) if "data" in given else []
    others = "model_file", "covariates", "weights", "outline", "scenario"
    inputs += [Path(given[name]) for name in others if given.get(name)]
    for name, endings in outputs:
        _check(name, endings, inputs)


def check_space(name: str, n_values: int, is_packed: bool, remedy: str) -> None:
    """Refuse an output that cannot fit on its disk, however short its values are."""
    path = Path(name).absolute()
    if descriptor(name) is None and (path.is_file() or path.is_dir() or not path.exists()):
        free = shutil.disk_usage(next(p for p in (path, *path.parents) if p.exists())).free
        if (least := n_values * (0.02 if is_packed else 2)) > free > 0:
            raise ValueError(
                f"{name} needs over {least / 1e9:,.1f} GB, and its disk has "
                f"{free / 1e9:,.1f} GB free; {remedy}"
            )


def _check(name: str, endings: tuple[str, ...], inputs: list[Path]) -> None:
    output = Path(name)
    if output.is_dir() or name.endswith(("/", os.sep)):
        raise ValueError(f"{name or output} is a folder; name a file in it")
    if not output.parent.is_dir():
        raise ValueError(f"the folder {output.parent} does not exist; make it first")
    if not output.exists() and not os.access(output.parent, os.W_OK):
        raise ValueError(f"the folder {output.parent} is read-only; write somewhere else")
    if output.is_file() and any(path.exists() and output.samefile(path) for path in inputs):
        raise ValueError(f"{output} is also an input; choose another name for the output")
    if name.lower().endswith(_FORMATS) and not name.lower().endswith(endings):
        choices = " or ".join(endings)
        raise ValueError(f"{name}: that format is not written; end the name in {choices}")
    if name.lower().endswith(".nc"):
        require("netCDF4", "netcdf", "NetCDF")
    if name.lower().endswith(".parquet"):
        require("pyarrow", "parquet", "Parquet")
    if endings == HTML:
        require("matplotlib", "plot", "the report")
    if endings == PICTURE:
        require("matplotlib", "plot", "the figure")
    check_writable(name)
