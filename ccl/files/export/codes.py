"""Names for stations' files that every model and file system accepts."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

import numpy as np

from ..vocabulary import unaccented

_LONGEST = 24
# Devices of Windows, and the folder's other files.
_RESERVED = re.compile(r"CON|PRN|AUX|NUL|(COM|LPT)\d|STATIONS|NOTES")


def station_codes(ids: Sequence[str], length: int | None = None) -> list[str]:
    """Return codes that differ in more than case: the id if it will do, or else its end.

    With a `length`, a code is that many capitals and digits.
    """

    def shortened(id_: str) -> str:
        if not length and re.fullmatch(rf"[A-Za-z0-9][\w-]{{,{_LONGEST - 1}}}", id_, re.ASCII):
            return id_
        plain = re.sub(r"[^A-Z0-9]", "", unaccented(id_).upper())
        size = length or _LONGEST
        return (plain[:size] if plain.isalpha() else plain[-size:]).zfill(length or 1)

    codes: dict[str, str] = {}
    taken: set[str] = set()
    for id_ in sorted(ids, key=lambda id_: (shortened(id_) != id_, id_)):
        if (code := shortened(id_)).upper() not in taken and not _RESERVED.fullmatch(code.upper()):
            codes[id_] = code
            taken.add(code.upper())
    spare = (np.base_repr(n, 36) for n in itertools.count(int("S001", 36)))
    free = (code for code in spare if code not in taken)
    return [codes.get(id_) or next(free) for id_ in ids]
