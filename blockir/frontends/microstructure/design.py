"""A microstructure whose pixels are held in qubits."""

import math
from collections.abc import Sequence

import numpy as np

from blockir.base import limits, values
from blockir.base.errors import BlockirError, brief
from blockir.frontends.description import Key, key
from blockir.frontends.microstructure.centre import Bit, Centre
from blockir.frontends.microstructure.shapes import Microstructure, Sizes
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.pictures import DesignBit


def _pixels(value: object) -> tuple[int, ...]:
    if not isinstance(value, list | tuple | np.ndarray) or values.depth(value) != 1:
        raise BlockirError(f"must list the pixels on each axis, as in [4, 4], not {brief(value)}")
    limits.AXES.check(len(value))
    sides = tuple(map(values.count, value))
    limits.DESIGN_PIXELS.check(
        math.prod(sides), "each takes a qubit; use a picture for fixed pixels"
    )
    return sides


class Design(Microstructure):
    """A two-phase picture held in qubits, so that one circuit encodes the operator of any picture.

    Each pixel has one system qubit, which is 1 for phase 1. These design qubits lie above the
    register of the degrees of freedom, with x varying fastest. The encoded block is `Σ |χ><χ| ⊗
    K(χ) / α`, where the sum is over all pictures χ and K(χ) is the operator for χ.

    An element has the phase of the pixel that contains its centre. A design combines with shapes.
    It takes one or two Toffoli gates per pixel, and is cheapest if a pixel is `2**k` elements wide.

    Parameters
    ----------
    pixels : sequence of int
        The number of pixels on each axis, x first.

    Raises
    ------
    BlockirError
        If `pixels` is not a list of positive integers, or if it exceeds the limit on design pixels.

    Examples
    --------
    >>> from blockir import Design, Poisson, compile
    >>> cell = Poisson(conductivity=[1, 3], microstructure=Design([2, 2]))
    >>> compile(cell, m=3).design_qubits
    [6, 7, 8, 9]
    """

    _kind = "design"
    pixels: Key[Sequence[int], tuple[int, ...]] = key(_pixels, kw_only=False)

    @property
    def _design_qubits(self) -> int:
        return math.prod(self.pixels)

    def _own_sizes(self, dim: int) -> Sizes:
        return values.per_axis("pixels", self.pixels, dim)

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        if any(side > n for side, n in zip(self._own_sizes(len(sizes)), sizes, strict=True)):
            raise BlockirError(
                f"pixels: the design ({' x '.join(map(str, self.pixels))}) is finer than the grid "
                f"({' x '.join(map(str, sizes))}); raise m or N"
            )
        return [DesignBit(self.pixels)]

    def _inside(self, centre: Centre[Bit]) -> Bit:
        return centre.design_bit(self.pixels)
