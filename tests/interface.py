"""Describes the public interface. `python -m tests.interface` prints it, to pin a release."""

import argparse
import dataclasses
import importlib
import inspect
import json

import numpy as np

import ccl
from ccl.cli import build_parser

PACKAGES = ["ccl", "ccl.rainfall", "ccl.plot", "ccl.markov"]


def signature(function):
    """A row of (name, kind, default) for each parameter."""
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def members(kind):
    names = {name for name in dir(kind) if not name.startswith("_")}
    names |= {f.name for f in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    found = {name: getattr(kind, name, None) for name in sorted(names)}
    return {
        name: signature(value) if inspect.isfunction(value) or inspect.ismethod(value) else None
        for name, value in found.items()
    }


def describe(value):
    if inspect.isclass(value) and issubclass(value, Exception):
        bases = [base.__name__ for base in value.__mro__ if base.__module__ == "builtins"]
        return {"bases": bases}
    if inspect.isclass(value):
        return {"signature": signature(value), "members": members(value)}
    return {"signature": signature(value)} if callable(value) else {}


def names():
    found = {"ccl.cli.main": ccl.cli.main}
    for package in map(importlib.import_module, PACKAGES):
        found |= {f"{package.__name__}.{name}": getattr(package, name) for name in package.__all__}
    return {
        name: describe(value) | {"module": getattr(value, "__module__", None)}
        for name, value in found.items()
    }


def fitted_attributes():
    """The public attributes of a fitted model of each class."""
    mm = ccl.synthetic_network(3, 2).seasons(threshold=None)
    X, found = [(season > 0.3) * 1 for season in mm], {}
    hmm = ccl.ChowLiuHMM(2, n_init=1)
    wrappers = {"Ensemble": ccl.Ensemble(hmm, 2), "RainfallGenerator": ccl.RainfallGenerator(hmm)}
    wrappers["WeatherGenerator"] = ccl.WeatherGenerator(hmm, season="05-01:10-31")
    inputs = {"RainfallGenerator": mm, "WeatherGenerator": ccl.synthetic_network(3, 2)}
    for name in ccl.__all__:
        if hasattr(kind := getattr(ccl, name), "fit") and name != "HiddenMarkovModel":
            model = wrappers.get(name) or kind()
            if "tol" in model.get_params():
                model.set_params(max_iter=2, tol=0)
            given = {"given": np.eye(len(X[0]), 1)} if name == "ConditionalChowLiuForest" else {}
            model.fit(inputs.get(name, X[0]), **given)
            found[name] = [a for a in dir(model) if not a.startswith("_") and hasattr(model, a)]
    return found


def flags():
    """For each command, its arguments: how many values, the default, and the choices."""

    def arguments(parser):
        return {
            flag: [a.nargs, repr(a.default), a.required, sorted(a.choices or [])]
            for a in parser._actions
            for flag in a.option_strings or [a.metavar]
        }

    parser = build_parser()
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {"": arguments(parser)} | {name: arguments(p) for name, p in commands.choices.items()}


if __name__ == "__main__":
    parts = {"names": names(), "fitted": fitted_attributes(), "flags": flags()}
    lines = {
        part: ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
        for part, rows in parts.items()
    }
    print("{" + ",\n".join(f'"{part}": {{\n{text}}}' for part, text in lines.items()) + "}")
