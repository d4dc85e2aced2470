"""Where loads and supports act: faces, points and boxes, in fractions of the domain."""

import math
from fractions import Fraction
from typing import Literal, get_args

from blockir.base import values
from blockir.base.errors import BlockirError, choose

Face = Literal["x-", "x+", "y-", "y+", "z-", "z+"]
FACES: tuple[Face, ...] = get_args(Face)
Position = float | tuple[float, ...]
Span = tuple[float, float]

position = values.one_or_many(
    values.bounded(values.real, lambda x: 0 <= x <= 1, "a fraction of the domain, from 0 to 1")
)


def face_name(value: object) -> str:
    is_reversed = isinstance(value, str) and value[::-1].lower() in FACES  # As in "+x".
    return choose("face", str(value)[::-1] if is_reversed else value, FACES)


def side_of(face: str, dim: int) -> tuple[int, int]:
    """Return the axis of a face, and 0 for its low end or 1 for its high end."""
    axis, end = divmod(FACES.index(face), 2)
    if axis >= dim:
        raise BlockirError(f"face: a grid of {dim} axes has no face {face}")
    return axis, end


def nearest_node(at: float, elements: int) -> int:
    """From halfway between two nodes, a position moves to the higher one."""
    return math.floor(values.exact(at) * elements + Fraction(1, 2))


def box_spans(low: Position, high: Position, dim: int) -> list[Span]:
    """Return the range of a box on each axis."""
    corners = values.per_axis("low", low, dim), values.per_axis("high", high, dim)
    spans = list(zip(*corners, strict=True))
    for first, last in spans:
        if first > last:
            raise BlockirError(f"low: {first:g} is above high ({last:g}); swap them")
    return spans


def face_spans(face: str, low: Position | None, high: Position | None, dim: int) -> list[Span]:
    """Return the range on each axis of a face, or of its part from `low` to `high`.

    A corner may leave out the coordinate across the face.
    """
    axis, end = side_of(face, dim)

    def corner(given: Position | None, default: float) -> Position:
        if isinstance(given, tuple) and len(given) != dim - 1:
            return given
        along = values.per_axis("", default if given is None else given, dim - 1)
        return (*along[:axis], default, *along[axis:])

    spans = box_spans(corner(low, 0.0), corner(high, 1.0), dim)
    if not spans[axis][0] <= end <= spans[axis][1]:
        raise BlockirError(
            f"low and high do not reach the face {face}, which lies at {face[0]} = {end}; give "
            "that coordinate, or leave it out"
        )
    spans[axis] = end, end
    return spans
