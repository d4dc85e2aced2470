"""Operators that are sums over elements: the built-in physics, and the user's own element."""

import warnings
from typing import Annotated, Any, ClassVar

import numpy as np

from blockir.frontends.description import parsed, word
from blockir.frontends.microstructure.combinations import microstructure
from blockir.frontends.microstructure.picture import Picture
from blockir.frontends.operators.mesh import MeshModel, Piece
from blockir.frontends.operators.model import Model
from blockir.frontends.operators.operator import Operator
from blockir.frontends.operators.quadrature import VOIGT, Cell, isotropic_stiffness
from blockir.ir import limits, values
from blockir.ir.arrays import Array
from blockir.ir.errors import BlockirError


def _conductivity(value: Any) -> Any:  # noqa: ANN401
    """A number or a tensor, or a list with one of either per phase."""

    def one(entry: object) -> object:
        return values.material_matrix(entry) if values.depth(entry) else values.not_negative(entry)

    return one(value) if values.depth(value) in (0, 2) else tuple(map(one, value))


def _vector(value: Any) -> Array:  # noqa: ANN401
    return np.array([values.real(entry) for entry in (value if values.is_list(value) else [value])])


_poisson_ratio = values.bounded(values.real, lambda nu: -1 < nu < 0.5, "above -1 and below 0.5")
Amount = Annotated[Any, parsed(values.one_or_many(values.not_negative))]
Layout = Annotated[Any, parsed(microstructure, optional=True)]
Conductivity = Annotated[Any, parsed(_conductivity)]


class _Assembled(Operator):
    """A key in `_materials` holds one value, or a tuple with one per phase."""

    _materials: ClassVar[tuple[str, ...]]
    _nonlinear: ClassVar[tuple[str, ...]] = ()
    microstructure: Layout = None

    def _check(self) -> None:
        super()._check()
        self._phases()
        if self._axes is not None:
            with np.errstate(all="ignore"):
                self._pieces(self._axes)

    def _implied_dim(self) -> int | None:
        return self.microstructure._dim if self.microstructure else None

    def _phases(self) -> list[dict[str, Any]]:
        """The material values of each phase; of one alone, if they are the same everywhere."""
        keys = {name: getattr(self, name) for name in self._materials}
        lists = {name: len(v) for name, v in keys.items() if isinstance(v, tuple) and len(v) > 1}
        shape, count = self.microstructure, max(lists.values(), default=1)
        limits.PHASES.check(count)
        for name, length in lists.items():
            if shape is None:
                raise BlockirError(
                    f"{name}: has {length} values, but no microstructure places them"
                )
            if getattr(shape, "graded", False) and name in self._nonlinear:
                raise BlockirError(
                    f"{name}: the element is not linear in it; a ramp takes one value"
                )
            counted = isinstance(shape, Picture) and not shape.graded and shape.threshold is None
            if counted and length < shape._phases:
                raise shape._too_many(f"{name} has {length}")
            if length != (count if counted else shape._phases):
                phases = max(count, shape._phases) if counted else shape._phases
                raise BlockirError(f"{name}: has {length} values, but there are {phases} phases")
        return [
            {name: v[p % len(v)] if isinstance(v, tuple) else v for name, v in keys.items()}
            for p in range(count)
        ]

    def _pieces(self, dim: int) -> list[Piece]:
        raise NotImplementedError

    def _require_widths(self, dim: int) -> tuple[int, ...]:
        if self._widths(dim) is None and isinstance(self.microstructure, Picture):
            sides = self.microstructure._oriented(dim).shape[::-1]
            return tuple(max((side - 1).bit_length(), 1) for side in sides)
        return super()._require_widths(dim)

    def _unscaled(self) -> Model:
        dim, shape = self._axes or 2, self.microstructure
        pieces = self._pieces(dim)
        if shape is not None and len(pieces[0].matrices) > shape._phases:
            warnings.warn(
                f"the picture has only {shape._phases} distinct values, so the material values of "
                f"phase {shape._phases} and up are not used",
                stacklevel=1,
            )
            pieces = [Piece(piece.matrices[: shape._phases], piece.axes) for piece in pieces]
        return MeshModel(self._require_widths(dim), self._ends(dim), pieces, shape)


