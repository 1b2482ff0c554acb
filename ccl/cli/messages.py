"""Errors and warnings as one line, in the terms of the command line."""

from __future__ import annotations

import re
from concurrent.futures import BrokenExecutor

from .._support.errors import Advice, Name, StructuredMessage

# The arguments whose flags have the same name.
_SAME_NAME = (
    "max_iter tol pseudocount edge_penalty harmonics folds holes covariates threshold season "
    "years n_years estimate amounts stations units duplicates missing trace variable "
    "season_length encoding skip_rows columns member drizzle gaps format first_year climate_year "
    "days periods weights outline scenario"
)

# The option behind each argument of the library.
FLAGS = {
    **{name: "--" + name.replace("_", "-") for name in _SAME_NAME.split()},
    "n_components": "--states",
    "n_init": "--restarts",
    "n_members": "--members",
    "n_jobs": "--jobs",
    "n_neighbors": "--neighbors",
    "scale_km": "--distance-scale",
    "scale_m": "--elevation-scale",
    "penalty": "--logistic-penalty",
    "covariate_components": "--components",
    "n_seasons": "--seasons",
    "n_days": "--days",
    "n_refits": "--refits",
    "n_draws": "--draws",
    "dayfirst": "--day-first and --month-first",
    "X": "the record",
}

# The flags that stand for an argument together with its value.
_SWITCHES = {
    "dayfirst=True": "--day-first",
    "dayfirst=False": "--month-first",
    "codes=True": "--codes",
    "sum_hours=True": "--sum-hours",
    "keep_flagged=True": "--keep-flagged",
}

# What to say in place of the library's advice on each topic.
_ADVICE = {
    "pseudocount": "fit it with --pseudocount above 0",
    "n_categories": "give data with the codes it was fitted to",
    "millimetres": "check --threshold and --units",
    "reading": "read it as for the fit, with the same --units and --missing",
    "dates": "--covariates and --harmonics need dated files (`ccl simulate --years` writes such)",
    "recipe": "--season",
    "years": "fit with --model hmm-logistic --harmonics auto --amounts",
    "gauges": "look for faults with `ccl inspect`, and at `ccl report`",
    "model_file": "name a file from `ccl fit`, before DATA",
}

_REMEDIES = {
    FileNotFoundError: "; check the name",
    IsADirectoryError: "; name a file in it",
    FileExistsError: "; name a folder",
}


def one_line(message: object) -> str:
    """Return an error, a warning or a text as the user should read it."""
    if isinstance(message, MemoryError):
        return "out of memory; use fewer stations, days, states or --jobs"
    if isinstance(message, BrokenExecutor):
        return "a worker process was killed, perhaps for lack of memory; use fewer --jobs"
    if isinstance(message, OSError) and message.filename:
        return f"{message.filename}: {message.strerror}{_REMEDIES.get(type(message), '')}"
    if isinstance(message, StructuredMessage):
        message = "".join(map(_spell, message.parts))
    return " ".join(str(message).splitlines())


def _spell(part: str) -> str:
    if isinstance(part, Advice):
        return _as_flag(part) if part.topic == "option" else _ADVICE.get(part.topic, part)
    return FLAGS.get(part, part) if isinstance(part, Name) else part


def _as_flag(option: str) -> str:
    """Spell a reader's option, such as `units` or `units='mm'`, as it is typed in a shell."""
    if (setting := option.strip("`")) in _SWITCHES:
        return _SWITCHES[setting]
    name, _, value = setting.partition("=")
    value = re.sub(r"\{'(\w+)': '?(.*?)'?\}", r"\1=\2", value)  # by variable
    return " ".join([FLAGS.get(name, name), value.strip("'")]).rstrip()
