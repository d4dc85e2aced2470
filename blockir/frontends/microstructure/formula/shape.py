"""The class `Formula`."""

import math
import warnings
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from blockir.base import limits, values
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError, brief
from blockir.base.values import Whole
from blockir.frontends.description import Key, key
from blockir.frontends.microstructure.centre import Bit, Centre
from blockir.frontends.microstructure.shapes import Microstructure, Sizes
from blockir.frontends.microstructure.volume_fractions import SAMPLES, random_elements
from blockir.ir.grid import Grid, width_for
from blockir.ir.oracles.arithmetic import FixedPoint
from blockir.ir.oracles.base import Oracle

if TYPE_CHECKING:
    from blockir.frontends.microstructure.formula.syntax import Node

_MOST_BITS = 48
_SMALL_GRID = 2**16
"""Up to this many elements a look-up is cheap, so the default bits leave every element as it is."""
_COUNTED = 2**21
"""Up to this many elements `shape_error` is counted, and beyond them it is sampled."""
_THIN = 1e-4
"""A sample says little about a condition that holds, or fails, on a smaller share than this."""
_HARMLESS = 0.01
"""Rounding may change this share of the scarcer phase without a warning."""
_bits = values.bounded(
    values.whole, lambda bits: 2 <= bits <= _MOST_BITS, f"from 2 to {_MOST_BITS}"
)


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise BlockirError(
            f'must be a condition as text, such as "x + y < 0.5", not {brief(value)}'
        )
    limits.FORMULA_LENGTH.check(len(value))
    return " ".join(value.split())


class Formula(Microstructure):
    """The elements at whose centres a condition on x, y and z holds.

    The coordinates are fractions of the cell. The text is parsed, and never executed. Its numbers
    are rounded, and the operator and its circuit are exact for that rounded shape. A report's
    `shape_error` is the share of the elements that rounding changed, in either direction.

    Parameters
    ----------
    inside : str
        A condition. It may use `+`, `-`, `*`, whole powers `**`, `abs`, `min`, `max`, comparisons,
        `and`, `or` and `not`. On anything that depends on at most one coordinate, it may also use
        `/`, `%`, any power, and functions such as `sin`, `exp` and `sqrt`.
    bits : int, optional
        The binary digits of each number, from 2 to 48. By default they follow the grid. A function
        of one coordinate takes at most 8,192 values along its axis, whatever the bits.

    Raises
    ------
    BlockirError
        If the text is no such condition. A value that is not finite is reported with the grid.

    Examples
    --------
    >>> from blockir import Formula, Poisson, compile
    >>> strut = Formula("abs(x - y) < 0.1")
    >>> report = compile(Poisson(conductivity=[1, 3], microstructure=strut), m=4).report()
    >>> report["volume_fraction"], report["shape_error"]
    (0.1796875, 0.0)
    """

    _kind = "formula"
    inside: Key[str, str] = key(_text, kw_only=False)
    bits: Key[Whole | None, int | None] = key(_bits, default=None, kw_only=False)

    def _check(self) -> None:
        self._tree  # noqa: B018

    @cached_property
    def _tree(self) -> "Node":
        return values.named("inside", _parsed, self.inside)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_tree"}

    @property
    def _dim(self) -> int | None:
        return 3 if 2 in self._tree.axes else None

    def _on(self, sizes: Sizes) -> "_Rounded":
        return values.named(
            "inside", lambda text: _on_grid(text, self.bits, tuple(sizes)), self.inside
        )

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        oracle, _, doubt = self._on(sizes)
        if doubt:
            warnings.warn(f"the formula {brief(self.inside)}: {doubt}", stacklevel=1)
        return [oracle]

    def _rounding_error(self, sizes: Sizes) -> float:
        return self._on(sizes).error

    def _inside(self, centre: Centre[Bit]) -> Bit:
        return centre.in_rounded_shape(self._on(centre.sizes).oracle)


class _Rounded(NamedTuple):
    oracle: Oracle
    error: float
    doubt: str
    """What the user must be told of the rounding, if anything."""


@lru_cache(maxsize=64)
def _parsed(text: str) -> "Node":
    from blockir.frontends.microstructure.formula.syntax import parse

    return parse(text)


@lru_cache(maxsize=64)
def _on_grid(text: str, bits: int | None, sizes: tuple[int, ...]) -> _Rounded:
    """Round the formula, and compare the result with floating-point arithmetic."""
    from blockir.frontends.microstructure.formula.rounding import MOST_ADDRESS_BITS, rounded

    tree, grid = _parsed(text), Grid.of_nodes(*sizes)
    if max(tree.axes, default=0) >= len(sizes):
        raise BlockirError(
            f"the formula uses {'xyz'[max(tree.axes)]}, but the grid has {len(sizes)} axes"
        )
    counts = [size if axis in tree.axes else 1 for axis, size in enumerate(sizes)]
    is_small, is_counted = (math.prod(counts) <= most for most in (_SMALL_GRID, _COUNTED))
    index = list(np.indices(counts, sparse=True)) if is_counted else random_elements(grid, SAMPLES)
    centres = [(e.astype(float) + 0.5) / float(n) for e, n in zip(index, sizes, strict=True)]
    wanted = tree.values(centres)
    usual = min(width_for(max(counts)) + 1, _MOST_BITS)
    table_bits = MOST_ADDRESS_BITS + 1
    is_coarse = usual > table_bits and _skips_elements(rounded(tree, sizes, table_bits), sizes)
    if is_small:
        usual = max(usual, 8)
    elif is_coarse:
        usual = table_bits + 1
    allowed = 0 if is_small else _HARMLESS * _scarcer(wanted)
    found = []
    for each in [bits] if bits else [*range(usual, _MOST_BITS, 8), _MOST_BITS]:
        oracle = rounded(tree, sizes, each)
        found.append((oracle, float((oracle.holds(index, grid) != wanted).mean())))
        if found[-1][1] <= allowed:
            break
    # More bits cost more gates, so they must remove a tenth of the error.
    least = min(error for _, error in found)
    oracle, error = next(pair for pair in found if pair[1] <= 1.1 * least)
    doubt = ""
    if error > _HARMLESS * _scarcer(wanted):
        advice = "keep its parts of similar size, and move the surface off the elements' centres"
        doubt = (
            f"rounding moves {100 * error:.2g}% of the elements to the other phase, where the "
            f"scarcer phase has {100 * _scarcer(wanted):.2g}%, so a result may be too high or too "
            f"low; {'give it more bits' if bits else advice}"
        )
    elif not is_counted and min(_scarcer(c.values(centres)) for c in _conditions(tree)) < _THIN:
        doubt = (
            "a part of it is empty, or too thin for the sample that checks its rounding. That part "
            "may be lost or moved, and shape_error too low; give a thin layer as a box or a polygon"
        )
    if doubt and is_coarse:
        doubt += f". Its functions take only {2**MOST_ADDRESS_BITS:,} values along an axis"
    return _Rounded(oracle, error, doubt)


def _scarcer(is_inside: Array) -> float:
    """Return the volume fraction of the scarcer phase."""
    return float(min(is_inside.mean(), 1 - is_inside.mean()))


def _conditions(node: "Node") -> Iterator["Node"]:
    if node.is_condition:
        yield node
        for operand in node.operands:
            yield from _conditions(operand)


def _skips_elements(oracle: Oracle, sizes: Sizes) -> bool:
    steps = (s for leaf in oracle.leaves() if isinstance(leaf, FixedPoint) for s in leaf.steps)
    return any(step[0] == "table" and len(step[2]) < sizes[step[1]] for step in steps)
