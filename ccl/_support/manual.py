"""Docstrings that are complete in `help()`, though each entry is written only once.

A class or public method gets a Parameters section in the order of its signature. An entry comes
from its own docstring, or else from that of the method that it overrides, or else from a glossary.
Returns and Attributes are completed in the same way.
"""

from __future__ import annotations

import inspect
import re
from typing import Any, NamedTuple

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_ORDER = ["Parameters", "Returns", "Attributes", "Raises", "Notes", "Examples"]


class Glossary(NamedTuple):
    """Shared entries: of the constructors' parameters, of the methods', and of what they return."""

    settings: dict[str, str]
    arguments: dict[str, str]
    results: dict[str, str]


def entries(section: str) -> dict[str, str]:
    """Return the entries of a NumPy-style section by name. One entry may have several names."""
    found: dict[str, str] = {}
    for entry in re.split(r"\n(?=\S)", section.strip("\n")):
        heading, newline, text = entry.partition("\n")
        names, colon, kind = heading.partition(" : ")
        found |= {name: f"{name}{colon}{kind}{newline}{text}" for name in names.split(", ") if name}
    return found


def sections(docstring: str | None) -> tuple[str, dict[str, str]]:
    """Return a docstring's opening text, and its sections by heading."""
    text, *rest = _HEADING.split(inspect.cleandoc(docstring or "") + "\n")
    return text.strip(), {k: v.rstrip() for k, v in zip(rest[::2], rest[1::2], strict=True)}


def document(kind: type, glossary: Glossary) -> None:
    """Complete the docstrings of a class and of the public methods that it defines."""
    if kind.__doc__:
        text, parts = sections(kind.__doc__)
        inherited = [sections(base.__doc__)[1].get("Attributes", "") for base in kind.__mro__[:-1]]
        attributes: dict[str, str] = {}
        for section in inherited:
            attributes |= {k: v for k, v in entries(section).items() if k not in attributes}
        parts["Attributes"] = "\n".join(attributes.values())
        kind.__doc__ = _complete(kind, text, parts, glossary.settings)
    for name, member in vars(kind).items():
        method = getattr(member, "__func__", member)
        if inspect.isfunction(method) and not name.startswith("_") and method.__doc__:
            text, parts = sections(method.__doc__)
            inherits = (getattr(base, name) for base in kind.__mro__[1:] if hasattr(base, name))
            overridden = next(inherits, None)
            above = sections(overridden and overridden.__doc__)[1]
            parts.setdefault("Returns", above.get("Returns") or glossary.results.get(name, ""))
            known = glossary.arguments | entries(above.get("Parameters", ""))
            method.__doc__ = _complete(method, text, parts, known)


def _complete(function: Any, text: str, parts: dict[str, str], known: dict[str, str]) -> str:
    known = known | entries(parts.get("Parameters", ""))
    parameters = inspect.signature(function).parameters.values()
    names = [f"**{p.name}" if p.kind is p.VAR_KEYWORD else p.name for p in parameters]
    parts["Parameters"] = "\n".join(known[name] for name in names if name in known)
    headings = [heading for heading in dict.fromkeys([*_ORDER, *parts]) if parts.get(heading)]
    return "\n\n".join([text, *(f"{h}\n{'-' * len(h)}\n{parts[h]}" for h in headings)]) + "\n"
