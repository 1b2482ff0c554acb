"""Errors and warnings as one line, in the terms of the command line."""

from __future__ import annotations

from .._support.errors import Advice, Name, StructuredMessage

# The option behind each argument of the library.
FLAGS = {
    "n_components": "--states",
    "n_init": "--restarts",
    "n_members": "--members",
    "n_jobs": "--jobs",
    "max_iter": "--max-iter",
    "tol": "--tol",
    "pseudocount": "--pseudocount",
    "edge_penalty": "--edge-penalty",
    "n_neighbors": "--neighbors",
    "scale_km": "--distance-scale",
    "scale_m": "--elevation-scale",
    "penalty": "--logistic-penalty",
    "covariate_components": "--components",
    "harmonics": "--harmonics",
    "folds": "--folds",
    "holes": "--holes",
    "covariates": "--covariates",
    "threshold": "--threshold",
    "season": "--season",
    "n_seasons": "--seasons",
    "n_days": "--days",
    "X": "the record",
}

# What to say in place of the library's advice on each topic.
_ADVICE = {
    "pseudocount": "fit it with --pseudocount above 0",
    "n_categories": "give data with the codes it was fitted to",
    "millimetres": "check --threshold and --units",
    "dates": "--covariates and --harmonics need dated files (`ccl simulate --years` writes such)",
    "recipe": "--season",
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
    if isinstance(message, OSError) and message.filename:
        return f"{message.filename}: {message.strerror}{_REMEDIES.get(type(message), '')}"
    text = (
        "".join(map(_spell, message.parts))
        if isinstance(message, StructuredMessage)
        else str(message)
    )
    return " ".join(text.splitlines())


def _spell(part: str) -> str:
    if isinstance(part, Advice):
        return _ADVICE.get(part.topic, part)
    return FLAGS.get(part, part) if isinstance(part, Name) else part
