"""A real quantity that varies in space, such as a conductivity or a potential.

The modules that read and evaluate a field are imported at first use, to keep start-up fast.
"""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias, TypeVar

from blockir.base import values
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.base.values import FilePath, Whole
from blockir.frontends.description import Description, Key, key
from blockir.readers import files

if TYPE_CHECKING:
    from blockir.frontends.microstructure.field_values import Points

T = TypeVar("T")
FieldFunction: TypeAlias = Callable[..., Any]
FieldSource: TypeAlias = FilePath | Array | Sequence[Any] | FieldFunction

SOURCE_KEYS = ("source", "field", "file", "array")
"""The spellings of a field's source in a problem file."""

MOST_BITS = 30
"""The most bits of a value. A level then fits a signed integer of 32 bits."""

quantization_bits = values.bounded(
    values.whole, lambda bits: 1 <= bits <= MOST_BITS, f"from 1 to {MOST_BITS}"
)


def _source(value: object) -> object:
    from blockir.frontends.microstructure.field_values import checked_array

    if isinstance(value, str | os.PathLike):
        return values.path(value)
    return value if callable(value) else checked_array(value)


class Field(Description):
    """A real quantity that has one value for each element or node.

    A field may stand for a conductivity, Young's modulus or a density, which have one value per
    element. It may also stand for an entry of a `Stencil` or for a `Diagonal`, which have one value
    per node. The values are quantized: each is rounded to the nearest of `2**bits` equally spaced
    levels from the least value to the greatest. The operator and its circuit are exact for the
    rounded values, and the report's `field_error` is the largest change that rounding made. For a
    material, `field_relative_error` is the largest change relative to the value. If that can move a
    modulus or a compliance by more than 1%, a warning says how many bits would do.

    A function's parameters that are named `x`, `y` and `z` get those coordinates, and any others
    get them in that order. A Dirichlet end has a node without an unknown, so three unknowns between
    two such ends lie at 1/4, 1/2 and 3/4.

    Parameters
    ----------
    source : array_like, path or callable
        An array indexed `[z, y, x]`, in which an axis of length 1 means that the field is constant
        along that axis. Or a file that holds such an array, in any format of `Picture`. Or a
        function `f(x)`, `f(x, y)` or `f(x, y, z)` of the coordinates, as fractions of the domain.
    bits : int, default 8
        The number of bits of each value, from 1 to 30.
    dataset : str or int, optional
        The array to read, if the file holds several.

    Raises
    ------
    BlockirError
        If a value is not a finite real number, or the file cannot be read. A shape that does not
        suit the grid, and a function with too many values, are reported when the grid is known.

    Examples
    --------
    >>> from blockir import Field, Poisson, compile
    >>> rod = Poisson(dim=1, conductivity=Field(lambda x: 1 + x**2, bits=6))
    >>> compile(rod, m=4).verify().ok
    True
    """

    _tag: ClassVar[str] = "kind"
    _kind: ClassVar[str] = "field"

    source: Key[FieldSource, Any] = key(_source, kw_only=False)
    bits: Key[Whole, int] = key(quantization_bits, default=8, kw_only=False)
    dataset: Key[str | Whole | None, str | None] = key(files.dataset_name, default=None)

    def _gather(self, values: Sequence[object], keys: Mapping[str, object]) -> dict[str, Any]:
        spellings = [name for name in keys if name.strip().lower() in SOURCE_KEYS]
        if len(spellings) > 1:
            raise BlockirError(f"give {spellings[0]} or {spellings[1]}, not both")
        renamed = {"source" if name in spellings else name: value for name, value in keys.items()}
        return super()._gather(values, renamed)

    def _check(self) -> None:
        if self.dataset is not None and not isinstance(self.source, str):
            raise BlockirError("dataset: applies only to a file")
        self._array  # noqa: B018  Read the values now, to refuse a bad file at once.
        self._dim  # noqa: B018  The same for a function's parameters.

    def __repr__(self) -> str:
        if not callable(self.source):
            return super().__repr__()
        # Python's own text for a function has its address, which differs from run to run.
        name = getattr(self.source, "__name__", type(self.source).__name__).strip("<>")
        return f"Field(source=<function {name}>, bits={self.bits})"

    @cached_property
    def _array(self) -> Array | None:
        """The values as they were given, or None for a function."""
        from blockir.frontends.microstructure.field_values import read_array

        if isinstance(self.source, str):
            return read_array(self.source, self.dataset)
        return None if callable(self.source) else self.source

    @cached_property
    def _dim(self) -> int | None:
        """The number of axes, if the source determines it.

        A file with one row or one column is a list of values along x.
        """
        from blockir.frontends.microstructure.field_values import axes_of

        if self._array is None:
            return 3 if 2 in (axes_of(self.source) or ()) else None
        is_one_line = isinstance(self.source, str) and self._array.size in self._array.shape
        return 1 if is_one_line and self._array.ndim == 2 else self._array.ndim


