"""Modules that have moved since a release. Their old paths still import, and so unpickle."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from ._support.lazy import on_first_use

# An old module or package, and those that now hold its names.
MOVED = {
    "_millimetres": "records.millimetres",
    "_support.files": "_support.atomic",
    "evaluation.catalogue": "models.registry",
    "evaluation.logistic": "models.rivals.logistic_network",
    "evaluation.rival": "models.rivals.base",
    "evaluation.wilks": "models.rivals.wilks",
    "models.chain": "markov.forward_backward",
    "models.filling": "forests.filling.filler",
    "models.parameters": "forests.stack",
    "rainfall.amounts": "generators.rainfall",
    "rainfall.amounts.exponential": "generators.amounts.exponential.amounts",
    "rainfall.amounts.filling.regression": "generators.amounts.filling.ratios",
    "rainfall.amounts.generator": "generators.rainfall",
    "rainfall.drivers": "records.covariates",
    "rainfall.formats": "files.providers",
    "rainfall.formats.generic": "files.generic.reading",
    "rainfall.formats.netcdf": "files.netcdf.reading",
    "rainfall.io": "files",
    "rainfall.io.formats": "files",
    "rainfall.io.formats.generic": "files.generic.reading",
    "rainfall.io.joining.doubts": "records.checks",
    "rainfall.io.joining.positions": "files.joining.merge",
    "rainfall.io.tables.calendars": "files.tables.crosstabs",
    "rainfall.io.tables.spreadsheet": "files.tables.table",
    "rainfall.io.units": "files.vocabulary",
    "rainfall.record": "records.rainfall",
    "rainfall.recipe": "generators.recipe generators.preparation",
}
# Any other module kept its name, and is in one of the packages that its own was split into.
_SPLIT = {
    "cli": "cli.commands",
    "forests": "forests.filling",
    "models": "markov data forests _support forests.filling",
    "rainfall": "records generators files generators.amounts generators.amounts.exponential",
    "rainfall.amounts": "generators.amounts generators.amounts.exponential",
    "rainfall.io.formats": "files files.generic",
    "rainfall.io.formats.providers": "files.providers files.crop_models",
}


def _homes(old: str) -> list[str]:
    """Return the modules that now hold the names of an old one, if there was such."""
    if old in MOVED or not old:
        return MOVED.get(old, "").split()
    parent, _, name = old.rpartition(".")
    packages = _SPLIT[parent].split() if parent in _SPLIT else _homes(parent)
    folders = {p: [str(Path(__file__).parent.joinpath(*p.split(".")))] for p in packages}
    return [f"{p}.{name}" for p in packages if PathFinder.find_spec(name, folders[p])][:1]


class _OldPaths:
    """An import hook that gives an old path the names of its new homes. Real files come first."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        loader: Any = self
        homes = _homes(old) if package == "ccl" else []
        return ModuleSpec(name, loader, loader_state=homes, is_package=True) if homes else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in module.__spec__.loader_state:  # type: ignore[union-attr]
            for name, value in vars(import_module(f"ccl.{home}")).items():
                if not (name.startswith("__") or isinstance(value, ModuleType)):
                    setattr(module, name, value)
        vars(module)["__getattr__"] = on_first_use(module.__name__)


sys.meta_path.append(_OldPaths())
