"""Leaves that act on the polynomial of one element, in a Legendre basis."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.ir.expressions.wires import Tabulated
from blockir.ir.tags import json_tag

_VALUE = np.array([[1, 1], [-1 / math.sqrt(3), 1 / math.sqrt(3)]]) / 2
"""From the values at the two ends of [0, 1] to the mean and the slope of the linear function."""


@json_tag("element-gradient", since=2)
@dataclass(frozen=True)
class ElementGradient(Tabulated):
    """An element's corner values to the Legendre coefficients of their gradient.

    On each axis the corner bit becomes the degree: 0 for the mean, and 1 for the slope, in the
    orthonormal basis 1, √3 (2x - 1) of [0, 1]. The register `direction` names the derivative.
    """

    corners: tuple[int, ...]
    direction: tuple[int, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= len(self.corners) <= min(3, 1 << len(self.direction)):
            raise BlockirError("an element has 1 to 3 corner bits, and a direction for each")

    @property
    def wires(self) -> tuple[int, ...]:
        return self.corners + self.direction

    @property
    def fresh(self) -> tuple[int, ...]:
        return self.direction

    @cached_property
    def matrix(self) -> Array:
        derivative = np.array([[-1.0, 1.0], [0.0, 0.0]])
        dim, size = len(self.corners), 1 << len(self.corners)
        matrix = np.zeros((1 << len(self.wires),) * 2)
        for direction in range(dim):
            block: Array = np.ones((1, 1))
            for axis in range(dim):
                block = np.kron(derivative if axis == direction else _VALUE, block)
            matrix[direction * size : (direction + 1) * size, :size] = block
        return matrix

    @property
    def label(self) -> str:
        return "element gradient"


@json_tag("refinement", since=2)
@dataclass(frozen=True)
class Refinement(Tabulated):
    """Where `level` is 1, a linear function on an element, rewritten on its two halves.

    The index bit `half` comes in as 0. A mean is the same on both halves. A slope becomes a slope
    half as steep on both, and means of opposite signs. The other two columns complete a unitary.
    Without a `level`, the function is always rewritten.
    """

    half: int
    degree: int
    level: int | None

    @property
    def wires(self) -> tuple[int, ...]:
        return (
            (self.half, self.degree) if self.level is None else (self.half, self.degree, self.level)
        )

    @cached_property
    def matrix(self) -> Array:
        even, odd = np.array([1, 1]) / math.sqrt(2), np.array([1, -1]) / math.sqrt(2)
        mean, slope = np.eye(2)
        cos, sin = 1 / 2, math.sqrt(3) / 2
        matrix = np.eye(8)
        matrix[4:, 4] = np.kron(mean, even)
        matrix[4:, 6] = cos * np.kron(slope, even) - sin * np.kron(mean, odd)
        matrix[4:, 5] = -sin * np.kron(slope, even) - cos * np.kron(mean, odd)
        matrix[4:, 7] = np.kron(slope, odd)
        return matrix[4:, 4:] if self.level is None else matrix

    @property
    def label(self) -> str:
        return f"refinement of qubit {self.half}"


@json_tag("element-value", since=3)
@dataclass(frozen=True)
class ElementValue(Tabulated):
    """Corner values to the Legendre coefficients of the function itself, along some axes."""

    corners: tuple[int, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.corners) > 3:
            raise BlockirError("an element has at most 3 corner bits")

    @property
    def wires(self) -> tuple[int, ...]:
        return self.corners

    @cached_property
    def matrix(self) -> Array:
        return reduce(np.kron, [_VALUE] * len(self.corners), np.ones((1, 1)))

    @property
    def label(self) -> str:
        return "element value"
