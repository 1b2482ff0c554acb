"""From paths to bytes: folders, archives and encodings."""

from __future__ import annotations

import bz2
import codecs
import errno
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any
from zipfile import BadZipFile, ZipFile

from .._support.atomic import PathLike
from .._support.errors import warn
from .._support.limits import check_memory
from .errors import LineError, NotRainfallError, ReadWarning

MAX_BYTES = 2**30
_MAX_NESTING = 3
_SPLIT = "keep only the stations and years you need, or split it into several files"

_DECOMPRESSORS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_UNPACK_ERRORS = ValueError, OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, BadZipFile
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_EXTENSIONS = re.compile(r"(\.[a-z]\w{0,3})?(\.(gz|bz2|xz|zip))*$", re.IGNORECASE)
# What systems leave in folders, and the documentation that providers pack with their data.
_NOT_DATA = re.compile(
    r"(^|/)(\.[^/]|__MACOSX|~\$|readme|licen[cs]e|metadaten_(?!geographie))"
    r"|(^|/)(sources\.txt|elements\.txt|thumbs\.db|desktop\.ini)$"
    r"|(^|/)(model\.json|notes\.txt|(pcp|tmp|slr)\.cli)$"  # These come with our own weather.
    r"|(_note\.txt|\.(md|pdf|html?|png|jpe?g|py|r|ipynb|docx?))$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Source:
    """The unpacked content of one file; `bundled` if it was found in a folder or archive."""

    name: str
    data: bytes
    bundled: bool = False
    parsed: dict[str, Any] = field(default_factory=dict, init=False, compare=False)
    """What a reader keeps between the variables of the file."""

    @property
    def stem(self) -> str:
        """The file's name without its folders and extensions."""
        return _EXTENSIONS.sub("", Path(self.name).name)


def list_files(paths: PathLike | Iterable[PathLike]) -> dict[Path, bool]:
    """Map each file named by `paths` to whether it was found by looking inside a folder."""
    files: dict[Path, bool] = {}
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        if not path.exists():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
        if not path.is_dir():
            files[path] = False
            continue
        for inner in sorted(path.rglob("*")):
            if inner.is_file() and not _NOT_DATA.search(inner.relative_to(path).as_posix()):
                files.setdefault(inner, True)
    return files


def unpack(path: PathLike, bundled: bool = False) -> Iterator[Source]:
    """Yield the file at `path`, or the files inside it if it is compressed."""
    unpacker = _Unpacker(os.fspath(path))
    with open(path, "rb") as file:
        unpacker.check(os.fstat(file.fileno()).st_size)
        source = Source(os.fspath(path), unpacker.read(file), bundled)
    try:
        yield from unpacker.expand(source, _MAX_NESTING)
    except _UNPACK_ERRORS as error:
        if str(error).startswith(unpacker.name):
            raise  # Raised here, and it already names the file.
        raise ValueError(f"{path}: cannot be unpacked ({error}); get a whole copy") from error


class _Unpacker:
    """Unpacks one file, limiting the bytes that really come out, whatever its headers claim."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.total = 0

    def check(self, n_bytes: int) -> None:
        if self.total + n_bytes > MAX_BYTES:
            raise ValueError(f"{self.name}: holds more than {MAX_BYTES >> 30} GiB; {_SPLIT}")
        check_memory(4 * n_bytes, f"{self.name}: reading it", _SPLIT)

    def read(self, file: Any) -> bytes:
        content = io.BytesIO()
        while chunk := file.read(2**22):
            self.check(content.tell() + len(chunk))
            content.write(chunk)
        self.total += content.tell()
        return content.getvalue()

    def expand(self, source: Source, depth: int) -> Iterator[Source]:
        if depth < 0:
            raise ValueError(f"{source.name}: archives are nested too deeply; unpack it first")
        for magic, decompressor in _DECOMPRESSORS.items():
            if source.data.startswith(magic):
                data = self.read(decompressor(io.BytesIO(source.data)))
                yield from self.expand(replace(source, data=data), depth - 1)
                return
        if not source.data.startswith(b"PK\x03\x04"):
            yield source
            return
        archive = ZipFile(io.BytesIO(source.data))
        self.check(sum(member.file_size for member in archive.infolist()))
        if "xl/workbook.xml" in archive.namelist():
            yield source
            return
        names = sorted(n for n in archive.namelist() if n[-1:] != "/" and not _NOT_DATA.search(n))
        bundled = source.bundled or len(names) > 1
        for name in names:
            label = f"{source.name}/{PurePosixPath(name)}"
            inner = Source(label, self.read(archive.open(name)), bundled)
            yield from self.expand(inner, depth - 1)


def as_utf8(source: Source, encoding: str | None) -> bytes:
    """Return a text file in UTF-8, without byte-order marks and with plain newlines."""
    data = source.data
    marked = next((name for bom, name in _BYTE_ORDER_MARKS.items() if data.startswith(bom)), None)
    encoding = marked or encoding or _unmarked_utf16(data[:200])
    if encoding is None and b"\0" in data.rstrip(b"\0"):
        kinds = "text, .xlsx, NetCDF, Parquet, gzip or zip"
        raise NotRainfallError(f"{source.name}: not {kinds}; save it as CSV")
    if re.match(rb'\s*(\[\s*)?\{\s*"', data[:200]):
        raise NotRainfallError(f"{source.name}: is JSON; download or save it as CSV")
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding:
            problem = f"not valid {encoding}; name the right encoding with `encoding`"
            raise LineError(source.name, line, problem) from error
        problem = "not UTF-8, so read as Windows-1252; if station names look wrong, give `encoding`"
        warn(ReadWarning(f"{source.name}, line {line}: {problem}"))
        # Only the offending bytes, because a file may be UTF-8 apart from one pasted name.
        text = data.decode(errors="surrogateescape").translate(_WINDOWS_1252)
    text = text.rstrip("\x1a\0").replace("\ufeff", "").replace("\u200b", "")
    return re.sub(r"\r+\n?", "\n", text).encode() if "\r" in text else text.encode()


def _unmarked_utf16(head: bytes) -> str | None:
    """Recognise mostly ASCII text in UTF-16 by the zero in every other byte."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if min(even, odd) or max(even, odd) <= len(head) / 3:
        return None
    return "utf-16-be" if even else "utf-16-le"
