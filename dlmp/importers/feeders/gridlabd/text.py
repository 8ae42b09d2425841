"""Parses GridLAB-D's language into objects. Macros are expanded, and nothing is ever run."""

import operator
import re
from collections.abc import Iterator
from typing import NamedTuple

from dlmp.importers.feeders.draft import Draft, fault
from dlmp.importers.feeders.folder import Folder, place_in
from dlmp.importers.feeders.gridlabd.objects import Model, Object, Schedule
from dlmp.text import shown

DEEPEST = 30
"""Of includes, and of objects within objects."""
LONGEST_MACRO = 4096
MOST_EXPANDED = 200_000_000

_CODE = re.compile(r"""(?:"[^"]*"|'[^']*'|[^/]|/(?!/)|(?<=:)//)*+""")
_TOKEN = re.compile(r"""[{};]|(?:"[^"]*"|'[^']*'|[^{};])++""")
_VARIABLE = re.compile(r"\$\{([^{}]*)\}")
_COMPARISONS = {
    "==": operator.eq, "!=": operator.ne, "<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt,
}  # fmt: skip
_HARMLESS_MACROS = ("print", "warning", "option", "setenv", "verbose", "debug")
_BLOCKS = ("class", "schedule", "filter", "instance", "global", "import", "export", "link", "modify")


class _Token(NamedTuple):
    text: str
    place: str


def parse(folder: Folder, entry: str, draft: Draft) -> Model:
    macros = _Macros(folder)
    tokens = (
        _Token(text, place)
        for place, line in macros.lines(entry)
        for token in _TOKEN.findall(line)
        if (text := token.strip())
    )
    parser = _Parser(tokens, draft)
    parser.read()
    parser.model.settings.values |= {
        name.partition("::")[2]: (value, entry) for name, value in macros.variables.items() if "powerflow::" in name
    }
    return parser.model


class _Macros:
    def __init__(self, folder: Folder) -> None:
        self.variables: dict[str, str] = {}
        self._folder = folder
        self._open_files: list[str] = []
        self._characters_left = MOST_EXPANDED

    def lines(self, name: str) -> Iterator[tuple[str, str]]:
        self._open_files.append(name)
        conditions: list[bool] = []
        for number, line in enumerate(self._folder.text(name).split("\n"), start=1):
            if not (code := _CODE.match(line)[0].strip()):  # type: ignore[index]
                continue
            place = place_in(name, number)
            if not code.startswith("#"):
                if all(conditions):
                    yield place, self._expanded(code, place)
                continue
            macro, _, argument = " ".join(code[1:].split()).partition(" ")
            if macro.startswith("if"):
                conditions.append(all(conditions) and self._holds(macro, argument, name, place))
            elif macro in ("else", "endif") and not conditions:
                raise fault(place, f"#{macro} has no #if.")
            elif macro == "else":
                conditions[-1] = not conditions[-1]
            elif macro == "endif":
                conditions.pop()
            elif all(conditions):
                yield from self._obey(macro, self._expanded(argument, place), name, place)
            if len(conditions) > DEEPEST:
                raise fault(place, "conditions are nested too deeply.")
        if conditions:
            raise fault(shown(name), "an #if has no #endif; the file may be cut off.")
        self._open_files.pop()

    def _obey(self, macro: str, argument: str, name: str, place: str) -> Iterator[tuple[str, str]]:
        if macro in ("define", "set"):
            variable, _, value = argument.partition("=")
            if len(value) > LONGEST_MACRO:
                raise fault(place, f"the value of {shown(variable)} is too long.")
            self.variables[variable.strip()] = value.strip().removesuffix(";").strip('"')
        elif macro == "include":
            included = self._folder.require(argument.strip("\"'<>; "), name, place)
            if included in self._open_files or len(self._open_files) >= DEEPEST:
                raise fault(place, f"{shown(included)} includes itself, or the includes go too deep.")
            yield from self.lines(included)
        elif macro == "error":
            raise fault(place, f"the model stops itself with {shown(argument, 200)}.")
        elif macro not in _HARMLESS_MACROS:
            raise fault(place, f"the macro {shown('#' + macro)} is not allowed in a model. Remove it.")

    def _holds(self, macro: str, argument: str, name: str, place: str) -> bool:
        if macro in ("ifdef", "ifndef"):
            return (argument in self.variables) == (macro == "ifdef")
        argument = self._expanded(argument, place)
        if macro == "ifexist":
            return self._folder.find(argument.strip("\"'<>"), name, place) is not None
        parts = [part.strip('" ') for part in re.split("([=!<>]=|[<>])", argument)]
        if macro != "if" or len(parts) != 3:
            raise fault(place, f"cannot interpret the condition {shown(f'#{macro} {argument}')}.")
        left, compare, right = self.variables.get(parts[0], parts[0]), _COMPARISONS[parts[1]], parts[2]
        try:
            return compare(float(left), float(right))
        except ValueError:
            return compare(left, right)

    def _expanded(self, code: str, place: str) -> str:
        def value(variable: re.Match[str]) -> str:
            if variable[1] not in self.variables:
                raise fault(place, f"{shown(variable[0])} has no value. Give it one with #define.")
            self._characters_left -= len(self.variables[variable[1]])
            if self._characters_left < 0:
                raise fault(place, "the macros expand to more text than any feeder needs.")
            return self.variables[variable[1]]

        return _VARIABLE.sub(value, code)


