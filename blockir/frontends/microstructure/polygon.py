"""A shape that is given by its corners."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from blockir.base import limits, values
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError, brief
from blockir.base.values import Reals
from blockir.frontends.description import Key, key
from blockir.frontends.microstructure.centre import Bit, Centre
from blockir.frontends.microstructure.shapes import HALF, Microstructure, Sizes, span
from blockir.ir.oracles.arithmetic import HalfPlane
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.combinations import FALSE, And, Xor, combine

Corner = tuple[float, float]
_MOST_ROWS = 2**14
"""An edge that crosses more rows keeps all the digits of its slope."""
_EXAMPLE = "as in [[0, 0], [1, 0], [0.5, 0.8]]"
_coordinate = values.bounded(
    values.real, lambda x: abs(x) <= 10, "a fraction of the cell, from -10 to 10"
)


def _corners(given: object) -> tuple[Corner, ...]:
    if not isinstance(given, Sequence | np.ndarray) or not values.is_list(given):
        raise BlockirError(f"must be a list of points [x, y], {_EXAMPLE}; not {brief(given)}")
    limits.POLYGON_POINTS.check(len(given), "give the shape as a picture")
    corners = []
    for number, point in enumerate(given, 1):
        if not values.is_list(point) or len(point) != 2:
            raise BlockirError(
                f"point {number} must be a pair [x, y], {_EXAMPLE}; not {brief(point)}. In 3D "
                "the polygon is extruded along z"
            )
        x, y = (values.named(f"point {number}", _coordinate, entry) for entry in point)
        corners.append((x, y))
    if (count := len(set(corners))) < 3:
        raise BlockirError(
            f"a polygon needs at least three different points, {_EXAMPLE}; it has {count}"
        )
    return tuple(corners)


def _line(start: Fraction, slope: Fraction, rows: range) -> tuple[int, int, int]:
    """Return short whole numbers for which a i + b j >= c means i >= start + slope × j."""
    p, q = slope.as_integer_ratio()
    bound = math.ceil(start * q)
    if q > rows.stop - rows.start <= _MOST_ROWS:
        j = np.array(rows, object)
        first = -((-bound - p * j) // q)
        for digits in range(len(rows).bit_length() + 1):
            near, a = slope.limit_denominator(1 << digits).as_integer_ratio()
            sums = a * first - near * j
            if sums.max() - a < sums.min():
                return a, -near, sums.min()
    return q, -p, bound


class Polygon(Microstructure):
    """The elements whose centres lie in a polygon, by the even-odd rule.

    The polygon need not be convex. It ends at the sides of the cell, and in 3D it is extruded along
    z. As for a `Box`, a centre on a left or lower edge is inside.

    Parameters
    ----------
    points : sequence of pairs of float
        The corners `[x, y]` in order, in fractions of the cell. The last is joined to the first.

    Raises
    ------
    BlockirError
        If there are fewer than three different points, or a coordinate is not a finite number.

    Examples
    --------
    >>> from blockir import Poisson, Polygon, compile
    >>> wedge = Polygon([[0, 0], [1, 0], [0, 0.5]])
    >>> compile(Poisson(conductivity=[1, 3], microstructure=wedge), m=4).report()["volume_fraction"]
    0.25
    """

    _kind = "polygon"
    points: Key[Sequence[Reals] | Array, tuple[Corner, ...]] = key(_corners, kw_only=False)

    @property
    def _dim(self) -> None:
        return None

    def _edges(self, dim: int) -> Iterator[tuple[Fraction, Fraction, Fraction, Fraction]]:
        """Yield each edge that is not level, as x = start + slope × y for low <= y < high."""
        if dim < 2:
            raise BlockirError("a polygon needs a grid of 2 or 3 axes; in 1D, give a box")
        corners = [(values.exact(x), values.exact(y)) for x, y in self.points]
        for (x, y), (next_x, next_y) in zip(corners, [*corners[1:], corners[0]], strict=True):
            if y != next_y:
                slope = (next_x - x) / (next_y - y)
                yield x - slope * y, slope, min(y, next_y), max(y, next_y)

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        """An element is inside if an odd number of edges pass its row at or before its centre."""
        passed = []
        for start, slope, low, high in self._edges(len(sizes)):
            rows = range(
                *(min(max(math.ceil(y * sizes[1] - HALF), 0), sizes[1]) for y in (low, high))
            )
            is_past = span(0, start, Fraction(1), sizes[0])
            if slope and rows:
                per_row = slope * sizes[0] / sizes[1]
                across, up, bound = _line(start * sizes[0] + (per_row - 1) / 2, per_row, rows)
                is_past = HalfPlane((across, up, *[0] * (len(sizes) - 2)), bound)
            passed.append(combine(And, [span(1, low, high, sizes[1]), is_past]))
        return [combine(Xor, [edge for edge in passed if edge != FALSE])]

    def _inside(self, centre: Centre[Bit]) -> Bit:
        return centre.parity(
            centre.all_of([centre.between(1, low, high), centre.right_of(start, slope)])
            for start, slope, low, high in self._edges(len(centre.sizes))
        )