class FieldView:
    """A field's values on a grid. These methods are not on `Field`, where users would see them."""

    def __init__(self, field: Field) -> None:
        self._source, self.array, self.dim = field.source, field._array, field._dim

    def _sides(self, dim: int) -> tuple[int, ...] | None:
        """Return the number of values on each axis, x first, or None for a function."""
        if self.array is None:
            return None
        if dim == self.dim == 1:
            return (self.array.size,)
        if dim != self.array.ndim:
            raise BlockirError(
                f"the field has the shape {self.array.shape}, but the grid has {dim} axes. Give "
                "the array one axis for each, of length 1 where the field is constant, or set dim"
            )
        return self.array.shape[::-1]

    def own_sizes(self, dim: int) -> tuple[int, ...] | None:
        """Return the number of elements or nodes on each axis, if the array determines them all."""
        sides = self._sides(dim)
        return sides if sides and min(sides) > 1 else None

    def fits(self, sizes: Sequence[int]) -> bool:
        sides = self._sides(len(sizes)) or sizes
        return all(side in (1, size) for side, size in zip(sides, sizes, strict=True))

    def sample(self, points: Sequence["Points"], what: str) -> Array:
        """Return the values at the grid's elements or nodes, which `what` names.

        The result is indexed [z, y, x], with length 1 on each axis that the field ignores.
        """
        from blockir.frontends.microstructure.field_values import tabulate

        sizes = tuple(axis.count for axis in points)
        if self.array is None:
            table = tabulate(self._source, points)
        elif self.fits(sizes):
            table = self.array.reshape((self._sides(len(sizes)) or ())[::-1])
        else:
            raise BlockirError(
                f"the field has the shape {self.array.shape}, but one value for each {what} "
                f"needs the shape {sizes[::-1]}, indexed [z, y, x]. Leave the size out to take "
                "the field's own"
            )
        for axis in range(table.ndim):
            first = table.take([0], axis)
            table = first if (table == first).all() else table
        return table


FieldLike: TypeAlias = Field | FieldFunction | FilePath


def is_file_name(value: object) -> bool:
    """Return whether a value that may be a number or a field names a file."""
    if isinstance(value, str):
        suffix = re.search(r"\.([A-Za-z]\w+)$", value.strip())
        return suffix is not None and not re.fullmatch(r"[eE]\d+[ij]?", suffix[1])  # As in 1.e5.
    return isinstance(value, os.PathLike)


def is_field(value: object) -> bool:
    """Return whether a value that may be a number, a matrix or a field is meant as a field."""
    if isinstance(value, Mapping):
        return any(str(name).strip().lower() in (*SOURCE_KEYS, "bits") for name in value)
    return isinstance(value, Field) or callable(value) or is_file_name(value)


def field(value: Any) -> Field:  # noqa: ANN401
    """Return a field unchanged, or build one from its source or from a table of its keys."""
    if isinstance(value, Mapping):
        return Field(**{str(name): entry for name, entry in value.items()})
    return value if isinstance(value, Field) else Field(value)


def or_field(parse: Callable[[Any], T]) -> Callable[[Any], T | Field]:
    """Extend a parser to accept a field."""
    return lambda value: field(value) if is_field(value) else parse(value)
