"""Feeds an OpenDSS script to the engine, one checked command at a time.

The engine would run programs, load libraries, and read or write any file. So it never sees the script: each command
is parsed here and written anew from names that are known to be harmless, and data files reach it as copies.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from dlmp.errors import InputError
from dlmp.importers.extra import require
from dlmp.importers.feeders.draft import Draft, fault
from dlmp.importers.feeders.folder import Folder, place_in
from dlmp.text import shown

DEEPEST_REDIRECT = 30
LARGEST_COUNT = {"npts": 10_000_000, "numharm": 1000, "numsteps": 1000, "seasons": 1000}
"""The engine sets memory aside for these before it sees any data."""
LARGEST_COUNT |= dict.fromkeys(("phases", "nphases", "nconds", "windings", "shots"), 100)


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_CLASSES = _words(
    "autotrans capacitor capcontrol cndata energymeter expcontrol fault fuse gendispatcher generator growthshape "
    "indmach012 invcontrol isource line linecode linegeometry linespacing load loadshape priceshape pvsystem reactor "
    "recloser regcontrol relay sensor spectrum storage storagecontroller swtcontrol tcc_curve transformer tsdata "
    "tshape vsource wiredata xfmrcode xycurve monitor"
)
_SWITCHES = _words("fuse recloser relay swtcontrol")
"""The classes whose `action` opens or closes. That of the others saves files."""
_LIBRARIES = _words("usermodel shaftmodel dynadll")
_UNUSED_PROPERTIES = _words("action debugtrace eventlog memorymapping userdata shaftdata dynadata dynamiceq dynout")
_OPTIONS = _words(
    "%growth algorithm allocationfactors allowduplicates basefrequency cfactors controlmode defaultbasefrequency "
    "earthmodel frequency genmult loadmodel loadmult longlinecorrection normvmaxpu normvminpu "
    "numallociterations voltagebases year"
)
_QUIET_OPTIONS = _words("maxiterations maxcontroliter tolerance")
_PLAIN_COMMANDS = _words(
    "allocateloads buildy calcvoltagebases clear close disable enable makebuslist open remove reprocessbuses "
    "setkvbase setloadandgenkv"
)
_REFUSED_COMMANDS = _words(
    "clone connect disconnect distribute doscmd estimate makeposseq newactor obfuscate reconductor reduce rephase"
)
_PICKING_COMMANDS = _words("? close disable enable open")
"""These also choose the object that a following `~` edits."""
_NEVER_MADE = _words("fault monitor")
_SIZING = _words("kva kvas normhkva xfmrcode")
_FILE_KINDS = ("file", "dblfile", "sngfile")
_ENCLOSED = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}
_TOKEN = re.compile(
    r"""\s*+(?:(?P<comment>!|//)|(?P<text>"[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^\]]*\]?|\{[^}]*\}?"""
    r"""|(?:[^\s,=!/]|/(?!/))*+)\s*+(?P<delimiter>[,=]?))"""
)


class Parameter(NamedTuple):
    name: str
    value: str
    opener: str = ""

    def written(self) -> str:
        opener = self.opener or ("" if self.value else '"')
        return f"{opener}{self.value}{_ENCLOSED.get(opener, '')}"


def parameters(line: str) -> list[Parameter]:
    """A line's values, each with its name if it has one, up to any comment."""
    found, name = [], ""
    for token in _TOKEN.finditer(line):
        text = token["text"]
        if token["comment"] or not (text or token["delimiter"]):
            break
        opener = text[0] if text[:1] in _ENCLOSED else ""
        value = text[1:].removesuffix(_ENCLOSED[opener]) if opener else text
        if token["delimiter"] == "=" and not name:
            name = value.lower()
        else:
            found.append(Parameter(name, value, opener))
            name = ""
    return found


def new_engine() -> Any:
    """An engine of its own, so that a user's other OpenDSS work is not disturbed."""
    library = require("opendssdirect", "Reading an OpenDSS model")
    may_change_folder = library.Basic.AllowChangeDir()
    library.Basic.AllowChangeDir(False)  # A new engine would move the process to where the library was loaded.
    engine = library.NewContext()
    library.Basic.AllowChangeDir(may_change_folder)
    return engine


class _Vocabulary(NamedTuple):
    """In the engine's order, which decides abbreviations and the meaning of values that have no name."""

    commands: list[str]
    options: list[str]
    properties: dict[str, list[str]]


@cache
def _vocabulary() -> _Vocabulary:
    engine = new_engine()
    engine.Text.Command("new circuit.names")
    properties = {}
    for kind in _CLASSES:
        with suppress(engine.DSSException):  # A control complains that it controls nothing, but is made.
            engine.Text.Command(f"new {kind}.names")
        properties[kind] = [name.lower() for name in engine.Element.AllPropertyNames()]
    executive = engine.Executive
    commands = [executive.Command(at + 1).lower() for at in range(executive.NumCommands())]
    return _Vocabulary(commands, [executive.Option(at + 1).lower() for at in range(executive.NumOptions())], properties)


def _in_full(name: str, known: Sequence[str]) -> str | None:
    return name if name in known else next((each for each in known if name and each.startswith(name)), None)


class Script:
    def __init__(self, engine: Any, folder: Folder, scratch: Path, draft: Draft) -> None:
        self.coordinates: dict[str, tuple[float, float]] = {}
        self.unsized: set[str] = set()
        """The transformers that are left at OpenDSS's default size."""
        self._engine, self._folder, self._scratch, self._draft = engine, folder, scratch, draft
        self._vocabulary = _vocabulary()
        self._variables: dict[str, Parameter] = {}
        self._copies: dict[str, Path] = {}
        self._open_files: list[str] = []
        self._beside = ""
        """The file from whose folder relative paths start."""
        self._active = ("", "")
        self._place = ""

    def run(self, name: str) -> None:
        if name in self._open_files or len(self._open_files) >= DEEPEST_REDIRECT:
            raise fault(self._place, f"{shown(name)} redirects to itself, or the redirects go too deep.")
        self._open_files.append(name)
        self._beside = name
        for number, line in _lines(self._folder.text(name)):
            self._place = place_in(name, number)
            if found := [self._substituted(parameter) for parameter in parameters(line)]:
                self._command(*found)
        self._open_files.pop()

    def solve(self) -> None:
        """A snapshot, with room for the regulators and capacitors to settle."""
        self._engine.Text.Command("set maxiterations=200 maxcontroliter=200")
        self._engine.Text.Command("solve")

    def refine(self) -> None:
        """To more digits where OpenDSS can reach them, with the controls where they are."""
        for tolerance in ("1e-9", "1e-6", "1e-4"):
            self._engine.Text.Command(f"solve controlmode=off tolerance={tolerance}")
            if self._engine.Solution.Converged():
                break

    def _substituted(self, parameter: Parameter) -> Parameter:
        name, dot, rest = parameter.value.partition(".")
        if known := self._variables.get(name.lower()):
            return Parameter(parameter.name, known.value + dot + rest, known.opener)
        return parameter

    def _command(self, first: Parameter, *rest: Parameter) -> None:
        if first.name:  # As in Load.house.kW=3.
            target, _, name = first.name.rpartition(".")
            self._edit("edit", target, [first._replace(name=name), *rest])
            return
        word = first.value.lower()
        command = _in_full(word, self._vocabulary.commands)
        argument = rest[0].value if rest else ""
        if command in _PICKING_COMMANDS and (kind := argument.partition(".")[0].lower()) in _CLASSES:
            name = argument.partition(".")[2]
            self._active = kind, name.rpartition(".")[0] if command == "?" else name
            if kind in _NEVER_MADE:
                return
        if command in ("new", "edit", "batchedit", "select"):
            self._edit(command, argument, () if command == "select" else rest[1:])
        elif command in ("more", "m", "~"):
            self._edit("edit", "", rest)
        elif command in ("redirect", "compile"):
            self._redirect(argument, stays_there=command == "compile")
        elif command in ("set", "solve"):
            self._set(rest, then_solve=command == "solve")
        elif command in ("buscoords", "latlongcoords"):
            self._read_coordinates(argument, is_latitude_first=command == "latlongcoords")
        elif command == "cd":
            self._change_folder(argument)
        elif command == "var":
            self._variables |= {parameter.name: parameter for parameter in rest if parameter.name.startswith("@")}
        elif command in _PLAIN_COMMANDS or command == "clearall":
            self._send(command.removesuffix("all"), *map(self._plain, rest))
        elif command in _REFUSED_COMMANDS:
            raise self._error(f"the command {shown(first.value)} is not allowed in a model. Remove it.")
        elif command is None:
            raise self._error(f"{shown(first.value, 30)} is not an OpenDSS command.")
        else:
            self._draft.warn("Commands that do not build the circuit are not run", command)

    def _change_folder(self, reference: str) -> None:
        if inside := self._folder.enter(reference, self._beside):
            self._beside = inside
        elif reference:
            self._draft.warn("Folders that the model changes to are missing, so it stays where it was", reference)

    def _find(self, reference: str, *endings: str) -> str | None:
        """In the current folder, or else beside the script that names it."""
        places = ((reference + end, at) for at in (self._beside, self._open_files[-1]) for end in ("", *endings))
        return next(filter(None, (self._folder.find(*place, self._place) for place in places)), None)

    def _redirect(self, reference: str, stays_there: bool) -> None:
        here = self._beside
        name = self._find(reference, ".dss") or self._folder.require(reference, here, self._place)
        self.run(name)
        self._beside = name if stays_there else here

    def _edit(self, command: str, target: str, values: Sequence[Parameter]) -> None:
        kind, dot, name = target.partition(".")
        kind, name = (kind.lower(), name) if dot else (self._active[0], target or self._active[1])
        if kind not in _CLASSES and kind != "circuit":
            raise self._error(f"objects of the class {shown(kind)} cannot be imported. Check its name, or remove them.")
        if not name or '"' in name:
            raise self._error("the object needs a name, with no quote in it.")
        self._active = ("vsource", "source") if kind == "circuit" else (kind, name)
        if kind == "fault" and command == "new":
            self._draft.warn("Faults belong to protection studies, so the feeder is solved without them", name)
        if kind in _NEVER_MADE or command == "select":
            return
        written = list(self._properties(self._active[0], values))
        if command == "new" and kind in ("line", "linecode"):
            written.insert(0, "normamps=-1 emergamps=-1")  # The default of 400 A could not be told from a stated one.
        if kind in ("transformer", "autotrans"):
            self._note_size(command, f"{kind}.{name}".lower(), dict(each.split("=", 1) for each in written))
        target = f"{kind}.{name}" if command == "new" else ".".join(self._active)
        self._send(command, f'"{target}"' if command != "batchedit" else self._plain(Parameter("", target)), *written)

    def _note_size(self, command: str, target: str, stated: dict[str, str]) -> None:
        model = f"{target.partition('.')[0]}.{stated.get('like', '').lower()}"
        if stated.keys() & _SIZING or ("like" in stated and model not in self.unsized):
            self.unsized -= self.unsized if command == "batchedit" else {target}
        elif command == "new":
            self.unsized.add(target)

    def _properties(self, kind: str, values: Sequence[Parameter]) -> Iterator[str]:
        known, at = self._vocabulary.properties[kind], -1
        for parameter in values:
            name = _in_full(parameter.name, known) if parameter.name else "".join(known[at + 1 : at + 2])
            if not name:
                raise self._error(f"a {kind} has no property for {shown(parameter.name or parameter.value)}.")
            at = known.index(name)
            if not parameter.value.strip():
                continue
            if name in _LIBRARIES:
                raise self._error(f"`{name}` loads a program library, which is not allowed in a model. Remove it.")
            if name in LARGEST_COUNT and not _is_count(parameter.value, LARGEST_COUNT[name]):
                raise self._error(f"`{name}` should be a whole number from 1 to {LARGEST_COUNT[name]:,}.")
            if name.endswith("file"):
                yield f'{name}="{self._copy_of(parameter.value)}"'
            elif name == "action" and kind == "loadshape" and parameter.value.lower().startswith("n"):
                yield "action=normalize"
            elif name not in _UNUSED_PROPERTIES or (name == "action" and kind in _SWITCHES):
                yield f"{name}={self._value(parameter)}"

    def _value(self, parameter: Parameter) -> str:
        """Any array may be given as (file=...), and only that has an equals sign in it."""
        if "=" not in parameter.value:
            return parameter.written()
        source, *options = parameters(parameter.value) or [parameter]
        kind = _in_full(source.name, _FILE_KINDS)
        if kind is None or not all(re.fullmatch(r"(col\w*|head\w*)?=\w+", f"{o.name}={o.value}") for o in options):
            raise self._error(f"cannot interpret {shown(parameter.value)}. Check its brackets and quotes.")
        return f'[{kind}="{self._copy_of(source.value)}" {" ".join(map(self._plain, options))}]'

    def _plain(self, parameter: Parameter) -> str:
        if not re.fullmatch(r"\w*", parameter.name) or "=" in parameter.value:
            raise self._error(f"cannot interpret {shown(parameter.name or parameter.value)}.")
        return f"{parameter.name}={parameter.written()}".removeprefix("=")

    def _copy_of(self, reference: str) -> Path:
        name = self._find(reference) or self._folder.require(reference, self._beside, self._place)
        if name not in self._copies:
            self._copies[name] = self._scratch / f"{len(self._copies)}.data"
            self._copies[name].write_bytes(self._folder.read(name))
        return self._copies[name]

    def _set(self, options: Sequence[Parameter], then_solve: bool) -> None:
        for option in options:
            name = _in_full(option.name, self._vocabulary.options) or option.name or option.value
            if name == "cktmodel" and option.value.lower().startswith("p"):
                raise self._error("a positive-sequence model cannot be imported. Use the three-phase one.")
            if name in _OPTIONS:
                self._send("set", f"{name}={self._plain(option._replace(name=''))}")
            elif name in ("object", "element"):
                self._edit("select", option.value, ())
            elif name in ("class", "type"):
                kind = option.value.lower()
                self._active = self._active if self._active[0] == kind else (kind, "")
            elif name == "datapath":
                self._change_folder(option.value)
            elif name not in _QUIET_OPTIONS:
                self._draft.warn("The model is solved as one snapshot, without these settings", name)
        if then_solve:
            with suppress(self._engine.DSSException):  # Only the last solution has to succeed.
                self.solve()

    def _read_coordinates(self, reference: str, is_latitude_first: bool) -> None:
        name = self._find(reference)
        if name is None:
            self._draft.warn("Files of coordinates that are missing", reference)
            return
        for _, line in _lines(self._folder.text(name)):
            with suppress(ValueError):
                bus, first, second = (parameter.value for parameter in parameters(line)[:3])
                x, y = (float(second), float(first)) if is_latitude_first else (float(first), float(second))
                if abs(x) + abs(y) < 1e12:
                    self.coordinates[bus.lower()] = x, y

    def _send(self, *words: str) -> None:
        line = " ".join(words).replace("\t", " ")
        if not line.isprintable():
            raise self._error("the command holds a control character. Remove it.")
        try:
            self._engine.Text.Command(line)
        except self._engine.DSSException as error:
            raise self._error(engine_complaint(error).replace(str(self._scratch), "")) from None

    def _error(self, detail: str) -> InputError:
        return fault(self._place, detail)


def engine_complaint(error: Exception) -> str:
    return f"OpenDSS says {shown(' '.join(str(error.args[-1]).replace(chr(34), chr(39)).split()), 400)}."


def _is_count(text: str, largest: int) -> bool:
    return bool(re.fullmatch(r"\s*[0-9]{1,9}(\.0*)?\s*", text)) and 1 <= float(text) <= largest


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Those outside block comments, which span whole lines."""
    in_comment = False
    for number, line in enumerate(text.replace("\x00", " ").split("\n"), start=1):
        in_comment = in_comment or line.lstrip().startswith("/*")
        if not in_comment:
            yield number, re.sub(r"^\s*~", "~ ", line)
        in_comment = in_comment and "*/" not in line
