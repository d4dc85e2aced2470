"""Operators that are sums over elements: the built-in physics, and the user's own element."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from blockir.base import limits, values
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.base.values import Numbers, Real, Reals, Rows, Whole
from blockir.frontends.description import Key, key, word
from blockir.frontends.microstructure.combinations import MicrostructureLike, microstructure
from blockir.frontends.microstructure.design import Design
from blockir.frontends.microstructure.field import Field, FieldLike, FieldView
from blockir.frontends.microstructure.picture import (
    Picture,
    element_shape,
    levels_of,
    pictures_in,
    pixels_of,
)
from blockir.frontends.microstructure.shapes import Microstructure, ShapeView
from blockir.frontends.operators.boundary import End, Robin
from blockir.frontends.operators.materials import ByLabel, on_elements, per_phase
from blockir.frontends.operators.mesh import MeshModel, Piece
from blockir.frontends.operators.operator import Operator, nodes_of
from blockir.frontends.operators.placement import Placement
from blockir.frontends.operators.quadrature import VOIGT, Cell, isotropic_stiffness
from blockir.ir.expressions.nodes import Expression
from blockir.ir.expressions.supports import between

if TYPE_CHECKING:
    from blockir.frontends.loads import LoadLike
    from blockir.frontends.operators.supports import Support, SupportLike

    Loads = LoadLike | Sequence[LoadLike]
    Supports = SupportLike | Sequence[SupportLike]


def _conductivity(value: Any) -> Any:  # noqa: ANN401
    """Parse a number or a tensor, or a list with one of either per phase."""

    def one(entry: object) -> object:
        return values.material_matrix(entry) if values.depth(entry) else values.not_negative(entry)

    return one(value) if values.depth(value) in (0, 2) else tuple(map(one, value))


def _at_least_two(sides: Sequence[int]) -> tuple[int, ...]:
    return tuple(max(side, 2) for side in sides)


def _as_given(value: object) -> object:
    return value


def _supports(value: object) -> object:
    from blockir.frontends.operators.supports import supports_of

    return supports_of(value)


def _vector(value: Any) -> Array:  # noqa: ANN401
    return np.array([values.real(entry) for entry in (value if values.is_list(value) else [value])])


_poisson_ratio = values.bounded(values.real, lambda nu: -1 < nu < 0.5, "above -1 and below 0.5")
_amounts = values.one_or_many(values.not_negative)
Scheme = Literal["fe", "fd"]
Plane = Literal["stress", "strain"]
Labelled = Mapping[Any, Any]
RealPerPhase = Key[Reals | Labelled, float | tuple[float, ...] | ByLabel]
Amount = Key[Reals | Labelled | FieldLike, float | tuple[float, ...] | ByLabel | Field]
Conductivity = Key[Real | Rows | Sequence[Real | Rows] | Labelled | FieldLike, Any]


class Assembled(Operator):
    """An operator that is assembled from element matrices.

    Each key named in `_materials` holds one value, a tuple with one value per phase, a `ByLabel` or
    a `Field`. A field is compiled as a graded picture between its least and its greatest value.
    """

    _materials: ClassVar[tuple[str, ...]]
    _nonlinear: ClassVar[tuple[str, ...]] = ()
    _has_flux: ClassVar[bool] = True
    microstructure: Key["MicrostructureLike | None", Microstructure | None] = key(
        microstructure, default=None
    )
    supports: Key["Supports | None", "tuple[Support, ...] | None"] = key(_supports, default=None)
    # `solve` and `modes` parse these when they need them, so a fault does not stop `compile`.
    density: Key[Reals | Labelled | FieldLike | None, Any] = key(
        _as_given, default=None, is_note=True
    )
    loads: Key["Loads | None", object] = key(_as_given, default=None, is_note=True)
    probe: Key["Loads | None", object] = key(_as_given, default=None, is_note=True)

    def _check(self) -> None:
        if self._field is not None and self.microstructure is not None:
            raise BlockirError(
                f"{self._field[0]}: a field gives the value of every element, so it cannot be "
                "combined with a microstructure; put the phases' values into the field"
            )
        super()._check()
        self._phases()
        if self.supports and "boundary" not in self._given_names:
            warnings.warn(
                "supports: no boundary is given, so every axis is periodic; for a part with free "
                'faces, set boundary = "neumann", and otherwise "periodic"',
                stacklevel=1,
            )
        if self._axes is not None:
            with np.errstate(all="ignore"):
                self._pieces(self._axes)

    @property
    def _field(self) -> tuple[str, Field] | None:
        """The name and the value of the material key that holds a field, if one does."""
        materials = ((name, getattr(self, name)) for name in self._materials)
        return next((pair for pair in materials if isinstance(pair[1], Field)), None)

    def _nodes_of_field(self, dim: int) -> tuple[int, ...] | None:
        elements = FieldView(self._field[1]).own_sizes(dim) if self._field else None
        return nodes_of(elements, self._ends(dim)) if elements else None

    def _implied_dim(self) -> int | None:
        if self._field is not None:
            return FieldView(self._field[1]).dim
        return ShapeView(self.microstructure).dim if self.microstructure else None

    def _phases(self) -> list[dict[str, Any]]:
        """Return the material values of each phase, or a single set if all phases share them."""
        materials = {}
        for name in self._materials:
            value = getattr(self, name)
            if isinstance(value, ByLabel):
                value = value.per_phase(name, self.microstructure)
            elif isinstance(value, Field):
                value = 1.0  # The field's own values are not known until the grid is.
            materials[name] = value if isinstance(value, tuple) else (value,)
        count = max(map(len, materials.values()))
        limits.PHASES.check(count)
        for name, listed in materials.items():
            if len(listed) > 1:
                self._check_phase_count(name, len(listed), count)
        return [
            {name: listed[phase if len(listed) > 1 else 0] for name, listed in materials.items()}
            for phase in range(count)
        ]

    def _check_phase_count(self, name: str, length: int, longest: int) -> None:
        """Refuse a list of `length` material values that does not suit the microstructure."""
        shape = self.microstructure
        if shape is None:
            raise BlockirError(
                f"{name}: has {length} values, but no microstructure places them; "
                "give one value, or a microstructure"
            )
        if getattr(shape, "graded", False) and name in self._nonlinear:
            raise BlockirError(
                f"{name}: the element is not linear in it, so a graded picture cannot "
                "interpolate it; a ramp takes one value"
            )
        phases = ShapeView(shape).phases
        if isinstance(shape, Picture) and not shape.graded and shape.threshold is None:
            # The phases of a picture are the pixel values that occur in it, so the list may have
            # more values than the picture uses.
            if length < phases:
                raise levels_of(shape).too_many(f"{name} has {length}")
            phases = longest
        if length != phases:
            raise BlockirError(f"{name}: has {length} values, but there are {phases} phases")

    def _pieces(self, dim: int) -> list[Piece]:
        raise NotImplementedError

    def _pixels(self, dim: int) -> tuple[int, ...] | None:
        if self._field is not None:
            return FieldView(self._field[1]).own_sizes(dim)
        for part in ShapeView(self.microstructure).parts() if self.microstructure else []:
            if isinstance(part, Picture):
                return _at_least_two(pixels_of(part, dim))
            if isinstance(part, Design):
                return _at_least_two(values.per_axis("pixels", part.pixels, dim))
        return None

    def _require_sizes(self, dim: int) -> tuple[int, ...]:
        shape = self.microstructure
        if shape is not None and self._sizes(dim) is None:
            sides = ShapeView(shape).own_sizes(dim)
            if sides is not None:
                return _at_least_two(sides)
        return self._sizes(dim) or self._nodes_of_field(dim) or super()._require_sizes(dim)

    def _in_proportion(self, sizes: tuple[int, ...]) -> "Assembled":
        """Return the operator with a spacing that keeps the proportions of its picture, if any.

        A spacing that was given per axis is kept. `Element` has no spacing, so its picture can only
        issue a warning.
        """
        pictures = pictures_in(self.microstructure)
        spacing = getattr(self, "spacing", None)
        if not pictures or isinstance(spacing, tuple):
            return self
        sides = element_shape(pictures[0], sizes, adjustable=spacing is not None)
        return self._with(spacing=[spacing * side for side in sides]) if sides and spacing else self

    def _unscaled(self) -> MeshModel:
        dim, shape = self._axes or 2, self.microstructure
        sizes = self._require_sizes(dim)
        placement = Placement.of(sizes, self._ends(dim), self.elements is not None)
        shape = ShapeView(shape).between_walls(placement.walls) if shape else None
        if self._field is None:
            pieces = self._in_proportion(self._element_counts(dim) or sizes)._pieces(dim)
        else:
            name, field = self._field
            quantize = partial(on_elements, name, placement=placement)
            ramp, placement = values.named(name, quantize, field)
            shape = ramp.picture()
            pieces = self._with(**{name: [ramp.low, ramp.high]}, microstructure=shape)._pieces(dim)
        if shape is not None and len(pieces[0].matrices) > (phases := ShapeView(shape).phases):
            warnings.warn(
                f"the picture has only {phases} distinct values, so the material values of "
                f"phase {phases} and up are not used",
                stacklevel=1,
            )
            pieces = [Piece(piece.matrices[:phases], piece.axes) for piece in pieces]
        return MeshModel(pieces, shape, placement)

    def _with_robin_ends(self, model: Expression) -> Expression:
        dim = model.grid.dim
        ends = self._given_ends(dim)
        if not (self._has_flux and any(isinstance(end, Robin) for pair in ends for end in pair)):
            return model
        from blockir.frontends.operators.robin import with_robin_ends

        spacing = spacing_of(self, self._element_counts(dim) or model.grid.sizes)
        return with_robin_ends(model, ends, spacing, getattr(self, "scheme", "fe") == "fd")

    def _with_supports(self, model: Expression) -> Expression:
        if not self.supports:
            return model
        from blockir.frontends.operators.supports import projectors

        mesh = next(leaf for leaf in model.leaves() if isinstance(leaf, MeshModel))
        return between(projectors(self.supports, mesh, model.grid), model)


def mesh_of(operator: Assembled) -> tuple[MeshModel, tuple[tuple[End, End], ...]]:
    """Return the elements alone, without the scale and the supports, and the ends as given."""
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        mesh = operator._unscaled()
    return mesh, operator._given_ends(mesh.grid.dim)


def spacing_of(operator: Assembled, sizes: tuple[int, ...]) -> tuple[float, ...]:
    """Return the sides of an element, on a mesh with these numbers of elements."""
    fitted = operator._in_proportion(sizes)
    return values.per_axis("spacing", getattr(fitted, "spacing", 1.0), len(sizes))


def materials_of(operator: Assembled) -> list[dict[str, Any]]:
    return operator._phases()


class _Physics(Assembled):
    """An operator whose element matrices come from a weak form, by quadrature."""

    spacing: Key[Reals, float | tuple[float, ...]] = key(
        values.one_or_many(values.positive), default=1.0
    )

    def _implied_dim(self) -> int | None:
        if isinstance(self.spacing, tuple):
            return len(self.spacing)
        sizes = (self._dim_of(name, v) for phase in self._phases() for name, v in phase.items())
        return next(filter(None, sizes), None) or super()._implied_dim()

    def _dim_of(self, name: str, value: object) -> int | None:
        """Return the number of axes that a material's vector or tensor implies."""
        return len(value) if isinstance(value, np.ndarray) else None

    def _cell(self, dim: int) -> Cell:
        for phase in self._phases():
            for name, value in phase.items():
                if self._dim_of(name, value) not in (None, dim):
                    raise BlockirError(f"{name}: its size ({len(value)}) does not suit {dim} axes")
        return Cell(values.per_axis("spacing", self.spacing, dim))

    def _pieces(self, dim: int) -> list[Piece]:
        cell = self._cell(dim)
        matrices = np.array([self._element(cell, phase) for phase in self._phases()])
        return [Piece(matrices, tuple(range(dim)))]

    def _element(self, cell: Cell, phase: dict[str, Any]) -> Array:
        raise NotImplementedError


