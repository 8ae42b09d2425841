"""Tells a feeder's format from its content, and hands it to that format's reader."""

import os
import posixpath
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from dlmp.errors import InputError
from dlmp.importers.feeders.draft import Choices, Draft, arithmetic_of, quoted
from dlmp.importers.feeders.finishing import finish
from dlmp.importers.feeders.folder import Archive, Disk, Folder, source_text
from dlmp.importers.feeders.pandapower.workbook import is_pandapower_workbook
from dlmp.importers.tables.files import MOST_MEMBERS, unpack
from dlmp.memory import collector_paused
from dlmp.schema.case import Case
from dlmp.text import read_bytes, shown
from dlmp.warning import warn_of

FilePath = str | PathLike[str]

# Each is a folder of this package, whose `reader` has a function `read`. The first sign that a file has decides.
_SIGNS = {
    "pandapower": re.compile(r'"_class"\s*+:\s*+"(?:pandapowerNet|DataFrame)"'),
    "gridlabd": re.compile(r"^[ \t]*+(?:object[ \t]++[\w.:]++\s*+\{|module[ \t]++\w++\s*+[;{]|#include\b)", re.M),
    "opendss": re.compile(
        r"""^[ \t]*+(?:new[ \t]++(?:object[ \t]*+=[ \t]*+)?["']?\w++\.|(?:redirect|compile)[ \t]++\S)""", re.M | re.I
    ),
    "matpower": re.compile(r"^[ \t]*+(?:function\b.*=|(?:\w++\.)?baseMVA[ \t]*+=|mpc\.\w++[ \t]*+=)", re.M),
}
_INCLUDED = re.compile(
    r"""^[ \t]*+(?:redirect|compile|#include)[ \t]++(?:file=)?(?:["'(\[<]([^"')\]>\n]+)|(\S+))""", re.M | re.I
)
_CORE = {
    "opendss": re.compile(r"^[ \t]*+new\b[^!\n]{1,20}circuit\.", re.M | re.I),
    "matpower": re.compile(r"\bbus[ \t]*+=\s*+\["),
}
"""What a whole model has, unlike the scripts that may lie beside it."""
_NOT_READ = {
    b"MATLAB": "a binary MATLAB file. Save the case as .m with MATPOWER's savecase",
    b"SQLite format": "an SQLite database. Save a pandapower network with to_json or to_excel",
    b"\x80": "a pickle, which can run code when it is opened. Save the network with pandapower's to_json",
}


class ImportedFeeder(NamedTuple):
    """A one-hour case at a price of 50, and a sentence for each thing that was approximated or left out."""

    case: Case
    warnings: list[str]

    def __repr__(self) -> str:
        return "\n".join([f"ImportedFeeder, whose .case is {self.case}", *(f"Warning: {it}" for it in self.warnings)])


def import_feeder(
    path: FilePath | Sequence[FilePath] | Mapping[str, Any],
    *,
    substation: str | int | None = None,
    entry: str | None = None,
    kv: float | None = None,
    power_factor: float | None = None,
    v_min_pu: float | None = None,
    v_max_pu: float | None = None,
    ratings: bool = True,
    phases: bool = False,
    taps: bool = False,
    bids: bool = False,
) -> ImportedFeeder:
    """Reads a MATPOWER, pandapower, OpenDSS or GridLAB-D feeder, or tables of buses and branches.

    `path` is a file, a zip archive, a folder, several files, or a pandapower net itself, which is left as it is.
    `substation` is the bus that feeds the rest, and `entry` the main file where there are several models.
    `kv` and `power_factor` stand in where the file gives none.
    `v_min_pu` and `v_max_pu` replace every bus's limits, and `ratings=False` drops the branches' ratings.
    `phases` keeps a model's phases, and `taps` also turns its regulators into tap changers.
    `bids` turns a pandapower net's static generators and storage into bids, at its costs.
    Raises `InputError` with the cause and its place.
    """
    bus = None if substation is None else str(substation)
    choices = Choices(bus, entry, kv, power_factor, v_min_pu, v_max_pu, ratings, phases, taps, bids)
    imported = _import_net(path, choices) if _is_net(path) else _import_files(_paths(path), choices)
    warn_of(imported.warnings)
    return imported


def _is_net(given: object) -> bool:
    return any(kind.__name__ == "pandapowerNet" for kind in type(given).__mro__)


def _import_net(net: Any, choices: Choices) -> ImportedFeeder:
    """By way of pandapower's own JSON, so that a net and its saved file give the same case."""
    text = import_module("pandapower").to_json(net)
    name = str(net.get("name") or "pandapower").replace("/", " ")
    return _import(Archive({"net.json": text.encode()}), f"{name}.json", choices)


def _paths(given: Any) -> list[Path]:
    is_several = isinstance(given, Iterable) and not isinstance(given, (str, bytes)) and not hasattr(given, "keys")
    paths = list(given) if is_several else [given]
    for path in paths or [None]:
        if not isinstance(path, (str, PathLike)):
            kind = f", not a {type(path).__name__}" if paths else ""
            raise InputError(f"Name a feeder's file, or give a pandapower net{kind}.")
    return list(map(Path, paths))


