"""Combinations of microstructures, and the parser of an operator's `microstructure` key."""

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from blockir.base import limits
from blockir.base.errors import BlockirError, brief
from blockir.frontends.description import Key, build, key
from blockir.frontends.microstructure.centre import Bit, Centre
from blockir.frontends.microstructure.picture import Picture, PictureSource, is_path
from blockir.frontends.microstructure.shapes import Microstructure, ShapeView, Sizes
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.combinations import FALSE, And, Or, combine, negate

Shape: TypeAlias = Microstructure | Mapping[str, Any]
MicrostructureLike: TypeAlias = "Shape | Sequence[Shape] | PictureSource"
_KIND_OF_KEY = {
    "file": "picture",
    "array": "picture",
    "circuit": "reversible",
    "inside": "formula",
    "points": "polygon",
}
"""The keys that imply a kind of microstructure, so that `shape` may be left out."""


def microstructure(value: Any) -> Microstructure:  # noqa: ANN401
    """Build a microstructure from its keys, an array, a picture's path or a list of shapes."""
    if isinstance(value, Microstructure):
        return value
    if isinstance(value, Mapping):
        names = {str(name).strip().lower() for name in value}
        implied = (kind for name, kind in _KIND_OF_KEY.items() if name in names)
        return build(value, Microstructure, next(implied, None))
    if isinstance(value, list | tuple) and value and isinstance(value[0], Mapping | Microstructure):
        return microstructure(value[0]) if len(value) == 1 else Layers(shapes=value)
    if isinstance(value, str) and not is_path(value):
        return build({"shape": value}, Microstructure)
    from blockir.readers.pixels import is_image

    if isinstance(value, str | os.PathLike | np.ndarray | list | tuple) or is_image(value):
        return Picture(value)
    raise BlockirError(f"must be a shape, a picture or an array, not {brief(value)}")


def _operands(value: object) -> tuple[Microstructure, ...]:
    entries = value if isinstance(value, list | tuple) else [value]
    limits.SHAPES.check(len(entries))
    shapes = tuple(map(microstructure, entries))
    if not shapes:
        raise BlockirError("must list at least one shape")
    if not all(ShapeView(shape).is_binary for shape in shapes):
        raise BlockirError("only microstructures of two phases combine; give pictures a threshold")
    return shapes


class _Combination(Microstructure):
    """A microstructure made of `shapes`, each of two phases."""

    shapes: Key[Sequence[Shape], tuple[Microstructure, ...]] = key(_operands)

    def _check(self) -> None:
        limits.SHAPES.check(len(self._leaves))
        limits.NESTING.check(self._depth)
        dims = {shape._dim for shape in self.shapes if shape._dim is not None}
        if len(dims) > 1:
            raise BlockirError(f"shapes: they differ in their number of axes: {sorted(dims)}")
        designs = {repr(part) for part in self._leaves if part._design_qubits}
        if len(designs) > 1:
            raise BlockirError(
                "shapes: a cell has one design, but these designs differ in their pixels"
            )

    @property
    def _design_qubits(self) -> int:
        return max(part._design_qubits for part in self._leaves)

    @cached_property
    def _depth(self) -> int:
        inner = (s for s in self.shapes if isinstance(s, _Combination))
        return 1 + max((shape._depth for shape in inner), default=0)

    @cached_property
    def _leaves(self) -> list[Microstructure]:
        return [part for shape in self.shapes for part in shape._parts()]

    def _parts(self) -> list[Microstructure]:
        return self._leaves

    @property
    def _dim(self) -> int | None:
        return next((part._dim for part in self._leaves if part._dim), None)

    def _between_walls(self, walls: tuple[int, ...]) -> Microstructure:
        return self._with(shapes=[shape._between_walls(walls) for shape in self.shapes])

    def _oracles(self, sizes: Sizes) -> list[Oracle]:
        """Return the oracle of each shape. A picture of one value has no plane, and gets FALSE."""
        planes = (shape._planes(sizes) for shape in self.shapes)
        return [digits[0] if digits else FALSE for digits in planes]

    def _inside_each(self, centre: Centre[Bit]) -> Iterator[Bit]:
        return (shape._inside(centre) for shape in self.shapes)


class _Associative(_Combination):
    def _fill(self, given: Mapping[str, object]) -> None:
        """Flatten the left operand, so that `a | b | c` or `a - b - c` is one combination."""
        super()._fill(given)
        first, *rest = self.shapes
        if isinstance(first, type(self)):
            vars(self)["shapes"] = (*first.shapes, *rest)


class Union(_Associative):
    """The elements that are inside any of the shapes."""

    _kind = "union"

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        return [combine(Or, self._oracles(sizes))]

    def _inside(self, centre: Centre[Bit]) -> Bit:
        return centre.any_of(self._inside_each(centre))


class Intersection(_Associative):
    """The elements that are inside all of the shapes."""

    _kind = "intersection"

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        return [combine(And, self._oracles(sizes))]

    def _inside(self, centre: Centre[Bit]) -> Bit:
        return centre.all_of(self._inside_each(centre))


class Difference(_Associative):
    """The elements that are inside the first shape and outside all the others."""

    _kind = "difference"

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        first, *rest = self._oracles(sizes)
        return [combine(And, [first, *map(negate, rest)])]

    def _inside(self, centre: Centre[Bit]) -> Bit:
        first, *rest = self._inside_each(centre)
        return centre.all_of([first, centre.negate(centre.any_of(rest))])


class Complement(_Combination):
    """The elements that are outside all of the shapes."""

    _kind = "complement"

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        return [negate(combine(Or, self._oracles(sizes)))]

    def _inside(self, centre: Centre[Bit]) -> Bit:
        return centre.negate(centre.any_of(self._inside_each(centre)))


class Layers(_Combination):
    """A list of shapes. Shape k, counted from 0, has phase k + 1 and covers the earlier shapes."""

    _kind = "layers"

    @property
    def _phases(self) -> int:
        return len(self.shapes) + 1

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        limits.PHASES.check(self._phases)
        planes: list[Oracle] = [FALSE] * len(self.shapes).bit_length()
        for phase, inside in enumerate(self._oracles(sizes), 1):
            # Inside this shape, overwrite each binary digit with the digit of its phase.
            for digit, covered in enumerate(planes):
                if (phase >> digit) & 1:
                    planes[digit] = combine(Or, [covered, inside])
                else:
                    planes[digit] = combine(And, [covered, negate(inside)])
        return planes

    def _inside(self, centre: Centre[Bit]) -> Bit:
        return centre.any_of(self._inside_each(centre))

    def _phase_digits(self, centre: Centre[Bit]) -> Sequence[Bit]:
        """Return the digits of the phase of the last shape that contains the element."""
        visible: dict[int, Bit] = {}
        covered = centre.any_of([])
        for phase, inside in reversed(list(enumerate(self._inside_each(centre), 1))):
            visible[phase] = centre.all_of([inside, centre.negate(covered)])
            covered = centre.any_of([covered, inside])
        return [
            centre.any_of([bit for phase, bit in visible.items() if (phase >> digit) & 1])
            for digit in range(len(self.shapes).bit_length())
        ]