def _tensor(conductivity: float | Array, dim: int) -> Array:
    return conductivity if isinstance(conductivity, np.ndarray) else conductivity * np.eye(dim)


class Poisson(_Physics):
    """The operator of diffusion or heat conduction, `-div(conductivity grad u)`.

    Parameters
    ----------
    conductivity : float, matrix, sequence, mapping or Field, default 1
        A number, or a symmetric tensor. Zero makes a void.
    scheme : {"fe", "fd"}, default "fe"
        Finite elements or finite differences. Only `"fe"` takes a microstructure.
    microstructure : Microstructure, array or path, optional
        Where each phase lies. Each material argument above takes one value, a list with one value
        per phase, or a mapping from the labels of a picture.
    spacing : float or sequence of float, default 1
        The side length of an element, as one number or one per axis.
    dim, m, N, elements, boundary, bloch, scale, name, supports, loads, probe, density
        As in `Operator`, `Support`, `solve` and `modes`. An invalid argument raises `BlockirError`.

    Examples
    --------
    >>> from blockir import Poisson
    >>> Poisson(dim=1, boundary="dirichlet").assemble(N=2).toarray().round(12).tolist()
    [[2.0, -1.0], [-1.0, 2.0]]
    """

    _kind, _materials = "poisson", ("conductivity",)
    conductivity: Conductivity = key(per_phase(_conductivity, or_field=True), default=1.0)
    scheme: Key[Scheme, Scheme] = key(word("scheme", Scheme), default="fe")

    def _check(self) -> None:
        if self.scheme == "fd" and (self.microstructure is not None or self._field):
            held = "field" if self._field else "microstructure"
            raise BlockirError(f'scheme: "fd" has no elements to hold a {held}; use "fe"')
        super()._check()

    def _element(self, cell: Cell, phase: dict[str, Any]) -> Array:
        return cell.diffusion(_tensor(phase["conductivity"], cell.dim))

    def _pieces(self, dim: int) -> list[Piece]:
        if self.scheme == "fe":
            return super()._pieces(dim)
        cell, tensor = self._cell(dim), _tensor(self._phases()[0]["conductivity"], dim)
        if np.triu(tensor, 1).any():
            raise BlockirError('conductivity: "fd" takes a diagonal tensor; use scheme = "fe"')
        return [Piece(tensor[a, a] * cell.difference(a)[None], (a,)) for a in range(dim)]


