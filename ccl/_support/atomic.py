"""Output files that appear whole or not at all."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PathLike = str | os.PathLike[str]

_MOST_LINKS = 40


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft to write, which takes the place of `path` once it is safely on disk."""
    number = descriptor(path)
    if number is None and _is_device(path):
        yield Path(path)
        return
    writer = _renamed(path) if number is None else _appended(number)
    with _naming(path), writer as draft:
        yield draft


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text in one piece."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def check_writable(path: PathLike) -> None:
    """Raise now what `replacing` would raise after the work."""
    with _naming(path):
        if (number := descriptor(path)) is not None:
            os.write(number, b"")
        elif not _is_device(path):
            target, draft = _target_and_draft(path)
            try:
                draft.touch()
            finally:
                draft.unlink(missing_ok=True)
            try:
                if target.exists():
                    target.open("r+b").close()
            except PermissionError as error:  # as on Windows, while a spreadsheet shows it
                raise OSError(error.errno, "in use; close it, or choose another name") from error


def descriptor(path: PathLike) -> int | None:
    """Return the number of the open file that a name such as /dev/stdout stands for."""
    link = Path(path)
    for _ in range(_MOST_LINKS):
        if link.name.isdecimal() and os.path.realpath(link.parent) == os.path.realpath("/dev/fd"):
            return int(link.name)
        if not link.is_symlink():
            break
        link = link.parent / link.readlink()
    return None


def _is_device(path: PathLike) -> bool:
    """Whether this is a pipe or a device, which must not be replaced."""
    return Path(path).exists() and not Path(path).is_file() and not Path(path).is_dir()


def _target_and_draft(path: PathLike) -> tuple[Path, Path]:
    target = Path(os.path.realpath(path))
    # Renaming needs no permission on the file itself, and root needs none at all.
    if target.is_file() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise OSError(errno.EACCES, "write-protected; make it writable, or choose another name")
    return target, target.with_name(f".{secrets.token_hex(4)}.{target.name[-100:]}")


@contextmanager
def _renamed(path: PathLike) -> Iterator[Path]:
    target, draft = _target_and_draft(path)
    try:
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        try:
            draft.replace(target)
        except OSError as error:  # as on Windows, if the target was opened meanwhile
            if not target.is_file():
                raise
            kept = draft.rename(draft.with_name(draft.name[1:]))
            problem = f"cannot be replaced ({error.strerror}); the result is kept as {kept}"
            raise OSError(error.errno, problem) from error
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _appended(number: int) -> Iterator[Path]:
    """Copy the draft to an open file. Opening it again by name would erase what `>>` keeps."""
    with tempfile.TemporaryDirectory() as folder:
        yield (draft := Path(folder, "draft"))
        try:
            with draft.open("rb") as source, os.fdopen(number, "wb", closefd=False) as stream:
                shutil.copyfileobj(source, stream)
        except BrokenPipeError:
            if number != 1:  # The reader of standard output may leave early, as `head` does.
                raise


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    """Make errors name `path`, and not its draft."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error