class _Parser:
    def __init__(self, tokens: Iterator[_Token], draft: Draft) -> None:
        self.model = Model()
        self._tokens, self._draft = tokens, draft

    def read(self) -> None:
        while statement := self._statement():
            (text, place), ending = statement
            word, *rest = text.split() or [""]
            if word == "object" and ending == "{":
                self._object(text, place, None, 0)
            elif (word, rest, ending) == ("module", ["powerflow"], "{"):
                self._body(self.model.settings, place, 0)
            elif (word, ending) == ("clock", "{"):
                self._body(self.model.clock, place, 0)
            elif (word, len(rest), ending) == ("schedule", 1, "{"):
                self.model.schedules[rest[0]] = self._schedule(place)
            elif word in ("module", *_BLOCKS) and ending != "}":
                if word == "modify":
                    self._draft.warn("`modify` statements are left out", " ".join(rest))
                if ending == "{":
                    self._skip(place)
            elif word in ("script", "extern"):
                raise fault(place, f"`{word}` runs a program, which is not allowed in a model. Remove it.")
            elif text or ending != ";":
                raise fault(place, f"cannot interpret {shown(text or ending)}. Check the braces and semicolons.")

    def _statement(self) -> tuple[_Token, str] | None:
        """The text up to a brace or a semicolon, and which of them it is. None at the end of the model."""
        parts: list[_Token] = []
        for token in self._tokens:
            if token.text in ("{", "}", ";"):
                return _Token(" ".join(part.text for part in parts), (parts or [token])[0].place), token.text
            if parts and " " in parts[-1].text.expandtabs() and not parts[-1].text.endswith(","):
                raise fault(parts[-1].place, f"{shown(parts[-1].text)} does not end with a semicolon.")
            parts.append(token)
        if parts:
            raise fault(parts[0].place, f"the model ends within {shown(parts[0].text)}; it may be cut off.")
        return None

    def _object(self, header: str, place: str, parent: Object | None, depth: int) -> Object:
        found = re.fullmatch(r"object\s+(?:\w+\.)?(\w+)(?::([\w.]*))?", header)
        if not found or depth > DEEPEST:
            raise fault(place, f"cannot interpret {shown(header)}, or objects are nested too deeply.")
        item = Object(self.model, found[1], found[2] or f"#{len(self.model.objects) + 1}", place)
        self.model.objects.append(item)
        self._body(item, place, depth)
        if parent and "parent" not in item.values:
            item.nested["parent"] = parent
        self.model.register(item)
        return item

    def _body(self, item: Object, opened: str, depth: int) -> None:
        while statement := self._statement():
            (text, place), ending = statement
            name, value = [*text.split(None, 1), "", ""][:2]
            if ending == "{" and name == "object":
                self._object(text, place, item, depth + 1)
            elif ending == "{":
                item.nested[name] = self._object(value, place, None, depth + 1)
            elif name:
                item.set(name, value.strip("\"'").strip(), place)
            if ending == "}":
                return
        raise fault(opened, 'this "{" is never closed; the file may be cut off.')

    def _schedule(self, opened: str) -> Schedule:
        """A row ends with its line, with or without a semicolon. Options before the blocks hold in all of them."""
        blocks: Schedule = [[]]
        depth = 1
        for token in self._tokens:
            depth += (token.text == "{") - (token.text == "}")
            if not depth:
                return blocks
            if token.text == "{":
                blocks[0][-1:] = [row for row in blocks[0][-1:] if " " in row[0]]  # Without the block's name.
                blocks.append([row for row in blocks[0] if row[0].isalpha()])
            elif token.text not in ("}", ";"):
                blocks[0 if depth == 1 else -1].append(token)
        raise fault(opened, 'this "{" is never closed; the file may be cut off.')

    def _skip(self, opened: str) -> None:
        depth = 1
        for token in self._tokens:
            depth += (token.text == "{") - (token.text == "}")
            if not depth:
                return
        raise fault(opened, 'this "{" is never closed; the file may be cut off.')
