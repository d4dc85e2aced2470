"""The Robin ends of a medium. Each adds h times the integral of u² over its face to the energy."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.frontends.operators.boundary import End, Robin
from blockir.frontends.places import FACES


class RobinFace(NamedTuple):
    """One Robin end. As in the operator, it covers its whole face, even beside a void."""

    axis: int
    end: int
    """0 for the low end, and 1 for the high end."""
    weight: float
    """h times the area of one element's face."""
    ambient: Array
    """One value for each component."""

    @property
    def name(self) -> str:
        return FACES[2 * self.axis + self.end]


def robin_faces(
    ends: Sequence[tuple[End, End]],
    spacing: Sequence[float],
    scale: float,
    components: int,
    otherwise: str,
) -> Iterator[RobinFace]:
    """Yield the ends whose h is not 0. The operator's `scale` multiplies h too."""
    for axis, pair in enumerate(ends):
        area = math.prod(side for a, side in enumerate(spacing) if a != axis)
        for side, end in enumerate(pair):
            if not (isinstance(end, Robin) and end.coefficient):
                continue
            h, ambient = scale * end.coefficient, np.array(end.ambient, ndmin=1)
            if h.imag or h.real < 0:
                raise BlockirError(
                    f"boundary: the end {end!r} has a negative or complex h, so the energy has no "
                    f"minimum; give h >= 0{otherwise}"
                )
            if len(ambient) not in (1, components):
                raise BlockirError(
                    f"boundary: the ambient of {end!r} must be one number, or one for each of the "
                    f"{components} components"
                )
            yield RobinFace(axis, side, h.real * area, np.broadcast_to(ambient, components))


def along_lines(values: Array, axes: Sequence[int]) -> Array:
    """Multiply nodal values by the mass matrix of linear elements of length 1, along these axes."""
    for axis in axes:
        line = values.swapaxes(0, axis)
        result = np.zeros_like(line)
        result[:-1] += (2 * line[:-1] + line[1:]) / 6
        result[1:] += (line[:-1] + 2 * line[1:]) / 6
        values = result.swapaxes(0, axis)
    return values