class _Physics(_Assembled):
    spacing: Annotated[Any, parsed(values.one_or_many(values.positive))] = 1.0

    def _implied_dim(self) -> int | None:
        if isinstance(self.spacing, tuple):
            return len(self.spacing)
        sizes = (self._dim_of(name, v) for phase in self._phases() for name, v in phase.items())
        return next(filter(None, sizes), None) or super()._implied_dim()

    def _dim_of(self, name: str, value: object) -> int | None:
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
    """-div(conductivity grad u), by finite elements or by finite differences."""

    _kind, _materials = "poisson", ("conductivity",)
    conductivity: Conductivity = 1.0
    scheme: Annotated[Any, word("scheme", "fe", "fd")] = "fe"

    def _check(self) -> None:
        if self.scheme == "fd" and self.microstructure is not None:
            raise BlockirError('scheme: "fd" has no elements to hold a microstructure; use "fe"')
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
    """Linear elasticity: isotropic from `E` and `nu`, or from a Voigt matrix `stiffness`."""

    _kind, _materials, _nonlinear = "elasticity", ("E", "nu", "stiffness"), ("nu",)
    E: Amount = 1.0
    nu: Annotated[Any, parsed(values.one_or_many(_poisson_ratio))] = 0.3
    plane: Annotated[Any, word("plane", "stress", "strain")] = "stress"
    stiffness: Annotated[
        Any, parsed(values.one_or_many(values.material_matrix, 2), optional=True)
    ] = None

    def _check(self) -> None:
        if self.stiffness is not None and (both := {"E", "nu", "plane"} & self.model_fields_set):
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
        if cell.dim != 2 and "plane" in self.model_fields_set:
            raise BlockirError(f"plane: applies in 2D only, and the grid has {cell.dim} axes")
        if phase["stiffness"] is not None:
            return cell.elasticity(phase["stiffness"])
        return cell.elasticity(isotropic_stiffness(phase["E"], phase["nu"], cell.dim, self.plane))


class Mass(_Physics):
    """The consistent mass matrix, for each of `components` unknowns per node."""

    _kind, _materials = "mass", ("density",)
    density: Amount = 1.0
    components: Annotated[Any, parsed(values.count)] = 1

    def _element(self, cell: Cell, phase: dict[str, Any]) -> Array:
        limits.BLOCK_SIZE.check(self.components)
        return np.kron(phase["density"] * cell.mass(), np.eye(self.components))


class Helmholtz(_Physics):
    """K - wavenumber² M."""

    _kind, _materials = "helmholtz", ("conductivity", "wavenumber")
    _nonlinear = ("wavenumber",)
    conductivity: Conductivity = 1.0
    wavenumber: Annotated[Any, parsed(values.one_or_many(values.number))] = 1.0

    def _element(self, cell: Cell, phase: dict[str, Any]) -> Array:
        square = phase["wavenumber"] * phase["wavenumber"]
        stiffness = cell.diffusion(_tensor(phase["conductivity"], cell.dim))
        return np.asarray(stiffness - (square if square.imag else square.real) * cell.mass())


class ConvectionDiffusion(_Physics):
    """K + the integral of phi_i (velocity . grad phi_j). Not symmetric."""

    _kind, _materials = "convection-diffusion", ("conductivity", "velocity")
    conductivity: Conductivity = 1.0
    velocity: Annotated[Any, parsed(values.one_or_many(_vector, 1))]

    def _element(self, cell: Cell, phase: dict[str, Any]) -> Array:
        stiffness = cell.diffusion(_tensor(phase["conductivity"], cell.dim))
        return np.asarray(stiffness + cell.convection(phase["velocity"]))


class Element(_Assembled):
    """The user's element `matrix`, or one per phase.

    Corner k has offset bit a of k on axis a, and the dof index runs fastest.
    """

    _kind, _materials, _positional = "element", ("matrix",), ("matrix",)
    matrix: Annotated[Any, parsed(values.one_or_many(values.square_matrix, 2))]

    def _rows(self) -> int:
        sizes = {len(phase["matrix"]) for phase in self._phases()}
        if len(sizes) > 1:
            raise BlockirError(f"matrix: every phase needs the same size, not {sorted(sizes)}")
        return sizes.pop()

    def _implied_dim(self) -> int | None:
        return super()._implied_dim() or (1 if self._rows() == 2 else None)

    def _pieces(self, dim: int) -> list[Piece]:
        rows = self._rows()
        if rows % (1 << dim) or (rows == 24 and self._axes is None):
            raise BlockirError(
                f"matrix: has {rows} rows, but needs 2^dim corners times the unknowns per node; "
                "check its size, or set dim"
            )
        return [Piece(np.array([p["matrix"] for p in self._phases()]), tuple(range(dim)))]