class Elasticity(_Physics):
    """The stiffness matrix of linear elasticity, with one displacement per axis at each node.

    Parameters
    ----------
    E : float, sequence, mapping or Field, default 1
        Young's modulus. Zero makes a void.
    nu : float, sequence or mapping, default 0.3
        Poisson's ratio, above -1 and below 1/2.
    plane : {"stress", "strain"}, default "stress"
        Plane stress or plane strain. This applies in 2D only.
    stiffness : matrix, sequence or mapping, optional
        The Voigt matrix of an anisotropic material, in place of `E`, `nu` and `plane`.
    microstructure : Microstructure, array or path, optional
        Where each phase lies. A material is one value, a list by phase, or a mapping by label.
    spacing, dim, m, N, elements, boundary, bloch, scale, name, supports, loads, probe, density
        As in `Poisson`. An invalid argument raises `BlockirError`.

    Examples
    --------
    >>> Elasticity(E=[1, 3], microstructure="square").assemble(N=4).shape  # 16 nodes, 2 dofs each
    (32, 32)
    """

    _kind, _materials, _nonlinear = "elasticity", ("E", "nu", "stiffness"), ("nu",)
    E: Amount = key(per_phase(_amounts, or_field=True), default=1.0)
    nu: RealPerPhase = key(per_phase(values.one_or_many(_poisson_ratio)), default=0.3)
    plane: Key[Plane, Plane] = key(word("plane", Plane), default="stress")
    stiffness: Key[Rows | Sequence[Rows] | Labelled | None, Any] = key(
        per_phase(values.one_or_many(values.material_matrix, rank=2)), default=None
    )

    def _check(self) -> None:
        if self.stiffness is not None and (both := {"E", "nu", "plane"} & self._given_names):
            raise BlockirError(f"stiffness: replaces {' and '.join(sorted(both))}; give only one")
        super()._check()

    def _shown(self) -> dict[str, Any]:
        return self._given() | ({"nu": self.nu} if self.stiffness is None else {})

    def _dim_of(self, name: str, value: object) -> int | None:
        if not isinstance(value, np.ndarray):
            return None
        dim = next((d for d, strains in VOIGT.items() if len(strains) == len(value)), None)
        if dim is None:
            raise BlockirError(
                f"{name}: a Voigt matrix has 3 rows in 2D, 6 in 3D; not {len(value)}"
            )
        return dim

    def _element(self, cell: Cell, phase: dict[str, Any]) -> Array:
        if cell.dim != 2 and "plane" in self._given_names:
            raise BlockirError(f"plane: applies in 2D only, and the grid has {cell.dim} axes")
        if phase["stiffness"] is not None:
            return cell.elasticity(phase["stiffness"])
        return cell.elasticity(isotropic_stiffness(phase["E"], phase["nu"], cell.dim, self.plane))


