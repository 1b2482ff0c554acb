"""Names that a package imports on first use, so that importing the package stays cheap."""

from __future__ import annotations

import ast
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def exports(init: str) -> dict[str, str]:
    """Return the module of each name that the stub beside an ``__init__.py`` imports."""
    statements = ast.parse(Path(init).with_suffix(".pyi").read_bytes()).body
    imports = [node for node in statements if isinstance(node, ast.ImportFrom) and node.module]
    return {name.name: f"{'.' * i.level}{i.module}" for i in imports for name in i.names}


def on_first_use(package: str, homes: Mapping[str, str] | None = None) -> Callable[[str], Any]:
    """Return a package's ``__getattr__``: it finds names in `homes`, and then submodules."""

    def find(name: str) -> Any:
        if homes and name in homes:
            return getattr(import_module(homes[name], package), name)
        if name.isidentifier() and not name.startswith("__") and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
