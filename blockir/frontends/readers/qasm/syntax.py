"""QASM text to syntax trees, one statement at a time, and the arithmetic of its angles."""

import contextlib
import io
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import openqasm3

from blockir.ir import limits, progress
from blockir.ir.errors import BlockirError, brief

Node = Any
_COMMENT = re.compile(r'("[^"\n]*")|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_PUNCTUATION = re.compile(r"[(){}\[\];]")
_VERSION = re.compile(r"OPENQASM\s+[23](\.\d+)?\s*;")
_NUMBER = re.compile(r"(?<![\w.$])((?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)(?![\w.])", re.ASCII)
_ELSE = re.compile(r"\s*else\b")
_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "sqrt", "log")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    "ln": math.log,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
}


def kind(node: Node) -> str:
    return type(node).__name__


def unsupported(node: Node) -> BlockirError:
    words = re.sub(r"(?<=.)([A-Z])", r" \1", kind(node)).lower()
    return BlockirError(f"not supported: {words}")


def statements(text: str) -> Iterator[tuple[int, Node, dict[str, float]]]:
    """Each top-level statement, with its line and the values of its numbers.

    The parser takes milliseconds a statement, so numbers are swapped for names, and statements
    that then read the same are parsed once.
    """
    for line, source in _split(text):
        if _VERSION.fullmatch(source):
            continue
        pieces = [source] if "{" in source or '"' in source else _NUMBER.split(source)
        numbers = {f"_number{k}": float(piece) for k, piece in enumerate(pieces[1::2])}
        pieces[1::2] = numbers
        try:
            nodes = _parse("".join(pieces))
        except Exception as error:  # The parser has no one exception for bad input.
            raise _syntax_error(error, source, line) from None
        for node in nodes:
            yield line + node.span.start_line - 1, node, numbers


def _split(text: str) -> Iterator[tuple[int, str]]:
    text = _COMMENT.sub(lambda found: found[1] or " " + "\n" * found[0].count("\n"), text)
    start, line, opened = 0, 1, list[str]()
    for count, found in enumerate(_PUNCTUATION.finditer(text)):
        mark = found[0]
        if mark in "({[":
            opened.append(mark)
            limits.NESTING.check(len(opened))
        elif mark != ";" and opened:
            opened.pop()
        if mark in ";}" and not opened and not _ELSE.match(text, found.end()):
            source = text[start : found.end()]
            if mark == ";" or not re.search(r"\bin\s*\{[^{]*$", source):
                yield line + source.count("\n") - source.lstrip().count("\n"), source.lstrip()
                start, line = found.end(), line + source.count("\n")
        if count % 4096 == 4095:
            progress.report("reading", found.end() / len(text))
    progress.report("reading", 1.0)
    if rest := text[start:].lstrip():
        yield line + text.count("\n", start) - rest.count("\n"), rest


@lru_cache(maxsize=1024)
def _parse(source: str) -> list[Node]:
    with contextlib.redirect_stderr(io.StringIO()):
        program = openqasm3.parse(source)
    if program.version is not None:
        raise ValueError(program.version)
    return list(program.statements)


def _syntax_error(error: Exception, source: str, line: int) -> BlockirError:
    causes: tuple[Any, ...] = (error.__cause__, *getattr(error.__cause__, "args", ()))
    token = next((c.offendingToken for c in causes if hasattr(c, "offendingToken")), None)
    inner = min(getattr(token, "line", 1), source.rstrip().count("\n") + 1) - 1
    where = brief(source.split("\n")[inner].strip())
    return BlockirError(f"line {line + inner}: syntax error in {where}")


def evaluate(node: Node, names: Mapping[str, float]) -> float:
    """The value of a real expression."""
    try:
        value = float(_evaluate(node, names))
    except (ArithmeticError, TypeError, ValueError, RecursionError) as error:
        if isinstance(error, BlockirError):
            raise
        raise BlockirError(f"an expression has no value: {error}") from None
    if not abs(value) < 1e15:
        raise BlockirError(f"an expression has the value {value}")
    return value


def _evaluate(node: Node, names: Mapping[str, float]) -> Any:  # noqa: ANN401
    match kind(node):
        case "IntegerLiteral" | "FloatLiteral" | "BooleanLiteral" | "BitstringLiteral":
            return float(node.value)
        case "Identifier":
            if node.name not in names and node.name not in _CONSTANTS:
                raise BlockirError(f"{brief(node.name)} is not defined")
            return names[node.name] if node.name in names else _CONSTANTS[node.name]
        case "UnaryExpression" if node.op.name == "-":
            return -_evaluate(node.expression, names)
        case "BinaryExpression" if node.op.name in _FUNCTIONS:
            return _FUNCTIONS[node.op.name](_evaluate(node.lhs, names), _evaluate(node.rhs, names))
        case "FunctionCall" if node.name.name in _FUNCTIONS:
            return _FUNCTIONS[node.name.name](*(_evaluate(a, names) for a in node.arguments))
    raise unsupported(node)