class Mass(_Physics):
    """The consistent mass matrix: the integral of density · φ_i φ_j for shape functions φ.

    Parameters
    ----------
    density : float, sequence, mapping or Field, default 1
        The mass per unit volume.
    components : int, default 1
        The number of unknowns per node. To add the result to `Elasticity`, give the number of axes.
    microstructure : Microstructure, array or path, optional
        Where each phase lies. Each material argument above takes one value, a list with one value
        per phase, or a mapping from the labels of a picture.
    spacing : float or sequence of float, default 1
        The side length of an element, as one number or one per axis.
    dim, m, N, elements, boundary, bloch, scale, name, supports, loads, probe
        As in `Operator`, `Support` and `solve`. An invalid argument raises `BlockirError`.

    Examples
    --------
    >>> from blockir import Mass
    >>> Mass(dim=1, density=6).assemble(N=4).toarray().round(12)[1].tolist()
    [1.0, 4.0, 1.0, 0.0]
    """

    _has_flux = False
    _kind, _materials = "mass", ("density",)
    density: Amount = key(per_phase(_amounts, or_field=True), default=1.0)
    components: Key[Whole, int] = key(values.count, default=1)

    def _element(self, cell: Cell, phase: dict[str, Any]) -> Array:
        limits.BLOCK_SIZE.check(self.components)
        return np.kron(phase["density"] * cell.mass(), np.eye(self.components))


