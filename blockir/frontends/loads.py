"""The loads of `solve`, as users describe them."""

import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property, wraps
from typing import Any, ClassVar, TypeAlias

import numpy as np

from blockir.base import limits
from blockir.base import values as parse
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError, brief
from blockir.base.values import FilePath, Real, Reals
from blockir.frontends.description import Description, Key, build, key
from blockir.frontends.microstructure.combinations import MicrostructureLike, microstructure
from blockir.frontends.microstructure.field import Field, FieldFunction, FieldLike, field, is_field
from blockir.frontends.microstructure.shapes import Microstructure, ShapeView
from blockir.frontends.places import Face, Position, face_name, position

LoadLike: TypeAlias = "Load | Mapping[str, Any]"
Density: TypeAlias = "Reals | FieldLike | Sequence[Real | FieldLike]"
Varying: TypeAlias = float | Field | tuple[float | Field, ...]

_reals = parse.one_or_many(parse.real)
_BITS = 16
"""The bits of a load that is given as a function, an array or a file, and not as a `Field`."""


def _one_density(value: Any) -> float | Field:  # noqa: ANN401
    if isinstance(value, Field | Mapping):
        return field(value)
    return Field(value, _BITS) if is_field(value) or parse.is_list(value) else parse.real(value)


def _density(value: object) -> Varying:
    """Parse a load per unit volume or area: a number or a field, or one for each component."""
    if callable(value):
        value = _by_component(value)
    return _one_density(value) if parse.depth(value) > 1 else parse.one_or_many(_one_density)(value)


def _by_component(function: FieldFunction) -> object:
    """Split a function that returns a vector into one function for each component."""
    from blockir.frontends.microstructure.field_values import axes_of

    try:
        with np.errstate(all="ignore"):
            count = len(function(*[0.5] * len(axes_of(function) or ())))
    except Exception:  # It returns one number, or else `Field` reports its fault.
        return function

    def component(k: int) -> FieldFunction:
        return wraps(function)(lambda *coordinates: function(*coordinates)[k])

    return [component(k) for k in range(count)]


def _strains(value: object) -> float | tuple[float, ...] | Mapping[float, float]:
    if not isinstance(value, Mapping):
        return _reals(value)
    return {parse.named("a label", parse.real, k): parse.real(each) for k, each in value.items()}


def _region(value: object) -> Microstructure:
    shape = microstructure(value)
    view = ShapeView(shape)
    if not view.is_binary or view.design_qubits:
        raise BlockirError("must be a shape, or a picture of two phases")
    return shape


def _numbers(value: object) -> Array:
    array = parse.plain_array(value)
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise BlockirError(f"must be finite real numbers, not {brief(value)}")
    return array.astype(float)


def _row_or_column(array: Array) -> Array:
    """Refuse a table, since the order of its entries would be a guess."""
    if max(array.shape) < array.size:
        raise BlockirError(f"holds an array of shape {array.shape}; save one row or one column")
    return _numbers(array.ravel())


def _array_or_path(value: object) -> Array | str:
    return parse.path(value) if isinstance(value, str | os.PathLike) else _numbers(value)


class Load(Description):
    """The base class of loads. A load is a heat source in conduction, and a force in elasticity."""

    _tag: ClassVar[str] = "kind"


class BodyLoad(Load):
    """A load per unit volume. It does not act on void elements.

    Parameters
    ----------
    value : float, Field, callable or sequence of them
        One number for conduction, or one for each component of the force. A `Field` or a function
        of the coordinates gives each element the value at its centre. The values are rounded to the
        field's bits, or to 16 bits if no `Field` is given.
    region : Microstructure, optional
        The elements on which it acts. By default it acts everywhere.

    Examples
    --------
    >>> from blockir import Disk
    >>> BodyLoad(2.5, region=Disk(0.1))
    BodyLoad(value=2.5, region=Disk(radius=0.1))
    """

    _kind = "body"
    value: Key[Density, Varying] = key(_density, kw_only=False)
    region: Key["MicrostructureLike | None", Microstructure | None] = key(
        _region, default=None, kw_only=False
    )


