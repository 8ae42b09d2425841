"""The files that a model may read: those of its archive, or any on the disk when the user names a local file."""

import posixpath
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path

from dlmp.errors import InputError
from dlmp.importers.feeders.draft import fault
from dlmp.importers.tables.files import MOST_UNPACKED_BYTES
from dlmp.text import decode, read_bytes, shown

MOST_READS = 20_000


class Folder(ABC):
    """Names are found as Windows finds them, where most models are written: in any case, with either slash."""

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self.used: set[str] = set()
        self._bytes_left = 2 * MOST_UNPACKED_BYTES
        self._reads_left = MOST_READS

    @abstractmethod
    def content(self, name: str) -> bytes: ...

    @abstractmethod
    def _lookup(self, path: str, place: str) -> str | None: ...

    @abstractmethod
    def _has_folder(self, path: str) -> bool: ...

    def find(self, reference: str, beside: str, place: str) -> str | None:
        """The file that a line of the file `beside` refers to."""
        path = reference.replace("\\", "/")
        if not _is_absolute(path):
            path = posixpath.join(posixpath.dirname(beside), path)
        return self._lookup(posixpath.normpath(path), place)

    def enter(self, reference: str, beside: str) -> str | None:
        """A name to find files beside, in another folder. A path from another machine is tried by its last parts."""
        parts = reference.replace("\\", "/").rstrip("/").split("/")
        for start in range(len(parts)) if _is_absolute("/".join(parts)) else [0]:
            path = "/".join(parts[start:])
            path = posixpath.normpath(path if _is_absolute(path) else posixpath.join(posixpath.dirname(beside), path))
            if self._has_folder(path):
                return posixpath.join(path, "*")
        return None

    def require(self, reference: str, beside: str, place: str) -> str:
        name = self.find(reference, beside, place)
        if name is None:
            way_out = "Put it where the model looks for it. To upload a model of several files, zip their folder."
            raise fault(place, f"the file {shown(reference, 200)} is missing. {way_out}")
        return name

    def read(self, name: str) -> bytes:
        """Counted, as a few files that include each other many times would otherwise never end."""
        data = self.content(name)
        self.used.add(name)
        self._bytes_left -= len(data)
        self._reads_left -= 1
        if self._bytes_left < 0 or self._reads_left < 0:
            raise InputError("The model includes its files too many times, or is too large.")
        return data

    def text(self, name: str) -> str:
        return source_text(self.read(name))


class Archive(Folder):
    """Held in memory and never unpacked, so that no name or link in it can reach the disk."""

    def __init__(self, files: dict[str, bytes]) -> None:
        self._files = {}
        for name, data in files.items():
            path = posixpath.normpath(name.replace("\\", "/"))
            if _is_outside(path):
                raise InputError(f"The archive holds {shown(name, 200)}, a path outside it. Zip the model's folder.")
            self._files[path] = data
        self._by_folded = {name.casefold(): name for name in self._files}
        super().__init__(sorted(self._files))

    def content(self, name: str) -> bytes:
        return self._files[name]

    def _lookup(self, path: str, place: str) -> str | None:
        if _is_outside(path):
            detail = "is outside the archive. Zip it with the model, and refer to it by a relative path."
            raise fault(place, f"the file {shown(path, 200)} {detail}")
        return path if path in self._files else self._by_folded.get(path.casefold())

    def _has_folder(self, path: str) -> bool:
        return path == "." or any(name.startswith(f"{path.casefold()}/") for name in self._by_folded)


class Disk(Folder):
    """Names are relative to `root`."""

    def __init__(self, root: Path, names: list[str]) -> None:
        super().__init__(names)
        self._root = root

    def content(self, name: str) -> bytes:
        return read_bytes(self._root / name)

    def _lookup(self, path: str, place: str) -> str | None:
        return self._spelt(path, Path.is_file)

    def _has_folder(self, path: str) -> bool:
        return self._spelt(path, Path.is_dir) is not None

    def _spelt(self, path: str, is_wanted: Callable[[Path], bool]) -> str | None:
        found = Path()
        try:
            for part in Path(path).parts:
                if not (self._root / found / part).exists():
                    others = (self._root / found).iterdir()
                    part = next((other.name for other in others if other.name.casefold() == part.casefold()), part)
                found /= part
            return found.as_posix() if is_wanted(self._root / found) else None
        except (OSError, ValueError):
            return None


def source_text(data: bytes) -> str:
    """Comments come in every code page and do not matter, so bytes that cannot be decoded are no fault."""
    try:
        text = decode(data)
    except InputError:
        text = data.decode("utf-8-sig", errors="backslashreplace")
    return re.sub(r"\r\n?", "\n", text).replace("\xa0", " ").rstrip("\x00\x1a")


def place_in(name: str, line: int) -> str:
    return f"{shown(name, 200)[1:-1]}, line {line}"


def _is_absolute(path: str) -> bool:
    return bool(re.match("/|[A-Za-z]:", path))


def _is_outside(path: str) -> bool:
    return _is_absolute(path) or path.partition("/")[0] == ".."
