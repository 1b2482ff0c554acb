"""A short way to declare an option."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any


def option_adder(group: argparse.ArgumentParser | argparse._ArgumentGroup) -> Callable[..., None]:
    """Return ``add(usage, help, **how)``: "--days N" takes a value, and "--json" is a switch."""

    def add(usage: str, help: str, **how: Any) -> None:
        flag, _, metavar = usage.partition(" ")
        if metavar:
            how["metavar"] = metavar
        elif "choices" not in how:
            how.setdefault("action", "store_true")
        group.add_argument(flag, help=help, **how)

    return add
