"""A grid of numbers in a text file, as spreadsheets in any country save it."""

import csv
import math
import re

import numpy as np

from blockir.ir import limits
from blockir.ir.arrays import Array
from blockir.ir.errors import BlockirError, brief

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_COMMENT = re.compile(r"\s*#(?![A-Z][A-Z/0_]*[!?]|N/?[AVD]\b|#+[,;\t])")
"""A spreadsheet's error values, such as #DIV/0! and #N/A, start no comment."""


def parse_grid(text: str) -> Array:
    """Line r is y = r. Blank lines, `#` comments and empty columns at either side are skipped."""
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;"\x1a') and not _COMMENT.match(line)
    ]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0][1], re.IGNORECASE) if lines else None
    if declared:  # Excel's way to name the separator, on a line of its own.
        lines = lines[1:]
    if not lines:
        raise BlockirError("holds no numbers")
    separator = declared[1] if declared else _separator([line for _, line in lines[:50]])
    rows: list[Array] = []
    known: dict[str, float] = {}  # A picture has few distinct cells, so parse each once.
    for number, line in lines:
        limits.PIXELS.check(line.count(separator))
        cells = _cells(line, separator, number)
        if rows and len(cells) != len(rows[0]):
            cells = _padded(cells, rows[0], number, lines[0][0])
        limits.PIXELS.check(len(cells) * (len(lines) - 1))
        for cell in set(cells) - known.keys():
            known[cell] = _value(cell)
        rows.append(np.array([known[cell] for cell in cells]))
        if np.isinf(rows[-1]).any():
            column = int(np.isinf(rows[-1]).argmax())
            raise BlockirError(
                f"line {number}, column {column + 1}: {brief(cells[column])} is not a number; the "
                "file must hold numbers only, without a header"
            )
        if len(known) > 100_000:
            known.clear()
    grid = np.array(rows)
    filled = np.flatnonzero(~np.isnan(grid).all(axis=0))
    if not len(filled):
        raise BlockirError("holds no numbers")
    grid = grid[:, filled[0] : filled[-1] + 1]
    if np.isnan(grid).any():
        row, column = np.argwhere(np.isnan(grid))[0].tolist()
        raise BlockirError(f"line {lines[row][0]}, column {filled[0] + column + 1} is empty")
    return grid


def _separator(lines: list[str]) -> str:
    """A comma separates only if nothing else does; otherwise it is a decimal mark."""
    sample = "\n".join(line.strip() for line in lines)
    for mark in ";\t|":
        if re.search(rf"[^,\s]\s*{re.escape(mark)}\s*[^,\s]", sample):
            return mark
    return " " if re.search(r"\d +[-+.\d]", sample) else ","


def _cells(line: str, separator: str, number: int) -> list[str]:
    if separator == " ":
        return line.split()
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=False))
    except (csv.Error, ValueError) as error:
        raise BlockirError(f"line {number}: {error}") from None


def _padded(cells: list[str], first: Array, number: int, first_number: int) -> list[str]:
    """Rows may differ in their empty cells at the end, and in nothing else."""
    if any(cell.strip() for cell in cells[len(first) :]) or not np.isnan(first[len(cells) :]).all():
        raise BlockirError(
            f"line {number} has {len(cells)} values, but line {first_number} has {len(first)}"
        )
    return (cells + [""] * len(first))[: len(first)]


def _value(cell: str) -> float:
    """NaN for an empty cell, infinity for one that is no number."""
    text = cell.strip().replace("\N{MINUS SIGN}", "-").lower()
    if _NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    return {"": math.nan, "true": 1.0, "false": 0.0}.get(text, math.inf)
