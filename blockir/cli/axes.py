"""Read the KEY=VALUES of `sweep --over`."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from blockir.base import limits
from blockir.base.errors import BlockirError, brief
from blockir.cli.options import RANGE, read_sizes
from blockir.frontends.operators.operator import SIZE_KEYS
from blockir.frontends.problem import override

_SIGNS = re.compile(r"""(?<!\w)(?:"(?:\\.|[^"\\])*"|'[^']*')|[][{}(),]""")
"""A quoted text, a bracket or a comma."""


def read_axis(text: str) -> tuple[str, list[Any]]:
    key, equals, listed = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise BlockirError(f"--over takes KEY=VALUES, such as m=2:12, not {brief(text)}")
    entries = list(_entries(key, listed))
    if not all(entries):
        raise BlockirError(f"{key}: a value is missing in {brief(text)}; write {key}=A,B,C")
    return key, [value for entry in entries for value in _values(key, entry)]


def read_value(text: str) -> object:
    """Read one value as `--set` does."""
    table: dict[str, Any] = {}
    override(table, [f"entry={text}"])
    return table["entry"]


def _entries(key: str, text: str) -> Iterator[str]:
    """Split at the commas that are outside all brackets and quotes."""
    start = depth = 0
    for sign in _SIGNS.finditer(text):
        if sign[0] in ("[", "{", "("):
            depth += 1
        elif sign[0] in ("]", "}", ")"):
            depth -= 1
        elif sign[0] == "," and depth == 0:
            yield text[start : sign.start()].strip()
            start = sign.end()
    if depth:
        raise BlockirError(f"{key}: the brackets in {brief(text)} do not match")
    yield text[start:].strip()


def _values(key: str, text: str) -> list[Any]:
    size = next((name for name in SIZE_KEYS if name.lower() == key.lower()), None)
    if not (found := RANGE.fullmatch(text)):
        if re.fullmatch(r"[-+\d.e ]+(:[-+\d.e ]+)+", text):
            raise BlockirError(
                f"{key}: a range is two whole numbers, as in 2:12, not {brief(text)}; list any "
                "other values with commas"
            )
        with suppress(BlockirError):  # A bad size is left to fail in its own row.
            if size:
                return read_sizes(size, text)
        return [read_value(text)]
    if size:
        return read_sizes(size, text)
    low, high = map(int, found.groups())
    if low > high:
        raise BlockirError(f"{key}: the range {brief(text)} is empty")
    limits.SWEEP_ROWS.check(high - low + 1, "give a shorter range")
    return list(range(low, high + 1))
