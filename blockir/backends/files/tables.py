"""Write rows as CSV or LaTeX, and keep the files up to date while the rows are computed."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from blockir.backends.files.latex import escaped
from blockir.backends.files.output import is_stream, write_files

Rows = Sequence[Mapping[str, Any]]
Formatter = Callable[[Rows], bytes]


class TextTable(NamedTuple):
    """A table for people to read, in a terminal or in a paper."""

    header: Sequence[str]
    cells: Sequence[Sequence[str]]
    numeric: Sequence[str]
    """The headers of the columns that are aligned on the right."""
    notes: Sequence[str]


def as_csv(rows: Rows) -> bytes:
    """Format rows of equal keys, with an apostrophe before text that a spreadsheet would run."""

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return value
        risky = value.lstrip()[:1] in tuple("=+-@") or value[:1] in ("\t", "\r")
        return f"'{value}" if risky else value

    stream = io.StringIO()
    lines = [list(rows[0]), *(list(row.values()) for row in rows)] if rows else []
    csv.writer(stream).writerows(map(cell, line) for line in lines)
    return stream.getvalue().encode(errors="backslashreplace")


def as_latex(table: TextTable) -> bytes:
    """Format a `tabular` environment that needs no package, with its notes below it."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(escaped, cells)) + r" \\"

    alignment = "".join("r" if name in table.numeric else "l" for name in table.header)
    lines = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        line(table.header),
        r"\hline",
        *map(line, table.cells),
        r"\hline",
        r"\end{tabular}",
        *(rf"\par {escaped(note)}" for note in table.notes),
    ]
    return "\n".join([*lines, ""]).encode("ascii")


@contextmanager
def row_writer(
    files: Iterable[tuple[str | None, Formatter]],
) -> Iterator[Callable[[Mapping[str, Any]], None]]:
    """Yield a function that adds a row to each file. A file without a path is skipped.

    A regular file is replaced after each row, so it holds the finished rows even if the process is
    killed. A pipe or a device cannot be replaced, and is written once, at the end.
    """
    rows: list[Mapping[str, Any]] = []
    regular: list[tuple[Path, Formatter]] = []
    streams: list[tuple[Path, Formatter]] = []
    for name, formatter in files:
        if name:
            # A link such as /dev/stdout stops naming the file once that file is replaced.
            path = Path(name).resolve() if Path(name).is_file() else Path(name)
            (streams if is_stream(path) else regular).append((path, formatter))

    def keep(row: Mapping[str, Any]) -> None:
        rows.append(row)
        write_files([(path, [formatter(rows)]) for path, formatter in regular])

    try:
        yield keep
    finally:
        if rows:
            write_files([(path, [formatter(rows)]) for path, formatter in streams])
