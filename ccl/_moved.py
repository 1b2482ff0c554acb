"""Modules that have moved since a release. Their old paths still import, and so unpickle."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "_millimetres": "rainfall.millimetres",
    "cli.compare": "cli.commands.compare",
    "cli.demo": "cli.commands.demo",
    "cli.fill": "cli.commands.fill",
    "cli.fit": "cli.commands.fit",
    "cli.forecast": "cli.commands.forecast",
    "cli.inspect": "cli.commands.inspect",
    "cli.report": "cli.commands.report",
    "cli.score": "cli.commands.score",
    "cli.simulate": "cli.commands.simulate",
    "cli.states": "cli.commands.states",
    "evaluation.catalogue": "models.registry",
    "evaluation.logistic": "models.rivals.logistic_network",
    "evaluation.rival": "models.rivals.base",
    "evaluation.wilks": "models.rivals.wilks",
    "models.chain": "markov.forward_backward",
    "models.checks": "_support.checks",
    "models.covariates": "data.covariates",
    "models.days": "data.days",
    "models.em": "markov.em",
    "models.filling": "forests.filling",
    "models.forest": "forests.forest",
    "models.gaussian": "_support.gaussian",
    "models.geography": "data.geography",
    "models.gibbs": "forests.gibbs",
    "models.inference": "markov.inference",
    "models.inputs": "data.inputs",
    "models.jobs": "_support.jobs",
    "models.layout": "data.layout",
    "models.pairs": "data.pairs",
    "models.parameters": "forests.stack",
    "models.penalty": "forests.penalty",
    "models.planes": "data.planes",
    "models.refit": "forests.refit",
    "models.simulation": "markov.simulation",
    "models.start": "markov.start",
    "models.threads": "_support.threads",
    "models.transitions": "markov.transitions",
    "models.types": "_support.types",
    "rainfall.copula": "rainfall.amounts.copula",
    "rainfall.dated_table": "rainfall.io.dated_table",
    "rainfall.drivers": "rainfall.covariates",
    "rainfall.excess": "rainfall.amounts.excess",
    "rainfall.formats": "rainfall.io.formats",
    "rainfall.formats.bom": "rainfall.io.formats.providers.bom",
    "rainfall.formats.dwd": "rainfall.io.formats.providers.dwd",
    "rainfall.formats.ecad": "rainfall.io.formats.providers.ecad",
    "rainfall.formats.generic": "rainfall.io.formats.generic",
    "rainfall.formats.ghcn": "rainfall.io.formats.providers.ghcn",
    "rainfall.formats.netcdf": "rainfall.io.formats.netcdf.reading",
    "rainfall.formats.noaa": "rainfall.io.formats.providers.noaa",
    "rainfall.formats.silo": "rainfall.io.formats.providers.silo",
    "rainfall.reading": "rainfall.io.reading",
    "rainfall.stations": "rainfall.io.stations",
    "rainfall.writing": "rainfall.io.writing",
}


class _OldPaths:
    """An import hook that answers an old path with the module at the new one."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        loader: Any = self
        return ModuleSpec(name, loader) if package == "ccl" and rest in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        new = MOVED[module.__name__.partition(".")[2]]
        sys.modules[module.__name__] = import_module(f"ccl.{new}")


sys.meta_path.insert(0, _OldPaths())
