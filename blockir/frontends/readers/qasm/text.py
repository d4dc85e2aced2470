"""QASM text cut into statements, a megabyte at a time, so that no file is ever held whole."""

import re
from collections.abc import Iterable, Iterator
from typing import TextIO

from blockir.ir import limits
from blockir.ir.errors import BlockirError, brief

_CHUNK = 2**20
_COMMENT = r"//[^\n]*|/\*.*?(?:\*/|\Z)"
_FIRST_STATEMENT = re.compile(
    rf"(?:\s|{_COMMENT})*+(OPENQASM\s+2\b|include\s*.(qelib1|hqslib1))", re.S
)
_STRING_OR_COMMENT = re.compile(rf"""("[^"\n]*"|'[^'\n]*')|{_COMMENT}""", re.S)
# A pragma or an annotation starts where a statement could, and runs to the end of its line.
_DIRECTIVE = {
    2: re.compile(r"(?<![^\n;{}])[ \t]*+(#pragma\b[^\n]*)"),
    3: re.compile(r"(?<![^\n;{}])[ \t]*+((?:#?pragma\b|@[^\W\d])[^\n]*)"),
}
_PRAGMA_THAT_ACTS = re.compile(r"#?pragma\s+braket\s+(unitary|noise)\b")
_CLAUSE = re.compile(r"[^;{}]*[;{}]")
_ELSE = re.compile(r"\s*else\b")
_GATE_HEADING = re.compile(r"\s*gate\b")
_OPENS_A_SET = re.compile(r"(?:\bin|[\[=])\s*\{\Z")


class LineError(BlockirError):
    """An error that already names its line."""

    @classmethod
    def at(cls, line: int, cause: object) -> "LineError":
        return cls(f"line {line}: {cause}")


def chunks_of_text(text: str) -> Iterator[str]:
    """Runs of whole lines, with their line ends as a file that is read as text has them."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK) + 1 or len(text)
        yield text[start:end].replace("\r\n", "\n").replace("\r", "\n")
        start = end


def chunks_of_file(stream: TextIO) -> Iterator[str]:
    """Runs of whole lines."""
    while chunk := stream.read(_CHUNK):
        rest_of_line = stream.readline(limits.QASM_LINE.most + 1)
        limits.QASM_LINE.check(len(rest_of_line))
        yield chunk + rest_of_line


def version(opening: str) -> int:
    """Only version 3 may leave its number out, but a version 2 include is as good a sign."""
    return 2 if _FIRST_STATEMENT.match(opening) else 3


def statements(text: Iterable[str], version: int) -> Iterator[tuple[int, str]]:
    """Each statement, with the blanks before it, and the line on which those start.

    A gate's definition may have millions of lines, so it comes in parts: its heading up to `{`,
    each of its statements, and `}`. Any other block comes whole, with its `else`.
    """
    statement, first_line, line = "", 1, 1
    finished = False
    braces: list[bool] = []  # For each open brace, whether it opens a set of numbers.
    for clauses in _clauses(_code(text, version)):
        for clause in clauses:
            if finished and not ("else" in clause and _ELSE.match(clause)):
                yield first_line, statement
                statement, first_line = clause, line
            else:
                statement += clause
                limits.QASM_LINE.check(len(statement))
            line += clause.count("\n")
            mark = clause[-1]
            if mark == ";":
                finished = not braces
            elif mark == "{":
                finished = not braces and bool(_GATE_HEADING.match(statement))
                if not finished:
                    braces.append(bool(_OPENS_A_SET.search(clause)))
                    limits.NESTING.check(len(braces))
            else:
                closes_a_set = bool(braces) and braces.pop()
                finished = not braces and not closes_a_set
    if statement:
        yield first_line, statement


def _clauses(code: Iterable[str]) -> Iterator[list[str]]:
    """The code cut after each `;`, `{` and `}`."""
    rest = ""
    for chunk in code:
        chunk = rest + chunk
        end = 1 + max(map(chunk.rfind, ";{}"))
        yield _CLAUSE.findall(chunk, 0, end)
        rest = chunk[end:]
        limits.QASM_LINE.check(len(rest))
    if rest.strip():
        yield [rest]


def _code(text: Iterable[str], version: int) -> Iterator[str]:
    """The text without its comments, pragmas and annotations, but with all its line breaks."""
    line, unclosed_comment = 1, 0

    def line_of(found: re.Match[str]) -> int:
        return line + found.string.count("\n", 0, found.start())

    def without_comment(found: re.Match[str]) -> str:
        nonlocal unclosed_comment
        if found[0].startswith("/*"):
            is_closed = found[0].endswith("*/", 2)
            unclosed_comment = 0 if is_closed else unclosed_comment or line_of(found)
        return found[1] or " " + "\n" * found[0].count("\n")

    def without_directive(found: re.Match[str]) -> str:
        if _PRAGMA_THAT_ACTS.match(found[1]):
            cause = f"not supported: {brief(found[1])}, a pragma that acts on qubits"
            raise LineError.at(line_of(found), cause)
        return ""

    for chunk in text:
        if unclosed_comment:
            chunk = "/* " + chunk
        # Looking for a word is many times faster than a pattern that finds nothing.
        if "//" in chunk or "/*" in chunk:
            chunk = _STRING_OR_COMMENT.sub(without_comment, chunk)
        if "pragma" in chunk or "@" in chunk:
            chunk = _DIRECTIVE[version].sub(without_directive, chunk)
        yield chunk
        line += chunk.count("\n")
    if unclosed_comment:
        raise LineError.at(unclosed_comment, "this comment is never closed")