class FaceLoad(Load):
    """A load per unit area on one face of the domain. It does not act on void elements.

    Parameters
    ----------
    value : float, Field, callable or sequence of them
        As for a `BodyLoad`. A function is evaluated on the face, and an array has one value for
        each element of the face.
    face : {"x-", "x+", "y-", "y+", "z-", "z+"}
        The axis, and its low or high end. That must be a Neumann or Robin end.
    low, high : float or sequence of float, optional
        The corners of the loaded part of the face, in fractions of the domain. They move to the
        nearest node. The coordinate across the face may be left out.

    Examples
    --------
    >>> FaceLoad([0, -1], face="x+")
    FaceLoad(value=[0.0, -1.0], face='x+')
    """

    _kind = "face"
    value: Key[Density, Varying] = key(_density, kw_only=False)
    face: Key[Face, Face] = key(face_name, kw_only=False)
    low: Key[Reals | None, Position | None] = key(position, default=None)
    high: Key[Reals | None, Position | None] = key(position, default=None)


class StrainLoad(Load):
    """A stress-free strain, such as a thermal one: the expansion coefficient times the warming.

    It loads the part with the forces that make a free body expand by that strain.

    Parameters
    ----------
    value : float, sequence or mapping
        The strain, which is the same along every axis of the grid. Give one number, a list with one
        for each phase, or a mapping from the labels of a picture. In plane strain, multiply a
        thermal strain by 1 + nu, since the body cannot expand across the plane.
    region : Microstructure, optional
        The elements that expand. By default all do.

    Examples
    --------
    >>> from blockir import Elasticity, PointLoad, solve
    >>> rod = Elasticity(boundary=[["dirichlet", "neumann"]], elements=8)
    >>> round(solve(rod, loads=StrainLoad(0.01), probe=PointLoad(1, at=1)).classical, 9)
    0.08
    """

    _kind = "strain"
    value: Key[Reals | Mapping[Any, Real], float | tuple[float, ...] | Mapping[float, float]] = key(
        _strains, kw_only=False
    )
    region: Key["MicrostructureLike | None", Microstructure | None] = key(
        _region, default=None, kw_only=False
    )


class PointLoad(Load):
    """A load on one node.

    Parameters
    ----------
    value : float or sequence of float
        One number for conduction, or one for each component of the force.
    at : float or sequence of float
        The position in fractions of the domain. It is moved to the nearest node, and from halfway
        between two nodes to the higher one.

    Examples
    --------
    >>> PointLoad([0, -1], at=[1, 0.5])
    PointLoad(value=[0.0, -1.0], at=[1.0, 0.5])
    """

    _kind = "point"
    value: Key[Reals, float | tuple[float, ...]] = key(_reals, kw_only=False)
    at: Key[Reals, Position] = key(position, kw_only=False)


class NodalLoad(Load):
    """The right-hand side itself. The cost of its circuit grows with the number of nodes.

    Parameters
    ----------
    values : array_like, str or path
        One number for each unknown, in the order of `Encoding.rows`: x runs fastest, and the
        component slowest. A file holds one row or column, in a format such as CSV or `.npy`.

    Examples
    --------
    >>> NodalLoad([1, 0, 0, 2])
    NodalLoad(values=<4>)
    """

    _kind = "nodal"
    values: Key["Reals | FilePath", Any] = key(_array_or_path, kw_only=False)

    @cached_property
    def _array(self) -> Array:
        if not isinstance(self.values, str):
            return np.asarray(self.values)
        from blockir.readers.quantities import read_quantities

        return read_quantities(self.values, None, limits.PIXELS, _row_or_column)


def values_of(load: NodalLoad) -> Array:
    """Return the load's numbers. A file is read only once."""
    return load._array


def loads_of(name: str, given: object) -> list[Load]:
    """Build loads from one `Load` or table of keys, or from a list of them."""

    def one(entry: object) -> Load:
        if isinstance(entry, Mapping):
            return build(entry, Load)
        if not isinstance(entry, Load):
            raise BlockirError(
                f'must be a load such as {{kind = "body", value = 1}}, not {brief(entry)}'
            )
        return entry

    entries = _listed(given)
    limits.LOADS.check(len(entries))
    return [parse.named(name, one, entry) for entry in entries]


def record_files(given: object) -> None:
    """Read the files of these loads, only so that they count as inputs of the command.

    Most commands ignore the loads, so a fault in one is not reported here.
    """
    for entry in _listed(given):
        with suppress(BlockirError), warnings.catch_warnings(action="ignore"):
            for load in loads_of("loads", entry):
                if isinstance(load, NodalLoad):
                    values_of(load)


def _listed(given: object) -> Sequence[object]:
    return given if isinstance(given, list | tuple) else [given]
