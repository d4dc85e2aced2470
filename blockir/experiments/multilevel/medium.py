"""A conducting or elastic body as the multilevel gradient sees it: K = Gᵀ C G.

G is the gradient by the node index, as if every element had sides of 1. Each phase has one tensor
C, which acts on that gradient with the component of the unknown running fastest and then the
direction. The spacing, and for elasticity taking the symmetric part, are folded into C.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from blockir.base import limits, tolerances
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.experiments.multilevel.lines import Line
from blockir.experiments.multilevel.robin_faces import RobinFace, robin_faces
from blockir.frontends.microstructure.picture import (
    Picture,
    pictures_in,
    resampling_advice,
)
from blockir.frontends.microstructure.quantized import FieldPicture
from blockir.frontends.microstructure.volume_fractions import phase_shares
from blockir.frontends.operators.mesh import MeshModel
from blockir.frontends.operators.operator import Operator, Size, at_size
from blockir.frontends.operators.physics import (
    Assembled,
    Element,
    Mass,
    materials_of,
    mesh_of,
    spacing_of,
)
from blockir.frontends.operators.placement import Placement
from blockir.frontends.operators.quadrature import VOIGT, Cell
from blockir.frontends.operators.supports import PlacedSupport, placed_supports
from blockir.ir.oracles.base import Oracle

_LARGEST = 1e280
"""Beyond this size or its reciprocal, sums over all elements and error estimates leave the range of
a float."""
_HARMLESS = 1e-6
"""The largest relative change of the answer for which a term is dropped without a warning."""
_UNSYMMETRIC = (
    "the operator is not real and symmetric, so it has no energy to minimize; leave out any "
    "convection or complex value"
)
_INDEFINITE = (
    "the operator is indefinite, so its energy has no minimum; use positive material values and a "
    "positive scale, and no wavenumber"
)
_OTHER_TERMS = (
    "takes conduction or elasticity by multilinear elements, and this element has other terms; "
    'leave out any mass or wavenumber, and use scheme = "fe"'
)


@dataclass(frozen=True, eq=False)
class Medium:
    """A mesh with its materials."""

    command: ClassVar[str] = "solve"
    """The command that error messages name."""
    otherwise: ClassVar[str] = ". For any other operator, use `inverse` (compile --inverse EPS)"
    """The advice that ends the message when an operator is refused."""

    mesh: MeshModel
    matrices: Array
    """The element matrix of each phase, or of the two ends of a ramp."""
    spacing: Array
    supports: tuple[PlacedSupport, ...] = ()
    robin: tuple[RobinFace, ...] = ()

    @classmethod
    def of(cls, operator: Operator, m: Size = None, N: Size = None) -> Self:
        """Return an operator's medium, or raise an error if it is not of the form Gᵀ C G.

        On a fine mesh a mass or convection term is tiny beside the stiffness, yet it changes the
        answer. So a built-in operator is judged by its keys, whatever the mesh.

        An `Element` has only its entries. Let d be the largest entry that Gᵀ C G lacks, relative to
        the largest entry of that phase. Above about 1e-10 the element is refused, and below 1e-14
        the difference counts as rounding error. In between, the term is dropped. With N elements on
        the longest axis, that changes the answer by about d N², times the contrast between that
        phase and the softest. A warning is given if this exceeds 1e-6.
        """
        operator = at_size(operator, m, N, None)
        if not isinstance(operator, Assembled) or np.any(np.array(operator.bloch)):
            raise BlockirError(
                f"{cls.command} takes one operator made of elements, such as poisson or "
                f"elasticity; not a stencil, a matrix, a sum or a product, and no Bloch "
                f"end{cls.otherwise}"
            )
        (node, ends), scale = mesh_of(operator), complex(operator.scale)
        if node.grid.design_qubits:
            raise BlockirError(
                f"{cls.command} takes one microstructure, not a design; give it as a picture"
            )
        if min(node.placement.by_element().nodes) < 2:
            raise BlockirError(f"{cls.command} needs at least 2 elements on each axis")
        cls._refuse_other_physics(operator)
        matrices = scale * np.sum([piece.encoded for piece in node.pieces], axis=0)
        spacing = spacing_of(operator, node.placement.sizes)
        matrices = _symmetric(matrices, cls.otherwise)
        supports = placed_supports(operator.supports or (), node)
        robin = tuple(robin_faces(ends, spacing, scale.real, node.components, cls.otherwise))
        medium = cls(node, matrices, np.array(spacing), supports, robin)
        medium._require_gradient_form()
        if isinstance(operator, Element):
            medium._warn_of_dropped_terms(scale * node.pieces[0].matrices)
        for picture in medium.pictures:
            if advice := resampling_advice(picture, node.placement.sizes):
                warnings.warn(advice, stacklevel=1)
        return medium

    @classmethod
    def _refuse_other_physics(cls, operator: Assembled) -> None:
        """Refuse an operator whose keys show that it is not conduction or elasticity."""
        phases, scale = materials_of(operator), complex(operator.scale)
        if scale.imag or any(np.any(phase.get("velocity", 0)) for phase in phases):
            raise BlockirError(_UNSYMMETRIC + cls.otherwise)
        # The entries of an `Element` may be negative too, and `_symmetric` judges the product.
        if scale.real < 0 and not isinstance(operator, Element):
            raise BlockirError(_INDEFINITE + cls.otherwise)
        if any(phase.get("wavenumber", 0) for phase in phases):
            raise BlockirError(
                f"{cls.command} takes conduction or elasticity, and a wavenumber adds a mass term, "
                f"which can make the operator indefinite; leave out the wavenumber{cls.otherwise}"
            )
        if isinstance(operator, Mass):
            raise BlockirError(f"{cls.command} {_OTHER_TERMS}{cls.otherwise}")

    @cached_property
    def placement(self) -> Placement:
        """The microstructure on a grid that has one index for each element."""
        return self.mesh.placement.by_element()

    @cached_property
    def lines(self) -> tuple[Line, ...]:
        return tuple(map(Line, self.placement.nodes, self.mesh.ends))

    @property
    def unknowns(self) -> int:
        """The size that the limits of the classical solver count: elements times components."""
        return math.prod(self.placement.nodes) * self.components

    @property
    def classical_limit(self) -> limits.Limit:
        """The limit on a solve. Shapes in 2D are well resolved by far fewer unknowns."""
        return limits.CLASSICAL_SCAN if self.pictures or self.dim == 3 else limits.CLASSICAL

    @property
    def pictures(self) -> list[Picture]:
        return pictures_in(self.mesh.microstructure)

    @property
    def dim(self) -> int:
        return self.mesh.grid.dim

    @property
    def components(self) -> int:
        return self.mesh.components

    @property
    def volume(self) -> float:
        """The volume of one element."""
        return float(self.spacing.prod())

    @cached_property
    def linear_fields(self) -> Array:
        """Column k holds the corner values of the field whose gradient is the k-th unit vector."""
        return np.kron(np.array(self.mesh.corners, dtype=float), np.eye(self.components))

    @cached_property
    def tensors(self) -> Array:
        """C for each of `matrices`: the energies of the linear fields."""
        return np.asarray(self.linear_fields.T @ self.matrices @ self.linear_fields)

    @cached_property
    def load_basis(self) -> Array:
        """Column k is the gradient, by the node index, of the k-th unit load."""
        return load_basis(self.spacing, self.components)

    @cached_property
    def moduli(self) -> Array:
        """The conductivity tensor, or the Voigt matrix, for each of `matrices`."""
        return np.asarray(self.load_basis.T @ self.tensors @ self.load_basis / self.volume)

    @cached_property
    def present(self) -> list[int]:
        """The indices of the `matrices` that at least one element has."""
        return self.mesh.present

    def blend(self, stack: Array, codes: Array) -> Array:
        """Return the entry of each phase or ramp level in `codes`, given one for each matrix."""
        if not self.mesh.ramp:
            return np.asarray(stack[np.minimum(codes, len(stack) - 1)])
        share = (codes / self.mesh.ramp)[:, None, None]
        return np.asarray((1 - share) * stack[0] + share * stack[-1])

    @property
    def planes(self) -> Sequence[Oracle]:
        """The binary digits of the phase, unless all phases are one material."""
        return self.mesh.planes if len(self.matrices) > 1 else []

    @cached_property
    def shares(self) -> tuple[Array, Array, bool]:
        """The phases or levels that occur, their volume fractions, and whether those are exact."""
        if isinstance(self.mesh.microstructure, FieldPicture):
            # A field may have far more levels than elements, and its entries have equal volumes.
            levels = self.mesh.microstructure.quantized.levels
            codes, counts = np.unique(levels, return_counts=True)
            return codes, counts / counts.sum(), True
        shares, exact = phase_shares(self.planes, self.mesh.element_grid)
        return np.flatnonzero(shares), shares[shares > 0], exact

    def codes(self, elements: Sequence[Array]) -> Array:
        """Return the phase or level of the elements with these indices on each axis, as [z, y, x].

        This queries no oracle. It is for the classical solver, and must not enter the circuit.
        """
        return self.mesh.phases_at(self.placement.own_indices(elements))

    @property
    def has_void(self) -> bool:
        return not self.matrices[self.present].any(axis=(1, 2)).all()

    def element_matrices(self, tensors: Array) -> Array:
        """Return Gᵀ C G on one element, for each tensor C."""
        unit, n = Cell([1.0] * self.dim), self.components
        gradients = np.einsum("qca,ij->qaicj", unit.gradients, np.eye(n))
        gradients = gradients.reshape(len(gradients), self.dim * n, -1)
        return np.asarray(
            unit.weight * np.einsum("qri,prs,qsj->pij", gradients, tensors, gradients)
        )

    @cached_property
    def least_stiffness(self) -> float:
        """A c such that ∇uᵀ C ∇u sums to at least c |∇u|² for every periodic u; 0 with a void.

        In elasticity the symmetric part of a periodic gradient holds at least half of its square
        (Korn), so that c is the shear modulus where the material is isotropic.
        """
        moduli = self.moduli[self.present]
        if is_singular(moduli).any():
            return 0.0
        if self.components == 1:
            return float(np.linalg.eigvalsh(self.tensors[self.present]).min())
        to_orthonormal = np.sqrt([1 if a == b else 2 for a, b in VOIGT[self.dim]])
        least = np.linalg.eigvalsh(moduli * np.outer(to_orthonormal, to_orthonormal)).min()
        return float(least / 2 * self.volume / self.spacing.max() ** 2)

    def _require_sizes_in_range(self) -> None:
        entries, inputs = np.abs(self.matrices).max(axis=(1, 2)), "the materials or the spacing"
        with np.errstate(all="ignore"):
            sizes = [self.volume, *self.spacing**2]
            require_in_range("an element's volume, or a side's square,", sizes, "the spacing")
            require_in_range("the largest entry of an element matrix", entries[entries > 0], inputs)
            require_in_range("h times an area", [face.weight for face in self.robin], "h")
            require_in_range("a modulus", np.abs(self.moduli[entries > 0]).max(axis=(1, 2)), inputs)

    def _require_gradient_form(self) -> None:
        if self.components not in (1, self.dim):
            raise BlockirError(
                f"{self.command} takes 1 unknown per node, or {self.dim} displacements; not "
                f"{self.components}{self.otherwise}"
            )
        self._require_sizes_in_range()
        sizes = np.abs(self.matrices).max(axis=(1, 2))
        if (self._dropped_from(self.matrices) > 100 * tolerances.GIVEN_ENTRY * sizes).any():
            raise BlockirError(f"{self.command} {_OTHER_TERMS}{self.otherwise}")
        if not sizes[self.present].any():
            raise BlockirError("the domain is all void, so its stiffness is zero; give a material")

    def _dropped_from(self, matrices: Array) -> Array:
        """Return the largest entry by which each phase's matrix differs from Gᵀ C G."""
        # Only the loads may cost energy: for elasticity, a rotation must not.
        onto_loads = self.load_basis @ np.linalg.pinv(self._physical(self.load_basis))
        strain = onto_loads @ self._physical(np.eye(self.dim * self.components))
        rebuilt = self.element_matrices(strain.T @ self.tensors @ strain)
        return np.asarray(np.abs(rebuilt - matrices).max(axis=(1, 2)))

    def _warn_of_dropped_terms(self, given: Array) -> None:
        """`given` has the user's matrices before denoising, which may remove a small term."""
        dropped = self._dropped_from(given)[self.present]
        sizes = np.abs(given).max(axis=(1, 2))[self.present]
        largest = dropped[dropped > tolerances.COEFFICIENT * sizes].max(initial=0)
        share, count = float(largest) / float(sizes[sizes > 0].min()), max(self.placement.nodes)
        change = share * count**2
        if change > _HARMLESS:
            warnings.warn(
                f"matrix: {self.command} takes only conduction or elasticity, so it drops a term "
                f"of relative size {share:.1g}, such as a mass, a convection or an assembler's "
                f"noise. With {count:,} elements on an axis, the answer may be too high or too low "
                f"by a fraction of about {change:.1g}. If the term is noise, use poisson or "
                f"elasticity{self.otherwise}",
                stacklevel=1,
            )

    def _physical(self, gradients: Array) -> Array:
        """Convert gradients by the node index to gradients by position."""
        return np.asarray(gradients / np.repeat(self.spacing, self.components)[:, None])


