"""Microstructures given by geometry. An element belongs to a shape when its centre does.

Each says so twice: as oracles, for the circuit, and by testing a centre, for the verifier.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Any, ClassVar

from blockir.frontends.description import Description, parsed
from blockir.ir import limits, values
from blockir.ir.errors import BlockirError, choose
from blockir.ir.oracles import And, Ball, Oracle, Stripes, Xor, combine, interval

Sizes = Sequence[int]
HALF = Fraction(1, 2)
Share = Annotated[Any, parsed(values.fraction)]
Point = Annotated[Any, parsed(values.one_or_many(values.fraction))]


class Microstructure(Description):
    """Which phase each element has. `|`, `&`, `-` and `~` combine those with two phases."""

    _tag: ClassVar[str] = "shape"

    @property
    def _phases(self) -> int:
        return 2

    @property
    def _dim(self) -> int | None:
        """The number of axes, if the keys fix it."""
        lists = (value for value in self._given().values() if isinstance(value, tuple))
        return next(map(len, lists), None)

    def _parts(self) -> list["Microstructure"]:
        """The shapes and pictures that this is made of."""
        return [self]

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        """The binary digits of the phase, lowest first."""
        raise NotImplementedError

    def _phase(self, element: Sequence[int], sizes: Sizes) -> int:
        return int(self._contains([(e + HALF) / n for e, n in zip(element, sizes, strict=True)]))

    def _contains(self, point: Sequence[Fraction]) -> bool:
        raise NotImplementedError

    def __or__(self, other: "Microstructure") -> "Microstructure":
        return _combined("union", self, other)

    def __and__(self, other: "Microstructure") -> "Microstructure":
        return _combined("intersection", self, other)

    def __sub__(self, other: "Microstructure") -> "Microstructure":
        return _combined("difference", self, other)

    def __invert__(self) -> "Microstructure":
        return _combined("complement", self)


def _combined(kind: str, *shapes: Microstructure) -> Microstructure:
    from blockir.frontends.microstructure.combinations import microstructure

    return microstructure({"shape": kind, "shapes": shapes})


def _span(axis: int, low: Fraction, high: Fraction, size: int) -> Oracle:
    return interval(axis, math.ceil(low * size - HALF), math.ceil(high * size - HALF), size)


def _exact(field: str, value: float | tuple[float, ...], dim: int) -> list[Fraction]:
    return [values.exact(entry) for entry in values.per_axis(field, value, dim)]


class Square(Microstructure):
    """A centred square, or cube, of side vf^(1/dim)."""

    _kind, _positional = "square", ("vf",)
    vf: Share = 0.25

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        vf, dim, spans = values.exact(self.vf), len(sizes), []
        for axis, size in enumerate(sizes):
            volume = vf * size**dim
            side = _whole_root(math.floor(volume), dim)
            above = side - (side**dim == volume)
            spans.append(interval(axis, (size - side) // 2, (size + above + 1) // 2, size))
        return [combine(And, spans)]

    def _contains(self, point: Sequence[Fraction]) -> bool:
        vf = values.exact(self.vf)
        volumes = ((abs(2 * x - 1) ** len(point), x) for x in point)
        return all(volume < vf or (volume == vf and x < HALF) for volume, x in volumes)


def _whole_root(value: int, degree: int) -> int:
    root = 0
    for j in reversed(range(value.bit_length() // degree + 1)):
        if (root | 1 << j) ** degree <= value:
            root |= 1 << j
    return root


class Box(Microstructure):
    """low <= x < high on each axis, in fractions of the cell."""

    _kind, _positional = "box", ("low", "high")
    low: Point
    high: Point

    def _check(self) -> None:
        for low, high in self._bounds(self._dim or 1):
            if low > high:
                raise BlockirError(f"low: {float(low)} is above high ({float(high)}); swap them")

    def _bounds(self, dim: int) -> list[tuple[Fraction, Fraction]]:
        return list(zip(_exact("low", self.low, dim), _exact("high", self.high, dim), strict=True))

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        bounds = enumerate(self._bounds(len(sizes)))
        return [combine(And, [_span(axis, *pair, sizes[axis]) for axis, pair in bounds])]

    def _contains(self, point: Sequence[Fraction]) -> bool:
        bounds = self._bounds(len(point))
        return all(low <= x < high for x, (low, high) in zip(point, bounds, strict=True))


class Disk(Microstructure):
    """A disk, or a ball in 3D, without its rim. It wraps around the cell."""

    _kind, _positional = "disk", ("radius", "center")
    radius: Annotated[
        Any, parsed(values.bounded(values.real, lambda r: 0 <= r <= 1, "from 0 to 1 (the cell)"))
    ]
    center: Point = 0.5

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        return [Ball(tuple(_exact("center", self.center, len(sizes))), values.exact(self.radius))]

    def _contains(self, point: Sequence[Fraction]) -> bool:
        center = _exact("center", self.center, len(point))
        gaps = (abs(x - c) for x, c in zip(point, center, strict=True))
        return sum(min(gap, 1 - gap) ** 2 for gap in gaps) < values.exact(self.radius) ** 2


def _axis_name(value: object) -> str:
    return "xyz"[value] if type(value) is int and 0 <= value < 3 else choose("axis", value, "xyz")


class Laminate(Microstructure):
    """Phase 1 on [0, vf) along one axis."""

    _kind, _positional = "laminate", ("axis", "vf")
    axis: Annotated[Any, parsed(_axis_name)] = "x"
    vf: Share = 0.5

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        axis = "xyz".index(self.axis)
        if axis >= len(sizes):
            raise BlockirError(f"axis: a grid of {len(sizes)} axes has no {self.axis}")
        return [_span(axis, Fraction(0), values.exact(self.vf), sizes[axis])]

    def _contains(self, point: Sequence[Fraction]) -> bool:
        return point["xyz".index(self.axis)] < values.exact(self.vf)


def _cells(value: object) -> int:
    cells: int = values.count(value)
    limits.WIDTH.check(cells.bit_length() - 1)
    return cells


class Checkerboard(Microstructure):
    """`cells` per axis, with phase 0 at the origin."""

    _kind, _positional = "checkerboard", ("cells",)
    cells: Annotated[Any, parsed(values.one_or_many(_cells))] = 2

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        counts = enumerate(values.per_axis("cells", self.cells, len(sizes)))
        return [combine(Xor, [Stripes(axis, count) for axis, count in counts if count > 1])]

    def _contains(self, point: Sequence[Fraction]) -> bool:
        counts = values.per_axis("cells", self.cells, len(point))
        return sum(math.floor(x * n) for x, n in zip(point, counts, strict=True)) % 2 == 1