def _import_files(paths: list[Path], choices: Choices) -> ImportedFeeder:
    name = paths[0].absolute().name
    if len(paths) > 1:
        return _import(Disk(Path(), [each.as_posix() for each in paths]), paths[0].absolute().parent.name, choices)
    if os.path.isdir(paths[0]):  # noqa: PTH112 (unlike Path.is_dir, it never raises)
        return _import(Disk(paths[0], _files_in(paths[0])), name, choices)
    data = read_bytes(paths[0])
    if _is_packed(data) or not paths[0].is_file():
        return _import(_archive(name, data), name, choices)
    return _import(Disk(paths[0].parent, [name]), name, choices)


def import_upload(name: str, data: bytes, choices: Choices) -> ImportedFeeder:
    """The same for a file's content, in a process that may crash. The model can read nothing but `data`."""
    name = re.split(r"[/\\:]", name)[-1].strip(".") or "feeder"
    return _import(_archive(name, data), name, choices, may_crash=True)


def _archive(name: str, data: bytes) -> Archive:
    files = unpack(data)
    if "xl/workbook.xml" in files:
        files = {"": data}
    return Archive({member or name: content for member, content in files.items()})


def _is_packed(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\x1f\x8b"))


def _files_in(root: Path) -> list[str]:
    names = []
    for file in root.rglob("*"):
        if file.is_file() and not any(part.startswith((".", "~$")) for part in file.relative_to(root).parts):
            names.append(file.relative_to(root).as_posix())
        if len(names) > MOST_MEMBERS:
            raise InputError(f"{root} holds more than {MOST_MEMBERS:,} files. Name the feeder's own file.")
    return sorted(names)


def _import(folder: Folder, name: str, choices: Choices, may_crash: bool = False) -> ImportedFeeder:
    _check(choices)
    names = folder.names if choices.entry is None else [_named_entry(folder, choices.entry)]
    texts = {each: _text_of(folder.content(each), is_alone=len(names) == 1) for each in names}
    formats = {each: kind for each, text in texts.items() if (kind := _format_of(text, folder.content(each)))}
    with arithmetic_of(""), collector_paused():
        if formats:
            entry = _main_file(formats, texts)
            module = "process" if formats[entry] == "opendss" and not may_crash else "reader"
            draft: Draft = import_module(f"{__package__}.{formats[entry]}.{module}").read(folder, entry, choices)
            for other in sorted(formats.keys() - folder.used):
                draft.warn(f"The model is {shown(entry)}, which does not use these files", other)
        else:
            draft = import_module(f"{__package__}.tables.reader").read(folder, names, choices)
        if choices.bids and "pandapower" not in formats.values():
            draft.warn("--bids changes nothing here, as it is for pandapower's static generators and storage")
        case = finish(draft, "".join(filter(str.isprintable, Path(name).stem))[:200], choices)
    return ImportedFeeder(case, draft.warnings())


def _check(choices: Choices) -> None:
    bounds = {
        "--kv": (choices.kv, 0.001, 2000),
        "--power-factor": (choices.power_factor, 0.01, 1),
        "--v-min": (choices.v_min_pu, 0, choices.v_max_pu or 100),
        "--v-max": (choices.v_max_pu, 0.01, 100),
    }
    for flag, (value, least, most) in bounds.items():
        if value is not None and not least <= value <= most:
            raise InputError(f"{flag} is {value:g}, but should be from {least:g} to {most:g}.")


def _named_entry(folder: Folder, entry: str) -> str:
    ending = "/" + entry.replace("\\", "/").casefold()
    matches = [name for name in folder.names if f"/{name}".casefold().endswith(ending)]
    if entry in matches or len(matches) == 1:
        return entry if entry in matches else matches[0]
    raise InputError(f"--entry {shown(entry)} should name one of {quoted(*(matches or folder.names), most=30)}.")


def _text_of(data: bytes, is_alone: bool) -> str:
    for start, what in _NOT_READ.items():
        if is_alone and data.startswith(start):
            raise InputError(f"This is {what}.")
    return "" if _is_packed(data) else source_text(data)


def _format_of(text: str, data: bytes) -> str | None:
    if data.startswith(b"PK\x03\x04") and is_pandapower_workbook(data):
        return "pandapower"
    return next((kind for kind, sign in _SIGNS.items() if sign.search(text)), None)


def _main_file(formats: dict[str, str], texts: dict[str, str]) -> str:
    """The one that no other includes, or else the one called master."""
    includes = {
        name: {_base(enclosed or bare) for enclosed, bare in _INCLUDED.findall(texts[name])} - {_base(name)}
        for name in formats
    }
    models = {name for name, kind in formats.items() if kind not in _CORE or _CORE[kind].search(texts[name])}
    queue = list(models)
    for base in map(_base, queue):
        callers = [name for name in formats if base in includes[name] and name not in models]
        models.update(callers)
        queue += callers
    included = {base for name in models for base in includes[name]}
    masters = [name for name in models if formats[name] == "opendss" and "master" in _base(name)]
    tops = [name for name in models if _base(name) not in included]
    for candidates in (masters, tops, list(formats)):
        if len(candidates) == 1:
            return candidates[0]
    raise InputError(f"There are several models: {quoted(*sorted(tops or formats), most=30)}. Pick one with --entry.")


def _base(path: str) -> str:
    return posixpath.basename(path.replace("\\", "/")).strip().casefold()
