"""Interprets the little of MATLAB that case files use: assignments of matrices, and arithmetic on them.

Nothing is ever executed. Any other statement is refused with its line.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from dlmp.arrays import Floats
from dlmp.errors import InputError
from dlmp.importers.feeders.draft import fault
from dlmp.text import shown

Value = Any
"""A two-dimensional array, a text, or a list for a cell array."""

MOST_NUMBERS = 100_000_000
"""In all the values that a file computes, which bounds its time and memory."""

_NUMBER = r"(?:[0-9]+(?:\.(?![*/^]|\.\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_SPACE = re.compile(r"(?:[ \t\f]+|\.\.\.[^\n]*\n?|[%#][^\n]*)*+")
_NAME = re.compile(r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*", re.ASCII)
_LITERAL = re.compile(rf"""({_NUMBER})(?![\w])|'((?:[^'\n]|'')*+)'|"([^"\n]*)\"""")
_PLAIN_ROW = re.compile(rf"[-+]?(?>{_NUMBER})(?:[ \t]++[-+]?(?>{_NUMBER}))*+(?=[ \t]*[;\n\]%])")
_HEADER = re.compile(r"function\b[ \t]*(?:(\w+|\[[\w, \t]*\])[ \t]*=)?[ \t]*\w+(?:[ \t]*\([\w, \t]*\))?")
_OUTPUTS = re.compile(r"\[((?:[\w,~ \t]|\.\.\.[^\n]*\n)*+)\][ \t]*=[ \t]*(?:\.\.\.[^\n]*\n[ \t]*)?(\w+)(?:\(\))?")
_COMPARISON, _SUM, _PRODUCT, _POWER = map(re.compile, (r"[=~<>]=|[<>]", r"[-+]", r"\.?[*/]", r"\.?\^"))
_LONE_SIGN = re.compile(r"(?<=\s)[-+]\S")
_WHOLE_AXIS = re.compile(r":(?=[ \t]*[,)])")
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power, "==": np.equal,
    "~=": np.not_equal, "<": np.less, ">": np.greater, "<=": np.less_equal, ">=": np.greater_equal,
}  # fmt: skip
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
}  # fmt: skip
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": 1.0, "false": 0.0}


