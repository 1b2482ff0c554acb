"""Output folders that appear whole or not at all, and never mix two runs.

A hidden list names the files of the last run, with their checksums. Those files are ours to
replace, and no other is ever moved or removed.
"""

from __future__ import annotations

import errno
import json
import os
import secrets
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..._support.atomic import PathLike

LIST = ".ccl-files.json"

_REMEDY = "move it away, or choose another folder"


@contextmanager
def replacing_folder(
    path: PathLike, inputs: Iterable[Path] = (), foreseen: Iterable[str] = ()
) -> Iterator[Path]:
    """Yield an empty draft, whose files then take the place of the last run's in `path`.

    The `foreseen` files of the draft are checked before the work, and the others after it.
    """
    if not os.fspath(path):
        raise ValueError("the name of the folder is empty; give it one")
    target = Path(path)
    if os.path.lexists(target) and not target.is_dir():
        raise FileExistsError(errno.EEXIST, "is a file", str(target))
    if earlier := _earlier_run(target):
        read = {os.path.realpath(file) for file in inputs}
        for name in (name for name in earlier if os.path.realpath(target / name) in read):
            raise ValueError(f"{target / name} is an input, and would be replaced; {_REMEDY}")
    _check_room(target, foreseen, earlier)
    # Within the nearest folder that exists, renaming never crosses a file system.
    home = next(folder for folder in (target, *target.parents) if folder.exists())
    work = home / f".{secrets.token_hex(4)}.draft"
    try:
        try:
            (draft := work / "new").mkdir(parents=True)
            yield draft
        except OSError as error:
            if error.filename and not Path(error.filename).is_relative_to(work):
                raise
            raise OSError(error.errno, error.strerror or str(error), str(target)) from error
        files = sorted(file for file in draft.rglob("*") if file.is_file())
        listed = {file.relative_to(draft).as_posix(): checksum(file) for file in files}
        (draft / LIST).write_text(json.dumps(listed, indent=0), "utf-8")
        if target.exists():
            _exchange(target, draft, list(listed), work / "old")
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.rename(target)
    finally:
        shutil.rmtree(work, ignore_errors=True)


def checksum(file: Path) -> str:
    """Return eight hexadecimal digits that depend on a file's bytes."""
    value = 0
    with file.open("rb") as opened:
        while chunk := opened.read(2**20):
            value = zlib.crc32(chunk, value)
    return f"{value:08x}"


def _earlier_run(folder: Path) -> list[str]:
    """Return the files of the last run that are still there. Refuse any that was changed."""
    if not (folder / LIST).exists():
        return []
    try:
        listed = dict(json.loads((folder / LIST).read_bytes()))
    except (ValueError, TypeError):
        raise ValueError(f"{folder / LIST} is damaged; choose another folder") from None
    found = {file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file()}
    names = sorted(found & set(listed))
    for name in names:
        if checksum(folder / name) != listed[name]:
            raise ValueError(f"{folder / name} has changed since ccl wrote it; {_REMEDY}")
        if not (folder / name).stat().st_mode & 0o222:
            raise ValueError(f"{folder / name} is write-protected; {_REMEDY}")
    return names


def _check_room(target: Path, new: Iterable[str], old: list[str]) -> None:
    for name in sorted(set(new) - set(old)):
        in_the_way = [p for p in Path(name).parents if (target / p).is_file()]
        for path in [name] if os.path.lexists(target / name) else in_the_way:
            raise ValueError(f"{target / path} is not from ccl's last run there; {_REMEDY}")


def _exchange(target: Path, draft: Path, new: list[str], attic: Path) -> None:
    """Move the last run out and the new one in, or else put everything back."""
    _check_room(target, new, old := _earlier_run(target))
    # In this order even a killed process leaves files of one run only, and all of them listed.
    moves = [(target / name, attic / name) for name in [*old, LIST] if (target / name).exists()]
    moves += [(draft / name, target / name) for name in [LIST, *new]]
    begun = []
    try:
        for source, place in moves:
            place.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, place))
            source.rename(place)
    except BaseException:
        for source, place in reversed(begun):
            if not source.exists():
                place.rename(source)
        raise
    finally:
        folders = {parent for name in old + new for parent in Path(name).parents[:-1]}
        for folder in sorted(folders, reverse=True):
            with suppress(OSError):  # It is not empty.
                (target / folder).rmdir()
