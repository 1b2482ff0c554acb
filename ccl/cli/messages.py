"""Errors and warnings as one line, in the terms of the command line."""

from __future__ import annotations

import re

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
    "scale_km": "--distance-scale",
    "scale_m": "--elevation-scale",
    "penalty": "--logistic-penalty",
    "covariate_components": "--components",
    "harmonics": "--harmonics",
    "folds": "--folds",
    "holes": "--holes",
}

# Whole phrases only, so that the names of files, columns and stations pass untouched.
_PHRASES = {
    **{f"^{name} must ": f"{flag} must " for name, flag in FLAGS.items()},
    r"after max_iter=": "after ",
    r"reached max_iter": "reached --max-iter",
    r"raise max_iter or tol$": "raise --max-iter or --tol",
    r"raise penalty$": "raise --logistic-penalty",
    r"with a pseudocount above 0$": "with --pseudocount above 0",
    r"fit it with n_categories=\d+$": "give data with the codes it was fitted to",
    r"give it millimetres$": "check --threshold and --units",
    r"^X has ": "the record has ",
    r"^covariates are matched by date,.*": r"\g<0>; --covariates and --harmonics need dated files",
    r"(not a model file(, or is cut short)?): .*": r"\1; name a file from `ccl fit`, before DATA",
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
    line = " ".join(str(message).splitlines())
    for phrase, replacement in _PHRASES.items():
        line = re.sub(phrase, replacement, line)
    return line
