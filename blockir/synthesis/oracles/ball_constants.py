"""The shortest whole numbers with which a sum of squares selects the elements of a ball."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from blockir.base.arrays import Array

_MOST_ROWS = 2**21
"""With more rows than this, the constants keep all their digits."""
_NEAREST = 500
"""So many elements next to the surface are tested in exact arithmetic."""


class AxisWindow(NamedTuple):
    """The 2^`bits` elements around the node `middle`. An element is V/2 elements from that node."""

    bits: int
    middle: int
    offset: Fraction
    """The distance from that node to the centre, in elements."""
    size: int
    """The number of elements on the axis."""


def parities(windows: Sequence[AxisWindow]) -> list[tuple[int, tuple[int, ...]]]:
    """Return the terms of the sum. Each is the XOR of one or two digits of the place on an axis."""
    return [
        (axis, digits)
        for axis, window in enumerate(windows)
        for count in (1, 2)
        for digits in combinations(range(window.bits), count)
    ]


@lru_cache(maxsize=4096)
def quadric(windows: tuple[AxisWindow, ...], radius: Fraction) -> tuple[list[int], int]:
    """Return a weight for each of the `parities`, and the bound below which their sum must lie."""
    # The exact test is Σ a V² + b V < limit, in elements of the finest axis.
    finest = max(window.size for window in windows)
    scales = [Fraction(finest, window.size) ** 2 for window in windows]
    axes = [(s / 4, -s * window.offset) for s, window in zip(scales, windows, strict=True)]
    limit = (radius * finest) ** 2 - sum(b * b / (4 * a) for a, b in axes)
    edges, terms = [(1 << window.bits) - 1 for window in windows], parities(windows)
    exact = [
        (-4 * axes[axis][0] if digits[1:] else 2 * axes[axis][1]) * 2 ** sum(digits)
        for axis, digits in terms
    ]
    bound = limit - sum(a * e * e - b * e for (a, b), e in zip(axes, edges, strict=True))
    shift, least = _all_digits(exact, bound)
    if shift and math.prod(edge + 1 for edge in edges[1:]) <= _MOST_ROWS and not edges[0] >> 24:
        points, margin = _near_surface(axes, limit, edges)
        places = (points + np.array(edges)[:, None]) // 2
        values = [sum(places[axis] >> j for j in digits) % 2 for axis, digits in terms]
        shorter = _fewer_digits(exact, bound, np.array(values), margin, shift)
        shift, least = shorter or (shift, least)
    return [round(weight * 2**shift) for weight in exact], least


def _all_digits(exact: Sequence[Fraction], bound: Fraction) -> tuple[int, int]:
    """Return the binary places that are always enough for the weights, and the bound for them.

    Every sum is a multiple of 1/q, for the common denominator q of the weights. With the bound
    midway between two such multiples, rounding errors that total less than 1/2q alter no outcome.
    """
    q = math.lcm(*(weight.denominator for weight in exact))
    rounded = sum(weight.denominator > 1 for weight in exact)
    shift = q.bit_length() - 1 if q.bit_count() == 1 else (q * rounded).bit_length()
    return shift, math.ceil((math.ceil(bound * q) - Fraction(1, 2)) / q * 2**shift)


def _fewer_digits(
    exact: Sequence[Fraction], bound: Fraction, values: Array, margin: float, most: int
) -> tuple[int, int] | None:
    """Return fewer than `most` places, and a bound, that leave every element on its side.

    `values` holds each term at the elements whose sums lie within `margin` of the bound.
    """
    q = math.lcm(*(weight.denominator for weight in exact))
    sums = np.array([int(weight * q) for weight in exact], object) @ values.astype(object)
    is_inside = sums < math.ceil(bound * q)
    inexact = [k for k, weight in enumerate(exact) if weight.denominator > 1]
    for shift in range(most):
        errors = [round(exact[k] * 2**shift) * q - int(exact[k] * q) * 2**shift for k in inexact]
        rounded = ((sums << shift) + np.array(errors, object) @ values[inexact]) // q
        # Any bound above `low` and up to `high` parts these elements as the true one does.
        target = math.ceil(bound * 2**shift)
        low, high = (
            max(rounded[is_inside], default=target - 1),
            min(rounded[~is_inside], default=math.inf),
        )
        chosen = max(min(target, high), low + 1)
        change = Fraction(sum(map(abs, errors)), q) + abs(chosen - bound * 2**shift)
        if chosen <= high and change < margin * 2**shift:
            return shift, int(chosen)
    return None


def _near_surface(
    exact: Sequence[tuple[Fraction, Fraction]], bound: Fraction, edges: Sequence[int]
) -> tuple[Array, float]:
    """Return V for the elements nearest to the surface, and how far the others of their kind lie.

    In each row, only the elements beside the two ends of the ball can be the first to change sides.
    """
    (a, b), *others = ((float(a), float(b)) for a, b in exact)
    rows = [v.ravel() for v in np.meshgrid(*(np.arange(-e, e + 1, 2.0) for e in edges[1:]))]
    room = np.atleast_1d(
        float(bound) - sum(p * v * v + q * v for (p, q), v in zip(others, rows, strict=True))
    )
    middle = -b / (2 * a)
    ends = middle + np.sqrt(np.maximum(room / a + middle**2, 0)) * np.array([[-1], [1]])
    nearest = 2 * np.floor(ends / 2) + 1
    x = np.concatenate([nearest - 2, nearest, nearest + 2]).clip(-edges[0], edges[0])
    distances, margin = np.abs(a * x * x + b * x - room), math.inf
    if distances.size > _NEAREST:
        rounding = 1e-14 * sum(float(p) * e * e for (p, _), e in zip(exact, edges, strict=True))
        # A power of two keeps the result the same, whatever the machine's rounding errors.
        limit = np.partition(distances, _NEAREST, axis=None)[_NEAREST] + rounding
        margin = 2.0 ** math.ceil(math.log2(limit))
        kept = distances <= margin + rounding
    else:
        kept = np.ones(x.shape, bool)
    points = [x[kept], *(np.broadcast_to(v, x.shape)[kept] for v in rows)]
    return np.array(points).astype(np.int64), margin