def load_basis(spacing: Array, components: int) -> Array:
    """Column k is the gradient, by the node index, of the k-th unit load."""
    if components == 1:
        return np.diag(spacing)
    dim = len(spacing)
    strains = np.zeros((len(VOIGT[dim]), dim, dim))
    for k, (a, b) in enumerate(VOIGT[dim]):
        strains[k, a, b] += 1 / 2  # An engineering shear is twice the tensor's entry.
        strains[k, b, a] += 1 / 2
    return np.asarray((strains * spacing[:, None]).reshape(len(strains), -1).T)


def require_in_range(what: str, sizes: Array | Sequence[float], inputs: str) -> None:
    """Raise an error if a size is too large or too small. `inputs` names what to rescale."""
    for size in sizes:
        if not 1 / _LARGEST <= size <= _LARGEST:
            raise BlockirError(
                f"{what} would {'underflow' if size < 1 else 'overflow'}: it must lie between "
                f"{1 / _LARGEST:g} and {_LARGEST:g}; give {inputs} in other units"
            )


def _symmetric(matrices: Array, otherwise: str) -> Array:
    """Symmetrize the matrices. They must be real, symmetric and semidefinite up to noise."""
    if not np.isfinite(matrices).all():
        raise BlockirError("the operator's entries overflow; rescale its values or its spacing")
    noise = tolerances.GIVEN_ENTRY * np.abs(matrices).max(axis=(1, 2))
    symmetric = (matrices.real + matrices.real.transpose(0, 2, 1)) / 2
    if (np.abs(matrices - symmetric).max(axis=(1, 2)) > noise).any():
        raise BlockirError(_UNSYMMETRIC + otherwise)
    if (np.linalg.eigvalsh(symmetric)[:, 0] < -matrices.shape[-1] * noise).any():
        raise BlockirError(_INDEFINITE + otherwise)
    return np.asarray(symmetric)


def is_singular(moduli: Array) -> Array:
    """Return whether each of these symmetric matrices has an eigenvalue of 0."""
    eigenvalues = np.linalg.eigvalsh(moduli)
    return np.asarray(eigenvalues[:, 0] <= tolerances.NULL * eigenvalues[:, -1])
