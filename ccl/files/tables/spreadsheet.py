"""Text that a spreadsheet shows instead of running it as a formula."""

from __future__ import annotations

import re

# Text that already looks escaped is escaped again, so that `unescape` is an exact inverse.
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would evaluate."""
    return "'" + text if _FORMULA.match(text) else text


def unescape(text: str) -> str:
    """Undo `escape`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