# Here the density is a material, so it keeps its released place after the inherited keys.
Mass.model_fields |= {name: Mass.model_fields.pop(name) for name in ("density", "components")}


class Helmholtz(_Physics):
    """The operator of time-harmonic waves, K - wavenumber² M.

    K is the matrix of `Poisson`, and M is the matrix of `Mass`.

    Parameters
    ----------
    conductivity : float, matrix, sequence, mapping or Field, default 1
        A number, or a symmetric tensor.
    wavenumber : complex, sequence or mapping, default 1
        A real number, or a complex number for an absorbing medium.
    microstructure : Microstructure, array or path, optional
        Where each phase lies. Each material argument above takes one value, a list with one value
        per phase, or a mapping from the labels of a picture.
    spacing : float or sequence of float, default 1
        The side length of an element, as one number or one per axis.
    dim, m, N, elements, boundary, bloch, scale, name, supports, loads, probe, density
        As in `Operator`, `Support`, `solve` and `modes`. An invalid argument raises `BlockirError`.

    Examples
    --------
    >>> from blockir import Helmholtz, compile
    >>> compile(Helmholtz(wavenumber=1 + 0.1j), m=3).verify().ok
    True
    """

    _kind, _materials = "helmholtz", ("conductivity", "wavenumber")
    _nonlinear = ("wavenumber",)
    conductivity: Conductivity = key(per_phase(_conductivity, or_field=True), default=1.0)
    wavenumber: Key[Numbers | Labelled, complex | tuple[complex, ...] | ByLabel] = key(
        per_phase(values.one_or_many(values.number)), default=1.0
    )

    def _element(self, cell: Cell, phase: dict[str, Any]) -> Array:
        square = phase["wavenumber"] * phase["wavenumber"]
        stiffness = cell.diffusion(_tensor(phase["conductivity"], cell.dim))
        return np.asarray(stiffness - (square if square.imag else square.real) * cell.mass())


