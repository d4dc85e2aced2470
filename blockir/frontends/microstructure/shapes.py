"""Microstructures given by geometry. An element belongs to a shape when its centre does.

Each shape describes its geometry twice, independently. `_planes` returns the oracles for the
circuit. `_inside` tests an element's centre, for direct assembly, the classical solver and the
verifier. A new shape needs only a class with its keys and these two methods.
"""

import copy
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import ClassVar, Literal

from blockir.base import limits, values
from blockir.base.errors import BlockirError, choose
from blockir.base.values import Real, Reals, Wholes
from blockir.frontends.description import Description, Key, build, key
from blockir.frontends.microstructure.centre import Bit, Centre, SingleCentre
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.combinations import And, Xor, combine
from blockir.ir.oracles.shapes import Ball, Stripes, interval

Sizes = Sequence[int]
AxisName = Literal["x", "y", "z"]
HALF = Fraction(1, 2)
Point = Key[Reals, float | tuple[float, ...]]
_point = values.one_or_many(values.fraction)


class Microstructure(Description):
    """The base class of shapes and pictures. A microstructure assigns a phase to each element.

    A shape has phase 1 inside and phase 0 outside, and an element is inside when its centre is.
    Lengths are fractions of the cell. Microstructures of two phases combine as sets do: `|` is the
    union, `&` the intersection, `-` the difference and `~` the complement.

    Examples
    --------
    >>> from blockir import Disk
    >>> Disk(0.4) - Disk(0.25)
    Difference(shapes=[Disk(radius=0.4), Disk(radius=0.25)])
    """

    _tag: ClassVar[str] = "shape"

    @property
    def _phases(self) -> int:
        return 2

    @property
    def _dim(self) -> int | None:
        """The number of axes if the keys determine it, and otherwise None."""
        lists = (value for value in self._given().values() if isinstance(value, tuple))
        return next(map(len, lists), None)

    @property
    def _design_qubits(self) -> int:
        """The number of design qubits, which is 0 unless the microstructure contains a `Design`."""
        return 0

    def _own_sizes(self, dim: int) -> Sizes | None:
        """Return the default number of elements on each axis, x first, or None if there is none."""
        return None

    def _parts(self) -> list["Microstructure"]:
        """Return the shapes and pictures that the microstructure is made of."""
        return [self]

    def _between_walls(self, walls: tuple[int, ...]) -> "Microstructure":
        """Return the microstructure in a cell that is not periodic along these axes.

        The result keeps that geometry on any grid. Only a shape that wraps around has to change.
        """
        return self

    def _rounding_error(self, sizes: Sizes) -> float | None:
        """Return the share of the elements that rounding changed, if the shape is rounded."""
        return None

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        """Return one oracle for each binary digit of an element's phase, lowest first."""
        raise NotImplementedError

    def _inside(self, centre: Centre[Bit]) -> Bit:
        """Test whether an element has a phase other than 0, without using the oracles."""
        return centre.satisfies(self._contains)

    def _contains(self, point: Sequence[Fraction]) -> bool:
        """Test one point. Define this only if the tests of `Centre` cannot express `_inside`."""
        raise NotImplementedError

    def _phase_digits(self, centre: Centre[Bit]) -> Sequence[Bit]:
        """Return the binary digits of an element's phase, or its level on a ramp, lowest first."""
        return [self._inside(centre)]

    def __or__(self, other: "Microstructure") -> "Microstructure":
        return _combined("union", self, other)

    def __and__(self, other: "Microstructure") -> "Microstructure":
        return _combined("intersection", self, other)

    def __sub__(self, other: "Microstructure") -> "Microstructure":
        return _combined("difference", self, other)

    def __invert__(self) -> "Microstructure":
        return _combined("complement", self)


class ShapeView:
    """What other modules may ask of a microstructure, whose own hooks are hidden from users."""

    def __init__(self, shape: Microstructure) -> None:
        self.phases, self.design_qubits = shape._phases, shape._design_qubits
        self.own_sizes, self.parts = shape._own_sizes, shape._parts
        self.between_walls, self.planes = shape._between_walls, shape._planes
        self._shape = shape

    @property
    def dim(self) -> int | None:
        return self._shape._dim

    @property
    def is_binary(self) -> bool:
        """Whether each element is either inside or outside, with no third phase and no ramp."""
        return self.phases <= 2 and not getattr(self._shape, "graded", False)

    def rounding_error(self, sizes: Sizes) -> float | None:
        """With several rounded parts, this is their sum, which is an upper bound."""
        errors = [e for part in self.parts() if (e := part._rounding_error(sizes)) is not None]
        return min(sum(errors), 1.0) if errors else None

    def phase_digits(self, centre: Centre[Bit]) -> Sequence[Bit]:
        return self._shape._phase_digits(centre)

    def phase_in(self, design: int, element: Sequence[int], sizes: Sizes) -> int:
        """Return the phase of one element, when the design qubits hold the number `design`."""
        digits = self.phase_digits(SingleCentre(element, sizes, design))
        return sum(int(digit) << j for j, digit in enumerate(digits))