class Script:
    """`tables` holds the functions that only name constants, such as idx_bus, with their outputs in order."""

    def __init__(self, text: str, tables: Mapping[str, Mapping[str, int]]) -> None:
        self.variables: dict[str, Value] = {}
        """A struct's fields go by their whole names, such as mpc.bus."""
        self.output = "mpc"
        self._text = _without_block_comments(text) + "\n"
        self._tables = tables
        self._at = 0
        self._in_matrix = False
        self._ends: list[int] = []
        self._numbers_left = MOST_NUMBERS

    def run(self) -> None:
        is_first = True
        try:
            with np.errstate(all="ignore"):
                while self._skip_separators():
                    if not self._statement(is_first):
                        return
                    is_first = False
                    if self._peek() not in ";,\n":
                        raise self._refusal()
        except RecursionError:
            raise self._error("the expression is nested too deeply. Simplify it.") from None

    def _skip_separators(self) -> bool:
        while self._peek() and self._peek() in ";,\n":
            self._at += 1
        return bool(self._peek())

    def _statement(self, is_first: bool) -> bool:
        """False where the function returns."""
        if is_first and (header := self._match(_HEADER)):
            self.output = header[1] or self.output
        elif outputs := self._match(_OUTPUTS):
            names = re.sub(r"\.\.\..*|,", " ", outputs[1]).split()
            if len(names) > len(self._tables.get(outputs[2], ())):
                raise self._refusal()
            self._define(dict(zip(names, self._tables.get(outputs[2], {}).values(), strict=False)))
        elif not (name := self._match(_NAME)):
            raise self._refusal()
        elif name[0] in ("return", "end", "endfunction"):
            return False
        elif name[0] == "define_constants":
            for table in self._tables.values():
                self._define(table)
        else:
            self._assign(name[0])
        return True

    def _define(self, constants: Mapping[str, int]) -> None:
        self.variables |= {name: _scalar(number) for name, number in constants.items()}

    def _assign(self, name: str) -> None:
        target = self.variables.get(name)
        if self._take("="):
            self.variables[name] = self._expression()
            return
        if not isinstance(target, np.ndarray) or not self._take("("):
            raise self._refusal()
        rows, columns = self._subscripts(target)
        self._expect("=")
        value = self._numeric(self._expression())
        shape = (len(rows), len(columns))
        if value.size == 0 and shape[1] == target.shape[1]:
            self.variables[name] = self._counted(np.delete(target, rows, axis=0))
            return
        if value.size != 1 and value.shape != shape and not (1 in shape and value.shape == shape[::-1]):
            raise self._error("the two sides of the assignment differ in size.")
        self.variables[name] = changed = self._counted(target.astype(float))
        changed[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(shape)

    def _expression(self) -> Value:
        return self._chain(_COMPARISON, self._range)

    def _range(self) -> Value:
        parts = [self._sum()]
        while len(parts) < 3 and self._take(":"):
            parts.append(self._sum())
        if len(parts) == 1:
            return parts[0]
        first, last = self._whole(parts[0]), self._whole(parts[-1])
        step = self._whole(parts[1]) if len(parts) == 3 else 1
        numbers = range(first, last + (1 if step > 0 else -1), step) if step else range(0)
        self._spend(len(numbers))
        return np.arange(numbers.start, numbers.stop, numbers.step, dtype=float)[None]

    def _sum(self) -> Value:
        return self._chain(_SUM, lambda: self._chain(_PRODUCT, lambda: self._signed(self._power)))

    def _power(self) -> Value:
        return self._chain(_POWER, lambda: self._signed(self._operand))

    def _signed(self, operand: Callable[[], Value]) -> Value:
        if sign := self._match(_SUM):
            return self._counted(self._numeric(self._signed(operand)) * (-1.0 if sign[0] == "-" else 1.0))
        return operand()

    def _chain(self, operators: re.Pattern[str], operand: Callable[[], Value]) -> Value:
        value = operand()
        while self._peek() and not self._starts_a_cell() and (operator := self._match(operators)):
            value = self._apply(operator[0], self._numeric(value), self._numeric(operand()))
        return value

    def _starts_a_cell(self) -> bool:
        """In brackets, 1 -2 is two cells while 1 - 2 and 1-2 are one."""
        return self._in_matrix and bool(_LONE_SIGN.match(self._text, self._at))

    def _apply(self, operator: str, left: Floats, right: Floats) -> Floats:
        by_cell = {"*": 1 in (left.size, right.size), "/": right.size == 1, "^": left.size == right.size == 1}
        if not by_cell.get(operator, True):
            raise self._error(
                f'"{operator}" between matrices is not supported. Write ".{operator}" to go cell by cell.'
            )
        if any(a != b and 1 not in (a, b) for a, b in zip(left.shape, right.shape, strict=True)):
            raise self._error(f'the matrices on either side of "{operator}" differ in size.')
        self._spend(int(np.prod(np.maximum(left.shape, right.shape))))
        return _OPERATIONS[operator.lstrip(".")](left.astype(float), right.astype(float))

    def _operand(self) -> Value:
        if literal := self._match(_LITERAL):
            value = _scalar(float(literal[1])) if literal[1] else literal[literal.lastindex or 0].replace("''", "'")
        elif self._take("("):
            value = self._enclosed(self._expression)
            self._expect(")")
        elif self._take("["):
            value = self._matrix()
        elif self._take("{"):
            value = [cell for _, row in self._rows("}") for cell in row]
        elif name := self._match(_NAME):
            value = self._named(name[0])
        else:
            raise self._refusal()
        while self._text.startswith(("'", ".'"), self._at):
            self._at = self._text.index("'", self._at) + 1
            value = self._numeric(value).T
        return value

    def _named(self, name: str) -> Value:
        has_arguments = (not self._in_matrix or self._text.startswith("(", self._at)) and self._take("(")
        if name in self.variables and has_arguments:
            matrix = self._numeric(self.variables[name])
            return matrix[np.ix_(*self._subscripts(matrix))]
        if name in self.variables:
            return self.variables[name]
        if has_arguments and name in (*_FUNCTIONS, "size", "ones", "zeros"):
            return self._call(name)
        if not has_arguments and name in _CONSTANTS:
            return _scalar(_CONSTANTS[name])
        if not has_arguments and name == "end" and self._ends:
            return _scalar(self._ends[-1])
        raise self._error(f"{shown(name)} is not a variable set above, or a function that can be interpreted.")

    def _call(self, name: str) -> Floats:
        arguments = [self._numeric(self._enclosed(self._expression))]
        while self._take(","):
            arguments.append(self._numeric(self._enclosed(self._expression)))
        self._expect(")")
        if name in _FUNCTIONS and len(arguments) == 1:
            return self._counted(_FUNCTIONS[name](arguments[0].astype(float)))
        if name == "size" and len(arguments) == 2 and self._whole(arguments[1]) in (1, 2):
            return _scalar(arguments[0].shape[self._whole(arguments[1]) - 1])
        if name in ("ones", "zeros") and len(arguments) == 2:
            rows, columns = (max(self._whole(argument), 0) for argument in arguments)
            self._spend(rows * columns + rows + columns)
            return np.full((rows, columns), float(name == "ones"))
        raise self._refusal()

    def _subscripts(self, matrix: Floats) -> tuple[Any, Any]:
        """The rows and columns, counted from 0. The opening parenthesis is already read."""
        rows = self._subscript(matrix.shape[0])
        if not self._take(","):
            raise self._error("a matrix needs a row and a column here, as in mpc.bus(:, PD).")
        columns = self._subscript(matrix.shape[1])
        self._expect(")")
        self._spend(len(rows) * len(columns))
        return rows, columns

    def _subscript(self, length: int) -> Any:
        if self._match(_WHOLE_AXIS):
            return np.arange(length)
        self._ends.append(length)
        chosen: Any = self._numeric(self._enclosed(self._expression)).ravel(order="F")
        self._ends.pop()
        chosen = np.flatnonzero(chosen) + 1 if chosen.dtype == bool else chosen
        if not ((chosen >= 1) & (chosen <= length) & (chosen % 1 == 0)).all():
            raise self._error(f"a row or column is not a whole number from 1 to {length}.")
        return chosen.astype(int) - 1

    def _matrix(self) -> Floats:
        blocks: list[Floats] = []
        for start, cells in self._rows("]"):
            parts = [part for part in map(self._numeric, cells) if part.size]
            if len({len(part) for part in parts}) > 1:
                raise self._error("the parts of this row differ in height.", start)
            if parts:
                self._spend(sum(part.size for part in parts))
                blocks.append(np.hstack(parts))
            if blocks and blocks[-1].shape[1] != blocks[0].shape[1]:
                widths = f"{blocks[-1].shape[1]} numbers, but the first row has {blocks[0].shape[1]}"
                raise self._error(f"this row has {widths}. Give each row the same columns.", start)
        return np.vstack(blocks) if blocks else np.zeros((0, 0))

    def _rows(self, closer: str) -> list[tuple[int, list[Value]]]:
        """Each row's place in the text, and its cells."""
        opened, outside, self._in_matrix = self._at, self._in_matrix, True
        rows: list[tuple[int, list[Value]]] = [(opened, [])]
        while not self._take(closer):
            cells = rows[-1][1]
            if not self._peek():
                raise self._error(f'there is no "{closer}" to close this matrix; the file may be cut off.', opened)
            if self._take(";") or self._take("\n"):
                rows.append((self._at, []))
            elif not cells and (plain := self._match(_PLAIN_ROW)):
                cells.append(np.array([plain[0].split()], dtype=float))
            elif cells and not self._take(",") and not self._text[self._at - 1].isspace():
                raise self._refusal()
            elif self._peek() not in (closer, ";", "\n"):
                cells.append(self._expression())
        self._in_matrix = outside
        return rows

    def _enclosed(self, parse: Callable[[], Value]) -> Value:
        outside, self._in_matrix = self._in_matrix, False
        value = parse()
        self._in_matrix = outside
        return value

    def _numeric(self, value: Value) -> Floats:
        if not isinstance(value, np.ndarray):
            raise self._error("there is text where a number should be.")
        return value

    def _whole(self, value: Value) -> int:
        if self._numeric(value).size != 1 or not float(value.item()).is_integer() or abs(value.item()) > 1e15:
            raise self._error("a size, or the end of a range, should be one whole number.")
        return int(value.item())

    def _counted(self, value: Floats) -> Floats:
        self._spend(value.size)
        return value

    def _spend(self, numbers: int) -> None:
        self._numbers_left -= numbers
        if self._numbers_left < 0:
            raise self._error("the file computes more numbers than any feeder needs.")

    def _peek(self) -> str:
        self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
        return self._text[self._at : self._at + 1]

    def _take(self, sign: str) -> bool:
        is_there = self._peek() == sign
        self._at += is_there
        return is_there

    def _expect(self, sign: str) -> None:
        if not self._take(sign):
            raise self._refusal()

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        self._peek()
        if found := pattern.match(self._text, self._at):
            self._at = found.end()
        return found

    def _refusal(self) -> InputError:
        start = self._text.rfind("\n", 0, min(self._at, len(self._text) - 1)) + 1
        line = " ".join(self._text[start : self._text.find("\n", start)].split())
        return self._error(
            f"cannot interpret {shown(line, 100)}. The file is read and never run, so it may only assign numbers, "
            "matrices and arithmetic on them. Remove the statement, or save the case again with MATPOWER's savecase."
        )

    def _error(self, detail: str, at: int | None = None) -> InputError:
        line = self._text.count("\n", 0, min(self._at if at is None else at, len(self._text) - 1)) + 1
        return fault(f"line {line}", detail)


def _scalar(number: float) -> Floats:
    return np.array([[number]], dtype=float)


def _without_block_comments(text: str) -> str:
    lines, depth = text.split("\n"), 0
    for index, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            depth -= line.strip() == "%}"
            lines[index] = ""
    return "\n".join(lines)


def evaluate(expression: str) -> float | None:
    """The value of plain arithmetic, or None if it is anything else."""
    script = Script(f"value = {expression}", {})
    try:
        script.run()
        return float(script.variables["value"].item())
    except (ValueError, AttributeError):
        return None