class ConvectionDiffusion(_Physics):
    """The operator of transport in a flow, `-div(conductivity grad u) + velocity . grad u`.

    Its matrix is not symmetric.

    Parameters
    ----------
    conductivity : float, matrix, sequence, mapping or Field, default 1
        A number, or a symmetric tensor.
    velocity : vector, sequence or mapping
        The velocity of the flow, with one entry per axis.
    microstructure : Microstructure, array or path, optional
        Where each phase lies. Each material argument above takes one value, a list with one value
        per phase, or a mapping from the labels of a picture.
    spacing : float or sequence of float, default 1
        The side length of an element, as one number or one per axis.
    dim, m, N, elements, boundary, bloch, scale, name, supports, loads, probe, density
        As in `Operator`, `Support`, `solve` and `modes`. An invalid argument raises `BlockirError`.

    Examples
    --------
    >>> from blockir import ConvectionDiffusion
    >>> ConvectionDiffusion(velocity=[1]).assemble(N=4).toarray().round(12)[1].tolist()
    [-1.5, 2.0, -0.5, 0.0]
    """

    _kind, _materials = "convection-diffusion", ("conductivity", "velocity")
    conductivity: Conductivity = key(per_phase(_conductivity, or_field=True), default=1.0)
    velocity: Key[Reals | Sequence[Reals] | Labelled, Any] = key(
        per_phase(values.one_or_many(_vector, rank=1))
    )

    def _element(self, cell: Cell, phase: dict[str, Any]) -> Array:
        stiffness = cell.diffusion(_tensor(phase["conductivity"], cell.dim))
        return np.asarray(stiffness + cell.convection(phase["velocity"]))


class Element(Assembled):
    """The operator that is assembled from your own element matrix.

    Parameters
    ----------
    matrix : matrix, sequence or mapping
        The element matrix, a list with one per phase, or a mapping from the labels of a picture.
        The rows are ordered by corner, with x varying fastest: (0, 0), (1, 0), (0, 1), (1, 1) in
        2D. The unknowns of one corner are adjacent.
    microstructure : Microstructure, array or path, optional
        Where each phase lies.
    dim, m, N, elements, boundary, bloch, scale, name, supports, loads, probe, density
        As in `Operator`, `Support`, `solve` and `modes`.

    Raises
    ------
    BlockirError
        If the matrix is not square, or its size does not suit the number of axes.

    Examples
    --------
    >>> from blockir import Element
    >>> rod = Element([[1, -1], [-1, 1]], boundary="neumann")
    >>> rod.assemble(N=4).diagonal().tolist()
    [1.0, 2.0, 2.0, 1.0]
    """

    _kind, _materials = "element", ("matrix",)
    matrix: Key[Rows | Sequence[Rows] | Labelled, Any] = key(
        per_phase(values.one_or_many(values.square_matrix, rank=2)), kw_only=False
    )

    def _rows(self) -> int:
        sizes = {len(phase["matrix"]) for phase in self._phases()}
        if len(sizes) > 1:
            raise BlockirError(f"matrix: every phase needs the same size, not {sorted(sizes)}")
        return sizes.pop()

    def _implied_dim(self) -> int | None:
        return super()._implied_dim() or (1 if self._rows() == 2 else None)

    def _pieces(self, dim: int) -> list[Piece]:
        rows = self._rows()
        # 24 rows are most likely a 3D elastic element, but would pass as 2D with six unknowns.
        ambiguous = rows == 24 and self._axes is None
        if rows % 2**dim or ambiguous:
            raise BlockirError(
                f"matrix: has {rows} rows, but needs 2^dim corners times the unknowns per node; "
                "check its size, or set dim"
            )
        matrices = np.array([phase["matrix"] for phase in self._phases()])
        return [Piece(matrices, tuple(range(dim)), noisy=True)]