def _combined(kind: str, *shapes: Microstructure) -> Microstructure:
    return build({"shape": kind, "shapes": shapes}, Microstructure)


def span(axis: int, low: Fraction, high: Fraction, size: int) -> Oracle:
    """Return the oracle of the elements e with  low <= (e + 1/2) / size < high."""
    return interval(axis, math.ceil(low * size - HALF), math.ceil(high * size - HALF), size)


def _exact(field: str, value: float | tuple[float, ...], dim: int) -> list[Fraction]:
    return [values.exact(entry) for entry in values.per_axis(field, value, dim)]


class Square(Microstructure):
    """A square, or a cube in 3D, at the centre of the cell.

    Parameters
    ----------
    vf : float or str, default 0.25
        The volume fraction, from 0 to 1. In d dimensions the side is `vf ** (1 / d)`. A fraction
        may be given as text, such as `"1/4"`.

    Raises
    ------
    BlockirError
        If `vf` is not a number from 0 to 1.

    Examples
    --------
    >>> from blockir import Poisson, Square, compile
    >>> cell = Poisson(conductivity=[1, 3], microstructure=Square(vf="1/4"))
    >>> compile(cell, m=3).report()["volume_fraction"]
    0.25
    """

    _kind = "square"
    vf: Key[Real, float] = key(values.fraction, default=0.25, kw_only=False)

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        """Return one interval per axis: e is inside when  size - s <= 2e + 1 < size + s.

        Here s is the side in elements, which is a root and may be irrational. Since 2e + 1 is an
        integer, the lower bound may use floor(s) and the upper bound ceil(s). Integer arithmetic
        gives both exactly.
        """
        vf, dim, spans = values.exact(self.vf), len(sizes), []
        for axis, size in enumerate(sizes):
            volume = vf * size**dim
            side_floor = _whole_root(math.floor(volume), dim)
            side_ceil = side_floor if side_floor**dim == volume else side_floor + 1
            spans.append(interval(axis, (size - side_floor) // 2, (size + side_ceil) // 2, size))
        return [combine(And, spans)]

    def _inside(self, centre: Centre[Bit]) -> Bit:
        """Compare volumes, which avoids the root. A point on the low face counts as inside."""
        vf, dim = values.exact(self.vf), len(centre.sizes)

        def past_low_face(x: Fraction) -> bool:
            return x >= HALF or (1 - 2 * x) ** dim <= vf

        def past_high_face(x: Fraction) -> bool:
            return x >= HALF and (2 * x - 1) ** dim >= vf

        # Between the faces, a point is past exactly one of them.
        return centre.all_of(
            centre.parity([centre.past(axis, past_low_face), centre.past(axis, past_high_face)])
            for axis in range(dim)
        )


def _whole_root(value: int, degree: int) -> int:
    """Return floor(value^(1/degree)) exactly. A float has too few digits for a fine grid."""
    root = 0
    for j in reversed(range(value.bit_length() // degree + 1)):
        if (root | (1 << j)) ** degree <= value:
            root |= 1 << j
    return root


class Box(Microstructure):
    """An axis-aligned box: the points with `low <= x < high` on each axis.

    Parameters
    ----------
    low, high : float or sequence of float
        The two opposite corners, in fractions of the cell. Give one number for all axes, or one per
        axis.

    Raises
    ------
    BlockirError
        If a coordinate is not from 0 to 1, or if `low` is above `high`.

    Examples
    --------
    >>> from blockir import Box, Poisson, compile
    >>> strip = Box(low=[0, 0.25], high=[1, 0.5])
    >>> compile(Poisson(conductivity=[1, 3], microstructure=strip), m=3).report()["volume_fraction"]
    0.25
    """

    _kind = "box"
    low: Point = key(_point, kw_only=False)
    high: Point = key(_point, kw_only=False)

    def _check(self) -> None:
        for low, high in self._bounds(self._dim or 1):
            if low > high:
                raise BlockirError(f"low: {float(low)} is above high ({float(high)}); swap them")

    def _bounds(self, dim: int) -> list[tuple[Fraction, Fraction]]:
        return list(zip(_exact("low", self.low, dim), _exact("high", self.high, dim), strict=True))

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        bounds = enumerate(self._bounds(len(sizes)))
        return [combine(And, [span(axis, *pair, sizes[axis]) for axis, pair in bounds])]

    def _inside(self, centre: Centre[Bit]) -> Bit:
        bounds = enumerate(self._bounds(len(centre.sizes)))
        return centre.all_of(centre.between(axis, low, high) for axis, (low, high) in bounds)


_radius = values.bounded(values.real, lambda r: 0 <= r <= 1, "from 0 to 1 (the cell)")


class Disk(Microstructure):
    """An open disk, or an open ball in 3D.

    It wraps around the cell along each periodic axis of the operator, and ends at any other side.

    Parameters
    ----------
    radius : float
        The radius, as a fraction of the cell. A point at exactly this distance is outside.
    center : float or sequence of float, default 0.5
        The centre, in fractions of the cell. Give one number for all axes, or one per axis.

    Raises
    ------
    BlockirError
        If the radius or a coordinate is not from 0 to 1.

    Examples
    --------
    >>> from blockir import Disk, Poisson, compile
    >>> cell = Poisson(conductivity=[1, 3], microstructure=Disk(0.3))
    >>> compile(cell, m=6).report()["volume_fraction"]  # The area is 0.283.
    0.28...
    """

    _kind = "disk"
    radius: Key[Real, float] = key(_radius, kw_only=False)
    center: Point = key(_point, default=0.5, kw_only=False)

    @property
    def _walls(self) -> tuple[int, ...]:
        return tuple(vars(self).get("_walls", ()))

    def _between_walls(self, walls: tuple[int, ...]) -> Microstructure:
        result = copy.copy(self)
        vars(result)["_walls"] = walls
        return result

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        """Return a ball with only the walls that matter, since each costs a bit of its distance."""
        center, radius = _exact("center", self.center, len(sizes)), values.exact(self.radius)

        def would_wrap(axis: int) -> bool:
            """Whether the element at the far end is within reach, and nearer through the wall."""
            through_wall = min(center[axis], 1 - center[axis]) + HALF / sizes[axis]
            return through_wall < min(radius, HALF)

        return [Ball(tuple(center), radius, tuple(filter(would_wrap, self._walls)))]

    def _inside(self, centre: Centre[Bit]) -> Bit:
        center = _exact("center", self.center, len(centre.sizes))
        return centre.in_ball(center, values.exact(self.radius), self._walls)


def axis_name(value: object) -> str:
    return "xyz"[value] if type(value) is int and 0 <= value < 3 else choose("axis", value, "xyz")


class Laminate(Microstructure):
    """Two layers, with phase 1 where `0 <= x < vf` along one axis.

    Parameters
    ----------
    axis : {"x", "y", "z", 0, 1, 2}, default "x"
        The axis normal to the layers.
    vf : float or str, default 0.5
        The volume fraction of phase 1, from 0 to 1.

    Raises
    ------
    BlockirError
        If `axis` names no axis, or if `vf` is not a number from 0 to 1.

    Examples
    --------
    >>> from blockir import Laminate
    >>> Laminate(1, vf="3/8")
    Laminate(axis='y', vf=0.375)
    """

    _kind = "laminate"
    axis: Key[AxisName | int, AxisName] = key(axis_name, default="x", kw_only=False)
    vf: Key[Real, float] = key(values.fraction, default=0.5, kw_only=False)

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        axis = "xyz".index(self.axis)
        if axis >= len(sizes):
            raise BlockirError(f"axis: a grid of {len(sizes)} axes has no {self.axis}")
        return [span(axis, Fraction(0), values.exact(self.vf), sizes[axis])]

    def _inside(self, centre: Centre[Bit]) -> Bit:
        return centre.between("xyz".index(self.axis), Fraction(0), values.exact(self.vf))


def _cells(value: object) -> int:
    cells: int = values.count(value)
    limits.WIDTH.check(cells.bit_length() - 1)
    return cells


class Checkerboard(Microstructure):
    """A checkerboard of two phases, with phase 0 at the origin.

    Parameters
    ----------
    cells : int or sequence of int, default 2
        The number of squares along an axis. Give one number for all axes, or one per axis.

    Raises
    ------
    BlockirError
        If a number of squares is not a positive integer.

    Examples
    --------
    >>> from blockir import Checkerboard, Poisson, compile
    >>> cell = Poisson(conductivity=[1, 3], microstructure=Checkerboard([4, 2]))
    >>> compile(cell, m=3).report()["volume_fraction"]
    0.5
    """

    _kind = "checkerboard"
    cells: Key[Wholes, int | tuple[int, ...]] = key(
        values.one_or_many(_cells), default=2, kw_only=False
    )

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        counts = enumerate(values.per_axis("cells", self.cells, len(sizes)))
        return [combine(Xor, [Stripes(axis, count) for axis, count in counts if count > 1])]

    def _inside(self, centre: Centre[Bit]) -> Bit:
        counts = enumerate(values.per_axis("cells", self.cells, len(centre.sizes)))
        return centre.parity(centre.in_odd_part(axis, count) for axis, count in counts)
